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
from subtyper.partition.colours import COARSE, colour_at, shade

FORMAT_VERSION = 3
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
    if version == 1:
        content = _from_format_1(content)
    return _from_format_2(content) if version < 3 else content


def _from_format_1(content: dict[str, Any]) -> dict[str, Any]:
    """It has no ranks, panel or levels, which cannot be made without the training cohort."""
    names = [f"S{index + 1}" for index in range(len(content["sizes"]))]
    return content | {"names": names, "level": "subtype", "annotation": False}


def _from_format_2(content: dict[str, Any]) -> dict[str, Any]:
    """Its groups have names alone, which become their ids. They get the default colours."""

    def groups(ids: Any, colours: list[str], parents: Any) -> dict[str, Any]:
        return {"id": ids, "name": ids, "colour": colours, "parent": parents}

    levels = content.get("levels")
    ids = levels["subtypes"] if levels else content["names"]
    colours = [colour_at(index) for index in range(len(ids))]
    hierarchy = {"subtype": groups(ids, colours, levels["coarse"] if levels else [""] * len(ids))}
    classifiers = [content.get("portable"), content.get("panel", {}).get("classifier")]
    if levels:
        coarse = sorted(set(levels["coarse"]), key=lambda name: (len(name), name))
        apart = [colour_at(index, COARSE) for index in range(len(coarse))]
        same = len(coarse) == len(ids)
        hierarchy["coarse"] = groups(coarse, colours if same else apart, [""] * len(coarse))
        parents = list(levels["parents"])
        shades = [shade(colours[p], parents[:index].count(p)) for index, p in enumerate(parents)]
        hierarchy["fine"] = groups(levels["fine"], shades, [ids[p] for p in parents])
        for split in filter(None, [*levels["splits"].values(), levels.get("beside_rare")]):
            split.update(by_values=dict(split), by_ranks=split["classifier"])
            classifiers.append(split["by_ranks"])
    for classifier in filter(None, classifiers):
        classifier["ids"] = classifier.pop("names")
    return content | {"hierarchy": hierarchy}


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
