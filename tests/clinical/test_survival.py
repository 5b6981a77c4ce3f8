import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from subtyper.clinical.endpoints import Endpoint, find_endpoints
from subtyper.clinical.survival import compare_survival, score_survival
from subtyper.config.sections.survival import SurvivalEndpoint
from subtyper.errors import SubtyperError
from subtyper.io.metadata.columns import typed_sheet


def compare(time, event, group):
    endpoint = Endpoint("OS", ("t", "e"), "", "", np.array(time, float), np.array(event, float))
    return compare_survival([endpoint], pd.Categorical([f"S{number}" for number in group]))


@pytest.mark.parametrize(
    "case", ["three_groups", "a_small_group_dies_early", "a_group_without_events"]
)
def test_curves_log_rank_and_cox_are_rs(oracle, case):
    r = oracle["survival"][case]
    found = compare(r["time"], r["event"], r["group"])
    groups = found.groups
    assert list(found.curves["at_risk"]) == r["at_risk"]
    np.testing.assert_allclose(found.curves["survival"], r["survival"], atol=1e-9)
    for side in ("low", "high"):
        np.testing.assert_allclose(found.curves[f"survival_{side}"], np.array(r[side], float))
    np.testing.assert_allclose(groups["median"], np.array(r["median"], float))
    np.testing.assert_allclose(
        groups.loc[0, ["logrank_chi2", "logrank_p"]].tolist(), [r["chi2"], r["p"]]
    )
    estimated = groups[1:][groups["events"][1:] > 0]
    ours = estimated[["hazard_ratio", "hazard_low", "hazard_high"]]
    np.testing.assert_allclose(ours, r["ratios"][: len(ours)], rtol=1e-5)
    np.testing.assert_allclose(estimated["p_value"], r["ratio_p"][: len(ours)], rtol=1e-4)
    assert groups["hazard_ratio"][groups["events"] == 0].isna().all()


def test_the_median_is_the_middle_of_a_stretch_at_one_half():
    found = compare([1, 2, 6, 9, 3, 4], [1, 1, 1, 1, 0, 0], [1, 1, 1, 1, 2, 2])
    np.testing.assert_equal(found.groups["median"].tolist(), [4, np.nan])


def test_a_cohort_without_subtypes_gets_its_curve_and_no_test():
    (row,) = compare([1, 2, 6, 9, 3], [1, 1, 1, 1, 0], [1] * 5).groups.itertuples()
    assert (row.n, row.events, row.median, row.logrank_df) == (5, 4, 6, 0)
    assert np.isnan([row.hazard_ratio, row.logrank_p]).all()


def test_groups_that_never_overlap_get_a_test_but_no_ratio():
    groups = compare([1, 2, 3, 7, 8, 9], [1] * 6, [1, 1, 1, 2, 2, 2]).groups
    assert groups["hazard_ratio"].isna().all()
    assert groups["logrank_p"][0] < 0.05


def test_the_reference_moves_on_when_the_first_subtype_has_no_events():
    groups = compare([9, 9, 1, 5, 2, 6], [0, 0, 1, 1, 1, 1], [1, 1, 2, 2, 3, 3]).groups
    assert list(groups["reference"]) == [False, True, False]


def test_missing_and_negative_times_are_left_out_and_counted():
    groups = compare([np.nan, -3, 4, 0, 6, 7], [1, 1, np.nan, 1, 1, 0], [1, 1, 1, 1, 2, 2]).groups
    assert list(groups["n"]) == [1, 2]
    assert groups["left_out"][0] == 3


@given(st.lists(st.tuples(st.integers(0, 4), st.booleans(), st.integers(1, 3)), max_size=9))
def test_tiny_cohorts_give_sound_numbers_or_none(rows):
    groups = compare(*zip((2, 0, 1), (3, 0, 2), *rows, strict=True)).groups
    assert groups["logrank_p"].dropna().between(0, 1).all()
    assert groups["hazard_ratio"].dropna().between(1e-3, 1e3).all()


TIMES = [5.0, 10.0, None, 20.0]


