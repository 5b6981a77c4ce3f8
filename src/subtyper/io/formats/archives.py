"""Archives of several files, such as GEO's RAW.tar, which are read as the folders they hold."""

import lzma
import re
import shutil
import stat
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, NamedTuple

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.detect.names import listed
from subtyper.io.expression import read_folder
from subtyper.io.matrix import Matrix, Reading
from subtyper.io.text.streams import cannot_unzip, damaged, is_clutter, open_bytes


class _Member(NamedTuple):
    name: str
    size: int
    is_file: bool  # not a link or a device
    open: Callable[[], Any]


def read_file(path: Path, reading: Reading) -> Matrix:
    _check(path)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, path.name)
        folder.mkdir()
        for member in _members(path):
            target = folder.joinpath(*_parts(member.name))
            if not is_clutter(str(target.relative_to(folder))):
                _unpack(path, member, target)
        try:
            return read_folder(folder, reading)
        except SubtyperError as error:
            message = str(error).replace(str(folder), str(path))
            if re.search("Give one|Keep one|move it", message):
                message += f" To choose among its files, unpack {path.name}."
            raise SubtyperError(message) from None


def _parts(name: str) -> tuple[str, ...]:
    return PurePosixPath(name.replace("\\", "/")).parts


def _check(path: Path) -> None:
    """Refuse an archive from its list of files, before anything is written."""
    size, outside, links, names = 0, [], [], set[tuple[str, ...]]()
    for member in _members(path):
        size += member.size
        if size > limits.MAX_UNPACKED_BYTES or len(names) > limits.MAX_FILES:
            raise SubtyperError(
                f"{path} is too large: the limits for an archive are "
                f"{limits.MAX_UNPACKED_BYTES >> 30} GB unpacked and {limits.MAX_FILES:,} files. "
                "If you trust it, unpack it and give the folder."
            )
        parts = _parts(member.name)
        if not parts or ".." in parts or PureWindowsPath(member.name).anchor:
            outside.append(member.name)
        elif not member.is_file or parts in names:
            links.append(member.name)
        names.add(parts)
    for found, fault in (
        (outside, "files that would unpack outside its folder"),
        (links, "links, which may lead outside its folder, or names that occur twice"),
    ):
        if found:
            raise SubtyperError(
                f"{path} has {fault}: {listed(found)}. Give a folder, or an archive, of the plain "
                "files."
            )


def _members(path: Path) -> Iterator[_Member]:
    with open_bytes(path) as stream:
        try:
            if stream.peek(2).startswith(b"PK\x03\x04"):
                with zipfile.ZipFile(stream) as packed:
                    for info in packed.infolist():
                        is_file = not stat.S_ISLNK(info.external_attr >> 16)
                        if not info.is_dir():
                            yield _Member(
                                info.filename, info.file_size, is_file, partial(packed.open, info)
                            )
                return
            with tarfile.open(fileobj=stream, mode="r|", tarinfo=_Header, bufsize=1 << 16) as tar:
                for entry in tar:
                    if not entry.isdir():
                        yield _Member(
                            entry.name, entry.size, entry.isfile(), partial(tar.extractfile, entry)
                        )
        except tarfile.TarError as error:
            raise damaged(path, error) from error


class _Header(tarfile.TarInfo):
    """tarfile takes a cut between two files for the end, and loads a header of any size."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Any:
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if isinstance(error, tarfile.EOFHeaderError):  # type: ignore[attr-defined]
                raise
            raise tarfile.ReadError("it lacks its last files") from error

    def _proc_member(self, archive: tarfile.TarFile) -> Any:
        """tarfile's hook for subclasses, called before a long name or the like is loaded."""
        if not self.isfile() and self.size > limits.MAX_LINE_BYTES:
            raise tarfile.ReadError("a header is too long")
        return super()._proc_member(archive)  # type: ignore[misc]


def _unpack(path: Path, member: _Member, target: Path) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with member.open() as source, target.open("wb") as copy:
            shutil.copyfileobj(source, copy)
    except RuntimeError as error:
        raise cannot_unzip(path, error) from error
    except (zipfile.BadZipFile, tarfile.TarError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise damaged(path, error) from error
    except OSError as error:
        raise SubtyperError(
            f"{path} cannot be unpacked in the folder for temporary files ({error.strerror}). "
            "Unpack it yourself and give the folder."
        ) from error
