import numpy as np
import pytest
from scipy.optimize import brentq

from skcpd._algorithms._core._order_statistics import median, trimmed_mean
from skcpd.stats import tavc


def slow_tavc(x, block):
    def rho(u):
        size = np.minimum(np.abs(u), 1)
        return -np.sign(u) * np.log(1 - size + size**2 / 2)

    def solve(offset):
        rows = x[offset:]
        means = rows[: len(rows) // block * block].reshape(-1, block).mean(axis=1)
        pi = np.sort(block * np.diff(means) ** 2 / 2)
        cut = len(pi) // 4
        nu = np.sqrt(block / len(x)) / pi[cut : len(pi) - cut].mean()
        return brentq(lambda theta: rho(nu * (pi - theta)).sum(), 0, pi.max())

    return np.median([solve(offset) for offset in range(max(block - 1, 1))])


@pytest.mark.parametrize("estimator", ["trimmed_mean", "median"])
def test_matches_r(reference_series, reference_results, estimator):
    for name, expected in reference_results.items():
        for scale, value in expected["tavc"][estimator].items():
            x = reference_series[name]
            found = tavc(x, int(scale), max_scale=79, scale_estimator=estimator)
            assert found == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize(("n", "scale"), [(50, 2), (333, 7), (9000, 4), (2000, 60)])
def test_matches_a_slow_version(n, scale):
    x = np.random.default_rng(n).standard_t(3, n)
    assert tavc(x, scale) == pytest.approx(slow_tavc(x, scale // 2), rel=1e-7)


def test_survives_ties_and_flat_stretches():
    assert tavc(np.ones(100), 10) == 0
    assert 0 < tavc(np.repeat([0.0, 1.0], 500), 20) < 0.1
    rare = np.random.default_rng(0).poisson(0.02, 20_000)
    assert tavc(rare, 10) == pytest.approx(0.02, rel=0.3)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([1, np.nan, 2, 3], {"scale": 2}, "KalmanImputer"),
        (np.ones((9, 2)), {"scale": 2}, "one series"),
        (range(9), {"scale": 1}, "scale must be"),
        (range(9), {"scale": 40, "max_scale": 40}, "at least 40 rows"),
        (range(9), {"scale": 2, "scale_estimator": "mean"}, "scale_estimator"),
    ],
)
def test_bad_arguments_are_named(x, options, message):
    with pytest.raises(ValueError, match=message):
        tavc(x, **options)


@pytest.mark.parametrize("n", [1, 2, 3, 8, 101])
def test_order_statistics_match_sorting(n):
    values = np.random.default_rng(n).integers(0, 6, n).astype(float)
    assert median(values.copy()) == np.median(values)
    kept = np.sort(values)[n // 4 : n - n // 4]
    assert trimmed_mean(values.copy()) == pytest.approx(kept.mean())
