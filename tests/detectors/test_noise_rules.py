"""For each rule of the noise model and the refinement, a series that needs it.

A case gives the detector, the series, the true changes, the number of runs, and the
least share of them with the right number of changes.
"""

import numpy as np
import pytest
from scipy.signal import lfilter

from skcpd import MOSUMTAVC, PELT, SeededBinarySegmentation
from skcpd.datasets import make_level_signal

pytestmark = pytest.mark.filterwarnings("ignore:.*(drifts|spike|ramp)")
MOSUM = MOSUMTAVC()


def arma(shocks, phi, theta=0.0):
    """The first 100 rows go, so that the rest are stationary."""
    return lfilter([1, theta], [1, -phi], shocks, axis=0)[100:]


def step(n, row):
    return np.arange(n) >= row


def long_memory(rng, n):
    lags = np.arange(1, 2 * n)
    weights = np.append(1, np.cumprod((lags - 0.7) / lags))
    return np.convolve(rng.standard_normal(3 * n - 1), weights, "valid")


CASES = {
    "a walk under quick noise is noise": (
        MOSUM,
        lambda rng: rng.normal(size=3000) + rng.normal(0, 0.05, 3000).cumsum(),
        0,
        20,
        0.6,
    ),
    "the levels of a walk rule out nothing": (
        MOSUM,
        lambda rng: rng.normal(size=1000).cumsum(),
        0,
        60,
        0.95,
    ),
    "memories are averaged in a short series": (
        MOSUM,
        lambda rng: arma(rng.normal(size=160), 0.95, -0.8),
        0,
        200,
        0.82,
    ),
    "a short loud stretch is not made of spikes": (
        MOSUM,
        lambda rng: rng.normal(size=1000) * np.repeat([1, 20, 1], [400, 40, 560]),
        0,
        30,
        0.75,
    ),
    "even modes are told apart": (
        MOSUM,
        lambda rng: rng.normal(20 * (rng.random(400) < 0.5) + 2 * step(400, 170)),
        1,
        50,
        0.9,
    ),
    "far tails are told apart": (
        MOSUM,
        lambda rng: rng.normal(1.5 * step(400, 170), 1 + 30 * (rng.random(400) < 0.08)),
        1,
        100,
        0.97,
    ),
    "large shocks do not hide a difference of means": (
        MOSUM,
        lambda rng: arma(rng.standard_t(3, 700), 0.9) + 9 * step(600, 300),
        1,
        50,
        0.72,
    ),
    "frequent shifts inflate the scan's variance": (
        MOSUM,
        lambda rng: make_level_signal("teeth10", random_state=rng)[0],
        13,
        200,
        0.6,
    ),
    "the noise of a few rows is poorly known": (
        MOSUM,
        lambda rng: make_level_signal("twelve_rows", random_state=rng)[0],
        1,
        500,
        0.975,
    ),
    "even stairs are no ramp": (
        MOSUM,
        lambda rng: make_level_signal("stairs10", random_state=rng)[0],
        14,
        200,
        0.95,
    ),
    "a faint shift in every column adds up": (
        MOSUM,
        lambda rng: rng.normal(size=(200, 20)) + 0.35 * step(200, 90)[:, None],
        1,
        10,
        0.9,
    ),
    "frequent shifts in every column are found": (
        MOSUM,
        lambda rng: rng.normal(size=(300, 3)) + 2.2 * (np.c_[:300] // 15 % 2),
        19,
        5,
        0.8,
    ),
    "a few rows may be autocorrelated": (
        PELT(),
        lambda rng: arma(rng.normal(size=112), 0.6),
        0,
        200,
        0.72,
    ),
    "false changes arise in the louder part": (
        PELT(),
        lambda rng: rng.lognormal(size=300),
        0,
        100,
        0.95,
    ),
    "short segments feel the variance": (
        PELT(),
        lambda rng: arma(rng.normal(size=400), 0, -0.9),
        0,
        50,
        0.98,
    ),
    "counts are noisier where they are higher": (
        PELT(),
        lambda rng: rng.poisson(3.3 - 2.2 * step(78, 56)),
        1,
        200,
        0.8,
    ),
    "a loud segment does not hide its own start": (
        PELT(),
        lambda rng: np.r_[rng.exponential(100, 125), rng.gamma(0.7, 500, 65)],
        1,
        200,
        0.7,
    ),
    "the breaks of lines take noise with them": (
        SeededBinarySegmentation("linear"),
        lambda rng: arma(rng.normal(size=200), 0.7),
        0,
        200,
        0.9,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_number_of_changes_is_mostly_right(name):
    detector, make, count, runs, least = CASES[name]
    series = (make(np.random.default_rng(seed)) for seed in range(runs))
    right = [len(detector.fit(x).change_points_) == count for x in series]
    assert np.mean(right) >= least


def test_a_smooth_curve_is_seldom_a_long_staircase():
    curves = np.random.default_rng(0).normal(size=(60, 1000)).cumsum(1).cumsum(1)
    assert sum(len(MOSUM.fit(x).change_points_) > 20 for x in curves) <= 6


def test_the_standard_error_of_a_shift_allows_for_long_memory():
    """Without a change, a difference of halves over its true deviation is normal."""
    rng = np.random.default_rng(0)
    noises = np.array([long_memory(rng, 2000) for _ in range(30)])
    deviation = (noises[:, 1000:].mean(1) - noises[:, :1000].mean(1)).std()
    found = [MOSUM.fit(x + 3 * step(2000, 1000)).changes_["statistic"] for x in noises]
    typical = np.median([statistics.max() for statistics in found if len(statistics)])
    assert typical == pytest.approx(3 / deviation, rel=0.3)


def test_columns_that_stand_still_do_not_dilute_the_p_value_of_one_that_moves():
    X = np.random.default_rng(0).normal(size=(200, 100))
    X[90:, 0] += 2
    alone, among = (MOSUM.fit(x).changes_["p_value"].item() for x in (X[:, 0], X))
    assert np.log(among) < 0.75 * np.log(alone)


@pytest.mark.parametrize(("length", "size"), [(10, 10), (20, 3)])
def test_many_lags_do_not_replace_evenly_spaced_shifts(length, size):
    x = np.random.default_rng(0).normal(size * (np.arange(20_000) // length % 2))
    assert len(MOSUM.fit(x).change_points_) == pytest.approx(20_000 / length, rel=0.01)


def test_frequent_large_shifts_in_persistent_noise():
    coverings = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        labels = np.arange(400).repeat(rng.integers(6, 16, 400))[:2000]
        x = arma(rng.normal(size=2100), 0.9) + 9.2 * (labels % 2)
        coverings.append(MOSUM.fit(x).score(x, labels))
    assert np.mean(coverings) >= 0.98
