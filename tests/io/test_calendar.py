"""Calendars are built with pandas, rows are removed, and the calendar must come back."""

import re
from ast import literal_eval
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas import offsets

from skcpd.io._calendar import checked_grid, regular_grid, times_of_slots
from skcpd.preprocessing import Resampler

ZONES = [None, "UTC", "Europe/Berlin", "America/New_York", "Asia/Kolkata"]
# Clocks that change at midnight, and by half an hour.
ZONES += ["Africa/Cairo", "America/Sao_Paulo", "America/Havana", "Australia/Lord_Howe"]
FIXED = ["250ms", "7s", "10min", "h", "90min", "5h", "24h", "36h"]
WALL = [
    "3h",
    "6h",
    "12h",
    "36h",
    "D",
    "3D",
    "16D",
    "30D",
    "B",
    "2B",
    "W",
    "2W-WED",
    "4W",
]
WALL += ["MS", "ME", "2MS", "BMS", "BME", "SMS", "SME", "QS", "QE-NOV", "BQE", "BQS"]
WALL += ["YS", "YE-JUN", "BYE", "WOM-3FRI", "bh", "2bh"]
WALL += [
    offsets.SemiMonthEnd(day_of_month=10),
    offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"),
    offsets.CustomBusinessDay(weekmask="Mon Tue Wed Thu Fri Sat"),
    offsets.CustomBusinessDay(weekmask="Mon Wed Fri"),
    offsets.CustomBusinessHour(weekmask="Tue Wed Sat", start="10:30", end="14:30"),
    offsets.BusinessHour(start=["08:00", "14:00"], end=["12:00", "18:00"]),
    offsets.BusinessHour(start="22:00", end="06:00"),
    offsets.FY5253(weekday=5, startingMonth=1, variation="last"),
    offsets.LastWeekOfMonth(weekday=3),
    pd.DateOffset(months=1),
]


def random_times(freq, zone, rng, *, wall):
    start = pd.Timestamp("1995") + pd.Timedelta(days=int(rng.integers(3000)))
    n = int(rng.integers(150, 400))
    if not wall:
        start = (start + pd.Timedelta(hours=12)).tz_localize(zone)
        return pd.date_range(start, periods=n, freq=freq)
    step = pd.tseries.frequencies.to_offset(freq)
    if (start + 3 * step - start).days > 150:
        n = 25
    elif isinstance(step, offsets.BusinessHour):
        n += 300
    if isinstance(step, offsets.BusinessHour) or rng.random() < 0.6:
        times = pd.date_range(start, periods=n, freq=step)
    else:
        times = pd.date_range(start + pd.Timedelta("16h30min"), periods=n, freq=step)
    if zone is None:
        return times
    # The standard library moves a skipped time forwards, and takes the first of two.
    info = ZoneInfo(zone)
    seconds = [int(t.replace(tzinfo=info).timestamp()) for t in times.to_pydatetime()]
    return pd.to_datetime(seconds, unit="s", utc=True).tz_convert(info).unique()


def assert_restored(times, rng, share=0.1):
    times = times[np.ones(len(times), bool)]  # without pandas' note of the frequency
    x = pd.Series(np.arange(len(times), dtype=float), times)
    pd.testing.assert_series_equal(Resampler().fit_transform(x), x, check_freq=False)
    kept = rng.random(len(x)) > share
    kept[[0, -1]] = True
    pd.testing.assert_series_equal(
        Resampler().fit_transform(x[kept]), x.where(kept), check_freq=False
    )


@pytest.mark.parametrize("freq", FIXED)
def test_steps_of_absolute_time_are_restored(freq):
    rng = np.random.default_rng(FIXED.index(freq))
    for zone in ZONES:
        assert_restored(random_times(freq, zone, rng, wall=False), rng)


@pytest.mark.parametrize("freq", WALL, ids=str)
def test_offsets_on_the_wall_clock_are_restored(freq):
    rng = np.random.default_rng(WALL.index(freq))
    for zone in [None, *rng.choice(ZONES[2:], 2, replace=False).tolist()]:
        assert_restored(random_times(freq, zone, rng, wall=True), rng)


def composites(step, years=range(2010, 2020)):
    ranges = [pd.date_range(f"{y}-01-01", f"{y}-12-31", freq=step) for y in years]
    return ranges[0].append(ranges[1:])


def opening_hours(weeks=12, saturday_until=16):
    times = pd.date_range("2021-01-04", periods=48 * 7 * weeks, freq="30min")
    closing = np.array([16] * 5 + [saturday_until, 0])[times.day_of_week]
    return times[(times.hour >= 9) & (times.hour < closing)]


def in_utc(times, zone):
    return times.tz_localize(zone).tz_convert("UTC")


def digits(times, layout):
    return pd.Index(times.strftime(layout).astype(int))


