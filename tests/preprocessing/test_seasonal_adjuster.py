import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.seasonal import STL

from skcpd import MOSUMTAVC
from skcpd.preprocessing import SeasonalAdjuster


def wave(n, period):
    return 3 * np.sin(2 * np.pi * np.arange(n) / period)


def noise(n, scale):
    return np.random.default_rng(0).normal(scale=scale, size=n)


def test_without_steps_it_is_stl():
    x = wave(120, 6) + noise(120, 1) + np.linspace(0, 5, 120)
    adjuster = SeasonalAdjuster(6, window=7, degree=1).fit(x)
    assert_allclose(adjuster.seasonal_, STL(x, 6).fit(inner_iter=2).seasonal, atol=1e-9)
    assert_allclose(adjuster.seasonal_ + adjuster.trend_ + adjuster.irregular_, x)


@pytest.mark.parametrize(("period", "cycles"), [(4, 9), (12, 4), (52.18, 20), (365, 4)])
def test_a_level_shift_survives_whole_and_without_echoes(period, cycles):
    n = int(period * cycles)
    point = int(0.57 * n)
    kept = 5.0 * (np.arange(n) >= point) + noise(n, 0.1)
    adjusted = SeasonalAdjuster(period).fit_transform(wave(n, period) + kept)
    assert np.abs(adjusted - kept).max() < 0.3
    assert MOSUMTAVC().fit(adjusted).change_points_.tolist() == [point]


def test_several_periods_come_from_the_dates():
    n = 24 * 7 * 6
    index = pd.date_range("2024-01-01", periods=n, freq="h")
    adjuster = SeasonalAdjuster()
    adjusted = adjuster.fit_transform(pd.Series(wave(n, 24) + wave(n, 168), index))
    assert adjuster.periods_ == (24, 168)
    assert adjusted.abs().max() < 0.15
    assert adjuster.weights_.index.equals(index)


def test_weights_follow_the_rule_of_table_c17():
    x = wave(144, 12) + noise(144, 1)
    x[70] += 8
    adjuster = SeasonalAdjuster(12).fit(x)
    years = adjuster.irregular_.reshape(12, 12)

    def deviations(kept):
        windows = [
            slice(first, first + 5) for first in np.clip(np.arange(12) - 2, 0, 7)
        ]
        return np.sqrt([[np.mean(years[w][kept[w]] ** 2)] for w in windows])

    kept = np.abs(years) <= 2.5 * deviations(np.ones((12, 12), bool))
    expected = np.interp(np.abs(years) / deviations(kept), [1.5, 2.5], [1, 0])
    assert_allclose(adjuster.weights_, expected.ravel())
    assert adjuster.weights_[70] == 0


def test_robust_keeps_an_outlier_out_of_the_season():
    x = wave(144, 12) + noise(144, 0.1)
    x[70] += 100
    with pytest.warns(UserWarning, match="spike.*robust=True"):
        SeasonalAdjuster(12).fit(x)
    assert_allclose(
        SeasonalAdjuster(12, robust=True).fit(x).seasonal_, wave(144, 12), atol=0.3
    )


@pytest.mark.parametrize(("period", "message"), [(None, "no period"), (12, "24 rows")])
def test_what_cannot_be_adjusted_warns(period, message):
    with pytest.warns(UserWarning, match=message):
        assert_array_equal(
            SeasonalAdjuster(period).fit_transform(wave(20, 12)), wave(20, 12)
        )


def test_absent_timestamps_are_refused():
    x = pd.Series(wave(60, 7), pd.date_range("2024-01-01", periods=60))
    with pytest.raises(ValueError, match=r"1 absent.*Resampler"):
        SeasonalAdjuster().fit(x.drop(x.index[9]))
