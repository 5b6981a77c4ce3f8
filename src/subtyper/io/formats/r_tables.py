"""R's data frames and matrices as arrays, with the types that R gives their columns."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.detect.names import made_unique
from subtyper.io.formats.r_files import RValue
from subtyper.io.metadata.labels import with_labels
from subtyper.io.text.table import texts_of

_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


@dataclass(frozen=True)
class Table:
    """A data frame. `ids` are its row names, if it has any."""

    ids: list[str] = field(default_factory=list)
    columns: list[tuple[str, np.ndarray]] = field(default_factory=list)
    typed: dict[int, pd.Series] = field(default_factory=dict)
    """By their place, the columns that text would not do justice: factors, labels, durations."""

    def facts(self, rows: np.ndarray | slice = slice(None)) -> pd.DataFrame:
        """Some rows, as text but for the typed columns."""
        names = made_unique(name or "column" for name, _ in self.columns)
        columns = [
            self.typed[place] if place in self.typed else pd.Series(texts_of(cells), dtype=object)
            for place, (_, cells) in enumerate(self.columns)
        ]
        return pd.DataFrame(dict(zip(names, columns, strict=True))).iloc[rows]

    def numeric_names(self) -> list[str]:
        return [name for name, cells in self.columns if cells.dtype.kind != "O"]

    def share_of(self, ids: list[str]) -> float:
        """The largest share of some ids that the row names or a column of text holds."""
        texts: list[Any] = [
            self.ids,
            *(cells for _, cells in self.columns if cells.dtype.kind == "O"),
        ]
        return max(len({*ids}.intersection(own)) for own in texts) / max(len(ids), 1)

    def rows_of(self, ids: pd.Index) -> np.ndarray | None:
        """The row for each id, if the row names or a column of text lists each just once."""
        for own in [self.ids, *(cells for _, cells in self.columns if cells.dtype.kind == "O")]:
            index = pd.Index(own, dtype=object)
            if len(ids) and index.is_unique and ((rows := index.get_indexer(ids)) >= 0).all():
                return rows
        return None


def is_frame(value: RValue) -> bool:
    return "data.frame" in value["class"].texts() or bool(value["listData"] and value["nrows"])


def dimnames(value: RValue) -> list[list[str]]:
    sides = (value.attributes.get("dimnames") or value["Dimnames"]).elements
    return [side.texts() for _, side in sides] or [[], []]


def table_of(value: RValue) -> Table:
    """A data frame, Bioconductor's DataFrame or a matrix, without columns that are lists."""
    if "dim" in value.attributes and (cells := value.array()) is not None:
        height, width = map(int, value["dim"].texts())
        ids, names = dimnames(value)
        names = names or [f"V{number + 1}" for number in range(width)]
        return Table(ids, list(zip(names, cells.reshape(width, height), strict=True)))
    columns: list[tuple[str, np.ndarray]] = []
    typed = {}
    for name, column in (value.attributes.get("listData") or value).elements:
        if column.kind == "Rle":
            cells = np.repeat(column["values"].array(), column["lengths"].array())
        elif len(column.attributes.get("dim", RValue()).texts()) == 2:  # as Surv() and scale() give
            inner = table_of(column).columns
            columns += [(f"{name}.{n}" if len(inner) > 1 else name, own) for n, own in inner]
            continue
        elif (cells := column.array()) is None:
            continue
        classes = column["class"].texts()
        if "Date" in classes or "POSIXct" in classes:
            cells = _dates(column, cells)
        elif (series := _typed(column, cells, classes)) is not None:
            typed[len(columns)] = series
        columns.append((name, cells))
    ids = (value.attributes.get("rownames") or value.attributes.get("row.names", RValue())).texts()
    return Table([] if ids[:1] == ["nan"] else ids, columns, typed)  # NA: the rows are numbered


def _dates(column: RValue, numbers: np.ndarray) -> np.ndarray:
    """R keeps days or seconds since 1970. A time is shown as a clock in its own zone shows it."""
    if "Date" in column["class"].texts():
        return pd.to_datetime(numbers, unit="D", errors="coerce").to_numpy(object)
    times = pd.to_datetime(numbers, unit="s", errors="coerce", utc=True)
    with suppress(KeyError, ValueError):  # a zone that only the author's system knows
        times = times.tz_convert(next(filter(None, column["tzone"].texts()), "UTC"))
    return times.tz_localize(None).to_numpy(object)


def _typed(column: RValue, cells: np.ndarray, classes: list[str]) -> pd.Series | None:
    """A factor, a `difftime`, or a column with haven's value labels. None for any other."""
    if "factor" in classes:
        levels = list(dict.fromkeys(texts_of(column["levels"].array())))
        return pd.Series(pd.Categorical(texts_of(cells), levels, "ordered" in classes))
    if "difftime" in classes and (unit := _SECONDS.get("".join(column["units"].texts()))):
        seconds = cells.astype(float) * unit
        seconds[np.abs(seconds) > pd.Timedelta.max.total_seconds()] = np.nan
        return pd.Series(pd.to_timedelta(seconds, unit="s"))
    codes = column["labels"] or column["value.labels"]  # as haven and as foreign keep them
    missing, missing_range = column["na_values"].array(), column["na_range"].array()
    if codes.array() is None and missing is None and missing_range is None:
        return None
    labels = (
        dict(zip(codes.array().tolist(), codes["names"].texts(), strict=False)) if codes else {}
    )
    return with_labels(cells, labels, [] if missing is None else missing.tolist(), missing_range)


def matrix_of(path: Path, value: RValue) -> tuple[Any, list[list[str]]]:
    """An assay's matrix, and the names of its rows and columns."""
    if is_frame(value):
        table = table_of(value)
        names, columns = zip(*table.columns, strict=True)
        return np.column_stack(columns), [table.ids, list(names)]
    shape = tuple(map(int, (value.attributes.get("dim") or value["Dim"]).texts()))
    if len(shape) == 2 and (cells := value.array()) is not None:
        return cells.reshape(shape, order="F"), dimnames(value)
    if value.kind not in ("dgeMatrix", "dgCMatrix", "dgRMatrix", "dgTMatrix"):
        raise SubtyperError(
            f"{path} keeps its values in a {value.kind}, which only R can read. In R, replace "
            "them by a matrix, as with assay(x) <- as.matrix(assay(x)), and save the object again."
        )
    x, i, j, p = (value[slot].array() for slot in "xijp")
    limits.check_size(path, shape[0], shape[1], x.size)
    if value.kind == "dgeMatrix":
        return np.reshape(x, shape, order="F"), dimnames(value)
    if p is None:
        return sparse.coo_matrix((x, (i, j)), shape).tocsc(), dimnames(value)
    values = (
        sparse.csr_matrix((x, j, p), shape) if i is None else sparse.csc_matrix((x, i, p), shape)
    )
    values.check_format()  # an index out of range would crash compiled code later
    return values, dimnames(value)
