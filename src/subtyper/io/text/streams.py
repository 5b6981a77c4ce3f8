"""Bytes to text, in the one place: compression, encoding and line endings."""

import codecs
import io
import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from subtyper.errors import SubtyperError
from subtyper.io import limits

PathLike = str | os.PathLike[str]

_HEAD_BYTES = 1 << 16
_BLOCK_BYTES = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_AS_TABLE = "Save the table as TSV, CSV or xlsx"
_R_OBJECT = rb"X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0|A\r?\n[23]\r?\n\d{6}\r?\n|RD[XAB][23]\r?\n"
_ARCHIVE = rb"(?s:.{257})ustar[\0 ]|PK\x03\x04"
_AS_SUMMARY = "Normalise and summarise the arrays first, or give the series matrix from GEO"
_FROM_ADAT = "Save its samples and their values as CSV, with the R package SomaDataIO"
_OTHER_KINDS = (
    (_R_OBJECT, "an R object", "In R, save the table with write.csv()"),
    (rb"(!Checksum.*\n)?\^HEADER\s", "a SomaScan ADAT file", _FROM_ADAT),
    (rb"%PDF-", "a PDF", _AS_TABLE),
    (rb"(?i:\s*<(!doctype html|html))", "a web page", "Download the data file itself"),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the data with `git lfs pull`"),
    (_ARCHIVE, "an archive of several files", "Unpack it and give a file in it"),
    (rb"BAM\x01|CRAM[\x02\x03]", "aligned reads", "Count them first, as featureCounts does"),
    (rb"@\0\0\0\x04\0\0\0|\[CEL\]", "a raw CEL array", _AS_SUMMARY),
    (rb"IDAT[\x01\x03]\0|TYPE\ttext.*\nFEPARAMS|ATF\t1", "a scanner's raw array", _AS_SUMMARY),
    (rb"\x93NUMPY|\x80[\x02-\x05]", "a Python object", _AS_TABLE),
)


def as_path(path: PathLike) -> Path:
    """The path, with `~` expanded, if something is there."""
    found = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on a bad ~name)
    if not os.fspath(path) or not os.path.exists(found):  # noqa: PTH110 (never raises)
        raise SubtyperError(f"{os.fspath(path)!r} does not exist. Check the path.")
    return found


def is_clutter(name: str) -> bool:
    """Whether a file in a folder or an archive was put there by a desktop, not by the user."""
    return any(p.startswith((".", "~$", "__MACOSX")) and p != ".." for p in Path(name).parts)


@contextmanager
def open_bytes(path: Path) -> Iterator[io.BufferedReader]:
    """The unpacked bytes of a file. Its first bytes tell the compression, whatever its name."""
    with _open_layers(path) as (_, stream):
        yield stream


def unpacked_size(path: Path) -> int:
    """The size of a file once unpacked: exact if it is plain or small, else from its start."""
    with _open_layers(path) as (raw, stream):
        size = path.stat().st_size
        if stream is raw:
            return size
        unpacked = len(stream.read(2 * _BLOCK_BYTES))
        return unpacked * size // max(raw.tell(), 1) if stream.peek(1) else unpacked


