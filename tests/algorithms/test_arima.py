import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from skcpd._algorithms._statespace._arima import (
    Orders,
    fit_arima,
    smooth_arima,
    to_coefficients,
)


def gappy(seed=0, n=200):
    rng = np.random.default_rng(seed)
    y = np.cumsum(lfilter([1, 0.4], [1, -0.5], rng.normal(size=n)))
    y[rng.random(n) < 0.2] = np.nan
    y[:3] = y[90:110] = y[-4:] = np.nan
    return y


def oracle(y, orders):
    seasonal = orders[3:] if orders.period else (0, 0, 0, 0)
    return SARIMAX(y, order=orders[:3], seasonal_order=seasonal, use_exact_diffuse=True)


@pytest.mark.parametrize(
    "orders",
    [
        Orders(0, 1, 0),
        Orders(2, 1, 2),
        Orders(1, 2, 1),
        Orders(0, 1, 1, 0, 1, 1, 12),
        Orders(1, 0, 1, 1, 1, 0, 4),
        Orders(3, 1, 0, 1, 0, 1, 7),
    ],
    ids=str,
)
def test_smoother_matches_statsmodels(orders):
    y = gappy()
    free = np.random.default_rng(1).uniform(-1, 1, sum(orders.blocks))
    coefficients = to_coefficients(orders, free)
    filled, variances = smooth_arima(y, orders, coefficients)
    model = oracle(y, orders)
    result, design = model.smooth([*coefficients, 1.0]), model["design"][0]
    assert_allclose(filled, design @ result.smoothed_state, atol=1e-6)
    # statsmodels' own variances lose digits during its diffuse start.
    expected = np.einsum("i,ijt,j->t", design, result.smoothed_state_cov, design)
    assert_allclose(variances[50:], expected[50:], rtol=1e-6, atol=1e-6)


def test_stationary_smoother_is_kriging_with_an_unknown_mean():
    y = gappy(n=130) + 10
    seen = ~np.isnan(y)
    covariance = 0.8 ** np.abs(np.subtract.outer(*[np.arange(130)] * 2)) / 0.36
    system = np.pad(covariance[seen][:, seen], (0, 1), constant_values=1.0)
    system[-1, -1] = 0
    targets = np.vstack([covariance[seen], np.ones(130)])
    weights = np.linalg.solve(system, targets)
    filled, variances = smooth_arima(y, Orders(p=1), np.array([0.8]))
    assert_allclose(filled, y[seen] @ weights[:-1], atol=1e-8)
    assert_allclose(variances, 1 / 0.36 - (weights * targets).sum(axis=0), atol=1e-8)


def test_fit_reaches_the_maximum_likelihood():
    y = gappy(n=600)[3:]
    model, reference = fit_arima(y, Orders(1, 1, 1)), oracle(y, Orders(1, 1, 1))
    best = reference.fit(disp=False)
    assert reference.loglike([*model.coefficients, model.variance]) > best.llf - 0.02
    assert_allclose(model.coefficients, best.params[:2], atol=0.02)
