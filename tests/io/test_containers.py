"""The same numbers in any container give the same result, for every estimator."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from catalog import sample
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skcpd import WBS2TAVC, KalmanImputer
from skcpd.io._series import read_series
from skcpd.preprocessing import Resampler, SeasonalAdjuster

pytestmark = pytest.mark.filterwarnings("ignore:.*has no period")
FRAME = (100 * sample()).round().rename_axis("day")
DAYS = FRAME.index


def read_only(array):
    array.flags.writeable = False
    return array


DATED = {
    "date column": FRAME.reset_index(),
    "date column last": FRAME.reset_index().iloc[:, [1, 2, 0]],
    "ISO text column": FRAME.reset_index().astype({"day": str}),
    "day-first text": FRAME.set_axis(DAYS.strftime("%d/%m/%Y")),
    "month-first text": FRAME.set_axis(DAYS.strftime("%m/%d/%y")),
    "dotted text": FRAME.set_axis(DAYS.strftime("%d.%m.%Y")),
    "date objects": FRAME.set_axis(DAYS.date),
    "numbers as text": FRAME.astype(str),
    "objects": FRAME.astype(object),
    "nullable": FRAME.astype("Int64"),
    "arrow": FRAME.reset_index().convert_dtypes(dtype_backend="pyarrow"),
    "float32": FRAME.astype("float32"),
    "polars": pl.from_pandas(FRAME.reset_index()),
    "polars dates": pl.from_pandas(FRAME.reset_index()).cast({"day": pl.Date}),
}
PLAIN = {
    "list": FRAME.to_numpy().tolist(),
    "integers": FRAME.to_numpy(dtype=np.int32),
    "text": FRAME.to_numpy().astype(str),
    "masked": np.ma.masked_array(FRAME.to_numpy()),
    "read-only": read_only(np.array(FRAME)),
    "strided": np.repeat(FRAME.to_numpy(), 2, axis=0)[::2],
    "big-endian": FRAME.to_numpy().astype(">f8"),
}


@pytest.mark.parametrize("name", DATED | PLAIN)
def test_containers_are_read_alike(name):
    series = read_series((DATED | PLAIN)[name])
    assert_array_equal(series.values, FRAME)
    assert series.times.tolist() == (
        DAYS.tolist() if name in DATED else list(range(300))
    )


@pytest.mark.parametrize(
    "name", ["ISO text column", "date column last", "arrow", "polars"]
)
def test_every_estimator_keeps_the_container_and_the_dates(estimator, name):
    result = clone(estimator).fit(DATED[name]).transform(DATED[name])
    assert type(result) is type(DATED[name])
    assert list(result.columns) == list(
        clone(estimator).fit(DATED[name]).get_feature_names_out()
    )
    assert read_series(result).times.tolist() == DAYS.tolist()
    assert_allclose(read_series(result).values, estimator.fit_transform(FRAME))


@pytest.mark.parametrize("name", DATED)
def test_dates_reach_the_end_of_a_pipeline(name):
    detector = make_pipeline(KalmanImputer(), WBS2TAVC()).fit(DATED[name])[-1]
    expected = WBS2TAVC().fit(FRAME).change_times_
    assert len(expected) > 0
    assert detector.change_times_.tolist() == expected.tolist()


@pytest.mark.parametrize(
    "X",
    [
        [1, None, 0],
        np.ma.masked_equal([1, 9, 0], 9),
        pd.Series([True, pd.NA, False], dtype="boolean"),
        pd.Series([1, pd.NA, 0], dtype="int64[pyarrow]"),
        pd.Series([1, pd.NA, 0], dtype=object),
        pd.Series([" 1", "n/a", "0.0"]),
        pd.Series([1, None, 0], dtype="category"),
        pl.Series([1, None, 0]),
        pl.Series([True, None, False]),
    ],
)
def test_every_kind_of_gap_becomes_nan(X):
    assert_array_equal(read_series(X).values[:, 0], [1, np.nan, 0])


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (FRAME.assign(low=["1"] * 299 + ["much"]), "Column 'low'.*'much' in row 299"),
        (FRAME.reset_index().assign(end=DAYS.shift(1)), "several date columns"),
        (FRAME.set_axis(["a", "a"], axis=1), "'a'"),
        (FRAME.replace(FRAME.iloc[9, 1], np.inf), "infinity.*row 9.*'high'"),
        (np.arange(300.0)[None], "row vector.*ravel"),
        (np.ones((4, 3, 2)), r"shape \(4, 3, 2\)"),
        ([[1, 2], [3]], "differ in length"),
        ({"a": [1, 2]}, "is a dict"),
        ([], "0 rows"),
        (pd.Series(DAYS), "dates or durations"),
        (FRAME.iloc[::-1], "newest first.*sort_index"),
        (FRAME.iloc[[0, 2, 1]], "not sorted.*row 2"),
        (FRAME.iloc[[0, 1, 1]], "duplicate times.*2020-01-02"),
    ],
)
def test_bad_input_is_named_by_every_estimator(estimator, X, message):
    if not estimator._needs_order and message.startswith(
        ("newest", "not sorted", "dupl")
    ):
        assert estimator.fit_transform(X).index.is_monotonic_increasing
        return
    with pytest.raises(ValueError, match=message):
        estimator.fit(X)


@pytest.mark.parametrize("output", ["pandas", "polars"])
@pytest.mark.parametrize("name", ["date column", "polars"])
def test_a_date_column_survives_set_output(name, output):
    pipe = make_pipeline(KalmanImputer(), WBS2TAVC()).set_output(transform=output)
    expected = WBS2TAVC().fit(FRAME).change_times_
    assert pipe.fit(DATED[name])[-1].change_times_.tolist() == expected.tolist()


def test_a_series_can_come_out_as_polars():
    x = FRAME["low"]
    for estimator in (KalmanImputer(), WBS2TAVC(), Resampler(), SeasonalAdjuster(7)):
        expected = clone(estimator).fit_transform(x)
        result = estimator.set_output(transform="polars").fit_transform(x)
        assert result.columns == ["low"]
        assert_array_equal(result["low"], expected)
