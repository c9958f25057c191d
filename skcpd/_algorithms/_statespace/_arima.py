"""Seasonal ARIMA in level form: exact likelihood with gaps, fitting and smoothing.

Whatever differencing would remove (level, slope, fixed seasonal pattern) is a
regression on the series, estimated by generalised least squares inside the filter.
That equals an exact diffuse start and keeps the state small.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import leastsq

from skcpd._algorithms._core._sums import dot
from skcpd._algorithms._statespace._companion_filter import (
    SMALL_STATE,
    kalman_filter,
    kalman_smoother,
    stationary_covariance,
    whitened_gram,
)
from skcpd._utils._typing import FloatArray

_MAX_PARTIAL_CORRELATION = 0.9999
_TINY_VARIANCE = 1e-24


class Orders(NamedTuple):
    """``(p, d, q)(P, D, Q)`` with the seasonal period."""

    p: int = 0
    d: int = 0
    q: int = 0
    P: int = 0
    D: int = 0
    Q: int = 0
    period: int = 0

    @property
    def blocks(self) -> tuple[int, int, int, int]:
        """The number of AR, MA, seasonal AR and seasonal MA coefficients."""
        return self.p, self.q, self.P, self.Q

    @property
    def state_size(self) -> int:
        ar = self.p + self.d + (self.P + self.D) * self.period
        return max(ar, self.q + self.Q * self.period + 1)

    def __str__(self) -> str:
        seasonal = (
            f"({self.P},{self.D},{self.Q}){self.period}" if any(self[3:6]) else ""
        )
        return f"ARIMA({self.p},{self.d},{self.q}){seasonal}"


class Arima(NamedTuple):
    """A fitted model. ``free`` is the optimiser's view of the coefficients."""

    orders: Orders
    free: FloatArray
    variance: float
    aicc: float

    @property
    def coefficients(self) -> FloatArray:
        return to_coefficients(self.orders, self.free)


def to_coefficients(orders: Orders, free: FloatArray) -> FloatArray:
    """Map any numbers to stationary, invertible coefficients, by partial correlation.

    The order and signs are those of statsmodels: AR, MA, seasonal AR, seasonal MA.
    """
    partials = iter((_MAX_PARTIAL_CORRELATION * free / np.hypot(1.0, free)).tolist())
    coefficients: list[float] = []
    for size, sign in zip(orders.blocks, (1, -1, 1, -1), strict=True):
        block: list[float] = []
        for _ in range(size):
            partial = next(partials)
            pairs = zip(block, reversed(block), strict=True)
            block = [a - partial * b for a, b in pairs] + [partial]
        coefficients += [sign * value for value in block]
    return np.array(coefficients)


def _lag_polynomial(coefficients: FloatArray, spacing: int) -> FloatArray:
    polynomial = np.zeros(len(coefficients) * spacing + 1)
    polynomial[0] = 1.0
    if len(coefficients):
        polynomial[spacing::spacing] = coefficients
    return polynomial


