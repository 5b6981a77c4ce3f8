"""R objects: matrices, data frames, and the containers of Bioconductor and Seurat."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from subtyper.errors import SubtyperError
from subtyper.io.detect.measures import default_measure
from subtyper.io.detect.names import SUMMARY, Role, are_statistics, listed, made_unique, role_of
from subtyper.io.formats import read_grid, seurat
from subtyper.io.formats.r_files import RValue, load
from subtyper.io.formats.r_tables import Table, dimnames, is_frame, matrix_of, table_of
from subtyper.io.matrix import GENES_IN_ROWS, Matrix, Reading, annotations
from subtyper.io.text.streams import damaged
from subtyper.io.text.table import texts_of, typed_grid

_PREFERRED = ("counts", "unstranded", "exprs", "E", "M")
_LIMMA = ("DGEList", "EList", "EListRaw", "MAList")
_FEWEST_SAMPLES = 3
_COUNTERS = ({"abundance", "counts", "length"}, {"counts", "stat"})  # tximport, Rsubread
_TESTS = ("MArrayLM", "TestResults", "TopTags", "DGEExact", "DGELRT", "DGEGLM")
_LISTS = ("vec", "list", "env", "SimpleList")  # a workspace is a `list`


@dataclass(frozen=True)
class _Dataset:
    """An object with values. A container has its genes in rows, and tables for both sides."""

    kind: str
    assays: dict[str, RValue]
    genes: Table | None = None
    samples: Table | None = None


def read_file(path: Path, reading: Reading) -> Matrix:
    with _objects(path) as objects:
        datasets = _datasets(path, objects, reading.settings.layer)
        name, assay = _choose(path, datasets, reading)
        dataset = datasets[name]
        stored = dataset.assays[assay]
        if dataset.kind == seurat.KIND:
            matrix = seurat.read_layer(path, objects[name], assay, reading)
        elif dataset.genes is not None or stored["Dim"]:
            matrix = _with_tables(path, dataset, assay, reading)
        else:
            table = table_of(stored)
            columns = [("", np.array(table.ids, dtype=object))] * bool(table.ids) + table.columns
            grid = typed_grid(path, *zip(*columns, strict=True))
            matrix = read_grid(grid, reading, dataset.kind)
        for other, value in objects.items():
            if is_frame(value) and other not in datasets and not _are_results(value):
                matrix = _annotated(matrix, other, table_of(value), reading)
        return matrix


def read_samples(path: Path, reading: Reading) -> list[pd.DataFrame]:
    """Each data frame, and each container's table of samples."""
    with _objects(path) as objects:
        found = [
            table_of(v) if is_frame(v) else (d := _dataset(v)) and d.samples
            for v in objects.values()
        ]
        frames = [_with_ids(table) for table in found if table and table.columns]
    if not frames:
        raise SubtyperError(f"{path} holds no data frame. Save the sample sheet as one, or as TSV.")
    return frames


def _with_ids(table: Table) -> pd.DataFrame:
    frame = table.facts()
    if table.ids:
        frame.insert(0, "", table.ids)
    return frame


@contextmanager
def _objects(path: Path) -> Iterator[dict[str, RValue]]:
    """The objects of a file by name, with plain lists opened."""

    def opened(name: str, value: RValue, depth: int) -> Iterator[tuple[str, RValue]]:
        if value.kind not in _LISTS or depth == 3:
            yield name, value
            return
        for inner, element in _named(
            value["listData"] if value.kind == "SimpleList" else value
        ).items():
            yield from opened(f"{name}/{inner}" if name else inner, element, depth + 1)

    try:
        yield dict(opened("", load(path), 0))
    except SubtyperError:
        raise
    except (ValueError, TypeError, IndexError, AttributeError) as error:  # its parts disagree
        raise damaged(path, error) from error


def _named(values: RValue) -> dict[str, RValue]:
    names = made_unique(name or str(n) for n, (name, _) in enumerate(values.elements, 1))
    return dict(zip(names, (value for _, value in values.elements), strict=True))


