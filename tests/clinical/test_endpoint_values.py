"""A column's values must bear out its name, and the advice of each warning must work."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

from subtyper import SubtyperError
from subtyper.clinical import relate
from subtyper.clinical.endpoints import find_endpoints
from subtyper.config.sections.describe import DescribeSettings
from subtyper.config.sections.survival import SurvivalEndpoint


@pytest.fixture
def t(follow_up):
    return follow_up()


def iso(dates):
    return dates.dt.strftime("%Y-%m-%d")


def only(columns, specs=()):
    (found,), warnings = find_endpoints(pd.DataFrame(columns), specs)
    return found, " ".join(warnings)


@pytest.mark.parametrize(
    "columns",
    [
        lambda t: {"süre": t.days, "durum": t.dead * 1},
        lambda t: {"추적기간": t.days, "상태": t.dead.map({True: "사망", False: "생존"})},
        lambda t: {"age": 40 + t.days % 40, "sex": t.days % 2, "v1": t.days, "v2": 2 - t.dead},
        lambda t: {f"c{n}": "x" for n in range(30)} | {"χρόνος": t.days, "φ": "x", "θ": t.dead * 1},
        lambda t: {"OS": t.days, "Censor": 1 - t.dead},
        lambda t: {'time, "days"': t.days, "state: now": t.dead.map({True: "a: b", False: "on"})},
        lambda t: {"teşhis": iso(t.start), "son": iso(t.end), "ölüm": iso(t.end).where(t.dead)},
        lambda t: {"a": iso(t.start), "b": iso(t.end), "c": t.dead * 1},
        lambda t: {
            "a": iso(t.start),
            "b": iso(t.end).where(~t.dead),
            "c": iso(t.end).where(t.dead),
        },
        lambda t: {
            "born": iso(t.start - pd.to_timedelta(20_000 + t.days, "D")),
            "biopsy": iso(t.start),
            "last contact": iso(t.end),
            "vital status": 1 + t.dead,
        },
    ],
)
def test_the_config_line_of_a_warning_gives_the_right_endpoint(t, columns):
    sheet = pd.DataFrame(columns(t))
    endpoints, (warning,) = find_endpoints(sheet)
    assert not endpoints
    pasted = yaml.safe_load(warning[warning.index("describe: {") :])
    found, warnings = only(sheet, DescribeSettings(**pasted["describe"]).survival)
    np.testing.assert_equal((found.time, found.event, warnings), (t.days, t.dead, ""))


def test_measurements_beside_flags_are_no_survival(t):
    sheet = {"age": 40 + t.days % 40, "tumour size": t.days / 50, "ER": t.dead * 1}
    dates = {"scan_date": iso(t.start), "submission_date": iso(t.end)}
    assert find_endpoints(pd.DataFrame(sheet | dates)) == ([], [])


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (lambda t: t.end.dt.year, "calendar years"),
        (lambda t: t.days * 1e7 + 0.5, "too large"),
        (lambda t: 41_000 + t.days, "holds dates, and no date of diagnosis"),
        (lambda t: t.days.where(t.days < 1000, t.days / 1000), "1.234 stood for 1234"),
        (lambda t: t.days.where(t.dead, 0), "living patients have no follow-up"),
        (lambda t: t.days.where(t.dead, 9999), "living patients have no follow-up"),
    ],
)
def test_what_is_no_duration_gives_no_curve(t, times, message):
    endpoints, (warning,) = find_endpoints(pd.DataFrame({"os_time": times(t), "os_event": t.dead}))
    assert (endpoints, message in warning) == ([], True)


@pytest.mark.parametrize(("code", "count", "scale"), [(999, 4, 1), (888, 3, 1), (999, 1, 30)])
def test_a_code_for_an_unknown_time_is_left_out(t, code, count, scale):
    times = (t.days / scale).mask(np.arange(len(t)) < count, code)
    found, warnings = only({"os_time": times, "os_event": t.dead})
    assert list(np.flatnonzero(~found.known)) == list(range(count))
    assert f"has {code} for {count} patient" in warnings


def test_one_patient_may_live_999_days(t):
    found, warnings = only({"os_days": t.days.mask(t.index == "P00", 999), "os_event": t.dead})
    assert (found.time[0], warnings) == (999, "")


def test_9_beside_0_and_1_is_an_unknown_status(t):
    found, _ = only({"os_days": t.days, "os_event": (t.dead * 1).mask(t.index == "P00", 9)})
    np.testing.assert_equal(found.event, [np.nan, *t.dead[1:]])


def test_a_unit_that_the_values_contradict_is_dropped(t):
    found, warnings = only({"os_months": t.days, "os_event": t.dead})
    assert (found.unit, "hardly months" in warnings) == ("", True)
    spec = SurvivalEndpoint(time="os_time", event="os_event", unit="days")
    assert only({"os_time": t.days, "os_event": t.dead}, [spec])[0].unit == "days"


def test_swapped_names_are_read_by_their_values(t):
    found, warnings = only({"dfs_event": t.days / 365, "dfs_years": t.dead * 1})
    np.testing.assert_equal((found.time, found.event), (t.days / 365, t.dead))
    assert (found.unit, "swapped" in warnings) == ("years", True)


def test_reversed_codes_show_in_the_times(t):
    alive = 1 - t.dead
    assert "have the longer times" in only({"os_days": t.days, "os_status": alive})[1]
    cut = pd.DataFrame({"os_days": t.days.clip(upper=900), "os_status": alive | (t.days > 900)})
    endpoints, (warning,) = find_endpoints(cut * 1)
    assert (endpoints, "event_values: [0]" in warning) == ([], True)


def test_times_that_differ_by_rounding_are_tied():
    found, _ = only({"os_time": [0.3, 0.1 + 0.2, 1.1 - 0.8, 0.31], "os_event": [1, 0, 1, 1]})
    assert len(set(found.time)) == 2


def test_a_relapse_is_timed_by_its_date_and_censored_at_death(t):
    relapsed = t.days % 3 == 0
    sheet = {
        "surgery_date": iso(t.start),
        "recurrence_date": iso(t.start + pd.to_timedelta(t.days // 2, "D")).where(relapsed),
        "death_date": iso(t.end).where(t.dead),
        "last_followup": iso(t.end).where(~t.dead),
    }
    (death, relapse), warnings = find_endpoints(pd.DataFrame(sheet))
    assert (death.start, relapse.unit, warnings) == ("surgery_date", "days", [])
    np.testing.assert_equal(relapse.time, np.where(relapsed, t.days // 2, t.days))
    np.testing.assert_equal(relapse.event, relapsed.to_numpy())


def test_the_order_of_day_and_month_is_never_guessed():
    sheet = {"diagnosis": ["01/02/2010"] * 2, "last contact": ["01/03/2010", "01/04/2010"]}
    sheet = pd.DataFrame(sheet | {"dead": [1, 0]})
    endpoints, (warning,) = find_endpoints(sheet)
    assert (endpoints, "day_first: true" in warning) == ([], True)
    for day_first, days in ((True, [28, 59]), (False, [1, 2])):
        spec = SurvivalEndpoint(time="last contact", event="dead", day_first=day_first)
        assert list(only(sheet, [spec])[0].time) == days
    assert list(only(sheet.assign(birth="31/12/1950"))[0].time) == [28, 59]


def test_dates_before_the_start_are_left_out_or_refused(t):
    sheet = {"diagnosis": iso(t.start), "last contact": iso(t.end), "dead": t.dead}
    slip = sheet | {"last contact": iso(t.end).mask(t.index == "P00", "1999-01-02")}
    found, warnings = only(slip)
    assert (found.known.sum(), "For 1 patient, the date" in warnings) == (len(t) - 1, True)
    spec = SurvivalEndpoint(start="last contact", time="diagnosis", event="dead")
    with pytest.raises(SubtyperError, match="For 40 patients, the date in 'diagnosis' is before"):
        find_endpoints(pd.DataFrame(sheet), [spec])


def test_the_config_names_the_start_and_the_last_contact(t):
    sheet = {"a": iso(t.start), "b": iso(t.end).where(t.dead), "c": iso(t.end), "d": t.dead}
    found, _ = only(sheet, [SurvivalEndpoint(start="a", time="b", last_contact="c", event="d")])
    np.testing.assert_equal((found.time, found.event), (t.days, t.dead))


def test_a_hidden_date_is_not_used_to_count_from(t):
    sheet = pd.DataFrame({"diagnosis": iso(t.start), "last contact": iso(t.end), "dead": t.dead})
    group, hidden = pd.Categorical(["S1"] * len(t)), {"ignore_columns": ["diagnosis"]}
    assert not relate(sheet, group, DescribeSettings(**hidden)).endpoints
    named = [{"start": "diagnosis", "time": "last contact", "event": "dead"}]
    with pytest.raises(SubtyperError, match="hides 'diagnosis'"):
        relate(sheet, group, DescribeSettings(**hidden, survival=named))


def test_a_second_record_adds_its_deaths_unless_the_config_names_the_first(t):
    early = {"os_months": t.days.clip(upper=730) / 30, "os_event": t.dead & (t.days <= 730)}
    sheet = early | {"vital_status": t.dead * 1, "follow_up_days": t.days}
    found, warnings = only(sheet)
    np.testing.assert_equal(found.event, t.dead.to_numpy())
    np.testing.assert_allclose(found.time, t.days / 30, rtol=0.02)
    assert f"takes from them {(t.dead & (t.days > 730)).sum()} deaths" in warnings
    found, warnings = only(sheet, [SurvivalEndpoint(time="os_months", event="os_event")])
    assert (found.event.sum(), warnings) == (early["os_event"].sum(), "")


def test_a_death_that_cannot_be_placed_in_time_is_told(t):
    stale = t.dead & (t.dead.cumsum() > 3)
    status = t.dead.map({True: "Dead", False: "Alive"})
    found, warnings = only({"os_days": t.days, "os_event": stale, "vital_status": status})
    assert found.event.sum() == stale.sum()
    assert "no death for 3 patients whom 'vital_status' has as dead" in warnings


def test_a_death_in_any_of_a_patients_samples_counts():
    sheet = {"patient": list("AABC"), "os_days": [90, 400, 5, 7], "os_event": [0, 1, 1, 0]}
    found = relate(pd.DataFrame(sheet), pd.Categorical(["S1"] * 4), DescribeSettings())
    np.testing.assert_equal(found.endpoints[0].time, [400, 5, 7])
    assert re.search("samples of one patient differ in .* for 1 patient", found.warnings[0])


def test_the_last_contact_never_stands_in_for_an_unreadable_day_of_death(t):
    to_death = t.days.where(t.dead).astype(object).mask(t.index == "P00", "#DIV/0!")
    sheet = {"dead": t.dead, "days_to_death": to_death, "days_to_last_followup": t.days // 2}
    endpoints, (warning,) = find_endpoints(pd.DataFrame(sheet))
    assert (endpoints, "'#DIV/0!'" in warning) == ([], True)


def test_dates_of_relapse_give_an_interval_in_which_a_death_is_censored(t):
    relapsed = t.days % 2 == 0
    dates = {"dx_date": t.start, "last_contact": t.end, "relapse_date": t.end.where(relapsed)}
    found, _ = only(dates)
    assert (found.name, found.event.sum()) == ("Relapse-free interval", relapsed.sum())


def test_any_number_far_beyond_the_rest_may_stand_for_the_living(t):
    sheet = pd.DataFrame({"os_months": (t.days // 30).where(t.dead, 1000), "os_event": t.dead})
    endpoints, [warning] = find_endpoints(sheet)
    assert (endpoints, "living patients have no follow-up time" in warning) == ([], True)


def test_a_time_course_is_no_follow_up(t):
    assert not find_endpoints(pd.DataFrame({"time": t.days % 4 * 6, "status": t.dead * 1}))[0]


def test_days_of_death_update_an_older_status(t):
    is_late = t.dead & (t.days % 3 > 0)
    older = {"os_days": t.days.mask(is_late, 1), "os_event": (t.dead & ~is_late) * 1}
    for deaths in (
        {"days_to_death": t.days.where(t.dead)},
        {"dx_date": t.start, "death_date": t.end.where(t.dead)},
    ):
        found, _ = only(older | deaths)
        assert (found.time.tolist(), found.event.tolist()) == (t.days.tolist(), t.dead.tolist())
    _, warnings = only(older | {"death_date": t.end.where(t.dead)})
    assert f"no death for {is_late.sum()} patients" in warnings


def test_ages_in_days_are_no_follow_up(t):
    endpoints, [warning] = find_endpoints(pd.DataFrame({"os_days": t.days + 20_000, "os": t.dead}))
    assert (endpoints, "ages or dates" in warning) == ([], True)


def test_zeros_and_times_far_beyond_the_rest_are_named(t):
    days = t.days.mask(np.arange(40) < 6, 0).mask(np.arange(40) == 9, 31_234)
    _, warnings = only({"os_time": days, "os_event": t.dead})
    assert "is 0 for 6 patients" in warnings
    assert "1 patient a time of 31,234" in warnings
