"""What a paper reports beside the curves, against R's survival package."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from subtyper.clinical.endpoints import Endpoint
from subtyper.clinical.hazards import Outcome, concordance
from subtyper.clinical.stages import group_stages, without_unknown
from subtyper.clinical.survival import compare_survival
from subtyper.config.sections.describe import DescribeSettings
from subtyper.io.metadata.columns import typed_sheet

R = json.loads((Path(__file__).parents[1] / "oracle" / "survival_checks.json").read_text())
CHOSEN = {"survival_reference": "S2", "survival_horizon": 30, "survival_times": [0.5, 10, 25.5]}


@pytest.fixture(scope="module")
def compare(oracle):
    data = pd.DataFrame(oracle["cox"]["data"]).replace({"stage": {"III": "II"}})

    def run(unit="", covariates=(), strata=None, **settings):
        endpoint = Endpoint("OS", ("t", "e"), unit, "", *data[["time", "event"]].to_numpy(float).T)
        return compare_survival(
            [endpoint],
            pd.Categorical("S" + data["group"]),
            strata and data[strata],
            typed_sheet(data[list(covariates)]),
            DescribeSettings(**settings),
        )

    return run


def assert_like_r(ours, theirs):
    np.testing.assert_allclose(np.array(ours, float), np.array(theirs, float), rtol=1e-5)


def test_what_is_read_from_the_curves_is_rs(compare):
    survival = compare(**CHOSEN)
    assert_like_r(survival.groups[["median_low", "median_high"]], R["median_limits"])
    assert_like_r(survival.groups[["restricted_mean", "restricted_mean_se"]], R["restricted_means"])
    assert_like_r(survival.at_times.loc[:, "at_risk":], R["at_times"])
    assert_like_r(survival.pairs[["p_value", "fdr"]], R["pairs"])
    assert list(survival.pairs["subtype_a"] + survival.pairs["subtype_b"]) == [
        "S1S2",
        "S1S3",
        "S2S3",
    ]


@pytest.mark.parametrize(("model", "strata"), [("plain", None), ("stratified", "cohort")])
def test_the_checks_of_the_subtypes_model_are_rs(compare, model, strata):
    groups = compare(strata=strata, **CHOSEN).groups
    assert list(groups["reference"]) == [False, True, False]
    assert_like_r(groups["hazard_ratio"][[0, 2]], R[model]["ratios"])
    assert_like_r(groups.loc[0, ["concordance", "concordance_se"]], R[model]["concordance"])
    assert_like_r(groups["proportional_p"][0], R[model]["proportional"][0])


def test_the_checks_of_the_adjusted_model_are_rs(compare):
    table = compare(covariates=["age", "stage"], **CHOSEN).adjusted
    assert_like_r(table["hazard_ratio"][~table["reference"]], R["adjusted"]["ratios"])
    by_term = table.drop_duplicates("term")["proportional_p"]
    assert_like_r([*by_term, table["proportional_global_p"][0]], R["adjusted"]["proportional"])
    assert_like_r(table.loc[0, ["concordance", "concordance_se"]], R["adjusted"]["concordance"])
    assert_like_r(table["concordance_without_subtypes"][0], R["covariates"]["concordance"][0])


def test_a_model_with_few_events_for_its_terms_is_called_rough(compare):
    assert any(
        "5 terms, but only" in each for each in compare(covariates=["age", "stage"]).warnings
    )
    assert not any("rough" in each for each in compare(covariates=["score"]).warnings)


def test_nothing_is_read_from_beyond_the_follow_up(compare):
    survival = compare(survival_horizon=100, survival_times=[100])
    still_open = survival.curves.groupby("subtype")["survival"].last().to_numpy() > 0
    assert still_open.any()
    assert list(survival.groups["restricted_mean"].isna()) == list(still_open)
    assert list(survival.at_times["survival"].isna()) == list(still_open)


def test_only_times_of_a_known_unit_are_converted(compare):
    months, years = compare("months"), compare("months", survival_unit="years")
    assert_like_r(years.groups["median"] * 12, months.groups["median"])
    assert (set(months.at_times["time"]), set(years.at_times["time"])) == ({12, 36}, {1, 3})
    assert_like_r(years.at_times["survival"], months.at_times["survival"])
    unknown = compare(survival_unit="years")
    assert_like_r(unknown.groups["median"], months.groups["median"])
    assert set(unknown.groups["unit"]) == {""} and "the unit of t is unknown" in unknown.warnings[0]


@given(st.lists(st.tuples(*map(st.integers, (0, 0, 0), (4, 1, 3))), min_size=1, max_size=12))
def test_the_concordance_is_the_share_of_agreeing_pairs(patients):
    agreeing = [
        (risk > other_risk) + (risk == other_risk) / 2
        for time, event, risk in patients
        for other_time, other_event, other_risk in patients
        if event and (time < other_time or (time == other_time and not other_event))
    ]
    time, event, risk = np.array(patients).T
    index = concordance(Outcome(time, event, 0 * time), risk)[0]
    assert index == pytest.approx(np.mean(agreeing) if agreeing else np.nan, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "cells", "grouped"),
    [
        (
            "x",
            "Stage IIA,Stage IIB,Stage X,Stage I,Stage IV",
            "Stage II,Stage II,,Stage I,Stage IV",
        ),
        ("figo", "IIIC1,IB2,unknown,IIIA,I/II", "III,I,,III,I/II"),
        ("ajcc_pathologic_n", "N0 (i-),N1mi,NX,N1a,N0", "N0,N1,,N1,N0"),
        ("pT", "pT1c,pTis,pT4b,T1,TX", "pT1,pTis,pT4,pT1,"),
        ("tumor_stage", "stage iiia,3b,stage iv,2", "3,3,stage iv,2"),
        ("grade", "G1,GX,G3", "G1,,G3"),
        ("plate", "1A,1B,2A,X", "1A,1B,2A,X"),
        ("stage", "zygote,2-cell,4-cell,unknown", "zygote,2-cell,4-cell,unknown"),
    ],
)
def test_stages_are_grouped_and_other_codes_are_not(name, cells, grouped):
    sheet, warnings = group_stages(typed_sheet(pd.DataFrame({name: cells.split(",")})))
    assert ",".join(sheet[name].astype(object).where(sheet[name].notna(), "")) == grouped
    assert bool(warnings) == (cells != grouped)


def test_an_unknown_covariate_is_missing():
    sheet = typed_sheet(pd.DataFrame({"smoker": ["yes", "Unknown", "no"], "arm": ["X", "Y", "X"]}))
    assert without_unknown(sheet).isna().sum().to_dict() == {"smoker": 1, "arm": 0}