@contextmanager
def binary_source(path: Path) -> Iterator[str | io.BytesIO]:
    """What to give a library that seeks: the path, or the unpacked bytes of a compressed file."""
    with _open_layers(path) as (raw, stream):
        data = None if stream is raw else stream.read(limits.MAX_UNPACKED_BYTES + 1)
    if data is not None and len(data) > limits.MAX_UNPACKED_BYTES:
        raise SubtyperError(f"{path} is too large to unpack in memory. Unpack it first.")
    try:
        yield str(path) if data is None else io.BytesIO(data)
    except (SubtyperError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # libraries fail in many ways; one in Rust raises no Exception
        raise damaged(path, error) from error


@contextmanager
def _open_layers(path: Path) -> Iterator[tuple[io.BufferedReader, io.BufferedReader]]:
    if path.is_dir():
        raise SubtyperError(f"{path} is a folder. Give a file in it.")
    if path.exists() and not path.is_file():
        raise SubtyperError(f"{path} is a pipe or a device. Save the data to a file and give that.")
    import lzma
    import zipfile

    try:
        with ExitStack() as stack:
            raw = stream = stack.enter_context(path.open("rb"))
            for _ in range(2):  # some servers compress a compressed file again
                inner = _unpacked(stream, path)
                if inner is None:
                    break
                stream = stack.enter_context(io.BufferedReader(inner))
            yield raw, stream
    except (PermissionError, FileNotFoundError) as error:
        raise SubtyperError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise damaged(path, error) from error


def damaged(path: Path, error: BaseException) -> SubtyperError:
    """The message for a file that its own library cannot open."""
    reason = " ".join(str(error).split())[:200] or type(error).__name__
    return SubtyperError(f"{path} is truncated or damaged ({reason}). Download or save it again.")


def _unpacked(stream: Any, path: Path) -> Any:
    start = stream.peek(10)[:10]
    if start.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.GzipFile(fileobj=stream, mode="rb")
    if re.match(rb"BZh\d1AY&SY", start):
        import bz2

        return bz2.BZ2File(stream)
    if start.startswith(b"\xfd7zXZ"):
        import lzma

        return lzma.LZMAFile(stream)
    if start.startswith(b"\x28\xb5\x2f\xfd"):
        import pyarrow as pa

        return pa.CompressedInputStream(stream, "zstd")
    return _only_member(stream, path) if start.startswith(b"PK\x03\x04") else None


def _only_member(stream: Any, path: Path) -> Any:
    import zipfile

    try:
        archive = zipfile.ZipFile(stream)
        names = [name for name in archive.namelist() if name[-1:] != "/" and not is_clutter(name)]
        if len(names) == 1 and not _is_workbook(names):
            return archive.open(names[0])
    except RuntimeError as error:
        raise cannot_unzip(path, error) from error
    except ValueError as error:
        raise damaged(path, error) from error
    stream.seek(0)
    return None


def _is_workbook(names: list[str]) -> bool:
    return any(name.startswith("xl/") or name == "content.xml" for name in names)


def cannot_unzip(path: Path, error: RuntimeError) -> SubtyperError:
    cause = "is encrypted" if "encrypted" in str(error) else "is packed by an uncommon method"
    return SubtyperError(f"{path} {cause}. Unpack it, and give what it holds.")


def container(path: Path) -> str:
    """What holds the data: `text`, or a kind of container that `formats.FORMATS` lists."""
    with open_bytes(path) as stream:
        start = stream.read(300)
        if start.startswith(b"PK\x03\x04"):
            import zipfile

            return "workbook" if _is_workbook(zipfile.ZipFile(stream).namelist()) else "archive"
    for pattern, kind in (
        (rb"\x89HDF", "hdf5"),
        (rb"PAR1[\x00-\x08\x0e-\x1f]", "parquet"),
        (rb"ARROW1\0", "feather"),
        (rb"\xd0\xcf\x11\xe0", "workbook"),
        (rb"(\xef\xbb\xbf)?%%MatrixMarket", "mtx"),
        (_R_OBJECT, "r"),
        (_ARCHIVE, "archive"),
    ):
        if re.match(pattern, start):
            return kind
    # Without its zero bytes and its byte-order mark, UTF-16 starts as ASCII does.
    soft = rb"(?i)[\s\x80-\xff]*\^(database|platform|series|sample|dataset) *="
    return "soft" if re.match(soft, start.replace(b"\0", b"")) else "text"


def text_blocks(
    path: Path, encoding: str | None = None, warn: Callable[[str], None] | None = None
) -> Iterator[bytes]:
    """The file in blocks of whole lines, as UTF-8 with LF endings. The first block is small.

    `encoding` applies to bytes that are not Unicode, so one setting serves a cohort's files.
    """
    with open_bytes(path) as stream:
        data = stream.read(_HEAD_BYTES)
        for pattern, kind, fix in _OTHER_KINDS:
            if re.match(pattern, data):
                raise SubtyperError(f"{path} is {kind}, not a table. {fix}.")
        wide = _wide_encoding(data)
        decoder = codecs.getincrementaldecoder(wide)() if wide else None
        rest = b""
        while data:
            following = stream.peek(1)
            try:
                rest += decoder.decode(data, not following).encode() if decoder else data
            except UnicodeError as error:
                raise damaged(path, error) from error
            # A final CR may be half of a CRLF, so it waits for the next block.
            end = max(rest.rfind(b"\n"), rest.rfind(b"\r", 0, -1)) + 1 if following else len(rest)
            block, rest = rest[:end], rest[end:]
            if len(rest) > limits.MAX_LINE_BYTES:
                raise SubtyperError(
                    f"{path} has a line of over {limits.MAX_LINE_BYTES >> 20} MB, which is the "
                    f"limit. {_AS_TABLE}, with a line for each row."
                )
            if block:
                yield _normalised(block, path, encoding, warn)
            data = stream.read(min(4 * len(data), _BLOCK_BYTES))


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:400:2], head[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) <= len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) <= len(odd) / 10:
        return "utf-16-be"
    return None


def _normalised(
    block: bytes, path: Path, encoding: str | None, warn: Callable[[str], None] | None
) -> bytes:
    if b"\0" in block:
        raise SubtyperError(f"{path} holds binary data, or is damaged. {_AS_TABLE}.")
    if not block.isascii():
        block = _as_utf8(block, path, encoding, warn).replace(codecs.BOM_UTF8, b"")
    if b"\r" in block:
        block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return block.rstrip(b"\x1a")  # the end-of-file mark of DOS


def _as_utf8(
    block: bytes, path: Path, encoding: str | None, warn: Callable[[str], None] | None
) -> bytes:
    try:
        block.decode()
    except UnicodeDecodeError:
        pass
    else:
        return block
    if encoding is None:
        if warn:
            warn(
                f"{path.name} is not UTF-8 and was read as Windows-1252. If its text looks wrong, "
                "save it as UTF-8 or set `read.encoding` (such as cp1251, gbk or shift_jis)."
            )
        # Files pasted together mix encodings, so whatever is valid UTF-8 is kept.
        return block.decode(errors="surrogateescape").translate(_WINDOWS_1252).encode()
    try:
        return block.decode(encoding).encode()
    except UnicodeError as error:
        raise SubtyperError(
            f"{path} is not {encoding} text. Correct `read.encoding`, or save the file as UTF-8."
        ) from error


def read_text(
    path: PathLike, encoding: str | None = None, warn: Callable[[str], None] | None = None
) -> str:
    """A text file, compressed or not, in any ordinary encoding, with LF line endings."""
    path = as_path(path)
    blocks, size = [], 0
    for block in text_blocks(path, encoding, warn):
        blocks.append(block)
        size += len(block)
        if size > limits.MAX_TEXT_BYTES:
            raise SubtyperError(
                f"{path} is too large: the limit for this kind of file is "
                f"{limits.MAX_TEXT_BYTES >> 20} MB. Check that it is the right file."
            )
    return b"".join(blocks).decode()
