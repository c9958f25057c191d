"""The parts of AutoSegmenter's model, against slow, obvious versions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import freqz, lfilter
from skcpd.stats._seasons._column_seasons import Seasons
from skcpd.stats._structure._cleaning import clean, weigh
from skcpd.stats._structure._decompose import _too_short
from skcpd.stats._structure._description import _column_weights, prominent_saving
from skcpd.stats._structure._lines import _evened
from skcpd.stats._structure._near_miss import near_miss
from skcpd.stats._structure._regression import Regression, term_values
from skcpd.stats._structure._wandering import (
    _QUICK_SHARES,
    _block_correlation,
    _is_smooth,
    _spectra,
)

from skcpd.stats._core._sums import standardize
from skcpd.stats._noise._noise import fit_noise
from skcpd.stats._seasons._fixed_pattern import Season


def noise(seed, n, phi=0.0):
    shocks = np.random.default_rng(seed).normal(size=n + 300)
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks)[300:]


def test_the_gain_of_each_term_is_that_of_generalised_least_squares():
    n = 60
    times = np.cumsum(np.random.default_rng(0).uniform(0.5, 2, n))
    x = noise(1, n, 0.7)
    fitted = fit_noise(x[None].copy(), 1, max_order=1)
    scale, lag = fitted.filters[0, 1]
    phi = -lag / scale
    whiten = np.linalg.cholesky(np.linalg.inv(toeplitz(phi ** np.arange(n)))).T
    whiten *= scale * np.sqrt(1 - phi**2)

    def squares(terms):
        design = whiten @ term_values(np.array(terms), times).T
        return np.linalg.lstsq(design, whiten @ x)[1].item()

    fit = Regression(x[None], times, fitted, np.array([20, 45, n + 30]))
    fit.drop(45)
    tried = [5, 45, n, n + 50]
    expected = [squares([0, 20, n + 30]) - squares([0, 20, n + 30, k]) for k in tried]
    assert_allclose(fit.gains()[0, tried], expected)
    assert_allclose(
        fit.own_gains()[0, 1], squares([0, n + 30]) - squares([0, 20, n + 30])
    )


def test_a_gap_is_bridged_between_the_means_of_as_many_rows_on_each_side():
    x = noise(0, 60)
    gappy = x.copy()
    gappy[[*range(3), *range(20, 25), *range(56, 60)]] = np.nan
    bridged = clean(gappy[:, None], np.arange(60.0))[0][:, 0]
    assert_allclose(bridged[:3], x[3:6].mean())
    inside = np.interp(range(20, 25), [17, 27], [x[15:20].mean(), x[25:30].mean()])
    assert_allclose(bridged[20:25], inside)
    assert_allclose(bridged[56:], x[52:56].mean())


def test_a_row_is_an_outlier_by_its_own_precision():
    weights = np.tile([100.0, 100.0, 100.0, 1.0], 100)
    x = noise(0, 400) / np.sqrt(weights)
    cleaned = x.copy()
    # In deviations of their own noise, with that of the row that replaced them.
    spikes = {100: 6, 103: 4, 200: 4, 203: 6}
    for row, size in spikes.items():
        x[row] += size * np.sqrt(1 / weights[row] + 1 / weights.mean())
    X = x[:, None]
    _, outliers, _ = weigh(X, cleaned[:, None], cleaned[:, None] != X, weights)
    assert np.flatnonzero(outliers).tolist() == [100, 203]


def test_light_and_heavy_rows_are_given_noise_of_one_size():
    times = np.arange(2000.0)
    masses = np.tile([1.96, 0.04], 1000)
    line = 0.01 * times
    x = line + noise(0, 2000) / np.sqrt(masses)
    left = _evened(x[None], times, masses, np.array([0]))[0] - line
    assert_allclose([left[::2].std(), left[1::2].std()], 1, rtol=0.1)


@pytest.mark.parametrize(("rows", "left_out"), [(24, []), (22, [1])])
def test_two_whole_cycles_keep_a_column(rows, left_out):
    X = np.ones((100, 2))
    X[rows:, 1] = np.nan
    seasons = {0: Seasons((Season(12, np.zeros(12), None),), None, None)}
    assert _too_short(X, np.arange(100.0), seasons) == left_out


def test_the_correlation_of_block_means_is_that_of_the_covariance_matrix():
    covariances = toeplitz(0.9 ** np.arange(14))
    expected = covariances[:7, 7:].sum() / covariances[:7, :7].sum()
    assert _block_correlation(7) == pytest.approx(expected)


def test_the_spectra_of_walks_under_quick_noise_are_those_of_their_filters():
    n = 50
    walk = np.abs(freqz([1], [1, -1], np.pi * np.arange(1, n) / n)[1]) ** 2
    for inverse, quick in zip(_spectra(n)[0].T, _QUICK_SHARES, strict=False):
        assert_allclose(1 / inverse, quick + (1 - quick) * walk)


def test_more_sensitivity_takes_rougher_series_for_wandering():
    series = [noise(seed, 200, 0.95) for seed in range(100)]
    coarse, usual, fine = (
        sum(_is_smooth(x[None] - x.mean(), 1, sensitivity) for x in series)
        for sensitivity in (0.5, 1, 1.5)
    )
    assert coarse + 10 < usual < fine - 10


def test_a_turn_must_stand_out_more_in_few_rows_and_alike_in_any_long_series():
    shares = [prominent_saving(n, 1) / n for n in (32, 128, 512, 100_000)]
    assert_allclose(np.divide(shares, shares[-1]), [4, 2, 1, 1])


def test_slow_swings_get_less_weight_than_a_step_and_the_leader_keeps_its_share():
    n = 400
    step = np.repeat([0.0, 2.0], n // 2)
    X = np.column_stack([step + noise(0, n, 0.6), noise(1, n, 0.9)])
    weights = _column_weights(standardize(X).values.T.copy(), n / 4)
    assert weights[0] == pytest.approx(1)
    assert weights[1] < 0.3


def test_the_near_miss_is_judged_against_each_columns_own_noise():
    shifted = noise(0, 500) + 0.3 * (np.arange(500) >= 250)
    miss = near_miss(np.array([noise(1, 500, 0.9), shifted]), 0.05)
    assert miss.column == 1
    assert miss.position == pytest.approx(250, abs=30)