def _datasets(path: Path, objects: dict[str, RValue], wanted: str | None) -> dict[str, _Dataset]:
    found = {name: dataset for name, value in objects.items() if (dataset := _dataset(value))}
    found = {n: found[n] for n in found if n == wanted or not _is_aside(n, objects, found)} or found
    # Numbers may be stored as text or as factors.
    frames = {name: value for name, value in objects.items() if is_frame(value)}
    found = found or {n: _Dataset("R data frame", {"data frame": v}) for n, v in frames.items()}
    if found:
        return found
    kinds = list(dict.fromkeys(value.kind for value in objects.values()))
    if tests := [kind for kind in kinds if kind in _TESTS]:
        raise SubtyperError(
            f"{path} is a table of statistics or a fitted model ({listed(tests)}). In R, save the "
            "matrix, DGEList or EList that was tested."
        )
    raise SubtyperError(
        f"{path} holds no matrix of expression, only R objects of the class {listed(kinds)}. "
        "In R, save a matrix, a data frame of numbers, an ExpressionSet, a "
        "SummarizedExperiment, a Seurat object, a DGEList or an EList: saveRDS(x, file)."
    )


def _is_aside(name: str, objects: dict[str, RValue], datasets: dict[str, _Dataset]) -> bool:
    """Whether an object is a design, a test's results, or the facts about another's ids."""
    value = objects[name]
    if not is_frame(value):
        return "assign" in value.attributes  # from model.matrix()
    table = table_of(value)
    own = [column for column in table.numeric_names() if not role_of(column)]
    if _are_results(value):
        return True
    has_text = len(table.numeric_names()) < len(table.columns)
    for other in datasets.keys() - {name}:
        stored = next(iter(datasets[other].assays.values()))
        rows, columns = _ids(stored)
        is_narrow = has_text and 10 * len(own) < len(columns) and table.share_of(rows) > 0.5
        is_smaller = _size(value) < _size(stored)
        if is_smaller and (
            len(own) < _FEWEST_SAMPLES or is_narrow or table.share_of(columns) > 0.5
        ):
            return True
    return False


def _size(value: RValue) -> int:
    """How many numbers a matrix or a data frame holds."""
    if is_frame(value):
        return sum(len(cells) for _, cells in table_of(value).columns if cells.dtype.kind != "O")
    return math.prod(map(int, (value.attributes.get("dim") or value["Dim"]).texts()))


def _are_results(frame: RValue) -> bool:
    return are_statistics(table_of(frame).numeric_names())


def _choose(path: Path, datasets: dict[str, _Dataset], reading: Reading) -> tuple[str, str]:
    """An object and one of its assays. Where one name is enough, the other is left out."""
    pairs = [(name, assay) for name, dataset in datasets.items() for assay in dataset.assays]
    if len(datasets) == 1 and len(pairs) > 1:
        names = [assay for _, assay in pairs]
    else:
        names = [
            f"{n}/{assay}" if len(datasets[n].assays) > 1 else n or assay for n, assay in pairs
        ]
    wanted = reading.settings.layer
    fitting = [
        (name, pair)
        for name, pair in zip(names, pairs, strict=True)
        if wanted
        in (None, name, *pair, *pair[1].split("/"), "/".join(pair), pair[0].rpartition("/")[2])
    ]
    default = None
    if len({pair[0] for _, pair in fitting}) == 1:
        assays = {assay: name for name, (_, assay) in fitting}
        best = next(filter(assays.__contains__, _PREFERRED), None) or default_measure([*assays])
        default = assays[best] if best else fitting[0][0]
    elif wanted is None and {*names} in _COUNTERS:
        default = "counts"
    chooser = reading.having(layer=default or wanted)
    return pairs[names.index(chooser.choose_layer(path, names, None))]