def _state_space(
    orders: Orders, coefficients: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The filter's ``ar``, ``ma`` and initial covariance."""
    p, q, P, _ = orders.blocks
    size, period = max(orders.state_size, SMALL_STATE), orders.period
    ar = np.convolve(
        _lag_polynomial(-coefficients[:p], 1),
        _lag_polynomial(-coefficients[p + q : p + q + P], period),
    )
    ma = np.convolve(
        _lag_polynomial(coefficients[p : p + q], 1),
        _lag_polynomial(coefficients[p + q + P :], period),
    )
    shocks, weights = np.zeros((2, size))
    shocks[: len(ma)] = ma
    # The start is stationary in the ARMA part, so the differences come after it.
    transition = np.eye(size, k=1)
    transition[: len(ar) - 1, 0] = -ar[1:]
    covariance = stationary_covariance(transition, np.outer(shocks, shocks))
    for spacing in [1] * orders.d + [period] * orders.D:
        ar = np.convolve(ar, _lag_polynomial(-np.ones(1), spacing))
    weights[: len(ar) - 1] = -ar[1:]
    return weights, shocks, covariance


def _diffuse_regressors(orders: Orders, n: int) -> list[FloatArray]:
    """A basis of the sequences that the model's differences turn to zero."""
    time = np.linspace(0.0, 1.0, n)
    basis = [time**power for power in range(max(orders.d + orders.D, 1))]
    for power in range(orders.D):
        phase = np.arange(n) % orders.period
        basis += [(phase == s) * time**power for s in range(1, orders.period)]
    return basis


class Regression:
    """A series with gaps and its regressors, ready for repeated filtering."""

    def __init__(
        self, y: FloatArray, orders: Orders, regressors: FloatArray | None = None
    ) -> None:
        self.observed = ~np.isnan(y)
        self.orders = orders
        columns = [
            np.where(self.observed, y, 0.0),
            *_diffuse_regressors(orders, len(y)),
        ]
        self.Y = np.column_stack(
            columns if regressors is None else [*columns, regressors]
        )
        self.errors, self.shocks = np.empty(self.Y.shape), np.empty(self.Y.shape[::-1])
        self.covariances = np.empty((len(y), 1))
        self.dof = int(self.observed.sum()) - (self.Y.shape[1] - 1)

    def filter(self, coefficients: FloatArray) -> tuple[FloatArray, float]:
        """Inner products of the whitened columns, and the sum of log variances."""
        system = _state_space(self.orders, coefficients)
        kalman_filter(*system, self.Y, self.observed, self.errors, self.covariances)
        return whitened_gram(self.errors, self.covariances, self.observed, self.shocks)

    def residuals(self, coefficients: FloatArray) -> tuple[FloatArray, float]:
        """The shocks, and the likelihood's log-determinant terms."""
        gram, log_determinant = self.filter(coefficients)
        effects = np.linalg.solve(gram[1:, 1:], gram[1:, 0])
        log_determinant += np.linalg.slogdet(gram[1:, 1:])[1]
        explained = np.einsum("c,ct->t", effects, self.shocks[1:])
        return self.shocks[0] - explained, log_determinant

    def is_identified(self) -> bool:
        """Whether the observed rows determine every regressor."""
        rows = self.Y[self.observed, 1:]
        return self.dof >= 0 and np.linalg.matrix_rank(rows.T @ rows) == len(rows.T)


def fit_arima(y: FloatArray, orders: Orders, start: Arima | None = None) -> Arima:
    """Maximise the likelihood of ``y``, which is of about unit scale.

    Raises ValueError when the observed rows cannot support the model.
    """
    regression = Regression(y, orders)
    dof, n_free = regression.dof, sum(orders.blocks)
    if dof < (n_free + 3 if n_free else 1) or not regression.is_identified():
        raise ValueError("too few observations, or a season that is never observed")
    free = _starting_point(orders, start)
    if n_free:
        # MINPACK's difference steps are relative, so keep the unknowns away from 0.
        shift = 10.0

        def scaled_residuals(unknowns: FloatArray) -> FloatArray:
            # Their sum of squares falls as the likelihood rises (Ansley's device).
            coefficients = to_coefficients(orders, unknowns - shift)
            shocks, log_determinant = regression.residuals(coefficients)
            return shocks * np.exp(log_determinant / (2 * dof))

        solution = leastsq(
            scaled_residuals,
            free + shift,
            full_output=True,
            ftol=0.01 / dof,
            maxfev=40 * (n_free + 1),
            factor=0.05,
            diag=np.ones(n_free),
        )
        free = solution[0] - shift
    shocks, log_determinant = regression.residuals(to_coefficients(orders, free))
    variance = max(dot(shocks, shocks) / dof, _TINY_VARIANCE)
    k = n_free + 1
    aicc = dof * np.log(variance) + log_determinant
    aicc += 2 * k * dof / max(dof - k - 1, 1)
    if not np.isfinite(aicc):
        raise ValueError("the likelihood is not finite")
    return Arima(orders, free, variance, float(aicc))


def _starting_point(orders: Orders, start: Arima | None) -> FloatArray:
    """``start``'s values where it has them, away from the flat far ends; else zeros."""
    blocks = [np.zeros(size) for size in orders.blocks]
    if start is not None:
        known = np.split(start.free, np.cumsum(start.orders.blocks)[:-1])
        for block, values in zip(blocks, known, strict=True):
            block[: len(values)] = np.clip(values[: len(block)], -5, 5)
    return np.concatenate(blocks)


def smooth_arima(
    y: FloatArray,
    orders: Orders,
    coefficients: FloatArray,
    regressors: FloatArray | None = None,
) -> tuple[FloatArray, FloatArray]:
    """``y`` with its gaps smoothed, and their variances for unit shocks.

    Raises ValueError when the observed rows do not determine the model's level,
    slope and seasonal pattern.
    """
    first = int(np.argmax(~np.isnan(y)))
    filled, variances = np.empty((2, len(y)))
    # The model is reversible, and a forecast keeps digits that a long leading gap
    # would lose, so that gap is forecast backwards.
    parts = [slice(first, None)]
    if first:
        parts.insert(
            0, slice(len(y) - 1 - int(np.argmax(~np.isnan(y[::-1]))), None, -1)
        )
    for rows in parts:
        extra = None if regressors is None else regressors[rows]
        regression = Regression(y[rows], orders, extra)
        filled[rows], variances[rows] = _smooth(regression, coefficients)
    return filled, variances


def _smooth(
    regression: Regression, coefficients: FloatArray
) -> tuple[FloatArray, FloatArray]:
    if not regression.is_identified():
        raise ValueError("too few observations, or a season that is never observed")
    Y, observed, errors = regression.Y, regression.observed, regression.errors
    ar = _state_space(regression.orders, coefficients)[0]
    regression.covariances, variances = np.empty((len(Y), len(ar))), np.zeros(len(Y))
    gram, _ = regression.filter(coefficients)
    uncertainty = np.linalg.inv(gram[1:, 1:])
    kalman_smoother(ar, observed, errors, regression.covariances, variances)
    own, unexplained = errors[~observed, 0], errors[~observed, 1:]
    filled = Y[:, 0].copy()
    filled[~observed] = unexplained @ (uncertainty @ gram[1:, 0]) - own
    variances[~observed] += (unexplained @ uncertainty * unexplained).sum(axis=1)
    if not np.isfinite(filled + variances).all():
        raise ValueError("the smoother overflowed")
    return filled, variances
