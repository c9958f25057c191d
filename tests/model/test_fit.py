"""The structural model's filter, against statsmodels and against dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.statespace.structural import UnobservedComponents

from skcpd._model._estimation import estimate, first_guess
from skcpd._model._fit import Fit, make_system
from skcpd._model._kalman import (
    AR_VAR,
    BEND,
    DECAY,
    LEVEL_VAR,
    OUTLIER,
    SEASON,
    STEP,
    WHITE_VAR,
    System,
)

N = 70
# White, AR, level, slope and drift variances; two partial autocorrelations; a decay.
PARAMETERS = np.array([0.5, 0.8, 0.3, 0.01, 0.05, 0.6, -0.3, 0.8])
AR = [0.6 * 1.3, -0.3]


def draw(seed, is_even=False):
    """Rows with gaps, weights, a drifting and a fixed coefficient, and terms."""
    rng = np.random.default_rng(seed)
    times = (
        np.arange(N) if is_even else np.append(0, rng.integers(1, 4, N - 1).cumsum())
    )
    values = rng.normal(size=N).cumsum() + rng.normal(size=N)
    values[[9, 30, 31, 32]] = np.nan
    weights, design = rng.uniform(0.3, 3, N), rng.normal(size=(N, 2))
    system = make_system(values, times, weights, design, np.array([1.0, -1.0]))
    for kind, row in [(BEND, 0), (STEP, 20), (BEND, 45), (DECAY, 55), (OUTLIER, 14)]:
        system.terms[row] |= 1 << kind
    return system


def term(system, kind, row):
    """A term's column in a regression."""
    since = system.elapsed.cumsum() - system.elapsed[: row + 1].sum()
    after = since >= 0
    shapes = {
        STEP: 1.0,
        BEND: since,
        DECAY: PARAMETERS[-1] ** np.abs(since),
        OUTLIER: since == 0,
    }
    return after * shapes[kind]


class Dense:
    """The same model as generalised least squares."""

    def __init__(self, system, parameters=PARAMETERS):
        white, ar, level, slope, drift, first, second, _ = parameters
        t = system.elapsed.cumsum().astype(int)
        lags, early = np.abs(t[:, None] - t), np.minimum.outer(t, t)
        slopes = np.tri(t[-1] + 1, k=-1) @ np.tri(t[-1] + 1)[:, 1:]
        loading = system.design[:, 0]
        polynomial = [1, -first * (1 - second), -second]
        self.trend = level * early + slope * (slopes @ slopes.T)[np.ix_(t, t)]
        self.covariance = (
            np.diag(white * system.white_factors)
            + ar * arma_acovf(polynomial, [1], t[-1] + 1)[lags]
            + self.trend
            + drift * early * np.outer(loading, loading)
        )
        self.terms = [
            (kind, row)
            for row in range(len(t))
            for kind in range(SEASON)
            if system.terms[row] >> kind & 1
        ]
        columns = [term(system, *each) for each in self.terms]
        self.design = np.column_stack([*columns, np.ones(len(t)), system.design])
        self.seen = seen = ~np.isnan(system.values)
        X, y = self.design[seen], system.values[seen]
        self.inverse = inverse = np.linalg.inv(self.covariance[np.ix_(seen, seen)])
        self.information = X.T @ inverse @ X
        self.sizes = np.linalg.solve(self.information, X.T @ inverse @ y)
        self.projection = inverse - inverse @ X @ np.linalg.solve(
            self.information, X.T @ inverse
        )
        self.pull = self.projection @ y
        freedom = len(y) - X.shape[1]
        self.scale = y @ self.pull / freedom
        self.deviance = (
            freedom * np.log(self.scale) + np.linalg.slogdet(self.information)[1]
        )
        self.deviance -= np.linalg.slogdet(inverse)[1]


@pytest.mark.parametrize("seed", range(3))
def test_the_fit_is_that_of_generalised_least_squares(seed):
    system = draw(seed)
    fit, dense = Fit(system, PARAMETERS), Dense(system)
    assert fit.scale == pytest.approx(dense.scale, rel=1e-4)
    assert fit.deviance == pytest.approx(dense.deviance, abs=1e-3)
    sizes = [fit.term_estimates[each] for each in dense.terms]
    assert_allclose(sizes, dense.sizes[: len(sizes)], atol=1e-3)
    assert_allclose(fit.components.coefficients[:, 1], dense.sizes[-1], atol=1e-3)
    lasting = [kind in (STEP, BEND) for kind, _ in dense.terms] + [True, False, False]
    level = dense.design[:, lasting] @ dense.sizes[lasting]
    level += dense.trend[:, dense.seen] @ dense.pull
    assert_allclose(fit.components.level, level, atol=1e-3)


