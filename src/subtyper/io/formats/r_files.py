"""R's serialisation (.rds, .rda, .RData) as Python values. Nothing in a file is ever run."""

import io
import sys
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, parse_data
from rdata.parser import RObjectType as Type
from rdata.parser._parser import BYTECODE_SPECIAL_SET, parse_r_object_info
from rdata.parser._xdr import ParserXDR

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.text.streams import damaged, open_bytes

# Types that rdata lacks, each with a type that is stored alike: raw vectors, the base namespace,
# unbound values, and attached packages. They occur in the functions that objects carry.
_ALIKE = {24: Type.CHAR, 250: Type.BASEENV, 252: Type.NILVALUE, 248: Type.NAMESPACE}
_DEEPEST = 50_000  # R chains the objects of a workspace, and rdata recurses along the chain


@dataclass(frozen=True)
class RValue:
    """An R object. `value["name"]` is a slot, an attribute or an element, or else NULL."""

    node: RObject | None = None

    @classmethod
    def of(cls, node: RObject | None) -> "RValue":
        node = node and (node.referenced_object or node)
        # A symbol stands for NULL in a slot.
        is_null = node is None or node.info.type in (Type.NILVALUE, Type.SYM)
        return cls(None if is_null else node)

    def __bool__(self) -> bool:
        return self.node is not None

    def __getitem__(self, name: str) -> "RValue":
        return self.attributes.get(name) or self.named.get(name, RValue())

    @cached_property
    def attributes(self) -> dict[str, "RValue"]:
        return _pairs(self.node and self.node.attributes)

    @property
    def kind(self) -> str:
        """The class, or for a plain object its type."""
        classes = self.attributes.get("class", RValue()).texts()
        return classes[0] if classes else self.node.info.type.name.lower() if self.node else "NULL"

    @cached_property
    def elements(self) -> list[tuple[str, "RValue"]]:
        """What a list or an environment holds, with the names."""
        if self.node is None:
            return []
        content, kind = self.node.value, self.node.info.type
        if kind is Type.VEC:
            names = self.attributes.get("names", RValue()).texts() or [""] * len(content)
            return list(zip(names, map(RValue.of, content), strict=True))
        if kind is Type.ENV:
            chains = [content.frame, *(content.hash_table.value or [])]
            found = {name: value for chain in chains for name, value in _pairs(chain).items()}
            return sorted(found.items())
        return list(_pairs(self.node).items())

    @cached_property
    def named(self) -> dict[str, "RValue"]:
        return dict(self.elements)

    def array(self) -> Any:
        """A vector as numbers with NaN for NA, or as objects with None. Anything else is None."""
        if self.node is None:
            return None
        content, kind = self.node.value, self.node.info.type
        if kind is Type.STR:
            return np.array([_text(cell) for cell in content], dtype=object)
        if kind not in (Type.LGL, Type.INT, Type.REAL):
            return None
        if "levels" in self.attributes:
            levels = np.array([None, *self["levels"].texts()], dtype=object)
            return levels[np.ma.filled(content, 0)]
        if kind is Type.LGL:
            return np.where(np.ma.getmaskarray(content), None, np.ma.getdata(content))  # type: ignore[call-overload]
        if np.ma.isMaskedArray(content):
            content = np.ma.filled(content.astype(float), np.nan)
        if self.kind == "integer64":  # data.table keeps large integers in the bytes of doubles
            whole = content.view(np.int64)
            return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        with np.errstate(invalid="ignore"):  # NA is a signalling NaN, which would warn later
            return np.add(content, 0, out=content) if kind is Type.REAL else content

    def texts(self) -> list[str]:
        cells = self.array()
        return [] if cells is None else ["NA" if cell is None else str(cell) for cell in cells]


def _text(node: RObject) -> str | None:
    if node.value is None:
        return None
    try:
        return node.value.decode("latin-1" if node.info.gp & CharFlags.LATIN1.value else "utf-8")
    except UnicodeDecodeError:  # in the native encoding of R on Windows
        return node.value.decode("cp1252", "replace")


def _pairs(node: RObject | None) -> dict[str, RValue]:
    pairs = {}
    while node is not None and node.info.type is Type.LIST:
        symbol = node.tag and (node.tag.referenced_object or node.tag)
        pairs[(symbol and _text(symbol.value)) or ""] = RValue.of(node.value[0])
        node = node.value[1]
    return pairs