@pytest.mark.parametrize(
    ("time", "event", "values", "name", "unit"),
    [
        ("os_time", "os_event", [1, 0, None, 1], "Overall survival", ""),
        ("OS.time", "OS", [1.0, 0.0, None, 1.0], "Overall survival", ""),
        ("_OS", "_OS_IND", [1, 0, None, 1], "Overall survival", ""),
        (
            "OS_MONTHS",
            "OS_STATUS",
            ["1:DECEASED", "0:LIVING", "[Not Available]", "1:DECEASED"],
            "Overall survival",
            "months",
        ),
        (
            "DFS_MONTHS",
            "DFS_STATUS",
            ["Recurred/Progressed", "DiseaseFree", "", "Recurred"],
            "Disease-free survival",
            "months",
        ),
        ("PFI.time", "PFI", [True, False, None, True], "Progression-free interval", ""),
        (
            "overall survival (years):ch1",
            "vital status:ch1",
            ["Dead", "Alive", "Unknown", "dead"],
            "Overall survival",
            "years",
        ),
        ("survival_days", "vital_status", ["Dead", "Alive", None, "Dead"], "Survival", "days"),
        ("t.dmfs", "e.dmfs", [1, 0, None, 1], "Distant metastasis-free survival", ""),
        ("time", "status", ["yes", "no", None, "yes"], "Survival", ""),
        ("OStime", "OSevent", [1, 0, None, 1], "Overall survival", ""),
        ("OS_yrs", "Status", ["Dead", "Alive", None, "Dead"], "Overall survival", "years"),
        ("os (mo)", "os event (0=alive, 1=dead)", [1, 0, None, 1], "Overall survival", "months"),
        ("follow_up_months", "death", [1, 0, None, 1], "Survival", "months"),
        ("days to relapse", "relapse", [1, 0, None, 1], "Relapse-free survival", "days"),
        ("OS (M)", "Death (1)", [1, 0, None, 1], "Overall survival", "months"),
        ("PFS (M)", "Rec(1)", [1, 0, None, 1], "Progression-free survival", "months"),
        ("OS", "Censor (alive=0; dead=1)", [1, 0, None, 1], "Overall survival", ""),
        ("os_days", "status (1=alive, 2=dead)", [2, 1, None, 2], "Overall survival", "days"),
        ("os_time", "os_status (1=alive)", [0, 1, None, 0], "Overall survival", ""),
        ("os_time", "os_1_event_0_censored", [1, 0, None, 1], "Overall survival", ""),
        ("os_time", "os_status", ["0:Dead", "1:Alive", None, "0:Dead"], "Overall survival", ""),
        ("os_time", "alive", [False, True, None, False], "Overall survival", ""),
        ("os_time", "censored", ["no", "yes", None, "no"], "Overall survival", ""),
        ("survival_months", "survival", ["no", "yes", None, "no"], "Survival", "months"),
        ("dfs_time", "recurrence_free", [0, 1, None, 0], "Disease-free survival", ""),
        ("os_time", "os_event (any cause)", [1, 0, None, 1], "Overall survival", ""),
        ("dfs_time", "disease_free", ["no", "yes", None, "no"], "Disease-free survival", ""),
        ("rfs_time", "relapse_free", [0, 1, None, 0], "Relapse-free survival", ""),
        ("pfs_time", "Progression-free", ["N", "Y", None, "N"], "Progression-free survival", ""),
        ("efs_time", "event_free", [0, 1, None, 0], "Event-free survival", ""),
        ("overallsurvival", "deceased_flag", [1, 0, None, 1], "Overall survival", ""),
        ("pfs_time", "progressionfree", [0, 1, None, 0], "Progression-free survival", ""),
        ("dfs_time", "tumor_free (Y/N)", ["N", "Y", None, "N"], "Disease-free survival", ""),
        ("TTP", "progression", [1, 0, None, 1], "Progression-free survival", ""),
        ("os_time", "status", ["D", "A", None, "D"], "Overall survival", ""),
        ("os_time", "outcome", ["DOD", "AWD", None, "DOC"], "Overall survival", ""),
        ("futime", "outcome", ["non-survivor", "survivor", None, "died"], "Survival", ""),
        (
            "Event Free Survival Time in Days",
            "First Event",
            ["Induction failure", "Censored", None, "Death without remission"],
            "Event-free survival",
            "days",
        ),
        ("TIMEsurvival", "EVENT_death", [1, 0, None, 1], "Survival", ""),
        (
            "Months of disease-specific survival",
            "Disease-specific Survival status",
            ["1:DEAD WITH TUMOR", "0:ALIVE OR DEAD TUMOR FREE", None, "1:DEAD WITH TUMOR"],
            "Disease-specific survival",
            "months",
        ),
        (
            "Relapse Free Status (Months)",
            "Relapse Free Status",
            ["1:Recurred", "0:Not Recurred", None, "1:Recurred"],
            "Relapse-free survival",
            "months",
        ),
        (
            "Characteristics[overall survival]",
            "Patient's Vital Status",
            ["Died of Disease", "Living", None, "Died of Other Causes"],
            "Overall survival",
            "",
        ),
        (
            "days_to_death.demographic",
            "vital_status.demographic",
            ["deceased", "living", "Not Reported", "deceased"],
            "Overall survival",
            "days",
        ),
    ],
)
def test_usual_columns_and_codings_are_recognised(time, event, values, name, unit):
    sheet = pd.DataFrame({"year": 2001, "er_status": 1, time: TIMES, event: values})
    (found,), warnings = find_endpoints(sheet)
    assert (found.name, found.unit, found.columns, warnings) == (name, unit, (time, event), [])
    np.testing.assert_equal(found.event, [1, 0, np.nan, 1])
    np.testing.assert_equal(found.time, [5, 10, np.nan, 20])


