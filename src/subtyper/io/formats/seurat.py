"""Seurat objects: the assays of versions 3 and 4, and the layers of version 5."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from subtyper.errors import SubtyperError
from subtyper.io.formats.r_files import RValue
from subtyper.io.formats.r_tables import Table, dimnames, matrix_of, table_of
from subtyper.io.matrix import GENES_IN_ROWS, Matrix, Reading, annotations

KIND = "Seurat"
_LAYERS = ("counts", "data", "scale.data")  # the best first


def layers_of(value: RValue) -> dict[str, RValue]:
    """Each `assay/layer` that holds values, the best first; none for another kind of object.

    The RNA counts come first, since the active assay may be integrated or transformed already.
    """
    active = value["active.assay"].texts()
    ranked = [
        (
            _LAYERS.index(layer) if layer in _LAYERS else len(_LAYERS),
            name != "RNA",
            name not in active,
            f"{name}/{layer}",
            next(iter(parts.values())),
        )
        for name, assay in _assays(value).items()
        for layer, parts in _layers(assay).items()
    ]
    # Normalised RNA is still a better choice than the counts of antibodies or hashtags.
    ranked.sort(key=lambda row: (row[1] and row[2], row[0], row[1]))
    return {name: first_part for *_, name, first_part in ranked}


def cells_of(value: RValue) -> Table:
    """The cells' metadata. An assay that was saved alone has none."""
    return table_of(value["meta.data"]) if value["assays"] else Table()


def read_layer(path: Path, value: RValue, name: str, reading: Reading) -> Matrix:
    """The matrix of one `assay/layer`, with the cells' metadata."""
    assay_name, _, layer = name.rpartition("/")
    assay = _assays(value)[assay_name]
    parts = _layers(assay)[layer]
    if assay["layers"]:
        values, genes, cells = _joined(path, assay, parts)
        if len(parts) > 1:
            reading.note(f"The {len(parts):,} parts of the layer {layer!r} were joined.")
    else:
        values, (genes, cells) = matrix_of(path, parts[layer])
    table = cells_of(value)
    rows = table.rows_of(pd.Index(cells))
    samples = annotations(cells, None if rows is None else table.facts(rows))
    return Matrix(values, annotations(genes), samples, KIND, GENES_IN_ROWS, only_values=True)


def _assays(value: RValue) -> dict[str, RValue]:
    slots = value.attributes
    if {"assays", "active.assay"} <= slots.keys():
        return value["assays"].named
    is_assay = "key" in slots and ("layers" in slots or "counts" in slots)
    return {"RNA": value} if is_assay else {}


def _layers(assay: RValue) -> dict[str, dict[str, RValue]]:
    """Each layer's parts by name. `split` and `merge` store `counts` as `counts.1`, `counts.2`."""
    stored = assay["layers"].named or {name: assay[name] for name in _LAYERS}
    layers: dict[str, dict[str, RValue]] = {}
    for name, part in stored.items():
        if part and "0" not in (part.attributes.get("dim") or part["Dim"]).texts():
            whole = next((layer for layer in _LAYERS if name.startswith(f"{layer}.")), name)
            layers.setdefault(name if whole in stored else whole, {})[name] = part
    return layers


def _joined(
    path: Path, assay: RValue, parts: dict[str, RValue]
) -> tuple[Any, list[str], list[str]]:
    """The parts as one matrix, with the names of its genes and cells.

    A layer of version 5 has no names. Two maps of the assay say which genes and cells it holds.
    A gene that a part lacks is zero there, as in `JoinLayers`.
    """
    (genes, has_gene), (cells, has_cell) = (_map(assay[side]) for side in ("features", "cells"))
    used_genes = np.any([has_gene[name] for name in parts], axis=0)
    blocks, columns = [], []
    for name, part in parts.items():
        values = matrix_of(path, part)[0]
        if values.shape != (has_gene[name].sum(), has_cell[name].sum()):
            raise SubtyperError(
                f"{path}: the layer {name!r} does not have the genes and cells that its assay "
                "lists. In R, save the matrix alone: saveRDS(LayerData(x, 'counts'), file)."
            )
        if len(parts) > 1:
            spread = sparse.identity(used_genes.sum(), format="csc")[:, has_gene[name][used_genes]]
            values = spread @ sparse.csc_matrix(values)
        blocks.append(values)
        columns.append(np.flatnonzero(has_cell[name]))
    places = np.concatenate(columns)
    values = blocks[0] if len(blocks) == 1 else sparse.hstack(blocks, "csc")[:, np.argsort(places)]
    return values, genes[used_genes].tolist(), cells[np.sort(places)].tolist()


def _map(logical: RValue) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The names in a `LogMap`, and which of them each layer holds."""
    names, layers = dimnames(logical)
    held = logical.array().astype(bool).reshape(len(layers), len(names))
    return np.array(names, object), dict(zip(layers, held, strict=True))
