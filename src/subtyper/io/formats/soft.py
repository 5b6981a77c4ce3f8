"""GEO's SOFT files: a series' family, with a table for each sample, and a DataSet (GDS)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.detect.layout import Layout
from subtyper.io.detect.measures import choose_measure
from subtyper.io.detect.names import Role, key, listed, made_unique, role_of
from subtyper.io.formats.geo import empty_series, sample_facts
from subtyper.io.matrix import GENES_IN_ROWS, Matrix, Reading, annotations
from subtyper.io.text.grid import Grid, Row, clean
from subtyper.io.text.streams import text_blocks
from subtyper.io.text.table import read_table

_MARKED = re.compile(rb"^([\^!#])([^=\n]*)=?(.*)\n?", re.MULTILINE)


@dataclass
class _Entity:
    """A platform, a sample, a series, a DataSet or a subset. Field names are in lower case."""

    kind: str
    name: str
    fields: list[tuple[str, str]] = field(default_factory=list)
    table: list[bytes] = field(default_factory=list)
    table_line: int = 0

    def values(self, name: str) -> list[str]:
        return [value for own, value in self.fields if own == f"!{self.kind}_{name}"]

    def value(self, name: str) -> str:
        return next(iter(self.values(name)), "")

    def grid(self, path: Path) -> Grid:
        blocks = self.table
        return Grid(path, lambda: iter(blocks), first_line=self.table_line, decimal=".")


def read_file(path: Path, reading: Reading) -> Matrix:
    entities, parts = [], []
    for entity in _entities(path, reading):
        entities.append(entity)
        if entity.kind in ("sample", "dataset") and b"".join(entity.table[:2]).strip().count(b"\n"):
            parts.append((entity, *_values(path, entity, reading)))
            # Samples nearly always list the same ids, so one copy is kept.
            if len(parts) > 1 and parts[-1][2].equals(parts[0][2]):
                parts[-1] = (*parts[-1][:2], parts[0][2])
            limits.check_size(path, len(parts[0][2]), len(parts))
            entity.table = []
    samples = [entity for entity in entities if entity.kind == "sample"]
    declared = {
        name
        for entity in entities
        if entity.kind == "series"
        for name in entity.values("sample_id")
    }
    if len(declared) > len(samples) > 0:
        raise SubtyperError(
            f"{path} is truncated: its series lists {len(declared):,} samples, but it holds "
            f"{len(samples):,}. Download it again."
        )
    if parts:
        return (
            _dataset(parts[0][1], entities)
            if not samples
            else _family(path, parts, entities, reading)
        )
    if samples:
        raise empty_series(path)
    raise SubtyperError(
        f"{path} is a SOFT file without samples, such as a platform's. Give the series' family "
        "file or its series matrix as the expression; a platform file goes in `read.genes`."
    )


def read_samples(path: Path, reading: Reading) -> list[pd.DataFrame]:
    entities = [replace(entity, table=[]) for entity in _entities(path, reading)]
    samples = [entity for entity in entities if entity.kind == "sample"]
    facts = _sample_facts(samples) if samples else _subsets(entities)
    return [facts.reset_index(names="geo_accession")] if len(facts) else []


def _entities(path: Path, reading: Reading) -> Iterator[_Entity]:
    entity, line, in_table, block = _Entity("", ""), 1, False, b""
    has_tables = False  # in the samples
    for block in text_blocks(path, reading.settings.encoding, reading.warn):
        done = 0
        for marked in _MARKED.finditer(block):
            if in_table and marked[1] == b"#":
                continue
            if in_table:
                entity.table.append(block[done : marked.start()])
            line += block.count(b"\n", done, marked.end())
            done = marked.end()
            name, value = clean(marked[2].decode()), clean(marked[3].decode())
            if marked[1] == b"^":
                yield entity
                entity = _Entity(name.lower(), value)
            elif name.lower().endswith("_table_begin"):
                entity.table_line = line
                has_tables |= entity.kind == "sample"
            else:
                entity.fields.append((marked[1].decode() + name.lower(), value))
            in_table = name.lower().endswith("_table_begin")
        if in_table and block[done:]:
            entity.table.append(block[done:])
        line += block.count(b"\n", done)
    lacks_table = has_tables and entity.kind == "sample" and not entity.table_line
    if in_table or (lacks_table and not block.endswith(b"\n")):
        raise SubtyperError(
            f"{path} is truncated: it ends {'within' if in_table else 'before'} the table of "
            f"{entity.name}. Download it again."
        )
    yield entity


def _values(path: Path, entity: _Entity, reading: Reading) -> tuple[Matrix, pd.Index]:
    """A sample's chosen measure, or all the samples of a DataSet, and apart the rows' ids."""
    grid = entity.grid(path)
    header = next(grid.rows())
    names = header.cells[: header.span]
    id_column = next((c for c, name in enumerate(names) if key(name) == "idref"), 0)
    others = [c for c in range(len(names)) if c != id_column]
    layout = Layout(names, header.line + 1, id_column, [], "GEO DataSet", genes_in_rows=True)
    if entity.kind == "dataset":
        named = [c for c in others if re.fullmatch(r"GSM\d+", names[c])]
        layout.value_columns = named or [c for c in others if key(names[c]) != "identifier"]
    else:
        offered = [names[c] for c in others]
        default = next((name for name in offered if key(name) == "value"), None)
        layout.value_columns = [names.index(choose_measure(path, offered, reading, default))]
        layout.ignored = frozenset(others)
    matrix = read_table(grid, [header], layout, reading)
    return (
        matrix if entity.kind == "dataset" else replace(matrix, rows=pd.DataFrame())
    ), matrix.rows.index


def _dataset(matrix: Matrix, entities: list[_Entity]) -> Matrix:
    facts = _subsets(entities).reindex(matrix.columns.index, fill_value="")
    return replace(matrix, columns=facts, only_values=True)


def _subsets(entities: list[_Entity]) -> pd.DataFrame:
    """A column for each type of subset, such as `disease state`."""
    facts: dict[str, dict[str, str]] = {}
    for entity in entities:
        for name, text in entity.fields:
            if (
                found := re.fullmatch(r"Value for (GSM\d+): *(.*?)(; src:.*)?", text)
                if name[0] == "#"
                else None
            ):
                facts.setdefault("title", {})[found[1]] = found[2]
        if entity.kind == "subset":
            column = facts.setdefault(entity.value("type") or "subset", {})
            for sample in re.findall(r"[^,\s]+", ",".join(entity.values("sample_id"))):
                column[sample] = "; ".join(
                    filter(None, [column.get(sample), entity.value("description")])
                )
    return pd.DataFrame(facts, dtype=object).fillna("")


def _sample_facts(samples: list[_Entity]) -> pd.DataFrame:
    """The samples' fields are laid out as a series matrix has them, and read as that."""
    rows = {("!sample_geo_accession", 0): [sample.name for sample in samples]}
    for number, sample in enumerate(samples):
        seen: dict[str, int] = {}
        for name, value in sample.fields:
            if name != "!sample_geo_accession":
                seen[name] = seen.get(name, -1) + 1
                rows.setdefault((name, seen[name]), [""] * len(samples))[number] = value
    return annotations(*sample_facts([Row(0, [name, *cells]) for (name, _), cells in rows.items()]))