DAYS = pd.date_range("2018", "2023-12-31")
MONTHS = pd.date_range("2010", periods=120, freq="MS")
HOURS = pd.date_range("2023-03-01", "2023-11-15", freq="h", tz="Europe/Berlin")
DAY_30 = [pd.Timestamp("2021-01-30") + pd.DateOffset(months=i) for i in range(60)]
YEAR = 365.25
# The times, and the slots in each of their seasons.
CALENDARS = {
    "30th of the month": (pd.DatetimeIndex(DAY_30), [12]),
    "15th or the next working day": (
        MONTHS + pd.Timedelta("14D") + 0 * offsets.BDay(),
        [12],
    ),
    "15th or the working day before": (
        MONTHS + pd.Timedelta("15D") - offsets.BDay(),
        [12],
    ),
    "last Friday but one": (
        pd.date_range("2010", periods=120, freq=offsets.LastWeekOfMonth(weekday=4))
        - pd.Timedelta("7D"),
        [12],
    ),
    "ten-day periods": (DAYS[DAYS.day.isin([1, 11, 21])], [36]),
    "16-day composites": (composites("16D"), [23]),
    "8-day composites of three years": (composites("8D", range(2011, 2014)), [46]),
    "5-day composites": (composites("5D"), [73.25]),
    "summer months": (MONTHS[MONTHS.month.isin(range(4, 10))], [6]),
    "summer days": (DAYS[DAYS.month.isin([6, 7, 8])], [92]),
    "opening hours": (opening_hours(), [14, 84, 12 * YEAR]),
    "short Saturdays": (opening_hours(saturday_until=12), [76, 76 * YEAR / 7]),
    "opening hours in UTC": (
        in_utc(opening_hours(20), "America/New_York"),
        [14, 84, 12 * YEAR],
    ),
    "round the clock, Sunday to Thursday": (
        HOURS[~HOURS.day_of_week.isin([4, 5])],
        [24, 120, 120 * YEAR / 7],
    ),
    "London months in UTC": (in_utc(MONTHS, "Europe/London"), [12]),
    "Sydney days in UTC, without the zone": (
        in_utc(DAYS, "Australia/Sydney").tz_localize(None),
        [7, YEAR],
    ),
    "Tokyo business month ends in UTC": (
        in_utc(MONTHS + offsets.BMonthEnd(), "Asia/Tokyo"),
        [12],
    ),
    "elapsed": (pd.to_timedelta(np.arange(200) * 90, unit="min"), [16, 112, 16 * YEAR]),
    "tenths": (pd.Index(np.arange(200) / 10), []),
    "single precision": (pd.Index(np.arange(200, dtype=np.float32) / 4), []),
    "whole floats": (pd.Index(np.arange(1900.0, 2000)), []),
    "quarters as floats": (pd.Index(1990 + np.arange(100) / 4), [4]),
    "YYYYMM": (digits(MONTHS, "%Y%m"), [12]),
    "YYYYMMDD": (
        digits(pd.bdate_range("2020", periods=400), "%Y%m%d"),
        [5, 5 * YEAR / 7],
    ),
    "YYYYMMDDHH": (digits(HOURS[:300], "%Y%m%d%H"), [24, 168, 24 * YEAR]),
    "YYYYWW": (digits(DAYS[::7], "%G%V"), [YEAR / 7]),
    "YYYYDDD": (digits(composites("16D"), "%Y%j"), [23]),
    "YYYYQ": (
        pd.Index([10 * y + q for y in range(1990, 2020) for q in (1, 2, 3, 4)]),
        [4],
    ),
    "periods from 1659": (pd.period_range("1659-01", periods=300, freq="M"), [12]),
    "days from 1500": (pd.period_range("1500-01-01", periods=300, freq="D"), [7, YEAR]),
    "hourly periods": (
        pd.period_range("2020", periods=300, freq="h"),
        [24, 168, 24 * YEAR],
    ),
    "weekly periods": (pd.period_range("2020", periods=100, freq="W"), [YEAR / 7]),
    "320 years": (pd.date_range("1700", periods=320, freq="YS", unit="ns"), []),
}


@pytest.mark.parametrize("name", CALENDARS)
def test_other_calendars_are_restored_with_their_seasons(name):
    times, periods = CALENDARS[name]
    assert_restored(times, np.random.default_rng(0))
    assert_allclose(regular_grid(times).periods, periods)
    assert_allclose(regular_grid(times.delete(5)).periods, periods)


