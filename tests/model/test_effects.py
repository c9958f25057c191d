"""The parts behind the effect of an event, against dense linear algebra and scipy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import Ridge

from skcpd._model._events import Event
from skcpd._model._fit import Fit, make_system
from skcpd._model._kalman import BEND, STEP
from skcpd._model._mixture import Mixture
from skcpd._model._placebo import widening_at_dates, widening_in_windows
from skcpd._model._response import fit_response

WHITE = np.array([1.0, 0, 0, 0, 0, 0, 0, 0.9])
WALK = np.array([1e-5, 0, 1.0, 0, 0, 0, 0, 0.9])


def test_sums_over_a_gap_are_those_of_the_conditional_normal_law():
    rng = np.random.default_rng(0)
    t = np.arange(40)
    design, weights = rng.normal(size=(40, 2)), rng.random(40)
    is_gap = (t >= 20) & (t < 28)
    rows = make_system(np.where(is_gap, np.nan, rng.normal(size=40)), design=design)
    rows.terms[0] = 1 << BEND
    fit = Fit(rows, np.array([0.5, 1.0, 0.2, 0, 0, 0.6, 0, 0.9]))
    fixed = np.column_stack([np.ones(40), t, design])
    covariance = 0.5 * np.eye(40) + 0.6 ** abs(t - t[:, None]) / (1 - 0.36)
    covariance += 0.2 * np.minimum.outer(t, t) + 1e6 * fixed @ fixed.T
    cross = covariance[~is_gap][:, is_gap]
    gains = np.linalg.solve(covariance[~is_gap][:, ~is_gap], cross)
    left = covariance[is_gap][:, is_gap] - cross.T @ gains
    assert_allclose(fit.smoothed[is_gap], rows.values[~is_gap] @ gains, atol=1e-3)
    shares = weights[is_gap] * np.array([t[is_gap] < 99, t[is_gap] < 23])
    assert_allclose(
        fit.sum_variances(weights, np.array([[20, 28], [20, 23]])),
        np.diag(shares @ left @ shares.T),
        rtol=1e-3,
    )


@pytest.mark.parametrize("level", [0.5, 0.95, 0.9999])
def test_the_interval_of_a_mixture_leaves_its_share_on_each_side(level):
    rng = np.random.default_rng(0)
    means, errors = rng.normal(0, 5, (6, 4)), np.exp(rng.normal(0, 2, (6, 4)))
    mixture = Mixture(rng.dirichlet(np.ones(6)), means, errors, 7)
    _, lower, upper = mixture.interval(level)
    law = stats.t(7, means, errors)
    assert_allclose(mixture.weights @ law.cdf(lower), (1 - level) / 2, rtol=1e-4)
    assert_allclose(mixture.weights @ law.sf(upper), (1 - level) / 2, rtol=1e-4)
    below = mixture.weights @ law.cdf(0)
    assert_allclose(mixture.p_values, 2 * np.minimum(below, 1 - below))


def test_the_response_is_a_ridge_regression():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30, 8))
    y = X @ rng.normal(0, 0.4, 8) + rng.normal(size=30)
    response = fit_response(y, X, lambda table: table - table.mean(axis=0), 29)
    ridge = Ridge(1 / response.priors[0] ** 2).fit(response.basis(X), y)
    assert_allclose(response.coefficients, ridge.coef_)
    assert 0.05 < response.priors[0] < 2


def test_other_dates_show_by_how_much_a_wrong_model_is_too_sure():
    widenings = []
    for seed in range(10):
        shocks = np.random.default_rng(seed).normal(size=620)
        # Its long-run deviation is three times what white noise would have.
        smooth = np.convolve(shocks, np.ones(9), "valid")
        widenings.append(
            [
                widening_in_windows(Fit(make_system(x), WHITE), Event(300, 340))
                for x in (shocks, smooth)
            ]
        )
    assert_allclose(np.median(widenings, axis=0), [1, 3], rtol=0.2)


def test_frequent_large_shocks_widen_the_interval_of_a_step():
    shocks = np.random.default_rng(0).normal(size=2000)
    heavy = shocks + 6 * np.sign(shocks) * (np.arange(2000) % 14 == 0)
    usual, wide = (
        widening_at_dates(Fit(make_system(x.cumsum()), WALK), STEP)
        for x in (shocks, heavy)
    )
    assert usual < 1.15 < 1.5 < wide
