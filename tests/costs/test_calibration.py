"""penalty="auto": no change in noise, and no plain change missed."""

import numpy as np
import pytest
from catalog import COSTS
from scipy.signal import lfilter

from skcpd import PELT, SeededBinarySegmentation
from skcpd._algorithms._selection._null_gain import ChiSquared, critical_gain
from skcpd.metrics import covering_score

pytestmark = pytest.mark.filterwarnings("ignore:X drifts")


def autoregression(seed, n, phi, columns=1):
    shocks = np.random.default_rng(seed).normal(size=(n + 100, columns))
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks, axis=0)[100:]


def alarms(detector, series):
    return sum(len(detector.fit(X).change_points_) > 0 for X in series)


@pytest.mark.parametrize("phi", [0, 0.5])
@pytest.mark.parametrize("name", COSTS)
def test_noise_raises_few_alarms(name, phi):
    columns = 2 if name in ("covariance", "regression") else 1
    series = [autoregression(seed, 300, phi, columns) + 10 for seed in range(30)]
    assert alarms(SeededBinarySegmentation(COSTS[name]), series) <= 5


@pytest.mark.parametrize(("name", "phi"), [("mean", 0.9), ("linear", 0.7)])
def test_many_small_changes_do_not_absorb_autocorrelation(name, phi):
    series = [autoregression(seed, 300, phi) for seed in range(20)]
    assert alarms(SeededBinarySegmentation(name), series) <= 3


def test_skewed_noise_raises_few_alarms():
    series = np.random.default_rng(0).exponential(size=(40, 3000))
    assert alarms(SeededBinarySegmentation(), series) <= 5


@pytest.mark.parametrize(("alpha", "least", "most"), [(0.01, 0, 6), (0.3, 20, 70)])
def test_alpha_sets_the_rate_of_alarms(alpha, least, most):
    # A change must pass at the level of each of its two segments: about alpha / 2.
    series = np.random.default_rng(0).normal(size=(200, 400))
    assert least <= alarms(PELT(alpha=alpha), series) <= most


@pytest.mark.parametrize(
    ("name", "length", "size", "phi"),
    [
        ("mean", 20, 3, 0),
        ("mean", 10, 10, 0),
        ("mean", 40, 3, 0.5),
        ("mean", 100, 1e4, 0.5),
        ("median", 25, 3, 0),
        ("rank", 25, 3, 0),
        ("meanvar", 30, 4, 0),
        ("linear", 30, 5, 0),
        ("kernel", 30, 3, 0),
        ("poisson", 20, 3, 0),
    ],
)
def test_frequent_changes_do_not_pass_for_autocorrelation(name, length, size, phi):
    labels = np.arange(1000) // length
    for seed in range(3):
        x = autoregression(seed, 1000, phi)[:, 0] + size * (labels % 2) + 10
        assert covering_score(labels, PELT(name).fit_predict(x)) > 0.9


def test_huge_regular_shifts_do_not_pass_for_a_cycle_of_the_noise():
    steps = 10 * (np.arange(1000) // 10 % 2)
    for seed in (100_171, 100_193):  # with two small false changes among the true ones
        noise = np.random.default_rng(seed).normal(size=1200)[200:]
        assert len(PELT().fit(steps + noise).change_points_) >= 99


def test_one_huge_shift_does_not_hide_frequent_small_ones():
    labels = np.arange(1000) // 25
    x = autoregression(0, 1000, 0)[:, 0] + 3 * (labels % 2) + 500 * (labels >= 20)
    assert covering_score(labels, PELT().fit_predict(x)) > 0.9


@pytest.mark.parametrize("offset", [0, 1e9])
@pytest.mark.parametrize("name", [name for name in COSTS if name != "variance"])
def test_steps_without_noise_are_found_exactly(name, offset):
    x = offset + np.repeat([0, 3, 1, 4], 20)
    if name == "poisson":
        x = x + 1e4 * (x - offset)
    assert PELT(COSTS[name]).fit(x).change_points_.tolist() == [20, 40, 60]


def test_a_spike_too_small_to_warn_of_hides_no_plain_change():
    labels = np.arange(300) // 100
    for seed in range(10):
        x = autoregression(seed, 300, 0)[:, 0] + 1.5 * (labels == 1)
        x[40] += 15
        found = PELT().fit(x).change_points_
        assert np.abs(found[:, None] - [100, 200]).min(axis=0, initial=99).max() <= 15


def test_a_drift_is_never_a_silent_no_change():
    for seed in range(10):
        walk = autoregression(seed, 500, 0).cumsum()
        if not PELT().fit_predict(walk).any():
            with pytest.warns(UserWarning, match="drifts.*AutoSegmenter"):
                PELT().fit(walk)
    assert PELT().fit_predict(np.arange(500) + autoregression(0, 500, 0)[:, 0]).any()


def test_the_critical_gain_matches_a_simulation():
    n, splits = 200, np.arange(5, 196)
    sums = np.random.default_rng(0).normal(size=(4000, 3, n)).cumsum(axis=2)
    excess = sums[..., splits - 1] - sums[..., -1:] * splits / n
    gains = excess**2 * n / (splits * (n - splits))
    for weights in ([1.0, 1, 1], [1.0, 0.5, 0.2]):
        gain = ChiSquared.matching(np.array(weights))
        critical = gain.scale * critical_gain(gain.df, gain.shift, n, 5, 0.05)
        greatest = np.einsum("j,rjk->rk", weights, gains).max(axis=1)
        assert 0.035 < (greatest > critical).mean() < 0.06


def test_skew_of_either_sign_gets_the_same_penalty():
    x = np.random.default_rng(0).exponential(size=3000)
    up, down = (SeededBinarySegmentation().fit(y).penalty_ for y in (x, -x))
    assert up == pytest.approx(down)


@pytest.mark.parametrize("name", ["variance", "meanvar"])
def test_runs_of_rounded_values_are_no_change_of_variance(name):
    series = np.random.default_rng(0).normal(0, 0.4, (10, 300)).round()
    assert alarms(SeededBinarySegmentation(name), series) <= 2


def test_many_short_lines_do_not_absorb_persistent_noise():
    series = [autoregression(seed, 1000, 0.9) for seed in range(15)]
    assert alarms(SeededBinarySegmentation("linear"), series) <= 2
