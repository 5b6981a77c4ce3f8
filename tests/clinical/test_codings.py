"""One survival table gives the same curves however it is written down."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from subtyper import read
from subtyper.clinical.endpoints import find_endpoints
from subtyper.clinical.survival import compare_survival


def words(t, dead="Dead", alive="Alive"):
    return t["dead"].map({True: dead, False: alive})


def plain(t):
    return {"os_days": t["days"], "os_event": t["dead"] * 1}


def gdc(t):
    return {
        "vital_status": words(t),
        "days_to_death": t["days"].where(t["dead"]),
        "days_to_last_follow_up": t["days"].where(~t["dead"]),
    }


def dated(spell, names=("date of diagnosis", "last contact", "date of death")):
    def columns(t):
        ends = spell(t["end"])
        cells = spell(t["start"]), ends.where(~t["dead"]), ends.where(t["dead"])
        return dict(zip(names, cells, strict=True))

    return columns


def as_text(form):
    return lambda dates: dates.dt.strftime(form)


def since(day, unit="D"):
    return lambda dates: (dates - pd.Timestamp(day)) // pd.Timedelta(1, unit)


def at_enrolment(t):
    """What was known after 300 days."""
    return t.assign(dead=t["dead"] & (t["days"] <= 300), days=t["days"].clip(upper=300))


def earlier(t):
    """What was known halfway, of every second patient."""
    is_old = np.arange(len(t)) % 2 == 0
    return t.assign(dead=t["dead"] & ~is_old, days=t["days"].mask(is_old, t["days"] // 2))


def visits(t, form=plain):
    rows = [
        pd.DataFrame(form(then)).assign(redcap_event_name=name)
        for name, then in (("final_arm_1", t), ("year_1_arm_1", at_enrolment(t)))
    ]
    return pd.concat(rows)


def dated_visit(t):
    day = t["start"] + pd.to_timedelta(t["days"], "D")
    return {"dx_date": t["start"], "visit_date": day, "status": words(t)}


def csv(*forms, **options):
    def write(t, folder):
        paths = [folder / f"sheet{number}.csv" for number in range(len(forms))]
        for form, path in zip(forms, paths, strict=True):
            pd.DataFrame(form(t)).to_csv(path, **options)
        return paths

    return write


def parquet(form):
    def write(t, folder):
        pd.DataFrame(form(t)).to_parquet(folder / "sheet.parquet")
        return folder / "sheet.parquet"

    return write


def labelled(writer):
    def write(t, folder):
        table = pd.DataFrame({"dx_date": t["start"], "fu_date": t["end"], "status": 1 - t["dead"]})
        labels = {"status": {0: "Dead", 1: "Alive"}}
        writer(table.reset_index(), folder / "sheet", variable_value_labels=labels)
        return folder / "sheet"

    return write


def geo(t):
    """The first sample has no stage, so its other cells have moved to the left."""
    rows = [["stage: II", f"os.days: {d}", f"os.event: {e:d}"] for d, e in t.to_numpy()[:, :2]]
    rows[0] = [*rows[0][1:], ""]
    return pd.DataFrame(rows, t.index, [f"characteristics_ch2{n}" for n in ("", ".1", ".2")])


CODINGS = {
    "plain": csv(plain),
    "words with codes": csv(lambda t: plain(t) | {"os_event": words(t, "0:DECEASED", "1:LIVING")}),
    "two columns of times": csv(gdc),
    "zeros for the living": csv(lambda t: pd.DataFrame(gdc(t)).fillna(0)),
    "codes that the times explain": csv(lambda t: gdc(t) | {"vital_status": words(t, 1, 2)}),
    "alive with a day of death": csv(
        lambda t: gdc(t) | {"vital_status": words(t).mask(t["dead"].cumsum() < 3, "Alive")}
    ),
    "points between thousands": csv(
        lambda t: plain(t) | {"os_days": t["days"].map("{:,}".format).str.replace(",", ".")},
        sep=";",
    ),
    "a plus for the censored": csv(lambda t: {"OS": t["days"].astype(str) + words(t, "", "+")}),
    "the day of export for the living": csv(
        lambda t: pd.DataFrame(dated(as_text("%F"))(t)).fillna({"date of death": "2024-06-30"})
    ),
    "German": csv(lambda t: {"Überlebenszeit": t["days"], "Status": words(t, "tot", "lebt")}),
    "Chinese": csv(lambda t: {"生存时间": t["days"], "生存状态": words(t, "死亡", "生存")}),
    "ISO dates": csv(dated(as_text("%Y-%m-%d"))),
    "dates with the hour": csv(dated(as_text("%Y-%m-%dT08:30:00Z"))),
    "day first": csv(dated(as_text("%d/%m/%Y"), ("Fecha de cirugía", "Última visita", "Exitus"))),
    "month first": csv(dated(as_text("%m/%d/%y"), ("enrollment_date", "Last seen", "DOD"))),
    "points": csv(dated(as_text("%d.%m.%Y"), ("Diagnosedatum", "Letzter Kontakt", "Todesdatum"))),
    "SAS dates": csv(dated(as_text("%d%b%Y"))),
    "YYYYMMDD": csv(dated(as_text("%Y%m%d"))),
    "DDMMYYYY": csv(dated(as_text("%d%m%Y"), ("diagnosed_on", "last_seen_on", "died_on"))),
    "most of the dead marked alive": csv(
        lambda t: dated(as_text("%F"))(t) | {"status": words(t).mask(t["days"] % 4 > 0, "Alive")}
    ),
    "two names for the day of death": csv(
        lambda t: (
            gdc(t)
            | {
                name: t["days"].where(t["dead"] & (t["days"] % 2 == odd))
                for odd, name in enumerate(["days_to_death", "death_days_to"])
            }
        )
    ),
    "the date of the status": csv(
        lambda t: {"dx_date": t["start"], "status_date": t["end"], "vital_status": words(t)}
    ),
    "key=value": csv(
        lambda t: {"info": "os_days=" + t["days"].astype(str) + ", os_status=" + words(t)}
    ),
    "spreadsheet serials": csv(dated(since("1899-12-30"))),
    "R's days": csv(dated(since("1970-01-01"))),
    "R's seconds": csv(dated(since("1970-01-01", "s"))),
    "timestamps": parquet(dated(lambda dates: dates.dt.tz_localize("Asia/Tokyo"))),
    "timedeltas": parquet(lambda t: {"os_time": t["end"] - t["start"], "os_event": t["dead"]}),
    "timedeltas as text": csv(lambda t: {"os_time": t["end"] - t["start"], "os_event": t["dead"]}),
    "nanoseconds": csv(lambda t: {"os_time": t["days"] * 86_400 * 10**9, "os_event": t["dead"]}),
    "SPSS": labelled(pyreadstat.write_sav),
    "Stata": labelled(pyreadstat.write_dta),
    "key: value": csv(geo),
    "REDCap's rows": csv(visits),
    "rows of visits": csv(lambda t: visits(t, gdc).drop(columns="redcap_event_name")),
    "dates of visits": csv(lambda t: visits(t, dated_visit)),
    "an early sheet without deaths": csv(lambda t: plain(t.assign(days=1, dead=False)), gdc),
    "a later sheet": csv(lambda t: gdc(at_enrolment(t)), gdc),
    "an earlier sheet": csv(plain, lambda t: plain(at_enrolment(t))),
    "a later sheet with other names": csv(lambda t: plain(earlier(t)), gdc),
}


@pytest.mark.parametrize("coding", CODINGS)
@settings(max_examples=2)
@given(seed=st.integers(0, 10**6))
def test_every_coding_gives_scipys_curve(follow_up, tmp_path_factory, coding, seed):
    table, folder = follow_up(seed), tmp_path_factory.mktemp("coding")
    pd.DataFrame(7.5, ["TP53", "MYC"], table.index).to_csv(folder / "expression.csv")
    adata = read(folder / "expression.csv", CODINGS[coding](table, folder))
    endpoints, _ = find_endpoints(adata.obs)
    curve = compare_survival(endpoints, pd.Categorical(["S1"] * len(table))).curves
    expected = stats.ecdf(stats.CensoredData.right_censored(table["days"], ~table["dead"])).sf
    np.testing.assert_array_equal(curve["time"], expected.quantiles)
    np.testing.assert_allclose(curve["survival"], expected.probabilities)