def _family(
    path: Path,
    parts: list[tuple[_Entity, Matrix, pd.Index]],
    entities: list[_Entity],
    reading: Reading,
) -> Matrix:
    platforms = list(dict.fromkeys(sample.value("platform_id") for sample, *_ in parts))
    platform = reading.choose_layer(path, platforms, None)
    parts = [part for part in parts if part[0].value("platform_id") == platform]
    samples, read = [sample for sample, *_ in parts], {id(sample) for sample, *_ in parts}
    if left := [e.name for e in entities if e.kind == "sample" and id(e) not in read]:
        reading.warn(
            f"{len(left):,} samples have no table or are of another platform, and were left "
            f"out: {listed(left)}."
        )
    ids = parts[0][2]
    if differing := [own for *_, own in parts if not own.equals(ids)]:
        ids = ids.append(differing).unique()
    limits.check_size(path, len(ids), len(parts))
    values = np.full((len(parts), len(ids)), np.nan)
    for row, (sample, matrix, own) in zip(values, parts, strict=True):
        if differing and not own.is_unique:
            raise SubtyperError(
                f"{path}: {sample.name} lists {listed(own[own.duplicated()].tolist())} twice. "
                "Give the series matrix file instead."
            )
        row[ids.get_indexer(own) if differing else slice(None)] = matrix.values[:, 0]
    tables = [e for e in entities if e.kind == "platform" and e.table and platform in (e.name, "")]
    genes = (
        _platform(tables[0].grid(path)).reindex(ids, fill_value="") if tables else annotations(ids)
    )
    return Matrix(
        values.T, genes, _sample_facts(samples), "GEO SOFT", GENES_IN_ROWS, only_values=True
    )


def _platform(grid: Grid) -> pd.DataFrame:
    """The probes' symbols, descriptions and other ids."""
    header, *rows = list(grid.rows()) or [Row(0, ["ID"])]
    names = made_unique(header.cells)
    useful = (Role.SYMBOL, Role.DESCRIPTION, Role.GENE_ID)
    kept = [
        c
        for c, name in enumerate(names)
        if c and (role_of(name) in useful or key(name) == "geneassignment")
    ]
    cells = [row.padded(len(names)) for row in rows]
    frame = annotations(
        [row[0] for row in cells], {names[c]: [row[c] for row in cells] for c in kept}
    )
    return frame[~frame.index.duplicated()]
