import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from statsmodels.regression.linear_model import GLS
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.stattools import acovf, levinson_durbin

from skcpd.stats._core._sums import prefix_sums
from skcpd.stats._noise._autoregression import (
    Autoregression,
    _levinson,
    autocovariances,
    deviance,
    fit_autoregression,
    whiten,
)
from skcpd.stats._selection._shift_evidence import _add_ratios

AR = [1, -0.5, 0.2, -0.3]


def simulate(n):
    return lfilter([1], AR, np.random.default_rng(0).normal(size=n))


def test_yule_walker_matches_statsmodels():
    x = simulate(5000)
    covariances = autocovariances(x, 3)
    assert_allclose(covariances, acovf(x, demean=False, nlag=3))
    model = Autoregression(_levinson(covariances, 0.0))
    variance, expected, *_ = levinson_durbin(covariances, 3, isacov=True)
    assert_allclose(model.coefficients, expected)
    assert model.filters[3, 0] ** -2 == pytest.approx(variance)


def test_long_run_variance_is_recovered():
    model = fit_autoregression(simulate(50_000))
    assert model.long_run_variance == pytest.approx(sum(AR) ** -2, rel=0.1)


def test_whitening_inverts_the_cholesky_factor():
    x, covariances = simulate(2200), arma_acovf(AR, [1], 2200)
    expected = np.linalg.solve(np.linalg.cholesky(toeplitz(covariances)), x)
    whiten(x, _levinson(covariances[:4], 0.0))
    assert_allclose(x, expected, atol=1e-8)


def test_shift_ratio_is_the_generalised_least_squares_one():
    x, covariances = simulate(40) + 3, arma_acovf(AR, [1], 25)
    ratios = np.zeros(24)
    _add_ratios(
        prefix_sums(x), _levinson(covariances[:4], 0.0), 3, 10, 35, 11, 1, ratios
    )
    for k, ratio in enumerate(ratios, start=1):
        design = np.column_stack([np.ones(25), np.arange(25) >= k])
        fit = GLS(x[10:35], design, sigma=toeplitz(covariances)).fit()
        assert ratio == pytest.approx(fit.tvalues[1] ** 2 * fit.scale)


def test_deviance_is_the_exact_likelihood():
    x, filters = simulate(70_000), _levinson(arma_acovf(AR, [1], 4), 0.0)
    reference = ARIMA(x, order=(3, 0, 0), trend="n", concentrate_scale=True)
    expected = -2 * reference.loglike(-np.array(AR[1:])) - len(x) * np.log(
        2 * np.pi * np.e
    )
    assert deviance(x, Autoregression(filters)) == pytest.approx(
        expected + 2 * 3, abs=1e-4
    )
