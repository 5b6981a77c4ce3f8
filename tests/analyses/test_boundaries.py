from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from subtyper.analyses.boundaries.compute import analyse, describe_boundaries, headline
from subtyper.clinical import relate
from subtyper.config.sections.describe import DescribeSettings
from subtyper.partition.evidence import Boundary

pytestmark = pytest.mark.xdist_group("nested")


def level_of(groups, **more):
    names = [f"S{number + 1}" for number in range(len(groups))]
    distinct = {"distinct": np.array(groups), "n_distinct": len(set(groups))}
    return SimpleNamespace(k=len(groups), names=names, **distinct, **more)


@pytest.mark.parametrize(
    ("groups", "text"),
    [
        ([0, 0, 1, 0], "4 subtypes in 2 distinct groups; S1, S2 and S4 shade into each other"),
        ([0, 1], "2 subtypes with a gap between them"),
        ([0, 0, 0], "3 subtypes in one continuum; they shade into each other"),
        ([0, 1, 1, 0], "S1 and S4 shade into each other, as do S2 and S3"),
        ([0, 0, 1, 1, 2, 2], "S1 and S2 shade into each other, as do those of 2 more groups"),
        ([0] * 9 + [1], "S1, S2, S3, S4 and 5 more shade into each other"),
    ],
)
def test_the_headline_says_which_subtypes_shade(groups, text):
    assert "; ".join(filter(None, headline(level_of(groups)))).endswith(text)


def test_the_tables_tell_the_planted_gradient_from_the_gaps(nested, nested_at):
    result = nested_at(5)
    found, kinds = (
        result.subtyping.analysis(analyse),
        nested.obs["kind"].groupby(result.labels.to_numpy()),
    )
    kinds = kinds.first()
    table = found.table.assign(
        pair=found.table["subtype_a"].map(kinds) + found.table["subtype_b"].map(kinds)
    )
    assert list(table["pair"][table["kind"] == "gradient"]) == ["dd"]
    assert (table["kind"] == "gap").sum() == 3
    assert all(("c" in row.pair) == (row.follows == "plate") for row in table.itertuples())
    assert list(found.scores["subtype"]) == list(result.labels[found.scores["sample"]])
    for row in table.itertuples():
        own = found.scores.query("subtype_a == @row.subtype_a and subtype_b == @row.subtype_b")
        a, b = (own["score"][own["subtype"] == name] for name in (row.subtype_a, row.subtype_b))
        assert (len(a), len(b)) == (row.n_a, row.n_b)
        assert (b.min() - a.max() > 0.5) == (row.kind == "gap")


def reason_with(sheet, separation=9):
    """Three subtypes in a row, of which the last is rare."""
    labels = np.repeat([0, 1, 2], [100, 100, 8])
    pairs = [(a, a + 1, np.flatnonzero((labels == a) | (labels == a + 1))) for a in (0, 1)]
    boundaries = [
        Boundary(a, b, separation, separation, 4, rows, labels[rows]) for a, b, rows in pairs
    ]
    level = level_of([0, 1, 2], labels=labels, boundaries=boundaries, verdict_reason="Real.")
    sheet = pd.DataFrame(sheet, [f"p{number}" for number in range(len(labels))])
    clinical = relate(sheet, pd.Categorical.from_codes(labels, level.names), DescribeSettings())
    return describe_boundaries(level, sheet.index, clinical).verdict_reason


@pytest.mark.parametrize(
    ("column", "named"),
    [("total_reads", "library size (total_reads)"), ("RIN", "sample quality (RIN)")],
)
def test_one_technical_gap_is_named_even_beside_a_rare_subtype(column, named):
    values = np.random.default_rng(0).normal(9, 1, 208) - 5 * (np.arange(208) >= 200)
    assert reason_with({column: values}) == (
        f"Real; however, the gap between S2 and S3 follows {named}, so it may be technical."
    )


def test_biology_a_balanced_batch_and_a_gradient_are_not_called_technical_gaps():
    follows = np.repeat(["x", "y", "z"], [100, 100, 8])
    assert reason_with({"histology": follows, "batch": ["a", "b"] * 104}) == "Real."
    assert reason_with({"batch": follows}, separation=2) == "Real."
    assert "between S1 and S2 and between S2 and S3 follow batch, so" in reason_with(
        {"batch": follows}
    )
