import numpy as np
import pyhomogeneity
import pytest
from scipy.signal import lfilter

from skcpd import HomogeneityTest

ORACLES = {
    "pettitt": lambda x: pyhomogeneity.pettitt_test(x, sim=None),
    "snht": lambda x: pyhomogeneity.snht_test(x, sim=4000),
    "buishand": lambda x: pyhomogeneity.buishand_range_test(x, sim=4000),
}
pytestmark = pytest.mark.parametrize("method", ORACLES)


def noise(seed, n, phi):
    return lfilter([1], [1, -phi], np.random.default_rng(seed).normal(size=n + 50))[50:]


@pytest.mark.parametrize("n", [12, 60, 700])
def test_the_textbook_results_are_pyhomogeneitys(method, n):
    x = (noise(n, n, 0) + 4 / n**0.5 * (np.arange(n) > n / 3)).round(1)
    _, location, p_value, statistic, _ = ORACLES[method](x)
    test = HomogeneityTest(method).fit(x)
    assert test.location_ == location
    assert test.statistic_ == pytest.approx(statistic)
    assert test.independent_p_value_ == pytest.approx(min(p_value, 1), abs=0.04)


def test_the_nile(method, nile):
    test = HomogeneityTest(method).fit(nile)
    assert test.change_times_.tolist() == [1899]
    assert test.changes_["p_value"][0] == test.p_value_ < 0.01


@pytest.mark.parametrize("n", [30, 120])
def test_only_the_second_p_value_holds_in_autocorrelated_noise(method, n):
    tests = [HomogeneityTest(method).fit(noise(seed, n, 0.5)) for seed in range(200)]
    assert np.mean([len(test.change_points_) for test in tests]) <= 0.08
    assert np.mean([test.independent_p_value_ < 0.05 for test in tests]) > 0.15


def test_a_shift_in_that_noise_is_found(method):
    series = (noise(seed, 120, 0.5) + 2 * (np.arange(120) >= 50) for seed in range(40))
    assert (
        np.mean([len(HomogeneityTest(method).fit(x).change_points_) for x in series])
        > 0.8
    )


def test_a_longer_memory_than_one_lag_is_allowed_for(method):
    shocks = np.random.default_rng(0).normal(size=(100, 400))
    series = lfilter([1], [1, -0.2, -0.6], shocks)[:, 100:]
    assert (
        np.mean([HomogeneityTest(method).fit(x).p_value_ < 0.05 for x in series])
        <= 0.13
    )


def test_further_changes_and_columns(method):
    X = np.column_stack([noise(0, 300, 0), noise(1, 300, 0)])
    X[:, 1] += np.repeat([0, 9, 12], [150, 50, 100])
    assert HomogeneityTest(method).fit(X).change_points_.tolist() == [150]
    # Each of the three segments is tested again, and may raise an alarm at rate alpha.
    detector = HomogeneityTest(method, alpha=0.01, max_changes=None)
    found = detector.fit(X).change_points_
    assert found.tolist() == pytest.approx([150, 200], abs=1)
