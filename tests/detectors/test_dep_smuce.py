import itertools

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skcpd import DepSMUCE
from skcpd._algorithms._search._smuce import _BLOCK, fewest_steps
from skcpd._algorithms._selection._multiscale import multiscale_threshold
from skcpd.datasets import make_mean_shifts


def allowance(n, length):
    return np.sqrt(2 * np.log(np.e * n / length))


def segment_costs(X, radii):
    """The least sum of squares of each acceptable segment; infinite for the others."""
    n = len(X)
    low = np.full((n + 1, n + 1, X.shape[1]), -np.inf)
    high, costs = -low, np.full((n + 1, n + 1), np.inf)
    for length in range(1, n + 1):
        start = np.arange(n + 1 - length)
        stop = start + length
        windows = np.lib.stride_tricks.sliding_window_view(X, length, axis=0)
        means, radius = windows.mean(axis=2), radii.get(length, np.inf)
        floor = np.max([low[start + 1, stop], low[start, stop - 1], means - radius], 0)
        top = np.min([high[start + 1, stop], high[start, stop - 1], means + radius], 0)
        low[start, stop], high[start, stop] = floor, top
        squares = (windows - np.clip(means, floor, top)[..., None]) ** 2
        acceptable = (floor <= top).all(axis=1)
        costs[start, stop] = np.where(acceptable, squares.sum(axis=(1, 2)), np.inf)
    return costs


def published_radii(x, block, threshold):
    n = len(x)
    means = [x[i : i + block].mean() for i in range(0, n - block + 1, block)]
    deviation = np.sqrt(block / (2 * (len(means) - 1)) * np.sum(np.diff(means) ** 2))
    lengths = [2**s for s in range(n.bit_length())]
    return {k: deviation * (threshold + allowance(n, k)) / np.sqrt(k) for k in lengths}


def test_equals_brute_force():
    counts = set()
    for seed in range(40):
        rng = np.random.default_rng(seed)
        # Blocks with nearly equal means leave little noise, and so many changes.
        x = rng.normal(size=(4, 3))
        x = np.append(x - rng.uniform(0.3, 1) * x.mean(axis=1)[:, None], rng.normal())
        detector = DepSMUCE(0.3, block_size=3).fit(x)
        costs = segment_costs(x[:, None], published_radii(x, 3, detector.threshold_))
        for k in range(13):
            fits = {
                points: costs[[0, *points], [*points, 13]].sum()
                for points in itertools.combinations(range(1, 13), k)
            }
            if acceptable := [points for points in fits if fits[points] < np.inf]:
                break
        assert tuple(detector.change_points_) == min(acceptable, key=fits.get)
        assert_array_equal(detector.changes_["earliest"], np.min(acceptable, axis=0))
        assert_array_equal(detector.changes_["latest"], np.max(acceptable, axis=0))
        counts.add(k)
    assert counts >= set(range(6))


@pytest.mark.parametrize("n_columns", [1, 2])
@pytest.mark.parametrize(
    "signal", [np.linspace(0, 2.4, 400), np.repeat([0, 0.65, 0], [130, 140, 130])]
)
def test_weak_changes_equal_a_plain_dynamic_programme(signal, n_columns):
    n = len(signal)
    X = signal[:, None] + np.random.default_rng(0).normal(0, 0.5, (n, n_columns))
    radii = {2**s: (0.3 + allowance(n, 2**s)) / 2 ** (s / 2) for s in range(9)}
    costs = segment_costs(X, radii)
    totals, starts = costs[0], []
    while totals[n] == np.inf:
        starts.append((totals[:, None] + costs).argmin(axis=0))
        totals = (totals[:, None] + costs).min(axis=0)
    expected = [n]
    for choices in reversed(starts):
        expected.insert(0, choices[expected[0]])
    sums = np.ascontiguousarray(np.vstack([0 * X[0], X.cumsum(axis=0)]).T)
    fit = fewest_steps(sums, np.array(list(radii.values())))
    assert fit.change_points.tolist() == expected[:-1]
    assert len(fit.change_points) > 1
    assert (fit.latest - fit.earliest).max() > _BLOCK, "the starts fill several blocks"


@pytest.mark.parametrize(
    ("n", "alpha", "runs"),
    [(50, 0.05, 8000), (30, 0.002, 60_000), (2500, 0.2, 1000)],
)
def test_the_threshold_is_the_quantile_of_normal_noise(n, alpha, runs):
    sums = np.zeros((runs, n + 1))
    sums[:, 1:] = np.random.default_rng(1).normal(size=(runs, n)).cumsum(axis=1)
    statistics = [
        np.abs(sums[:, k:] - sums[:, :-k]).max(axis=1) / np.sqrt(k) - allowance(n, k)
        for k in 2 ** np.arange(n.bit_length())
    ]
    rate = np.mean(np.max(statistics, axis=0) > multiscale_threshold(n, alpha))
    assert rate == pytest.approx(alpha, abs=3.5 * np.sqrt(alpha / runs))


# Haile et al. (2024) print 0.003 on M1, and 0.34, 1, 1 and 0.42 on these others: the
# level holds in normal noise and fails under heavy tails or a long memory.
@pytest.mark.parametrize(
    ("model", "least", "most"),
    [
        ("M1", 0, 0.03),
        ("M2", 0.3, 0.8),
        ("M3", 0.85, 1),
        ("M4", 0.5, 1),
        ("M6", 0.3, 0.8),
    ],
)
def test_the_level_holds_and_fails_where_haile_et_al_say(model, least, most):
    noises = (
        make_mean_shifts(model, shifts=False, random_state=s)[0] for s in range(150)
    )
    assert least <= np.mean([DepSMUCE().fit_predict(x).any() for x in noises]) <= most


def test_several_columns_keep_the_level_and_share_their_changes():
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(100):
        X = rng.normal(size=(300, 8)) * np.logspace(-3, 3, 8)
        alarms += DepSMUCE(block_size=2).fit_predict(X).any()
    assert alarms <= 5
    X[100:, 0] += 3e-3
    X[200:, 7] += 3e3
    assert DepSMUCE().fit(X).change_points_ == pytest.approx([100, 200], abs=2)


def test_independent_columns_share_alpha():
    detector = DepSMUCE(0.19).fit(np.random.default_rng(0).normal(size=(100, 2)))
    # Two tests at 0.1 both stay silent with chance 0.81.
    assert detector.threshold_ == pytest.approx(multiscale_threshold(100, 0.1))
