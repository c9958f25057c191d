import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from skcpd.preprocessing import Resampler


def hourly(n=72, **options):
    index = pd.date_range("2024-03-30", periods=n, freq="h", name="time", **options)
    return pd.Series(np.arange(n, dtype=float), index, name="pm")


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-30", periods=40, freq="h", tz="Europe/Berlin"),
        pd.date_range("2024-03-20", periods=40, freq="D", tz="Europe/Berlin"),
        *(
            pd.date_range("2020-01-31", periods=40, freq=freq)
            for freq in ["10min", "B", "W", "4W", "MS", "ME", "QE", "YS"]
        ),
        pd.date_range("2020-01-15", periods=40, freq=pd.DateOffset(months=1)),
        pd.period_range("2020Q1", periods=40, freq="Q"),
        pd.Index(np.arange(1950, 1990)),
    ],
)
def test_absent_timestamps_become_gaps(index):
    x = pd.Series(np.arange(40.0), index)
    result = Resampler().fit_transform(x.drop(index[[3, 4, 20]]).iloc[::-1])
    assert result.index.tolist() == index.tolist()
    assert_array_equal(result, x.mask(x.isin([3, 4, 20])))


def test_aggregates():
    x = hourly().drop(hourly().index[24:48])
    assert_array_equal(Resampler("D").fit_transform(x), [11.5, np.nan, 59.5])
    assert_array_equal(Resampler("D", "sum").fit_transform(x), [276, np.nan, 1428])


def test_duplicates_are_combined():
    x = pd.concat([hourly(3), hourly(3) + 2])
    assert Resampler().fit_transform(x).tolist() == [1, 2, 3]


def test_intervals():
    resampler = Resampler("D", how="interval")
    result = resampler.fit_transform(hourly())
    assert result.to_dict("list") == {"pm_lower": [0, 24, 48], "pm_upper": [23, 47, 71]}
    assert resampler.get_feature_names_out().tolist() == ["pm_lower", "pm_upper"]


def test_set_output_keeps_the_new_dates():
    result = Resampler("D").set_output(transform="pandas").fit_transform(hourly())
    pd.testing.assert_frame_equal(result, hourly().resample("D").mean().to_frame())


@pytest.mark.parametrize("container", [pd.DataFrame, pl.from_pandas])
def test_a_date_column_stays_a_column(container):
    x = hourly(tz="Europe/Berlin")
    result = Resampler("D").fit_transform(container(x.reset_index()))
    expected = x.resample("D").mean()
    assert list(result["time"]) == expected.index.tolist()
    assert list(result["pm"]) == expected.tolist()


@pytest.mark.parametrize(
    ("freq", "X", "message"),
    [
        ("D", [1.0, 2.0], "needs dates"),
        ("daily", hourly(), "'freq'"),
        ("1us", hourly(), "longer step"),
        (None, pd.Series(1.0, pd.to_datetime([0, 601, 1203], unit="s")), "irregular"),
    ],
)
def test_errors_name_the_cause(freq, X, message):
    with pytest.raises(ValueError, match=message):
        Resampler(freq).fit_transform(X)


@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("Europe/Berlin", "2023-03-24 02:00"),
        ("Africa/Cairo", "2023-04-28 05:00"),
        ("America/Sao_Paulo", "2017-10-10"),
        ("America/Havana", "2023-11-05 05:00"),
        ("America/Asuncion", "2023-09-25"),
    ],
)
def test_steps_across_a_clock_change(zone, start):
    x = pd.Series(1.0, pd.date_range(start, periods=300, freq="h", tz=zone))
    hours = x.groupby(x.index.date).sum()
    days = Resampler("D", "sum").fit_transform(x)
    assert days.index.date.tolist() == hours.index.tolist()
    assert days.tolist() == hours.tolist()
    assert Resampler().fit_transform(days.drop(days.index[2])).index.equals(days.index)
    for freq in ["30min", "2h", "2D", "W", "MS", "B"]:
        result = Resampler(freq, "sum").fit_transform(x)
        assert result.sum() == 300
        assert result.index.is_monotonic_increasing and result.index.is_unique


@pytest.mark.parametrize("freq", ["90min", "5h", "D", "3D", "W", "ME", "B"])
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_steps_match_pandas(freq, zone):
    x = hourly(900, tz=zone)[7:]
    pd.testing.assert_series_equal(
        Resampler(freq).fit_transform(x), x.resample(freq).mean(), check_freq=False
    )


@pytest.mark.parametrize("unit", [pd.Timedelta("1s"), 0.5])
def test_elapsed_and_float_times_are_sorted_and_combined(unit):
    x = pd.Series([0, 3, 1, 2, 5.0], pd.Index([0, 3, 1, 1, 5]) * unit)
    result = Resampler().fit_transform(x)
    assert result.index.tolist() == [i * unit for i in range(6)]
    assert_array_equal(result, [0, 1.5, np.nan, 3, np.nan, 5])
    assert Resampler(2 * unit).fit_transform(x).tolist() == [1, 3, 5]


@pytest.mark.parametrize(
    "months",
    [
        pd.period_range("1659-01", periods=24, freq="M"),
        pd.Index(
            [100 * year + month for year in (1659, 1660) for month in range(1, 13)]
        ),
    ],
)
def test_months_before_1678_become_years(months):
    result = Resampler("YS").fit_transform(pd.Series(np.arange(24.0), months))
    assert result.index.year.tolist() == [1659, 1660]
    assert result.tolist() == [5.5, 17.5]


def test_three_centuries_of_nanoseconds():
    x = pd.Series(1.0, pd.date_range("1700", periods=320, freq="YS", unit="ns"))
    assert Resampler("YS").fit_transform(x).index.equals(x.index)
    assert Resampler("240h", "sum").fit_transform(x).sum() == 320


@pytest.mark.parametrize(
    ("freq", "stray"), [("s", "2023-03-01"), ("min", "1970-01-01")]
)
def test_a_stray_time_is_named_by_its_row_in_the_input(freq, stray):
    times = pd.date_range("2024-03-01", periods=10_000, freq="s")
    x = pd.Series(1.0, times.insert(77, pd.Timestamp(stray)))
    with pytest.raises(ValueError, match=f"row 77 of X, {stray}"):
        Resampler(freq).fit_transform(x)


def test_a_much_finer_step_is_no_stray_time():
    x = pd.Series(1.0, pd.date_range("2024", periods=300))
    assert len(Resampler("min").fit_transform(x)) == 299 * 1440 + 1


def test_a_decimal_time_on_the_edge_of_a_step_opens_that_step():
    x = pd.Series(np.arange(10.0), np.arange(10) / 10)  # 0.3 / 0.1 is below 3
    assert_array_equal(Resampler(0.1).fit_transform(x), x)
