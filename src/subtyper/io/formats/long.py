"""Long tables, with a row for each gene of each sample, as ICGC writes them and R melts them."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.detect.layout import Layout
from subtyper.io.detect.measures import choose_measure, default_measure, is_measure
from subtyper.io.detect.names import Role, key, listed, quoted, role_of, shape
from subtyper.io.matrix import GENES_IN_ROWS, Matrix, Reading, annotations
from subtyper.io.text.cells import is_number
from subtyper.io.text.grid import Row

# Without names to go by, two columns are the ids if this share of their pairs has a value.
_FILLED = 0.8
_MOST_MEASURES = 30
_GENE_ROLES = (Role.GENE_ID, Role.SYMBOL)
_SAMPLE_ROLES = (Role.SAMPLE_ID, Role.PATIENT_ID)


def long_layout(path: Path, head: list[Row], layout: Layout, reading: Reading) -> Layout | None:
    """The layout of one measure, if the header names samples, genes and a measure."""
    names = layout.names
    body = [row.padded(len(names)) for row in head if row.line >= layout.first_line]
    ids = [c for c in [layout.id_column, *layout.other_columns] if c is not None]
    genes, samples = (
        [c for c in ids if role_of(names[c]) in roles] for roles in (_GENE_ROLES, _SAMPLE_ROLES)
    )
    repeats = any(len({row[c] for row in body}) < len(body) for c in genes + samples)
    if not (genes and samples and repeats) or len(layout.value_columns) > _MOST_MEASURES:
        return None
    offered = [names[c] for c in layout.value_columns if any(is_number(row[c]) for row in body)]
    if not default_measure(offered) and key(reading.settings.measure or "") not in map(
        key, offered
    ):
        return None
    column = names.index(choose_measure(path, offered, reading))
    # The other numeric columns may be facts about the samples, unless they are measures too.
    others = frozenset(c for c in layout.value_columns if is_measure(layout.names[c])) - {column}
    return replace(layout, value_columns=[column], ignored=layout.ignored | others, is_long=True)


def widened(path: Path, matrix: Matrix, reading: Reading) -> Matrix:
    """The matrix that a long table stands for. Any other table is left as it is."""
    measures = matrix.columns.index.tolist()
    if len(measures) > _MOST_MEASURES or matrix.rows.columns.empty:
        return matrix
    facts = facts_of(matrix)
    genes, samples = (
        [name for role in roles for name in facts if role_of(name) is role]
        for roles in (_GENE_ROLES, _SAMPLE_ROLES)
    )
    is_single, declared = len(measures) == 1, reading.settings.annotation_columns
    # The finest id is the sample's: a donor has specimens, and a specimen has samples.
    sample = max(samples, key=lambda n: (facts[n].nunique(), "sample" in key(n)), default=None)
    if genes and sample is not None and not facts[sample].is_unique:
        pair = next((g for g in genes if not facts.duplicated([g, sample]).any()), genes[0]), sample
        if not (is_single or _may_be_long(facts, *pair)):
            return matrix
    elif crossed := _crossed(facts.drop(columns=declared, errors="ignore")):
        if not (is_single or default_measure(measures)):
            if len({*map(shape, measures)}) < len(measures) or not _repeats_ids(facts, samples):
                return matrix
            raise SubtyperError(
                f"{path} is a long table, with a row for each pair of {listed(crossed)}. Set "
                f"`read.measure` to the column of its values, one of {listed(measures, 12)}. If "
                f"those are the samples, list {quoted(crossed[1])} in `read.annotation_columns`."
            )
        is_reversed = crossed[1] in genes or crossed[0] in samples
        pair = (crossed[1], crossed[0]) if is_reversed else crossed
    else:
        return matrix
    place = measures.index(choose_measure(path, measures, reading)) if not is_single else 0
    wide = spread(path, facts, *pair, matrix.values[:, place], reading)
    return wide if pair[0] in genes or pair[1] in samples else replace(wide, orientation=None)


def facts_of(matrix: Matrix) -> pd.DataFrame:
    """The columns of a long table other than its values."""
    facts = matrix.rows.reset_index(drop=True)
    facts.insert(0, matrix.corner + " " * (matrix.corner in facts), matrix.rows.index)
    return facts


def _may_be_long(facts: pd.DataFrame, gene: str, sample: str) -> bool:
    """Not a wide table in which a column `library` or `run` is a fact about the genes."""
    apart = 1 - facts.duplicated([gene, sample]).mean()
    return facts[gene].nunique() <= _FILLED * len(facts) and apart >= _FILLED


def _repeats_ids(facts: pd.DataFrame, samples: list[str]) -> bool:
    return any(not facts[name].is_unique for name in [facts.columns[0], *samples])


def _crossed(facts: pd.DataFrame) -> tuple[str, str] | None:
    """Two columns in which nearly every pair of ids occurs, and none twice."""
    coded = [(name, *pd.factorize(cells)) for name, cells in facts.items()]
    for (first, rows, row_ids), (second, places, column_ids) in combinations(coded, 2):
        cells = len(row_ids) * len(column_ids)
        crossed = min(len(row_ids), len(column_ids)) > 1 and _FILLED * cells <= len(rows) <= cells
        if crossed and pd.Index(rows * len(column_ids) + places).is_unique:
            return first, second
    return None


def spread(
    path: Path, facts: pd.DataFrame, gene: str, sample: str, values: np.ndarray, reading: Reading
) -> Matrix:
    """Genes by samples. A column with one value for each gene, or each sample, annotates them."""
    if empty := [name for name in (gene, sample) if name not in facts]:
        raise SubtyperError(f"{path} has no ids in the column {listed(empty)}. Fill them in.")
    is_note = (facts[sample] == "").to_numpy() & np.isnan(values)  # such as a row of units
    facts, values = facts[~is_note].reset_index(drop=True), values[~is_note]
    if facts.empty:
        raise SubtyperError(f"{path} has no ids in the column {quoted(sample)}. Fill them in.")
    row, column = (pd.factorize(facts[name])[0] for name in (gene, sample))
    pairs = pd.DataFrame({"row": row, "column": column, "value": values})
    repeated = pairs.duplicated(["row", "column"])
    if repeated.equals(pairs.duplicated()):  # as a protein's value on each row of its peptides
        pairs, facts = pairs[~repeated], facts[~repeated.to_numpy()]
    else:
        pairs = _with_repeats_apart(path, pairs, facts, gene, sample)
    limits.check_size(path, pairs["row"].max() + 1, pairs["column"].max() + 1)
    matrix = np.full((pairs["row"].max() + 1, pairs["column"].max() + 1), np.nan)
    matrix[pairs["row"], pairs["column"]] = pairs["value"]

    rows_of_each = np.bincount(pairs["column"])
    if len(rows_of_each) > 2 and rows_of_each[:-1].min() == len(matrix) > rows_of_each[-1]:
        last = facts[sample].iloc[pairs["column"].argmax()]
        reading.warn(
            f"The last sample, {quoted(last)}, has {rows_of_each[-1]:,} genes where all the others "
            f"have {len(matrix):,}. If {path.name} is truncated, download it again."
        )

    coded = {
        name: pd.factorize(cells)[0] for name, cells in facts.drop(columns=[gene, sample]).items()
    }
    sides = []
    for ids, codes in ((gene, pairs["row"].to_numpy()), (sample, pairs["column"].to_numpy())):
        firsts = np.unique(codes, return_index=True)[1]
        own = [name for name, c in coded.items() if c.any() and (c == c[firsts][codes]).all()]
        side = facts.iloc[firsts]
        sides.append(annotations(side[ids], {name: side[name] for name in own}))
    return Matrix(matrix, sides[0], sides[1], "long table", GENES_IN_ROWS, corner=gene)


def _with_repeats_apart(
    path: Path, pairs: pd.DataFrame, facts: pd.DataFrame, gene: str, sample: str
) -> pd.DataFrame:
    """As in a wide table, a few samples may be measured twice, and a few genes have two rows."""
    for side in ("column", "row"):
        copy = pairs.groupby(["row", "column"]).cumcount()
        repeats = copy > 0
        if side == "column":
            whole = repeats.groupby(pairs["column"]).transform("mean") > 1 / 3
            copy = copy.where(whole, 0)
            is_few = 2 * pairs["column"][whole].nunique() <= pairs["column"].nunique()
        else:  # the copies of a gene can be told apart only by their order in each sample
            sizes = (
                pairs[pairs["row"].isin(pairs["row"][repeats])].groupby(["row", "column"]).size()
            )
            is_few = (sizes.groupby("row").nunique() == 1).all()
        if not is_few:
            first = facts[repeats.to_numpy()].iloc[0]
            same = facts[(facts[gene] == first[gene]) & (facts[sample] == first[sample])]
            differing = [name for name in facts if same[name].nunique() > 1]
            raise SubtyperError(
                f"{path} gives more than one value for the gene {first[gene]!r} in the sample "
                f"{first[sample]!r}, and has {repeats.sum():,} such repeats in all. Keep one row "
                f"for each pair{f'; these differ in {listed(differing)}' if differing else ''}."
            )
        pairs = pairs.assign(**{side: pd.factorize(pairs[side] * (copy.max() + 1) + copy)[0]})
    return pairs