def test_times_may_carry_their_unit_or_be_unknown():
    sheet = pd.DataFrame({"OS": ["3 months", "4.5months", "unknown"], "death": [1, 0, None]})
    (found,), warnings = find_endpoints(sheet)
    np.testing.assert_equal((found.time, found.unit, warnings), ([3, 4.5, np.nan], "months", []))


def test_words_win_over_codes_that_they_contradict():
    columns = {"os_days": [3, 4], "os_status": [0, 1], "vital_status": ["Dead", "Alive"]}
    (found,), _ = find_endpoints(pd.DataFrame(columns))
    assert (list(found.event), found.coding) == ([1, 0], "vital_status = Dead")


def test_a_coded_vital_status_is_doubted_unless_the_sheet_confirms_it():
    sheet = pd.DataFrame({"os_days": [3, 4], "vital_status": [1, 0]})
    assert "1 as a death" in find_endpoints(sheet)[1][0]
    assert find_endpoints(sheet.assign(days_to_death=[3, None]))[1] == []


def test_survival_coded_1_is_a_survivor_and_is_said_to_be():
    (found,), (warning,) = find_endpoints(pd.DataFrame({"os_time": [3, 4], "survival": [1, 0]}))
    assert (list(found.event), "1 was read as a survivor" in warning) == ([0, 1], True)


@pytest.mark.parametrize(
    ("names", "last"),
    [
        ("vital_status days_to_death days_to_last_follow_up", 400),
        ("vitalstatus daystodeath daystolastfollowup", 400),
        ("xml_vital_status death_days_to.x diagnoses.0.days_to_last_follow_up", 400),
        ("dead days_to_death follow_up_weeks", 400 / 7),
    ],
)
def test_the_two_time_columns_of_tcga_are_joined(names, last):
    cells = [["Dead", "30", 1], ["Alive", "[Not Applicable]", last]]
    sheet = pd.DataFrame(cells, columns=names.split())
    (found,), _ = find_endpoints(sheet)
    assert (list(found.time), list(found.event), found.unit) == ([30, 400], [1, 0], "days")


@pytest.mark.parametrize(
    "columns",
    [
        {"time": [0, 24], "status": ["treated", "control"]},
        {"year": [2001, 2002], "status": [0, 1]},
        {"treatment_days": [3, 9], "er_status": [0, 1], "relapse": ["yes", "no"]},
        {"T": [1, 2], "M": [0, 1], "status": [0, 1], "age_at_death": [70, 81]},
    ],
)
def test_lookalikes_are_no_endpoint(columns):
    assert find_endpoints(pd.DataFrame(columns)) == ([], [])


