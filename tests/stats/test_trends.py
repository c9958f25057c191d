"""The pieces behind AutoSegmenter, against slow and obvious versions."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import burg
from statsmodels.tsa.arima_process import arma_acf, arma_generate_sample

from skcpd.stats._noise._persistence import (
    _block_correlation,
    drifts,
    persistence,
    wanders,
)
from skcpd.stats._structure._broken_lines import fit_broken_lines
from skcpd.stats._structure._line_search import LineSearch


def uneven(seed, n):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(2, n)).cumsum(axis=1), rng.uniform(0.2, 3, n).cumsum()


@pytest.mark.parametrize("seed", range(4))
def test_the_partition_is_the_best_of_all(seed):
    rows, times = uneven(seed, 14)

    def cost(points):
        total = 3.0 * len(points)
        for start, stop in pairwise([0, *points, 14]):
            if stop - start < 3:
                return np.inf
            t, x = times[start:stop], rows[:, start:stop].T
            level, line = (np.polyfit(t, x, d, full=True)[1].sum() for d in (0, 1))
            total += min(level, line + 1.5)
        return total

    best = min((c for k in range(4) for c in combinations(range(3, 12), k)), key=cost)
    (found,) = LineSearch(rows, times, 3).partitions(np.array([3.0]), np.array([1.5]))
    assert found.tolist() == list(best)


def test_joined_lines_are_a_regression_on_hinges():
    rows, times = uneven(0, 60)
    sloped = np.tile([False, True, True, True], (2, 1))
    search = LineSearch(rows, times, 3)
    lines = fit_broken_lines(
        search, np.array([15, 30, 45]), sloped, np.array([True, False, True])
    )
    hinges = [np.maximum(times - times[k], 0) for k in (15, 30, 45)]
    design = np.column_stack([np.ones(60), times >= times[30], *hinges])
    expected = design @ np.linalg.lstsq(design, rows.T)[0]
    assert_allclose(lines.values(times), expected.T)


def test_the_long_run_variance_is_that_of_burgs_autoregression():
    normal = np.random.default_rng(0).standard_normal
    x = arma_generate_sample([1, -0.5, -0.3], [1], 2000, distrvs=normal)
    coefficients, variance = burg(x, 2, demean=False)
    expected = variance / (1 - coefficients.sum()) ** 2
    assert persistence(x).long_run_variance == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("width", [1, 3, 20])
def test_the_correlation_of_block_means(width):
    correlations = arma_acf([1, -0.9], [1], 2 * width)
    lags = np.arange(width)[:, None] - np.arange(width)
    expected = correlations[width + lags].sum() / correlations[abs(lags)].sum()
    assert _block_correlation(width) == pytest.approx(expected)


def test_a_random_walk_wanders_and_persistent_noise_does_not():
    normal = np.random.default_rng(0).standard_normal
    for phi, low, high in [(0.9, 0, 0.03), (1.0, 0.9, 1)]:
        series = arma_generate_sample(
            [1, -phi], [1], (200, 500), distrvs=normal, axis=1
        )
        assert (
            low
            <= np.mean([drifts(x[None]) or wanders(x[None] - x.mean()) for x in series])
            <= high
        )
