"""Dates written by strftime must be read back, wherever the column starts."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

from skcpd.io._series import read_series

pytestmark = pytest.mark.filterwarnings("error:.*two-digit years")
DATES = ["%d-%b-%Y", "%d %B %Y", "%b %d, %Y", "%A, %B %d, %Y", "%d-%b-%y", "%d%b%Y"]
DATES += ["%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d.%m.%y", "%Y/%m/%d", "%y-%m-%d"]
DATES += ["%Y-%m-%d", "%Y.%m.%d", "%Y-%b-%d"]
CLOCKS = ["", " %H:%M", " %I:%M:%S %p", " %I:%M%p", " %I %p", "T%H:%M:%S.%f"]


def read(cells):
    return read_series(pd.Series(1.0, cells), ordered=False).times


@pytest.mark.parametrize("date", DATES)
def test_any_layout_from_any_start(date):
    rng = np.random.default_rng(DATES.index(date))
    for clock in CLOCKS:
        for month in (5, rng.integers(1, 13)):
            start = pd.Timestamp(rng.integers(1950, 2020), month, rng.integers(1, 13))
            start += pd.Timedelta(hours=rng.choice([0, 1, 12, 13]) if clock else 0)
            times = pd.date_range(start, periods=100, freq="13h" if clock else "D")
            assert read(times.strftime(date + clock)).tolist() == times.tolist()


@pytest.mark.parametrize("layout", ["%b-%y", "%B %y", "%d/%b/%y"])
@pytest.mark.parametrize(
    ("start", "years"), [(1949, 10), (1965, 10), (1995, 10), (2005, 10), (1890, 130)]
)
def test_two_digit_years_run_on_and_stay_in_the_past(layout, start, years):
    times = pd.date_range(str(start), periods=12 * years, freq="MS")
    assert read(times.strftime(layout)).tolist() == times.tolist()
    assert read(times[::-1].strftime(layout)).tolist() == times[::-1].tolist()


def test_two_digit_years_that_straddle_today_warn():
    first = datetime.date.today().year - 102
    times = pd.date_range(str(first), periods=120, freq="MS")
    with pytest.warns(UserWarning, match=f"two-digit years, read as {first}"):
        assert read(times.strftime("%b-%y")).tolist() == times.tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1st May 2020", "2nd Sept. 2020"], ["2020-05-01", "2020-09-02"]),
        (["5/13/2020", "5/13/2020 1:30 p.m."], ["2020-05-13", "2020-05-13 13:30"]),
        (["2020-01-31 23:00", "2020-01-31 24:00"], ["2020-01-31 23:00", "2020-02-01"]),
        (["Wed Jan  1 06:00:00 2020"], ["2020-01-01 06:00"]),
        (["13/01/2020 06:00 +0530"], ["2020-01-13 06:00+05:30"]),
        (["13/01/2020 06:00 -0330"], ["2020-01-13 06:00-03:30"]),
        (["13/01/2020 06:00:01.25"], ["2020-01-13 06:00:01.250"]),
        (["Mon, 13 Jan 2020 06:00:00 GMT"], ["2020-01-13 06:00Z"]),
        (["20200113T060000"], ["2020-01-13 06:00"]),
        (["2020M01", "2020M02"], ["2020-01-01", "2020-02-01"]),
        (["2020年1月13日"], ["2020-01-13"]),
        (["01.02.2020", "01.03.2020"], ["2020-02-01", "2020-03-01"]),
    ],
)
def test_other_spellings(cells, expected):
    assert read(cells).tolist() == [pd.Timestamp(text) for text in expected]


def test_quarters():
    assert read(["Q4 2019", "Q1 2020"]).tolist() == [
        pd.Period("2019Q4"),
        pd.Period("2020Q1"),
    ]


@pytest.mark.parametrize(
    "cells",
    [
        ["2001-02", "2002-03", "2003-04"],
        ["10-19", "20-29"],
        ["run 1", "run 2"],
        ["09:00", "10:00"],
    ],
)
def test_labels_are_not_dates(cells):
    assert read(cells).tolist() == cells


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/24 1:00 PM", "01/03/24 1:00 PM"], "day first or month first"),
        (["20-01-13", "20-01-14", "20-01-15"], "day first or year first"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], "'01/15/2024' in row 2"),
        (["28 Feb 2023", "29 Feb 2023"], "'29 Feb 2023' in row 1"),
        (["1 May 2023 11:00", "1 May 2023 11:60"], "row 1"),
        (["Jan-30", "Jan-31", "Feb-01"], "without a year"),
        (["2020Q1", "2020Q5"], "'2020Q5' in row 1"),
        (["1 May 2023", None], "Row 1 of X has no time"),
    ],
)
def test_doubt_and_mistakes_are_named(cells, message):
    with pytest.raises(ValueError, match=message):
        read(cells)


OLD = [datetime.date(1659, month, 15) for month in (1, 2, 3)]


@pytest.mark.parametrize(
    "X",
    [
        pd.Series(1.0, pd.Index(OLD, dtype=object)),
        pd.Series(1.0, [str(day) for day in OLD]),
        pd.Series(1.0, [day.strftime("%d %b %Y") for day in OLD]),
        pd.DataFrame({"day": pd.array(OLD, dtype="date32[pyarrow]"), "x": 1.0}),
        pl.DataFrame({"day": OLD, "x": 1.0}),
    ],
)
def test_dates_before_1678(X):
    assert read_series(X).times.date.tolist() == OLD