@pytest.mark.parametrize("status", [["Dead", "Dead"], ["Died of Disease", "Living"]])
def test_the_columns_that_name_the_endpoint_win_wherever_they_stand(status):
    before = {"vital_status": status, "last_contact_days_to": [None, 9], "death_days_to": [3, None]}
    (found,), warnings = find_endpoints(pd.DataFrame(before | {"OS": [1, 0], "OS.time": [3, 9]}))
    assert (found.columns, warnings) == (("OS.time", "OS"), [])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"os_time": [3, 4], "os_censored": [0, 1]}, "event_values"),
        ({"OS": [3, 4], "Censor": [0, 1]}, "event_values"),
        ({"time": [3, 4], "status": [1, 2]}, "'status'.*'time'.*event_values"),
        ({"overall_survival_months": [3, 4], "overall_survival": [0, 1]}, "event_values"),
        ({"dfs_months": [3, 4], "disease_free_status": [0, 1]}, "event_values"),
        ({"os_months": [3, 4], "OS": ["yes", "no"]}, "event_values"),
        ({"os_months": [3, 4], "os_status": ["1:Good", "0:Poor"]}, "event_values"),
        ({"dss_months": [3, 4], "dss_status": ["Dead, other cause", "Alive"]}, "event_values"),
        ({"days_to_death": [3, None], "vital_status": ["Dead", "Alive"]}, "1 of 1 living"),
        ({"os_time": [3, 4], "death": ["yes", None]}, "a status for every patient"),
        ({"death_year": [2001, None], "vital_status": ["Dead", "Alive"]}, "'vital_status' may"),
        ({"dfs_months": [3, 4], "status": ["Dead", "Alive"]}, "'dfs_months' may hold times"),
        ({"days": [3, 4], "event": [0, 1]}, "'days'.*'event'"),
        ({"last_followup_days": [3, 4], "days_to_death": [3, 5]}, "needs a status"),
        ({"lrfs_months": [3, 4], "lrfs_event": [0, 1]}, "'lrfs_months'.*'lrfs_event'"),
        ({"date of last follow up": ["2001-02-03", "2004-05-06"], "dead": [0, 1]}, "as numbers"),
        ({"surv_time": [3, 4], "surv_status": ["DOD", "AWD"]}, "event_values"),
        ({"bcr_time": [3, 4], "bcr_status": [1, 0]}, "'bcr_time'.*'bcr_status'"),
        ({"AVAL": [3, 4], "CNSR": [1, 0]}, "'CNSR' may hold a status"),
        ({"os_time": [3, 4, None], "os_event": [1, 1, None]}, "and 1 other patient"),
        ({"os_time": ["3 weeks", "4 months"], "os_event": [1, 0]}, "holds '3 weeks'"),
        ({"os_days": [3, 4], "status": [0, 1], "days_to_death": [3, None]}, "the opposite"),
        ({"os_days": [3, 4], "OS": [0, 1], "cause of death": ["stroke", ""]}, "the opposite"),
        ({"rfs_days": [3, 4], "rfs_status": [0, 1], "days to relapse": [3, None]}, "the opposite"),
        ({"time to relapse": [3, None], "relapse": [1, 0]}, "a time for every sample"),
    ],
)
def test_survival_that_cannot_be_read_safely_is_warned_of(columns, message):
    endpoints, (warning,) = find_endpoints(pd.DataFrame(columns))
    assert not endpoints
    assert re.search(message, warning)


def test_a_coding_that_could_run_either_way_is_not_guessed():
    sheet = pd.DataFrame({"os_time": [3, 4], "os_status": [1, 2]})
    endpoints, (warning,) = find_endpoints(sheet)
    assert not endpoints
    assert "'os_status'" in warning
    assert "event_values" in warning
    spec = SurvivalEndpoint(time="os_time", event="os_status", event_values=[2], name="Death")
    (found,), warnings = find_endpoints(sheet, [spec])
    assert (found.name, list(found.event), warnings) == ("Death", [0, 1], [])


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"time": "folow", "event": "fate"}, "Did you mean 'follow'"),
        ({"time": "fate", "event": "fate"}, "should hold survival times, but holds 'DOD'"),
        ({"time": "follow", "event": "fate"}, "holds 'DOD', 'NED'"),
        ({"time": "follow", "event": "fate", "event_values": ["x"]}, "None of the event_values"),
    ],
)
def test_a_mistaken_endpoint_is_named(spec, message):
    sheet = pd.DataFrame({"follow": [3, 4], "fate": ["DOD", "NED"]})
    with pytest.raises(SubtyperError, match=message):
        find_endpoints(sheet, [SurvivalEndpoint(**spec)])


def test_yes_in_a_yaml_file_still_matches_the_text_yes():
    sheet = pd.DataFrame({"follow": [3, 4], "fate": ["Yes", "Lost"]})
    spec = SurvivalEndpoint(time="follow", event="fate", event_values=[True])
    assert list(find_endpoints(sheet, [spec])[0][0].event) == [1, 0]


