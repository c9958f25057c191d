"""Each column of a table gets its role from its values, whatever it is called."""

import io
import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skcpd import PELT, AutoSegmenter, KalmanImputer
from skcpd.costs import RegressionCost
from skcpd.io._series import read_series
from skcpd.preprocessing import Resampler

pytestmark = pytest.mark.filterwarnings("error")
ROWS = np.arange(200)
RNG = np.random.default_rng(0)
Y = 100 + 5 * (ROWS >= 120) + RNG.normal(size=200)
DAYS = pd.date_range("2023-01-01", periods=200)
HOURS = pd.date_range("2023-01-30", periods=200, freq="h")
MONTHS = pd.date_range("2000-01-01", periods=200, freq="MS")
QUARTERS = pd.date_range("1970-01-01", periods=200, freq="QS")
MONDAYS = pd.date_range("2020-01-06", periods=200, freq="7D")
BERLIN = pd.date_range("2023-10-25", periods=200, freq="h", tz="Europe/Berlin")
SECONDS = DAYS.as_unit("s").asi8
EVENTS = SECONDS[0] + RNG.integers(1, 900, 200).cumsum()


def table(**columns):
    return pd.DataFrame(columns | {"y": Y})


def fields(times, **names):
    return {name: getattr(times, field) for name, field in names.items()}


NAMED_TIMES = {
    "epoch seconds": (table(ts=SECONDS), SECONDS),
    "epoch milliseconds of events": (table(event_time=EVENTS * 1000), EVENTS * 1000),
    "a unit in brackets": (table(**{"Time (s)": ROWS / 10}), ROWS / 10),
    "a longer name": (table(elapsedTimeMs=ROWS * 20), ROWS * 20),
    "dotted months": (table(date=MONTHS.strftime("%Y.%m").astype(float)), MONTHS),
    "dotted quarters": (table(date=QUARTERS.year + QUARTERS.quarter / 10), QUARTERS),
    "decimal years": (table(year=1990 + ROWS / 10), 1990 + ROWS / 10),
    "months, month first": (table(date=MONTHS.strftime("%m/%d/%Y")), MONTHS),
    "months, day first": (table(date=MONTHS.strftime("%d/%m/%Y")), MONTHS),
    "months, month first with dots": (table(date=MONTHS.strftime("%m.%d.%Y")), MONTHS),
    "weeks": (table(week=MONDAYS.strftime("%G-W%V")), MONDAYS),
    "date and clock": (
        table(a=HOURS.strftime("%F"), b=HOURS.strftime("%I:%M %p")),
        HOURS,
    ),
    "date and time objects": (table(a=HOURS.date, b=HOURS.time), HOURS),
    "date and hour": (table(date=HOURS.normalize(), h=HOURS.hour), HOURS),
    "year and month": (table(**fields(MONTHS, Month="month", Year="year")), MONTHS),
    "year and month name": (
        table(year=MONTHS.year, month=MONTHS.strftime("%b")),
        MONTHS,
    ),
    "year and quarter": (
        table(**fields(QUARTERS, year="year", qtr="quarter")),
        QUARTERS,
    ),
    "year and week": (
        table(**MONDAYS.isocalendar()[["year", "week"]].reset_index(drop=True)),
        MONDAYS,
    ),
    "four fields": (
        table(**fields(HOURS, year="year", month="month", day="day", hour="hour")),
        HOURS,
    ),
    "a zone's abbreviations": (table(date=BERLIN.strftime("%F %R %Z")), BERLIN),
    "a zone's name": (table(date=BERLIN.strftime("%F %R Europe/Berlin")), BERLIN),
    "an ambiguous zone": (table(date=HOURS.strftime("%F %R IST")), HOURS),
    "a clock alone": (
        table(clock=pd.date_range("2020", periods=200, freq="min").strftime("%T")),
        pd.to_timedelta(ROWS, "min"),
    ),
}
UNNAMED_TIMES = {
    "years": (table(año=1820 + ROWS), 1820 + ROWS),
    "epoch seconds": (table(created=EVENTS), EVENTS),
    "dates in digits": (
        table(dia=DAYS.strftime("%Y%m%d").astype(int)),
        DAYS.strftime("%Y%m%d").astype(int),
    ),
    "years and months": (table(**fields(MONTHS, a="year", b="month")), MONTHS),
}
SET_ASIDE = {
    "Unnamed: 0": ROWS,
    "id": RNG.permutation(200),
    "order_id": RNG.integers(1, 50, 200).cumsum(),
    "filtered": np.delete(np.arange(220), np.arange(5, 220, 11)),
    "countdown": 500 - 2.5 * ROWS,
    "stamp": SECONDS,
    "mes": DAYS.month,
    "weekday": DAYS.weekday + 1,
    "store": "A",
    "wind": RNG.choice(["N", "SW"], 200),
    "exported": DAYS[-1],
}
MEASURED = {
    "response_time": RNG.exponential(size=200),
    "time": 1000 - RNG.exponential(size=200).cumsum(),
    "cases": RNG.poisson(20, 200).cumsum(),
    "population": np.rint(1e9 * np.exp(RNG.uniform(0.001, 0.003, 200).cumsum())),
    "rank": RNG.permutation(200),
    "min": RNG.integers(0, 30, 200),
    "NO": RNG.permutation(200),
    "index": 100 + RNG.normal(size=200).cumsum(),
    "dose": ROWS // 50,
    "pressure": 1000 + ROWS + RNG.normal(size=200),
}