@pytest.mark.parametrize(
    ("times", "tolerance"),
    [
        (pd.Index(1990 + np.arange(120) / 12), 1e-9),
        (pd.Index(np.round(1990 + np.arange(120) / 12, 2)), 0.011),
        (pd.Index(np.round(1948 + np.arange(400) / 52, 2)), 0.011),
        (pd.Index(np.cumsum(np.full(500, 0.1))), 1e-9),
        (pd.to_timedelta(np.arange(300) * 1000 // 30, unit="ms"), pd.Timedelta("1ms")),
        (pd.to_datetime(19000 + np.arange(300) / 144, unit="D"), pd.Timedelta("1ms")),
    ],
)
def test_rounded_times_keep_their_step(times, tolerance):
    observed = times.delete([7, 8, 50])
    slots = times_of_slots(observed, regular_grid(observed))
    assert slots.delete([7, 8, 50]).equals(observed)
    assert abs(slots - times).max() <= tolerance


@pytest.mark.parametrize(
    ("freq", "moved"), [("BME", "1D"), ("W-FRI", "1D"), ("D", "5h"), ("YS-JUL", "20D")]
)
def test_a_row_that_a_holiday_moved_keeps_its_slot_and_its_time(freq, moved):
    times = pd.date_range("1980", periods=60, freq=freq)
    times = times.where(
        ~np.isin(np.arange(60), [3, 30, 41]), times - pd.Timedelta(moved)
    )
    observed = times.delete(10)
    assert times_of_slots(observed, regular_grid(observed)).equals(times)


def test_outages_are_not_taken_for_a_schedule():
    rng = np.random.default_rng(0)
    hours = pd.date_range("2024-01-01", periods=24 * 20, freq="h")
    for _ in range(50):
        kept = rng.random(len(hours)) > rng.choice([0, 0.05])
        for start in rng.integers(1, len(hours) - 40, size=3):
            kept[start : start + rng.integers(5, 36)] = False
        rows = np.flatnonzero(kept)
        assert_array_equal(regular_grid(hours[kept]).positions, rows - rows[0])


def irregular_times():
    rng = np.random.default_rng(0)
    gaps = rng.exponential(size=200)
    start = pd.Timestamp("2024-01-01")
    return {
        "events": start + pd.to_timedelta(np.cumsum(gaps), unit="h"),
        "rare events": start + pd.to_timedelta(np.cumsum(gaps) * 9, unit="D"),
        "jitter": start
        + pd.to_timedelta(np.cumsum(rng.integers(9, 12, 200)), unit="s"),
        "any day of the month": MONTHS
        + pd.to_timedelta(rng.integers(28, size=120), "D"),
        "one row off the hour": HOURS[:200].insert(9, HOURS[8] + pd.Timedelta("30min")),
        "one row in mid-month": MONTHS.insert(9, pd.Timestamp("2010-09-17")),
        "elapsed": pd.to_timedelta(np.cumsum(gaps) * 99, unit="D"),
        "floats": pd.Index(np.cumsum(gaps)),
    }


@pytest.mark.parametrize("name", irregular_times())
def test_irregular_times_get_advice_that_works(name):
    x = pd.Series(1.0, irregular_times()[name])
    with pytest.raises(ValueError, match="irregular") as error:
        Resampler().fit_transform(x)
    freq = literal_eval(re.search(r"Resampler\(freq=(.*?)\)", str(error.value))[1])
    result = Resampler(freq, how="sum").fit_transform(x)
    assert result.sum() == len(x)
    assert result.notna().mean() > 0.4
    assert regular_grid(result.index).size == len(result)


def with_stray(when, n, freq="s"):
    times = pd.date_range("2024-03-01", periods=n, freq=freq)
    return times.append(pd.DatetimeIndex([when])).sort_values()


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (
            with_stray("2024-04-01", 100_000),
            "row 100000 of X, 2024-04-01.*drop that row",
        ),
        (with_stray("1970-01-01", 200, "D"), "row 0 of X, 1970-01-01"),
        (
            opening_hours().insert(0, pd.Timestamp("1970-01-01")),
            "row 0 of X, 1970-01-01",
        ),
        (pd.Index([*range(100), 10**12]), "row 100 of X.*reset_index"),
        (pd.Index([*range(500), *range(10**6, 10**6 + 500)]), "row 500 of X.*Split"),
    ],
)
def test_a_stray_time_is_named(times, message):
    assert regular_grid(times) is None
    with pytest.raises(ValueError, match=message):
        checked_grid(times)
    with pytest.raises(ValueError, match=message):
        Resampler().fit_transform(pd.Series(1.0, times))


def test_a_calendar_without_leap_days_gets_none():
    times = pd.date_range("1990", "2019-12-31")
    times = times[(times.month != 2) | (times.day != 29)]
    assert_restored(times, np.random.default_rng(0), share=0.01)


def test_the_limit_counts_columns():
    times = pd.Index(np.arange(100_000)).delete(5)
    assert checked_grid(times, 500).size == 100_000
    with pytest.raises(ValueError, match="50,000,000 values"):
        checked_grid(times, 501)
