"""The parts of AutoSegmenter's model, against slow, obvious versions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import freqz, lfilter
from statsmodels.tsa.arima_process import arma_generate_sample

from skcpd._model._cleaning import outliers_under_weights, replace_outliers_and_gaps
from skcpd._model._description import find_turns, fit_line, oscillates, slow_part
from skcpd._model._near_miss import near_miss
from skcpd._model._unit_root import (
    _WHITE_SHARES,
    _block_correlation,
    _is_smooth,
    _spectra,
    has_unit_root,
)


def noise(seed, n, phi=0.0):
    shocks = np.random.default_rng(seed).normal(size=n + 300)
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks)[300:]


def test_a_gap_is_bridged_between_the_means_of_as_many_rows_on_each_side():
    x = noise(0, 60)
    gappy = x.copy()
    gappy[[*range(3), *range(20, 25), *range(56, 60)]] = np.nan
    bridged = replace_outliers_and_gaps(gappy[:, None], np.arange(60.0))[:, 0]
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
    _, outliers, _ = outliers_under_weights(x, cleaned, weights)
    assert np.flatnonzero(outliers).tolist() == [100, 203]


def test_the_correlation_of_block_means_is_that_of_the_covariance_matrix():
    covariances = toeplitz(0.9 ** np.arange(14))
    expected = covariances[:7, 7:].sum() / covariances[:7, :7].sum()
    assert _block_correlation(7) == pytest.approx(expected)


def test_the_spectra_of_walks_in_white_noise_are_those_of_their_filters():
    n = 50
    walk = np.abs(freqz([1], [1, -1], np.pi * np.arange(1, n) / n)[1]) ** 2
    for inverse, quick in zip(_spectra(n)[0].T, _WHITE_SHARES, strict=False):
        assert_allclose(1 / inverse, quick + (1 - quick) * walk)


def test_more_sensitivity_takes_rougher_series_for_a_unit_root():
    series = [noise(seed, 200, 0.95) for seed in range(100)]
    coarse, usual, fine = (
        sum(_is_smooth(x[None] - x.mean(), 1, sensitivity) for x in series)
        for sensitivity in (0.5, 1, 1.5)
    )
    assert coarse + 10 < usual < fine - 10


def test_a_random_walk_wanders_and_persistent_noise_does_not():
    normal = np.random.default_rng(0).standard_normal
    for phi, low, high in [(0.9, 0, 0.03), (1.0, 0.9, 1)]:
        series = arma_generate_sample(
            [1, -phi], [1], (200, 500), distrvs=normal, axis=1
        )
        assert low <= np.mean([has_unit_root(x[None], 1, 1.0) for x in series]) <= high


def test_the_turns_of_a_broken_line_are_its_corners():
    times = np.arange(200.0)
    curve = np.interp(times, [0, 40, 150, 199], [0, 3, -1, 2])
    none = np.empty(0, np.int64)
    turns = find_turns(curve[None], np.ones((1, 200)), times, none, 0.02)
    assert turns.tolist() == [40, 150]


def test_the_described_line_is_that_of_least_squares():
    times = np.random.default_rng(0).uniform(0.5, 2, 80).cumsum()
    curve, knots = noise(0, 80).cumsum(), np.array([0, 20, 55, 79])
    hats = np.column_stack([np.interp(times, times[knots], k) for k in np.eye(4)])
    heights = fit_line(curve, np.ones(80), times, knots, knots[:0])
    assert_allclose(heights, np.linalg.lstsq(hats, curve)[0])


def test_an_oscillation_is_told_from_a_walk_and_from_one_hump():
    u = (np.arange(300) + 0.5) / 300
    slow, quick = np.cos(3 * np.pi * u), 2 * np.cos(14 * np.pi * u)
    assert_allclose(slow_part(slow + quick), slow, atol=1e-9)
    assert oscillates(slow + quick)
    assert not oscillates(np.exp(-(((u - 0.4) / 0.03) ** 2)))
    assert np.mean([oscillates(noise(s, 300).cumsum()) for s in range(200)]) < 0.1


def test_the_near_miss_is_judged_against_each_columns_own_noise():
    shifted = noise(0, 500) + 0.3 * (np.arange(500) >= 250)
    miss = near_miss(np.array([noise(1, 500, 0.9), shifted]), 0.05)
    assert miss.column == 1
    assert miss.position == pytest.approx(250, abs=30)


def test_slow_noise_wanders_only_until_the_series_is_far_longer_than_its_memory():
    x = lfilter([1], [1, -0.98], np.random.default_rng(0).normal(size=5000))[None]
    assert has_unit_root(x[:, :300], 1, 1.0)
    assert not has_unit_root(x, 1, 1.0)


def test_no_sensitivity_takes_independent_noise_for_a_unit_root():
    assert not has_unit_root(np.random.default_rng(0).normal(size=(1, 60)), 1, 8.0)