@pytest.mark.parametrize("name", NAMED_TIMES)
def test_times_with_a_name_or_a_spelling_need_no_warning(name):
    X, times = NAMED_TIMES[name]
    series = read_series(X)
    assert series.names == ["y"]
    assert series.times.tolist() == times.tolist()


@pytest.mark.parametrize("name", UNNAMED_TIMES)
def test_times_known_from_their_values_alone_are_named_in_a_warning(name):
    X, times = UNNAMED_TIMES[name]
    with pytest.warns(UserWarning, match="is taken for the time"):
        series = read_series(X)
    assert series.names == ["y"]
    assert series.times.tolist() == times.tolist()


@pytest.mark.parametrize("in_index", [False, True])
@pytest.mark.parametrize("name", SET_ASIDE)
def test_what_is_no_measurement_is_set_aside_with_one_warning(name, in_index):
    X = table(date=DAYS, **{name: SET_ASIDE[name]})
    if in_index and name == "exported":
        X = X.assign(again=DAYS)
    X = X.set_index("date") if in_index else X
    with pytest.warns(UserWarning, match=f"'{name}'") as caught:
        detector = PELT().fit(X)
    assert len(caught) == 1
    assert detector.change_times_.tolist() == [DAYS[120]]
    signal = detector.transform(X)
    assert signal.drop(columns="y").equals(X.drop(columns="y"))
    assert list(signal) == list(detector.get_feature_names_out()) == list(X)


@pytest.mark.parametrize("name", MEASURED)
def test_measurements_stay_whatever_their_name(name):
    assert read_series(table(date=DAYS, **{name: MEASURED[name]})).names == [name, "y"]


def test_a_day_of_the_year_beside_distinct_years_is_a_measurement():
    assert read_series(table(year=1820 + ROWS, doy=Y.round())).names == ["doy", "y"]


def test_the_round_trip_through_a_file():
    X = pd.read_csv(io.StringIO(table(date=DAYS).to_csv()))
    pipe = make_pipeline(KalmanImputer(), PELT())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        pipe.fit(X)
    assert len({str(each.message) for each in caught}) == 1
    assert pipe[-1].change_times_.tolist() == [DAYS[120]]


def test_a_straight_column_is_kept_alone_in_an_array_or_as_a_predictor():
    assert read_series(pd.DataFrame({"date": DAYS, "x": ROWS})).names == ["x"]
    assert read_series(np.column_stack([ROWS, Y])).values.shape == (200, 2)
    assert "coef_dose" in PELT(RegressionCost("y")).fit(table(dose=ROWS)).segments_
    assert "coef_y" in PELT(RegressionCost("id")).fit(table(id=ROWS)).segments_


def test_a_fitted_estimator_keeps_the_roles_that_it_saw():
    detector = PELT().fit(table(x=Y[::-1]))
    assert detector.transform(table(x=ROWS * 1.0))["x"].nunique() < 200


def test_a_stored_estimator_still_knows_its_time_column():
    X = table(date=DAYS)
    detector = PELT().fit(X)
    for name in ("_time_columns", "_set_aside", "_time_name"):
        delattr(detector, name)
    detector._time_column = 0
    assert (
        pickle.loads(pickle.dumps(detector))
        .transform(X)
        .equals(PELT().fit_transform(X))
    )


def test_resampling_gives_one_time_column_and_no_counter():
    X = table(id=ROWS, **fields(MONTHS, year="year", month="month")).drop(7)
    with pytest.warns(UserWarning, match="'id' only counts"):
        resampler = Resampler().fit(X)
    result = resampler.transform(X)
    assert list(result) == list(resampler.get_feature_names_out()) == ["date", "y"]
    assert result["date"].tolist() == MONTHS.tolist()


def test_shuffled_dates_in_digits_are_sorted():
    X = table(date=DAYS.strftime("%Y%m%d").astype(int))
    shuffled = X.sample(frac=1, random_state=0).reset_index(drop=True)
    assert Resampler().fit_transform(shuffled).equals(X)


