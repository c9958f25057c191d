import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR, VARMAX

from skcpd._algorithms._statespace import _var_smoother
from skcpd._algorithms._statespace._joint_levels import _best_steps, joint_levels
from skcpd._algorithms._statespace._related import related_groups
from skcpd._algorithms._statespace._season_fit import fit_seasons
from skcpd._algorithms._statespace._var import (
    Var,
    VarStructure,
    fit_var,
    var_structures,
)
from skcpd._algorithms._statespace._var_em import estimate_var
from skcpd._algorithms._statespace._var_smoother import lagged_products, smooth_var


def random_var(order, k, seed=0):
    rng = np.random.default_rng(seed)
    lags = rng.normal(size=(order, k, k)) * 0.25 / (order * np.sqrt(k))
    lags[0] += 0.5 * np.eye(k)
    root = rng.normal(size=(k, k))
    return Var(lags, root @ root.T / k + 0.3 * np.eye(k))


def simulate(var, n, missing=0.0, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.multivariate_normal(np.zeros(len(var.covariance)), var.covariance, n)
    for t in range(var.order, n):
        X[t] += sum(A @ X[t - 1 - lag] for lag, A in enumerate(var.coefficients))
    return np.where(rng.random(X.shape) < missing, np.nan, X)


def oracle(X, var):
    """statsmodels' model and its parameter vector for ``var``."""
    root = np.linalg.cholesky(var.covariance)[np.tril_indices(X.shape[1])]
    parameters = np.append(np.hstack(list(var.coefficients)), root)
    return VARMAX(X, order=(var.order, 0), trend="n", tolerance=0), parameters


@pytest.mark.parametrize(
    ("order", "k", "n"), [(1, 2, 150), (3, 4, 150), (6, 3, 150), (2, 7, 80), (5, 2, 4)]
)
def test_smoother_matches_statsmodels(order, k, n):
    var = random_var(order, k)
    X = simulate(var, n, missing=0.25)
    X[:2] = X[40:55] = X[-1] = X[60:100, 0] = np.nan
    model, parameters = oracle(X, var)
    expected, found = model.smooth(parameters), smooth_var(X, var)
    assert_allclose(found.values, expected.smoothed_state[:k].T, atol=1e-6)
    variances = np.diagonal(expected.smoothed_state_cov)[:, :k]
    assert_allclose(found.variances, variances, atol=1e-6)


def test_expected_products_match_statsmodels():
    var, reach = random_var(2, 3), 3
    X = simulate(var, 60, missing=0.3)
    # With zeros for further lags, statsmodels' state is the whole stack of rows.
    padded = Var(np.vstack([var.coefficients, np.zeros((2, 3, 3))]), var.covariance)
    model, parameters = oracle(X, padded)
    smoothed = model.smooth(parameters)
    means = smoothed.smoothed_state[:, reach:]
    expected = means @ means.T + smoothed.smoothed_state_cov[..., reach:].sum(axis=2)
    found = smooth_var(X, var, reach).products
    assert_allclose(found, expected / (60 - reach), atol=1e-6)


def test_windows_give_what_one_system_gives(monkeypatch):
    var = random_var(2, 3)
    X = simulate(var, 2000, missing=0.4)
    whole = smooth_var(X, var, 3)
    monkeypatch.setattr(_var_smoother, "MAX_BAND_ENTRIES", 1000)
    assert len(list(_var_smoother._windows(X, 3, 2))) > 10
    for part, expected in zip(smooth_var(X, var, 3), whole, strict=True):
        assert_allclose(part, expected, atol=1e-8)


def test_a_complete_series_gets_the_least_squares_fit():
    X = simulate(random_var(2, 3), 2000)
    var, _ = fit_var(lagged_products(X, 2), 3, 1e9, [VarStructure(2, 2)])
    expected = VAR(X).fit(2, trend="n")
    assert_allclose(var.coefficients, expected.coefs, atol=1e-5)
    assert_allclose(var.covariance, expected.sigma_u_mle, atol=1e-5)


def test_the_factor_form_is_a_regression_on_own_lags_and_components():
    X = simulate(random_var(2, 6), 500)
    var, _ = fit_var(lagged_products(X, 2), 6, 500, [VarStructure(2, 2)])
    factors = X @ np.linalg.svd(X[2:], full_matrices=False)[2][:2].T
    predicted = X[1:-1] @ var.coefficients[0].T + X[:-2] @ var.coefficients[1].T
    for j, x in enumerate(X.T):
        design = np.column_stack([x[1:-1], x[:-2], factors[1:-1], factors[:-2]])
        expected = design @ np.linalg.lstsq(design, x[2:])[0]
        assert_allclose(predicted[:, j], expected, atol=1e-4)


def test_many_columns_get_few_factors():
    k = 30
    var = Var((0.4 * np.eye(k) + 0.5 / k)[None], 0.5 * np.eye(k) + 0.5)
    products = lagged_products(simulate(var, 600), 3)
    _, structure = fit_var(products, k, 600, var_structures([1, 2, 3], k, 600))
    assert structure == (1, 1)


def test_the_fit_with_gaps_is_close_to_the_maximum_likelihood():
    lags = np.array([[[0.5, 0.5], [-0.4, 0.6]]])
    X = simulate(Var(lags, np.array([[1, 0.7], [0.7, 1]])), 400, missing=0.3)
    model, parameters = oracle(X, estimate_var(X, order=1)[0])
    best = model.fit(parameters, disp=False, cov_type="none")
    assert best.llf - model.loglike(parameters) < 0.1


def test_a_distant_lag_is_found():
    x = np.random.default_rng(0).normal(size=(1005, 2))
    X = np.column_stack([x[5:, 0], x[:-5, 0] + 0.3 * x[5:, 1]])
    X[np.random.default_rng(1).random(X.shape) < 0.2] = np.nan
    assert related_groups(X) == [[0, 1]]
    assert estimate_var(X)[0].coefficients[4, 1, 0] == pytest.approx(1, abs=0.05)


def test_an_explosive_fit_is_made_stationary():
    X = 1.02 ** np.arange(200)[:, None] + simulate(random_var(1, 2), 200) / 100
    assert np.abs(np.linalg.eigvals(estimate_var(X)[0].transition)).max() < 1


def test_independent_random_walks_are_not_related():
    linked = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(300, 3)).cumsum(axis=0)
        X[rng.random(X.shape) < 0.2] = np.nan
        linked += bool(related_groups(X - np.nanmean(X, axis=0)))
    assert linked <= 2