def _dataset(value: RValue) -> _Dataset | None:
    """Containers are known by their slots, since packages extend them under other names."""
    if layers := seurat.layers_of(value):
        return _Dataset(seurat.KIND, layers, Table(), seurat.cells_of(value))
    if value["colData"] and value["assays"]:
        held = value["assays"]
        held = held[".xData"] or held  # before Bioconductor 3.10, a reference class
        assays = _named((held[".->data"] or held["data"])["listData"])
        ranges = value["rowRanges"] or value["rowData"]
        ids = value["NAMES"] or ranges["ranges"]["NAMES"] or ranges["partitioning"]["NAMES"]
        facts = (
            table_of(ranges["elementMetadata"]).columns + table_of(value["elementMetadata"]).columns
        )
        genes, samples = Table(ids.texts(), facts), table_of(value["colData"])
    elif value["assayData"] and value["phenoData"]:
        assays = _named(value["assayData"])
        genes, samples = (table_of(value[side]["data"]) for side in ("featureData", "phenoData"))
    elif value.kind in _LIMMA:
        assays = {name: value[name] for name in _PREFERRED if value[name]}
        genes, samples = table_of(value["genes"]), table_of(value["samples"] or value["targets"])
    elif is_frame(value):
        numeric = table_of(value).numeric_names()
        return _Dataset("R data frame", {"data frame": value}) if numeric else None
    else:
        is_matrix = len((value.attributes.get("dim") or value["Dim"]).texts()) == 2
        return _Dataset("R matrix", {"matrix": value}) if is_matrix else None
    return _Dataset(value.kind, assays, genes, samples) if assays else None


def _ids(value: RValue) -> list[list[str]]:
    """The names of the rows and of the columns of values."""
    if not is_frame(value):
        return dimnames(value)
    table = table_of(value)
    return [table.ids, [name for name in table.numeric_names() if not role_of(name)]]


def _with_tables(path: Path, dataset: _Dataset, assay: str, reading: Reading) -> Matrix:
    values, side_names = matrix_of(path, dataset.assays[assay])
    sides = []
    for table, names, size, noun in zip(
        (dataset.genes, dataset.samples), side_names, values.shape, ("rows", "columns"), strict=True
    ):
        table = table or Table()
        facts = table.facts()
        # limma's lists go by their matrix's names, and the other containers by their tables'.
        ids = names if names and dataset.kind in _LIMMA else table.ids or names
        roles = (Role.GENE_ID, Role.SYMBOL, Role.SAMPLE_ID, Role.ID)
        ids = ids or next(
            (texts_of(facts[n].to_numpy()) for role in roles for n in facts if role_of(n) is role),
            [],
        )
        if not ids:
            reading.warn(f"The {noun} of {path.name} have no names, and were numbered from 1.")
        if any(len(cells) != size for _, cells in table.columns):
            raise SubtyperError(
                f"{path}: the table that annotates the {size:,} {noun} has another length. In R, "
                "subset the whole object, not its parts, and save it again."
            )
        sides.append(annotations(ids or range(1, size + 1), facts))
    genes, samples = sides
    summary = np.array([bool(SUMMARY.fullmatch(name)) for name in genes.index], dtype=bool)
    if summary.any():
        reading.note(f"Summary rows were left out: {listed(genes.index[summary].tolist())}.")
        values, genes = values[~summary], genes[~summary]
    orientation = None if dataset.genes is None else GENES_IN_ROWS
    return Matrix(values, genes, samples, dataset.kind, orientation, only_values=True)


def _annotated(matrix: Matrix, name: str, table: Table, reading: Reading) -> Matrix:
    """With the columns of a data frame that was saved beside it and has a row for each id."""
    for side in ("columns", "rows"):
        frame = getattr(matrix, side)
        if (rows := table.rows_of(frame.index)) is not None:
            reading.note(f"The data frame {name!r} annotates the {side}.")
            facts = table.facts(rows).drop(columns=list(frame), errors="ignore")
            return replace(matrix, **{side: frame.assign(**annotations(frame.index, facts))})
    if any(table.share_of(side.index.tolist()) for side in (matrix.columns, matrix.rows)):
        reading.warn(
            f"The data frame {name!r} lacks or repeats some ids of the matrix, and was not used. "
            "If it is the sample sheet, give this file as `samples` too."
        )
    else:
        reading.note(f"The data frame {name!r} has no ids of the matrix, and was not used.")
    return matrix
