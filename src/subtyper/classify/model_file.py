"""`model.h5ad`: nested arrays, numbers and text, under a format version and a checksum."""

import hashlib
import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import anndata as ad
import h5py
import numpy as np

from subtyper.errors import SubtyperError
from subtyper.io import write_h5ad
from subtyper.io.text.streams import as_path, binary_source

FORMAT_VERSION = 2
HDF5_SIGNATURE = b"\x89HDF"
FIX = "Copy it again, or rerun the discovery."


def write_model(content: Mapping[str, Any], path: str | PathLike[str]) -> None:
    uns = {"format_version": FORMAT_VERSION, "model": content, "checksum": _checksum(content)}
    write_h5ad(ad.AnnData(uns=uns), path)


def read_model(path: str | PathLike[str]) -> dict[str, Any]:
    """The content as it was written, or an error."""
    path = as_path(path)
    if path.is_dir():
        raise SubtyperError(f"{path} is a folder. Give the model.h5ad of a cohort's results.")
    with (
        binary_source(path) as source,
        Path(source).open("rb") if isinstance(source, str) else source as stream,
    ):
        if stream.read(len(HDF5_SIGNATURE)) != HDF5_SIGNATURE:
            raise _no_model(path)
        with h5py.File(stream) as file:
            return _content(file, path)


def _content(file: h5py.File, path: Path) -> dict[str, Any]:
    if "uns/format_version" not in file:
        raise _no_model(path)
    version = int(file["uns/format_version"][()])
    if version > FORMAT_VERSION:
        raise SubtyperError(
            f"{path} is a model of format {version}, which is newer than this release reads (up to "
            f"{FORMAT_VERSION}). Upgrade Subtyper."
        )
    if version < 1 or "uns/model" not in file or "uns/checksum" not in file:
        raise SubtyperError(f"{path} is damaged: part of the model is missing. {FIX}")
    content = ad.io.read_elem(file["uns/model"])
    # HDF5 does not notice a changed number.
    if _checksum(content) != ad.io.read_elem(file["uns/checksum"]):
        raise SubtyperError(f"{path} is damaged: it has changed since it was written. {FIX}")
    return _from_format_1(content) if version == 1 else content


def _from_format_1(content: dict[str, Any]) -> dict[str, Any]:
    """It has no ranks, panel or levels, which cannot be made without the training cohort."""
    names = [f"S{at + 1}" for at in range(len(content["sizes"]))]
    return content | {"names": names, "level": "subtype", "annotation": False}


def _no_model(path: Path) -> SubtyperError:
    return SubtyperError(
        f"{path} is not a Subtyper model, or is damaged. Give the model.h5ad of a cohort's results."
    )


def _checksum(content: Any) -> str:
    """Of the values alone, so that it holds whichever types a release of anndata reads them as."""
    if isinstance(content, Mapping):
        data = json.dumps({key: _checksum(content[key]) for key in sorted(content)}).encode()
    elif (array := np.asarray(content)).dtype.kind in "biuf":
        data = array.astype("<f8").tobytes()
    else:
        data = "".join(f"{text}\0" for text in array.ravel().tolist()).encode()
    shape = [] if isinstance(content, Mapping) else list(array.shape)
    return hashlib.sha256(json.dumps(shape).encode() + data).hexdigest()
