"""The resampler, the imputer and the adjuster share one calendar."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skcpd import AutoSegmenter, KalmanImputer
from skcpd.preprocessing import Resampler, SeasonalAdjuster

HALF_HOURS = pd.date_range("2021-01-04", periods=48 * 28, freq="30min")
IS_OPEN = HALF_HOURS.hour.isin(range(9, 16)) & (HALF_HOURS.day_of_week < 6)
MONTHS = pd.period_range("1659-01", periods=240, freq="M")
COMPOSITES = [
    pd.Timestamp(year, 1, 1) + pd.Timedelta(days=16 * k)
    for year in range(2010, 2020)
    for k in range(23)
]
CALENDARS = {
    "composites": (pd.DatetimeIndex(COMPOSITES), 23),
    "opening hours": (HALF_HOURS[IS_OPEN], 14),
    "business month ends": (pd.date_range("2000", periods=240, freq="BME"), 12),
    "months from 1659": (MONTHS, 12),
    "YYYYMM": (pd.Index(100 * MONTHS.year + MONTHS.month), 12),
    "decimal years": (pd.Index(1990 + np.arange(240) / 12), 12),
    "elapsed": (pd.to_timedelta(np.arange(240), unit="h"), 24),
}


@pytest.mark.filterwarnings("error:.*(irregular|no period)")
@pytest.mark.parametrize("name", CALENDARS)
def test_a_step_is_dated_through_the_whole_pipeline(name):
    times, period = CALENDARS[name]
    rows = np.arange(len(times))
    values = 6 * np.sin(2 * np.pi * rows / period) + 5 * (rows >= 130)
    x = pd.Series(values + np.random.default_rng(1).normal(size=len(rows)), times)
    pipe = make_pipeline(
        Resampler(), KalmanImputer(), SeasonalAdjuster(), AutoSegmenter()
    )
    pipe.fit(x.drop(times[[5, 60, 61, 200]]))
    assert pipe[1].periods_[0] == period
    assert pipe[2].periods_ == (period,)
    assert len(pipe[-1].labels_) == len(times)
    assert pipe[-1].change_times_.tolist() == [times[130]]


@pytest.mark.parametrize("unit", [pd.Timedelta("1s"), 0.25])
def test_the_imputer_keeps_the_distance_between_times(unit):
    x = pd.Series([0, np.nan, 10, 11], pd.Index([0, 1, 10, 11]) * unit)
    assert_allclose(KalmanImputer((0, 1, 0)).fit_transform(x), [0, 1, 10, 11])


@pytest.mark.parametrize("step", [KalmanImputer(), SeasonalAdjuster()])
def test_a_stray_time_is_refused_by_every_step(step):
    times = pd.date_range("2024-03-01", periods=100_000, freq="s")
    x = pd.Series(1.0, times.insert(100_000, pd.Timestamp("2024-04-01")))
    x.iloc[50] = np.nan if isinstance(step, KalmanImputer) else 2.0
    with pytest.raises(ValueError, match="row 100000 of X, 2024-04-01"):
        step.fit_transform(x)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_steps_fitted_by_0_1_0_transform_as_they_did():
    """The file holds (step, X, output) for six kinds of index, as 0.1.0 pickled them."""
    cases = pickle.loads(
        (Path(__file__).parents[1] / "data/calendars-0.1.0.pkl").read_bytes()
    )
    assert len(cases) == 17
    for step, X, stored in cases:
        for result in (step.transform(X), clone(step).fit_transform(X)):
            assert result.index.tolist() == stored.index.tolist()
            assert_allclose(
                result, stored, atol=1e-5, err_msg=f"{step} on {X.index.dtype}"
            )
