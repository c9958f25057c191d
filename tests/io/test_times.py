import numpy as np
import pandas as pd
import polars as pl
import pytest
from catalog import shifted
from sklearn.base import clone
from statsmodels.datasets import nile

from skcpd import WBS2TAVC
from skcpd.io._series import read_series
from skcpd.preprocessing import Resampler

ZONED = pd.date_range("2024-10-23", periods=300, freq="h", tz="Europe/Berlin")
INDEXES = {
    "clock change": ZONED,
    "periods": pd.period_range("1990-01", periods=300, freq="M"),
    "years": pd.Index(np.arange(1700, 2000)),
    "absent timestamps": pd.date_range("2020-01-01", periods=310).delete(range(50, 60)),
    "durations": pd.to_timedelta(np.arange(300), unit="s"),
    "labels": pd.Index([f"batch {i}" for i in range(300)]),
}


@pytest.mark.parametrize("name", INDEXES)
def test_change_times_are_index_labels(detector, name):
    expected = clone(detector).fit(shifted()).change_points_
    detector.fit(shifted().set_axis(INDEXES[name]))
    assert detector.change_times_.equals(INDEXES[name][expected])


def test_text_with_offsets_across_a_clock_change():
    times = read_series(shifted().set_axis(ZONED.astype(str))).times
    assert times.tolist() == ZONED.tolist()


def test_a_year_column_is_time_not_data():
    detector = WBS2TAVC().fit(nile.load_pandas().data)
    assert detector.change_times_.tolist() == [1899]


@pytest.mark.parametrize(
    "X",
    [
        shifted().set_axis(INDEXES["years"]),
        shifted().set_axis(INDEXES["years"].astype(str)),
        shifted().set_axis(INDEXES["periods"]),
        shifted().set_axis(INDEXES["periods"].strftime("%b %Y")),
        shifted().set_axis(pd.period_range("1900", periods=300, freq="Q").astype(str)),
        shifted().set_axis(pd.date_range("2020", periods=300).strftime("%d %B %Y")),
        shifted().set_axis(pd.date_range("2020", periods=300).strftime("%Y%m%d")),
        shifted().reset_index(),
        shifted().reset_index().astype({"index": str}),
        shifted().set_axis(pd.MultiIndex.from_product([["a"], ZONED])),
        shifted().set_axis(
            pd.MultiIndex.from_product([range(1900, 1975), range(1, 5)])
        ),
        nile.load_pandas().data,
    ],
)
def test_newest_first_is_never_mirrored(X):
    read_series(X)
    with pytest.raises(ValueError, match="newest first"):
        read_series(X.iloc[::-1])


def test_row_numbers_out_of_order_only_warn():
    with pytest.warns(UserWarning, match="order given"):
        read_series(pd.Series([1.0, 2.0, 3.0]).iloc[::-1])


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["01/02/2024", "01/03/2024"], "day first or month first"),
        ([0.5, np.inf], "Row 1 of X has no time"),
        (["2024-01-01", "Total"], "'Total' in row 1"),
        (pd.to_datetime(["2024-01-01", None]), "Row 1 of X has no time"),
    ],
)
def test_unreadable_times_are_named(labels, message):
    with pytest.raises(ValueError, match=message):
        read_series(pd.Series([1.0, 2.0], labels))


@pytest.mark.parametrize("container", [pd.DataFrame, pl.from_pandas])
@pytest.mark.parametrize(
    "times",
    [
        pd.to_timedelta([0, 2, 4, 6], unit="s").rename("elapsed"),
        pd.Index([202311, 202312, 202401, 202402], name="month"),
        pd.Index([0.0, 0.5, 1.0, 1.5], name="time"),
    ],
)
def test_a_column_of_other_times_is_resampled_in_place(container, times):
    X = pd.Series(1.0, times.delete(2), name="x").reset_index()
    result = Resampler().fit_transform(container(X))
    assert list(result[times.name]) == times.tolist()
    np.testing.assert_array_equal(result["x"], [1, 1, np.nan, 1])


def test_a_month_of_the_year_is_not_taken_for_the_time():
    assert read_series(pd.DataFrame({"month": [1, 2, 3], "x": 1.0})).names == [
        "month",
        "x",
    ]
