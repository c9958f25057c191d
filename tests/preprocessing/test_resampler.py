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
