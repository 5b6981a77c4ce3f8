import numpy as np
import pandas as pd
import pytest

from subtyper.io.metadata.dates import read_dates

DAY = (pd.Timestamp("2011-10-20") - pd.Timestamp("1970-01-01")).days


@pytest.mark.parametrize(
    "cell",
    [
        *("2011-10-20", "2011/10/20", "2011-10-20 23:59:59+02:00", "2011年10月20日", "20/10/2011"),
        *("10/20/11", "10/20/2011 1:30 PM", "20.10.2011", "20. 10. 2011", "20-Oct-11", "20OCT2011"),
        *("Oct 20 2011", "October 20th, 2011", "20 de octubre de 2011", "20. Okt. 2011"),
        *(20111020, 40836, 40836.7, DAY * 86_400, DAY * 86_400 * 10**9, 13_538_448_000),
        *(pd.Timestamp("2011-10-20"), "Thursday, 20 October 2011", "2011-10-20 08:00:00 CEST"),
    ],
)
def test_forms_of_a_date(cell):
    dates = read_dates(pd.Series([cell, None]))
    np.testing.assert_equal((dates.days, dates.problem), ([DAY, np.nan], ""))


@pytest.mark.parametrize("gap", ["0", "1900-01-01", "9999-12-31", "0000-00-00", "alive", "unknown"])
def test_what_stands_for_no_date(gap):
    dates = read_dates(pd.Series(["2011-10-20", gap]))
    np.testing.assert_equal((dates.days, dates.problem), ([DAY, np.nan], ""))


@pytest.mark.parametrize(
    ("cells", "problem"),
    [
        ("01/02/2011 03/04/2011", "the day or the month may be first"),
        ("20/10/2011 10/20/2011", "with the day first and dates with the month first"),
        ("2011-01-02 2011-03-04 2011-05-06 13/1/2011 14/1/2011 15/1/2011", "converts only some"),
        ("2011-10-20 2011-10-21 2011-02-31", "but also '2011-02-31'"),
    ],
)
def test_dates_that_cannot_be_used(cells, problem):
    assert problem in read_dates(pd.Series(cells.split())).problem


@pytest.mark.parametrize("cells", [[12, 800, 9000], [2001, 2002], ["a", "b"], [0, 1], [None]])
def test_durations_years_and_words_are_no_dates(cells):
    assert read_dates(pd.Series(cells)) is None


@pytest.mark.parametrize("form", ["%Y-%m", "%m/%Y", "%b-%y", "%Y%m", "%m.%Y"])
def test_a_month_is_taken_for_its_middle(form):
    middles = pd.Series(pd.to_datetime(["2010-10-15", "2011-01-15", "2000-12-15"]))
    cells = middles.dt.strftime(form)
    dates = read_dates(cells.astype(float) if form in ("%Y%m", "%m.%Y") else cells)
    assert dates.without_day
    np.testing.assert_equal(dates.days, (middles - pd.Timestamp(0)).dt.days.to_numpy())