RATIOS = ["hazard_ratio", "hazard_low", "hazard_high", "p_value"]


@pytest.fixture
def trial(oracle):
    data = pd.DataFrame(oracle["cox"]["data"])
    times = data[["time", "event"]].to_numpy(float).T
    return data, [Endpoint("OS", ("t", "e"), "", "", *times)], pd.Categorical("S" + data["group"])


def test_the_adjusted_model_is_rs_even_with_a_level_without_events(oracle, trial):
    data, endpoints, subtypes = trial
    found = compare_survival(endpoints, subtypes, covariates=typed_sheet(data[["age", "stage"]]))
    table = found.adjusted[~found.adjusted["reference"]]
    assert list(table["level"]) == ["S2", "S3", "", "II", "III", "IV"]
    expected = np.array(oracle["cox"]["adjusted"], float)
    expected[4] = np.nan
    np.testing.assert_allclose(table[RATIOS], expected, rtol=1e-4)
    added = table[["subtype_chi2", "subtype_df", "subtype_p"]].iloc[0]
    np.testing.assert_allclose(added, oracle["cox"]["added"], rtol=1e-4)
    assert "leaves out 3 patients" in found.warnings[0]


def test_a_covariate_that_gives_a_subtype_away_leaves_it_without_a_ratio(trial):
    data, endpoints, subtypes = trial
    covariates = typed_sheet(pd.DataFrame({"third": data["group"] == "3"}))
    table = compare_survival(endpoints, subtypes, covariates=covariates).adjusted
    plain = compare_survival(endpoints, subtypes).groups
    np.testing.assert_allclose(table["hazard_ratio"][:3], [1, plain["hazard_ratio"][1], np.nan])
    assert table["subtype_df"][0] == 1


def test_strata_and_scores_are_rs(oracle, trial):
    data, endpoints, subtypes = trial
    groups = compare_survival(endpoints, subtypes, data["cohort"].map(str)).groups
    np.testing.assert_allclose(groups[RATIOS][1:], oracle["cox"]["stratified"], rtol=1e-5)
    assert groups["logrank_chi2"][0] == pytest.approx(oracle["cox"]["stratified_chi2"])
    scores = score_survival(endpoints, data[["score"]])
    np.testing.assert_allclose(scores[RATIOS], oracle["cox"]["score"], rtol=1e-5)


def test_subtypes_that_share_no_stratum_are_not_compared(trial):
    _, endpoints, subtypes = trial
    groups = compare_survival(endpoints, subtypes, subtypes.codes).groups
    assert groups[["hazard_ratio", "logrank_p"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("lost", "analysed", "message"),
    [(4, True, None), (15, True, "may look worse"), (30, False, "30 of 100 living")],
)
@pytest.mark.parametrize("named", [False, True])
def test_follow_up_that_the_living_lack_is_told_or_refused(lost, analysed, message, named):
    time = np.where(np.arange(140) < lost, np.nan, np.arange(140.0))
    sheet = pd.DataFrame({"os_time": time, "os_event": np.arange(140) >= 100})
    specs = [SurvivalEndpoint(time="os_time", event="os_event", name="Survival")] * named
    endpoints, warnings = find_endpoints(sheet, specs)
    assert len(endpoints) == analysed
    assert [message in warning for warning in warnings] == ([True] if message else [])


def test_following_the_advice_on_a_coding_joins_the_two_time_columns():
    columns = {"days_to_death": [30, None], "days_to_last_followup": [12, 400]}
    sheet = pd.DataFrame(columns | {"vital_status": [2, 1]})
    assert "with 'days_to_death' as the time" in find_endpoints(sheet)[1][0]
    spec = SurvivalEndpoint(time="days_to_death", event="vital_status", event_values=[2])
    (found,), warnings = find_endpoints(sheet, [spec])
    assert (list(found.time), list(found.event), warnings) == ([30, 400], [1, 0], [])


def test_a_named_column_of_freedom_from_disease_is_not_inverted():
    sheet = pd.DataFrame({"follow": [3, 4], "still disease free": ["yes", "no"]})
    spec = SurvivalEndpoint(time="follow", event="still disease free")
    assert list(find_endpoints(sheet, [spec])[0][0].event) == [0, 1]