@pytest.mark.parametrize("kind", [STEP, BEND, DECAY, OUTLIER])
def test_the_scan_gives_the_t_value_of_a_term_at_every_row(kind):
    system = draw(kind)
    fit, dense = Fit(system, PARAMETERS), Dense(system)
    columns = np.array([term(system, kind, row)[dense.seen] for row in range(N)])
    information = np.einsum("ij,jk,ik->i", columns, dense.projection, columns)
    is_new = information > 1e-3
    expected = columns[is_new] @ dense.pull / np.sqrt(information[is_new] * dense.scale)
    assert is_new.sum() > N - 8
    assert_allclose(fit.t_values[kind, is_new], expected, atol=2e-3)


def test_rounding_does_not_build_up_along_a_long_line():
    t = np.arange(300_000)
    waves = np.column_stack([np.sin(t * np.pi / 12), np.cos(t * np.pi / 12)])
    system = make_system(np.random.default_rng(0).normal(size=len(t)), design=waves)
    system.terms[0] = 1 << BEND
    fit = Fit(system, np.array([1, 0, 0, 0, 0, 0, 0, 0.9]))
    X = np.column_stack([np.ones(len(t)), t / len(t), waves])
    squares = np.linalg.lstsq(X, system.values)[1].item()
    assert fit.scale == pytest.approx(squares / (len(t) - 4), rel=1e-7)
    assert fit.variances.min() >= 1


def cut(system, part):
    return System(*(each[part] for each in system[:-1]), system.drifts)


def test_a_stored_state_resumes_as_if_nothing_had_stopped():
    system = draw(0)
    whole, early = Fit(system, PARAMETERS), Fit(cut(system, np.s_[:31]), PARAMETERS)
    late = Fit(cut(system, np.s_[31:]), PARAMETERS, early.state)
    assert_allclose(late.predictions, whole.predictions[31:])
    assert_allclose(late.variances, whole.variances[31:])
    assert_allclose(late.state.covariance, whole.state.covariance)


def test_the_filter_the_smoother_and_the_forecast_are_those_of_statsmodels():
    system = draw(1, is_even=True)
    system = system._replace(white_factors=np.ones(N), drifts=-np.ones(2))
    system.terms[1:] = 0
    early, later = cut(system, np.s_[:60]), cut(system, np.s_[60:])
    theirs = UnobservedComponents(
        early.values,
        "local linear trend",
        autoregressive=2,
        exog=early.design,
        mle_regression=False,
        use_exact_diffuse=True,
    ).smooth([*PARAMETERS[[0, 2, 3, 1]], *AR])
    fit = Fit(early, PARAMETERS)
    assert_allclose(fit.predictions[5:], theirs.fittedvalues[5:], atol=1e-3)
    assert_allclose(fit.variances[5:], theirs.forecasts_error_cov[0, 0, 5:], rtol=1e-3)
    assert_allclose(fit.components.level, theirs.level.smoothed, atol=1e-3)
    blind = Fit(later._replace(values=np.full(N - 60, np.nan)), PARAMETERS, fit.state)
    forecast = theirs.get_forecast(N - 60, exog=later.design)
    assert_allclose(blind.predictions, forecast.predicted_mean, atol=1e-3)
    assert_allclose(blind.variances, forecast.var_pred_mean, rtol=1e-3)


def test_a_local_level_gets_the_variances_that_statsmodels_estimates():
    rng = np.random.default_rng(0)
    values = rng.normal(0, 0.5, 300).cumsum() + rng.normal(size=300)
    fit = estimate(
        make_system(values),
        first_guess(len(values)),
        stochastic_trend=True,
        without=(AR_VAR,),
    )
    model = UnobservedComponents(values, "local level", use_exact_diffuse=True)
    variances = fit.scale * fit.parameters[[WHITE_VAR, LEVEL_VAR]]
    assert_allclose(variances, model.fit(disp=False).params, rtol=0.1)


@pytest.mark.parametrize("n", [3000, 30_000])
def test_a_slow_walk_and_quick_memory_are_told_apart(n):
    rng = np.random.default_rng(0)
    walk = rng.normal(0, 0.03, n).cumsum()
    system = make_system(walk + lfilter([1], [1, -0.6], rng.normal(size=n)))
    truth = np.array([1e-5, 1, 0.03**2, 0, 0, 0.6, 0, 0.9])
    fit = estimate(system, first_guess(n), stochastic_trend=True)
    assert fit.deviance < Fit(system, truth).deviance + n / 1000


@pytest.mark.parametrize("seed", range(3))
def test_a_general_optimiser_gains_little_on_the_estimate(seed):
    system = draw(seed)
    fit = estimate(system, first_guess(len(system.values)), stochastic_trend=True)
    bounds = [(1e-5, 10)] + 4 * [(0, 10)] + 2 * [(-0.9, 0.9)] + [(0.7, 1 - 6 / N)]
    best = minimize(
        lambda p: Fit(system, p).deviance,
        fit.parameters,
        method="Powell",
        bounds=bounds,
    )
    assert fit.deviance < best.fun + 1
    assert fit.deviance < Fit(system, first_guess(len(system.values))).deviance