@pytest.mark.parametrize("seed", range(5))
def test_best_steps_beat_every_other_partition(seed):
    rng = np.random.default_rng(seed)
    values, weights, penalties = rng.normal(0, 2, 7), *rng.uniform(0.5, 4, (2, 7))

    def cost(points):
        parts = np.split(np.arange(7), points)
        means = [np.average(values[p], weights=weights[p]) for p in parts]
        fitted = np.repeat(means, [len(p) for p in parts])
        return weights @ (values - fitted) ** 2 + penalties[list(points)].sum()

    every = [c for size in range(7) for c in itertools.combinations(range(1, 7), size)]
    levels, gain = _best_steps(values * weights, weights, penalties)
    assert tuple(np.flatnonzero(np.diff(levels)) + 1) == min(every, key=cost)
    assert gain == pytest.approx(cost(()) - min(map(cost, every)))


def test_levels_are_the_generalised_least_squares_fit():
    covariance = 0.5 * np.eye(3) + 0.5
    X = simulate(Var(np.zeros((1, 3, 3)), covariance), 200, missing=0.2)
    X[99:101, 2] = 0.0
    X[100:, 2] += 4
    shifts = [np.array([50]), np.empty(0, int), np.array([100])]
    levels = joint_levels(X, shifts, covariance, np.ones(3)).values
    gram, target = np.zeros((4, 4)), np.zeros(4)
    for t, row in enumerate(X):
        seen = ~np.isnan(row)
        design = np.column_stack([np.eye(3), [0, 0, t >= 100]])[seen]
        weighted = design.T @ np.linalg.inv(covariance[np.ix_(seen, seen)])
        gram, target = gram + weighted @ design, target + weighted @ row[seen]
    *means, jump = np.linalg.solve(gram, target)
    expected = means + np.outer(np.arange(200) >= 100, [0, 0, jump])
    assert_allclose(levels, expected, atol=0.02)


def test_seasons_are_recovered_beside_a_random_walk():
    rng, t = np.random.default_rng(0), np.arange(1500)[:, None]
    waves = [3, 1] * np.sin(2 * np.pi * t / 12 + [0, 1]) + np.cos(2 * np.pi * t / 30.5)
    X = waves + 0.2 * rng.normal(size=waves.shape).cumsum(axis=0)
    X[rng.random(X.shape) < 0.3] = np.nan
    fitted = fit_seasons(X, [(12, 2, False), (30.5, 1, False)], np.zeros_like(X))
    assert np.abs(fitted - waves).max() < 0.15