@pytest.mark.parametrize("name", ["timestamp", "ts", "created"])
def test_two_swapped_rows_are_refused(name):
    with pytest.raises(ValueError, match=r"not sorted by time.*row 1"):
        read_series(table(**{name: SECONDS[[1, 0, *range(2, 200)]]}))


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (table(start=DAYS, end=DAYS.shift(3)), "'start' and 'end' could each"),
        (table(date=DAYS.strftime("%d Nivose %Y")), "no date that skcpd can read"),
        (table(year=2023, month=2, day=ROWS % 30 + 1), "29 in row 28.*no valid day"),
        (table(x=[*map(str, ROWS[1:] % 7), "<0.5"]), "'<0.5' in row 199.*only a bound"),
        (table(x=["1,200", "3,456"] * 100), "may be 1200 or 1.200"),
        (table(x=["5 kg", "700 g"] * 100), "other rows are in 'kg'"),
        (table(x=["900", "12k"] * 100), "'12k' in row 1"),
        (pd.DataFrame({"date": DAYS, "store": "A"}), "no column of measurements"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(X, message):
    with pytest.raises(ValueError, match=message):
        read_series(X)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.5%", "-2 %", "n/a"], [1.5, -2, np.nan]),
        (["$1,200", "($3.50)", "-$4"], [1200, -3.5, -4]),
        (["1.234,5 €", "7 €"], [1234.5, 7]),
        (["1,200", "950"], [1200, 950]),
        (["1.200", "950"], [1200, 950]),
        (["1.200", "0.950"], [1.2, 0.95]),
        (["1 200,5", "..", "3,25"], [1200.5, np.nan, 3.25]),
        (["\uff11\uff0e\uff15", "2"], [1.5, 2]),
        (["12,34,567.5", "1e3"], [1234567.5, 1000]),
        (["20.5°C", "\N{MINUS SIGN}3°C"], [20.5, -3]),
    ],
)
def test_numbers_as_people_write_them(cells, values):
    assert_array_equal(read_series(pd.Series(cells)).values[:, 0], values)


@pytest.mark.parametrize(
    ("start", "freq", "layout", "is_settled"),
    [
        ("2023-03-05", "D", "%y/%m/%d", False),
        ("2001-12-31", "YE", "%y-%m-%d", False),
        ("2024-03-01", "D", "%d/%m/%y", True),
        ("2001-12-31", "YE", "%d/%m/%y", True),
        ("2024-03-01", "13h", "%d/%m/%Y %R", True),
        ("2024-03-01", "13h", "%m/%d/%Y %R", True),
    ],
)
def test_dates_are_read_right_or_refused_with_both_readings(
    start, freq, layout, is_settled
):
    times = pd.date_range(start, periods=20, freq=freq)
    X = pd.Series(1.0, times.strftime(layout))
    if is_settled:
        assert read_series(X).times.tolist() == times.tolist()
    else:
        with pytest.raises(ValueError, match=f"day first or year first.*{start}"):
            read_series(X)


BOTH = np.column_stack([Y, -Y])
OTHER_TABLES = {
    "Arrow": pa.table({"date": DAYS, "y": Y}),
    "Arrow, days": pa.table({"date": DAYS.date, "y": Y}),
    "DataArray": xr.DataArray(Y, {"time": DAYS, "height": 2}, "time"),
    "DataArray, time last": xr.DataArray(
        BOTH.T, {"x": [1, 2], "at": DAYS}, ("x", "at")
    ),
    "Dataset": xr.Dataset({"y": ("time", Y)}, {"time": DAYS}),
}


@pytest.mark.parametrize("name", OTHER_TABLES)
@pytest.mark.parametrize(
    "step", [KalmanImputer(), Resampler(), Resampler("D", "interval")]
)
def test_other_libraries_keep_their_times_and_their_kind(name, step):
    X = OTHER_TABLES[name]
    assert type(clone(step).fit_transform(X)) is type(X)
    detector = make_pipeline(clone(step), AutoSegmenter()).fit(X)[-1]
    assert detector.change_times_.tolist() == [DAYS[120]]
    assert_allclose(detector.changes_.filter(like="jump").iloc[0, 0], 5, atol=0.5)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (OTHER_TABLES["DataArray"][::-1], "newest first"),
        (xr.DataArray(np.ones((9, 2, 2))), "Select or average"),
        (pl.DataFrame({"y": Y}).lazy(), "Collect it"),
    ],
)
def test_other_libraries_are_refused_with_a_remedy(X, message):
    with pytest.raises((TypeError, ValueError), match=message):
        read_series(X)
