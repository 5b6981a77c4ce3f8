from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from subtyper.analyses.boundaries.compute import analyse, describe_boundaries
from subtyper.analyses.boundaries.wording import headline
from subtyper.clinical import relate
from subtyper.config.sections.describe import DescribeSettings
from subtyper.partition import Partition, numbered
from subtyper.partition.evidence import Boundary, Evidence

pytestmark = pytest.mark.xdist_group("nested")


@pytest.mark.parametrize(
    ("k", "kinds", "text"),
    [
        (2, "", "2 subtypes with a gap between them"),
        (2, "1?2", "2 subtypes; it is undecided whether a gap parts them"),
        (3, "1~2 2~3 1?3", "3 subtypes in one continuum; they shade into each other"),
        (3, "1?2 2?3 1?3", "3 subtypes; for 3 pairs it is undecided whether a gap parts them"),
        (3, "1~3 2~3", "3 subtypes; S1 and S2 are distinct, but S3 lies between them"),
        (
            3,
            "1~3 2?3",
            "S1 and S2 are distinct; S1 and S3 shade into each other; it is undecided "
            "whether a gap parts S2 and S3",
        ),
        (
            4,
            "1~3 2~3 1?4 3?4",
            "as are S2 and S4, but S3 lies between S1 and S2; it is undecided "
            "whether a gap parts S1 and S4, or S3 and S4",
        ),
        (4, "1~2 2~4 1~4", "4 subtypes in 2 distinct groups; S1, S2 and S4 shade into each other"),
        (4, "1~4 2~3", "S1 and S4 shade into each other, as do S2 and S3"),
        (6, "1~2 3~4 5~6", "S1 and S2 shade into each other, as do those of 2 more groups"),
        (4, "1~2 3?4", "shade into each other; it is undecided whether a gap parts S3 and S4"),
    ],
)
def test_the_headline_says_only_what_was_shown(sketched, k, kinds, text):
    assert "; ".join(filter(None, headline(sketched(k, kinds)))).endswith(text)


@pytest.fixture(scope="module")
def sketched():
    """A partition whose pairs have gaps, but for gradients (`1~2`) and undecided ones (`1?2`)."""

    def make(k, kinds="", sizes=1, verdict="supported"):
        labels, boundaries = np.repeat(np.arange(k), sizes), []
        for a, b in combinations(range(k), 2):
            low, high = (2, 3) if f"{a + 1}~{b + 1}" in kinds else (8, 10)
            low = 2 if f"{a + 1}?{b + 1}" in kinds else low
            rows = np.flatnonzero((labels == a) | (labels == b))
            boundaries.append(Boundary(a, b, low, low, high, 4, rows, labels[rows], labels))
        evidence = Evidence(boundaries, np.ones(k), 0.9, labels[None], np.eye(k)[labels], 0.005)
        per_sample = labels, np.eye(k)[labels], np.ones(len(labels)), labels < 0
        return Partition(numbered(k), *per_sample, verdict, "Real.", evidence)

    return make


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
    assert (table["kind"] == "gap").sum() == 9
    assert all(("c" in row.pair) == (row.follows == "plate") for row in table.itertuples())
    assert list(found.scores["subtype"]) == list(result.labels[found.scores["sample"]])
    for row in table.itertuples():
        own = found.scores.query("subtype_a == @row.subtype_a and subtype_b == @row.subtype_b")
        a, b = (own["score"][own["subtype"] == name] for name in (row.subtype_a, row.subtype_b))
        assert (len(a), len(b)) == (row.n_a, row.n_b)
        assert (b.min() - a.max() > 0.5) == (row.kind == "gap")


@pytest.fixture(scope="module")
def reason_with(sketched):
    """The reason for three subtypes, of which the last is rare, beside a sample sheet."""

    def reason(sheet, kinds="", verdict="supported"):
        partition = sketched(3, kinds, [100, 100, 8], verdict)
        sheet = pd.DataFrame(sheet, [f"p{number}" for number in range(208)])
        clinical = relate(sheet, partition.categorical, DescribeSettings())
        return describe_boundaries(partition, sheet.index, clinical).verdict_reason

    return reason


def test_a_weak_verdict_says_what_does_hold(reason_with):
    sheet = {"os_time": np.arange(1.0, 209), "os_event": 1, "class": np.arange(208) // 100}
    assert reason_with(sheet, "1~2 2~3 1~3", "weak") == (
        "Real. Still, the subtypes return when samples are left out (agreement 0.90 of 1), differ "
        "in survival and are associated with known classes."
    )
    sheet["os_time"] = 1.0 + np.arange(208) % 4
    assert "survival" not in reason_with(sheet, "1~2 2~3 1~3", "weak")


@pytest.mark.parametrize(
    ("column", "named"),
    [("total_reads", "library size (total_reads)"), ("RIN", "sample quality (RIN)")],
)
def test_one_technical_gap_is_named_even_beside_a_rare_subtype(reason_with, column, named):
    values = np.random.default_rng(0).normal(9, 1, 208) - 5 * (np.arange(208) >= 200)
    assert reason_with({column: values}) == (
        f"Real; however, the gaps between S1 and S3 and between S2 and S3 follow {named}, so they "
        "may be technical."
    )


def test_biology_a_balanced_batch_and_a_gradient_are_not_called_technical_gaps(reason_with):
    follows = np.repeat(["x", "y", "z"], [100, 100, 8])
    assert reason_with({"histology": follows, "batch": ["a", "b"] * 104}) == "Real."
    assert reason_with({"batch": follows}, "1~2 2~3 1~3") == "Real."
    assert "3 gaps, such as that between S1 and S2, follow batch, so" in reason_with(
        {"batch": follows}
    )
