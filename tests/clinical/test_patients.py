"""Each patient counts once."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from subtyper import SubtyperError
from subtyper.clinical import relate, relate_new, relate_scores
from subtyper.config.sections.describe import DescribeSettings

RNG = np.random.default_rng(0)
ALONE = pd.DataFrame(
    {
        "subtype": np.tile(["S1", "S2"], 15),
        "os_time": RNG.integers(1, 90, 30),
        "os_event": RNG.integers(2, size=30),
        "age": RNG.normal(60, 9, 30),
        "stage": RNG.choice(["I", "II"], 30),
        "score": RNG.normal(size=30),
    },
    [f"TCGA-AA-{number:04}-01B" for number in range(30)],
)
# Ten metastases that disagree, twenty second aliquots, and ten normals.
REPEATED = pd.concat(
    [
        ALONE[:10].assign(subtype="S2", score=9).rename(index=lambda name: name[:13] + "06A"),
        ALONE[10:].rename(index=lambda name: name[:13] + "01C"),
        ALONE[:10].assign(subtype=None, score=np.nan).rename(index=lambda name: name[:13] + "11"),
        ALONE,
    ]
)


def run(sheet, function=relate, **changes):
    subtypes = pd.Categorical(sheet["subtype"])
    return function(sheet.drop(columns=["subtype", "score"]), subtypes, DescribeSettings(**changes))


@settings(max_examples=3)
@given(st.permutations(range(len(REPEATED))))
def test_further_samples_change_no_test_whatever_their_order(order):
    alone, found = (run(s, survival_covariates=["age"]) for s in (ALONE, REPEATED.iloc[order]))
    for name, table in alone.tables().items():
        if name != "patients.tsv":
            pd.testing.assert_frame_equal(found.tables()[name], table, check_dtype=False)
    assert list(found.patients["sample"]) == list(ALONE.index)
    assert list(found.patients["subtypes"][:2]) == ["S1, S2", "S2"]
    [repeats] = set(found.warnings) - set(alone.warnings)
    assert "Of 30 patients with several samples, 5 have samples in different" in repeats


def test_what_differs_within_a_patient_or_is_technical_counts_samples():
    sheet = REPEATED.assign(rin=np.arange(70.0), plate=REPEATED["stage"])
    tests = run(sheet).associations.tests.set_index("column").loc[["age", "rin", "plate"]]
    assert list(tests["n"]) == [30, 60, 60]
    assert list(tests["unit"]) == ["patient", "sample", "sample"]


def test_scores_are_tested_as_scipy_does():
    sheet = REPEATED.drop(columns=["subtype", "score"])
    tests, survival = relate_scores(sheet, REPEATED[["score"]], DescribeSettings())
    tests = tests.set_index("column")
    expected = stats.spearmanr(ALONE["score"], ALONE["age"])
    assert list(tests.loc["age", ["statistic", "p_value"]]) == pytest.approx(list(expected))
    by_stage = ALONE.groupby("stage")["score"]
    assert tests.loc["stage", "p_value"] == pytest.approx(stats.kruskal(*by_stage.agg(list))[1])
    assert tests.loc["stage", "highest"] == by_stage.median().idxmax()
    assert list(survival.loc[0, ["n", "events"]]) == [30, ALONE["os_event"].sum()]


def test_a_validation_cohort_tests_no_normals_and_skips_columns_that_it_lacks():
    sheet = ALONE.rename(index=lambda name: name.replace("0000-01", "0000-11"))
    found = run(sheet, relate_new, survival_covariates=["age", "grade"], ignore_columns=["name"])
    assert found.survival.groups["n"].sum() == 29
    assert set(found.survival.adjusted["term"]) == {"subtype", "age"}
    assert "The settings name grade" in found.warnings[0]
    with pytest.raises(SubtyperError, match="lacks, but it has 'stage'"):
        run(sheet, relate_new, ignore_columns=["stagee"])