def _numbers_as_text(state: RObject) -> Any:
    """What `as.character` puts off until it is needed. R never gives an integer an exponent."""
    numbers, penalty = state.value
    missing = np.ma.getmaskarray(numbers.value) | np.isnan(np.ma.getdata(numbers.value))
    # R shows 15 digits, and `scipen` is its penalty against exponents.
    rounded = np.array([float(f"{number:.15g}") for number in np.ma.getdata(numbers.value)])
    scipen = 100 if numbers.info.type is Type.INT else penalty.value
    parts = replace(numbers, value=rounded), replace(penalty, value=scipen)
    info, texts = DEFAULT_ALTREP_MAP[b"deferred_string"](replace(state, value=parts))
    for place in np.flatnonzero(missing):
        texts[place].value = None
    return info, texts


class _Parser(ParserXDR):
    """rdata's parser on a stream, with our limit on size, more types, and faster strings."""

    def __init__(self, path: Path, stream: io.BufferedReader) -> None:
        def sequence(name: bytes) -> Any:
            def expand(state: RObject) -> Any:
                self._count(8 * int(state.value[0]))
                return DEFAULT_ALTREP_MAP[name](state)

            return expand

        expanders = {name: sequence(name) for name in (b"compact_intseq", b"compact_realseq")}
        expanders |= {
            b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"],
            b"deferred_string": _numbers_as_text,
        }
        expanders = {**DEFAULT_ALTREP_MAP, **expanders}
        super().__init__(memoryview(b""), expand_altrep=True, altrep_constructor_dict=expanders)
        self._path, self._stream, self._room = path, stream, limits.object_bytes()
        self._ahead: list[int] = []
        self._infos: dict[int, Any] = {}

    def _count(self, size: int) -> None:
        self._room -= size
        if size < 0 or self._room < 0:
            raise _too_large(self._path)

    def parse_string(self, length: int) -> bytes:
        self._count(length)
        data = self._stream.read(length)
        if len(data) < length:
            raise EOFError("it ends within an object")
        return data

    def parse_int(self) -> int:
        return (
            self._ahead.pop() if self._ahead else int.from_bytes(self.parse_string(4), signed=True)
        )

    def _parse_array_values(self, dtype: Any, length: int) -> np.ndarray:
        self._count(length * np.dtype(dtype).itemsize)
        values = np.empty(length, dtype)
        if self._stream.readinto(values.view(np.uint8).data) < values.nbytes:
            raise EOFError("it ends within a vector")
        return values.byteswap(inplace=True) if sys.byteorder == "little" else values

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> RObject:
        if info_int is None or Type(info_int) not in BYTECODE_SPECIAL_SET:
            flags = self.parse_int()
            self._count(200)  # about the size of a node
            if flags & 0x3FF == Type.CHAR.value:  # a string without attributes
                if flags not in self._infos:
                    self._infos[flags] = parse_r_object_info(flags)
                length = self.parse_int()
                text = None if length < 0 else self.parse_string(length)
                return RObject(self._infos[flags], text, None, None, None)
            alike = _ALIKE.get(flags & 0xFF)
            self._ahead.append(flags & ~0xFF | alike.value if alike else flags)
        return super().parse_R_object(reference_list, bytecode_rep_list, info_int)


def _too_large(path: Path) -> SubtyperError:
    return SubtyperError(
        f"{path} is too large: the limits for an R file are {limits.object_bytes() / 2**30:.1f} GB "
        "unpacked, 2 billion values in a vector, and the free memory. In R, save the matrix alone, "
        "or a subset of it, with saveRDS()."
    )


def load(path: Path) -> RValue:
    """The object of an .rds file, or the list of objects in a workspace."""
    depth = sys.getrecursionlimit()
    sys.setrecursionlimit(max(depth, _DEEPEST))
    try:
        with open_bytes(path) as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about parts of functions, which are not read
            if stream.peek(2).startswith(b"RD"):
                stream.readline()
            start = stream.readline()
            if start == b"X\n":
                parsed = _Parser(path, stream).parse_all()
                stream.read(1)  # at its end, a compressed stream checks its sum
            else:  # saved as text, or in the machine's byte order
                parsed = parse_data(start + stream.read(limits.MAX_TEXT_BYTES), extension=".rds")
    except SubtyperError:
        raise
    except MemoryError as error:
        raise _too_large(path) from error
    except (NotImplementedError, KeyError, RecursionError) as error:
        raise SubtyperError(
            f"{path} holds something that only R can load ({error}), or is damaged. In R, save "
            "the matrix alone: saveRDS(as.matrix(x), file)."
        ) from error
    except (ValueError, AssertionError, TypeError, IndexError, AttributeError) as error:
        raise damaged(path, error) from error
    finally:
        sys.setrecursionlimit(depth)
    return RValue.of(parsed.object)
