import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.seasonal import STL

from skcpd import MOSUMTAVC
from skcpd._algorithms._seasons._period_search import find_periods
from skcpd._algorithms._seasons._stl import stl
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


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize(
    ("n", "period", "window", "degree"),
    [(100, 7, 13, 1), (29, 12, 7, 0), (500, 53, 5, 1)],
)
def test_compiled_stl_matches_statsmodels(n, period, window, degree, robust):
    x = wave(n, period) + noise(n, 1).cumsum()
    jump = period // 10 + 1
    expected = STL(
        x,
        period,
        window,
        seasonal_deg=degree,
        robust=robust,
        trend_jump=jump,
        low_pass_jump=jump,
    ).fit(inner_iter=2)
    # The robust passes stop once the weights have settled.
    tolerance = 0.05 if robust else 1e-5
    season, trend = stl(x, period, window, degree, robust)
    assert_allclose(season, expected.seasonal, atol=tolerance)
    assert_allclose(trend, expected.trend, atol=tolerance)


def daily(values):
    return pd.Series(values, pd.date_range("2020", periods=len(values)))


@pytest.mark.parametrize("seed", range(5))
def test_a_step_does_not_make_a_yearly_season(seed):
    t = np.arange(800)
    x = (
        10.0 * (t % 7 > 4)
        + 10 * (t >= 650)
        + np.random.default_rng(seed).normal(0, 3, 800)
    )
    adjuster = SeasonalAdjuster()
    adjusted = adjuster.fit_transform(daily(x))
    assert adjuster.periods_ == (7,)
    assert_allclose(MOSUMTAVC().fit(adjusted).change_points_, [650], atol=2)


@pytest.mark.parametrize("point", [100, 250, 400, 550, 700])
@pytest.mark.parametrize("period", [None, 365.25])
def test_a_step_does_not_echo_in_a_true_season_of_two_cycles(period, point):
    kept = 3.0 * (np.arange(800) >= point) + noise(800, 1)
    adjuster = SeasonalAdjuster(period)
    adjusted = adjuster.fit_transform(daily(wave(800, 365.25) + kept))
    assert adjuster.periods_ == (365.25,)
    # Plain STL would leave an echo of 1.5.
    assert np.abs(adjusted - kept).max() < 0.4


@pytest.mark.parametrize("point", [8, 15, 22])
def test_a_large_step_in_a_short_series_does_not_echo(point):
    kept = 5.0 * (np.arange(30) >= point) + noise(30, 0.1)
    assert_allclose(
        SeasonalAdjuster(12).fit_transform(wave(30, 12) + kept), kept, atol=0.3
    )


def test_noise_seldom_earns_a_period():
    rng = np.random.default_rng(0)
    draws = rng.normal(size=(60, 800))
    draws[::2] = draws[::2].cumsum(axis=1)
    found = [SeasonalAdjuster().fit(daily(x)).periods_ for x in draws]
    assert sum(map(bool, found)) <= 3


def test_each_column_keeps_only_its_own_seasons():
    X = pd.DataFrame({"weekly": daily(wave(200, 7)), "plain": daily(noise(200, 1))})
    adjuster = SeasonalAdjuster()
    adjusted = adjuster.fit_transform(X)
    assert adjuster.periods_ == (7,)
    assert adjusted["weekly"].abs().max() < 1e-3
    assert_array_equal(adjusted["plain"], X["plain"])


def test_a_spike_does_not_hide_a_season():
    x = wave(800, 365.25) + noise(800, 1)
    x[300] = 1000
    adjuster = SeasonalAdjuster(robust=True).fit(daily(x))
    assert_allclose(adjuster.seasonal_, wave(800, 365.25), atol=0.6)


def test_irregular_times_are_refused_with_a_step():
    seconds = np.cumsum(np.random.default_rng(0).exponential(3600, 100))
    with pytest.raises(ValueError, match=r"irregular.*Resampler\(freq='1h'\)"):
        SeasonalAdjuster(4).fit(pd.Series(1.0, pd.to_timedelta(seconds, unit="s")))


@pytest.mark.parametrize("n", range(4, 10))
def test_a_few_rows(n):
    x = 10.0 + np.resize([1, -1], n)
    assert_allclose(SeasonalAdjuster(2).fit_transform(x), 10, atol=1e-6)


@pytest.mark.parametrize(("is_square", "tolerance"), [(False, 0.22), (True, 0.55)])
def test_a_small_step_in_two_cycles_is_no_slope_with_an_echo(is_square, tolerance):
    wrong = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        season = wave(1200, 365.25)[rng.integers(365) :][:800]
        season = 2 * np.sign(season) if is_square else season
        x = rng.normal(season + (np.arange(800) >= rng.integers(80, 720)))
        wrong += np.std(SeasonalAdjuster(365.25).fit(x).seasonal_ - season) > tolerance
    assert wrong <= 4


def test_a_daily_cycle_is_found_in_years_of_minutes():
    """It is too long for an excerpt, and too short for the means of blocks."""
    x = wave(2_000_000, 1440) + noise(2_000_000, 1)
    assert find_periods(x / x.std(), np.arange(2e6), (1440, 10_080))[0] == [1440]
