import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from statsmodels.regression.linear_model import GLS, burg
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.stattools import acovf

from skcpd._algorithms._core._sums import prefix_sums
from skcpd._algorithms._noise._autoregression import (
    Autoregression,
    autocovariances,
    fit_autoregression,
    whiten,
)
from skcpd._algorithms._selection._shift_evidence import _add_ratios, shift_ratio

AR = [1, -0.5, 0.2, -0.3]


def simulate(n):
    return lfilter([1], AR, np.random.default_rng(0).normal(size=n))


def exact_filters(order=3):
    """Row j of the inverse Cholesky factor whitens row j from the rows before it."""
    inverse = np.linalg.inv(
        np.linalg.cholesky(toeplitz(arma_acovf(AR, [1], order + 1)))
    )
    return np.array([np.roll(row[::-1], j - order) for j, row in enumerate(inverse)])


@pytest.mark.parametrize("n", [300, 5000])
def test_burg_matches_statsmodels(n):
    x = simulate(n)
    covariances = autocovariances(x, 3)
    assert_allclose(covariances, acovf(x, demean=False, nlag=3))
    model = fit_autoregression(x, n_means=0, max_order=3)
    expected, variance = burg(x, 3, demean=False)
    assert_allclose(model.coefficients, expected)
    assert model.filters[3, 0] ** -2 == pytest.approx(variance, rel=0.02)


def test_long_run_variance_is_recovered():
    model = fit_autoregression(simulate(50_000))
    assert model.long_run_variance == pytest.approx(sum(AR) ** -2, rel=0.1)


def test_whitening_inverts_the_cholesky_factor():
    x, covariances = simulate(2200), arma_acovf(AR, [1], 2200)
    expected = np.linalg.solve(np.linalg.cholesky(toeplitz(covariances)), x)
    whiten(x, exact_filters())
    assert_allclose(x, expected, atol=1e-8)


def test_shift_ratio_is_the_generalised_least_squares_one():
    x, covariances = simulate(40) + 3, arma_acovf(AR, [1], 25)
    ratios = np.zeros(24)
    _add_ratios(prefix_sums(x), exact_filters(), 3, 10, 35, 11, 1, ratios, np.empty(24))
    for k, ratio in enumerate(ratios, start=1):
        design = np.column_stack([np.ones(25), np.arange(25) >= k])
        fit = GLS(x[10:35], design, sigma=toeplitz(covariances)).fit()
        assert ratio == pytest.approx(fit.tvalues[1] ** 2 * fit.scale)


@pytest.mark.parametrize(("first", "last"), [(1, 3), (8, 15), (2, 22), (20, 24)])
def test_ramp_ratio_is_the_generalised_least_squares_one(first, last):
    x, rows = simulate(25), np.arange(25)
    ramp = np.mean([rows >= k for k in range(first, last + 1)], axis=0)
    sigma = toeplitz(arma_acovf(AR, [1], 25))
    fit = GLS(x, np.column_stack([np.ones(25), ramp]), sigma=sigma).fit()
    ratio = shift_ratio(
        prefix_sums(x)[None], exact_filters()[None], np.array([3]), 0, first, last, 25
    )
    assert ratio == pytest.approx(fit.tvalues[1] ** 2 * fit.scale)


def test_log_determinant_is_that_of_the_covariance_matrix():
    expected = np.linalg.slogdet(toeplitz(arma_acovf(AR, [1], 50)))[1]
    assert Autoregression(exact_filters()).log_determinant(50) == pytest.approx(
        expected
    )
