"""Autoregressive models of the noise, fitted by Burg's method."""

import math
from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._jit import (
    bare_kernel,
    bare_vector_kernel,
    inner,
    unsigned,
)
from skcpd._utils._typing import FloatArray, IntArray

NOISE_FLOOR = 1e-12
"""The least noise variance of a standardised series; rounding lies below it."""
AIC_PENALTY = 2.0
MAX_ORDER = 24
"""Enough lags for a daily cycle in hourly rows."""
_ROWS_PER_LAG = 10
_EXTRA_LAGS = 2  # beyond the cube root of the rows
# A series of over the first number of rows tries only so many more lags than an excerpt
# of the second number needs, since each lag costs a pass.
_LONG_SERIES = 200_000
_PILOT_ROWS = 50_000
_PILOT_MARGIN = 4
_CHUNK = 2048  # rows that stay in the cache while every lag passes over them


class Autoregression(NamedTuple):
    """A stationary AR(p) model, as its whitening filters of orders 0 to p.

    Attributes
    ----------
    filters : ndarray of shape (p + 1, p + 1)
        ``filters[j, :j + 1] @ (x[t], x[t-1], ... x[t-j])`` has unit variance and is
        uncorrelated with those earlier rows. The short filters serve the first ``p`` rows of
        a stretch, which makes its likelihood exact.
    penalty : float
        What its coefficients add to the deviance.
    """

    filters: FloatArray
    penalty: float = 0.0

    @property
    def order(self) -> int:
        return len(self.filters) - 1

    @property
    def coefficients(self) -> FloatArray:
        """The weights of ``x[t-1], x[t-2], ...`` in the prediction of ``x[t]``."""
        return -self.filters[-1, 1:] / self.filters[-1, 0]

    @property
    def long_run_variance(self) -> float:
        """The limit of ``n`` times the variance of the mean of ``n`` rows."""
        return 1.0 / max(sum(self.filters[-1].tolist()) ** 2, NOISE_FLOOR)

    @property
    def variance_floor(self) -> float:
        """`NOISE_FLOOR` in the units of the innovations."""
        return NOISE_FLOOR * self.filters[0, 0] ** 2

    def log_determinant(self, n_samples: int) -> float:
        """That of the covariance matrix of ``n_samples`` rows."""
        logs = [math.log(weight) for weight in self.filters[:, 0].tolist()]
        return -2.0 * (sum(logs) + (n_samples - len(logs)) * logs[-1])

    def overhead(self, n_samples: int) -> float:
        """The log determinant, and the penalty for the coefficients."""
        return self.log_determinant(n_samples) + self.penalty


def fit_autoregression(
    x: FloatArray,
    n_means: int = 1,
    max_order: int = MAX_ORDER,
) -> Autoregression:
    """Fit an autoregression, and choose its order.

    Parameters
    ----------
    x : ndarray of shape (n_samples,)
        A standardised series, less the means of its segments.
    n_means : int, default=1
        The number of those means, for whose bias the fit allows.
    max_order : int, default=MAX_ORDER
        A short series gets fewer lags still.

    Returns
    -------
    Autoregression
    """
    n = len(x)
    max_order = min(int(n ** (1 / 3)) + _EXTRA_LAGS, n // _ROWS_PER_LAG, max_order)
    if n > _LONG_SERIES:
        pilot = fit_autoregression(x[n // 2 :][:_PILOT_ROWS])
        max_order = min(pilot.order + _PILOT_MARGIN, max_order)
    filters = np.zeros((max_order + 1, max_order + 1))
    order, penalty = _burg(x, autocovariances(x, max_order), n_means, filters)
    return Autoregression(filters[: order + 1, : order + 1].copy(), penalty)


def stack_filters(models: list[Autoregression]) -> tuple[FloatArray, IntArray]:
    """The filters of several models in one array, for the kernels.

    Returns
    -------
    filters : ndarray of shape (n_models, max_order + 1, max_order + 1)
        Padded with zeros.
    orders : ndarray of shape (n_models,)
    """
    orders = [model.order for model in models]
    if len(models) == 1:
        return models[0].filters[None], np.array(orders)
    filters = np.zeros((len(models), max(orders) + 1, max(orders) + 1))
    for j, model in enumerate(models):
        filters[j, : model.order + 1, : model.order + 1] = model.filters
    return filters, np.array(orders)


def autocovariances(x: FloatArray, max_lag: int) -> FloatArray:
    """Autocovariances about zero at lags ``0 .. max_lag``, with divisor ``n``."""
    result = np.zeros(max_lag + 1)
    _add_lag_products(x, result)
    return result


@bare_vector_kernel
def _add_lag_products(x: FloatArray, result: FloatArray) -> None:
    for start in range(0, len(x), _CHUNK):
        for lag in range(len(result)):
            total = 0.0
            for t in range(start, min(start + _CHUNK, len(x) - lag)):
                total += x[unsigned(t)] * x[unsigned(t + lag)]
            result[lag] += total / len(x)


@bare_kernel
def _burg(
    x: FloatArray,
    covariances: FloatArray,
    n_means: int,
    filters: FloatArray,
) -> tuple[int, float]:
    """Fill in ``filters``; return the best order and the penalty for its coefficients.

    A lag that raises the long-run variance pays AIC's penalty, and one that lowers it
    BIC's: too little of that variance gives false alarms. Each fitted mean takes the
    slowest part of the noise with it, so a second pass puts that back.
    """
    n = len(x)
    size = len(covariances)
    lost = 0.0
    best = 0
    best_penalty = 0.0
    for _ in range(2):
        for lag in range(size):
            covariances[lag] += lost * max(1 - lag * n_means / n, 0.0)
        variance = covariances[0] + NOISE_FLOOR
        filters[0, 0] = variance**-0.5
        best = 0
        least = n * np.log(variance)
        penalty = 0.0
        best_penalty = 0.0
        for order in range(1, size):
            last = filters[order - 1]
            reflection = _reflection(x, covariances, last, order)
            variance = max(variance * (1.0 - reflection**2), NOISE_FLOOR)
            scale = variance**-0.5 / last[0]
            for i in range(order + 1):
                filters[order, i] = scale * (last[i] + reflection * last[order - i])
            penalty += AIC_PENALTY if reflection < 0 else np.log(n)
            if n * np.log(variance) + penalty < least:
                best = order
                least = n * np.log(variance) + penalty
                best_penalty = penalty
        total = 0.0
        for i in range(best + 1):
            total += filters[best, i]
        lost = min(n_means / (n * total**2 + NOISE_FLOOR), 0.5 * covariances[0])
    return best, best_penalty


@inner
def _reflection(
    x: FloatArray, covariances: FloatArray, last: FloatArray, order: int
) -> float:
    """Burg's coefficient, from the filter of the order before.

    His sums are those of the autocovariances, less the prediction errors that hang
    over either end of ``x``.
    """
    n = len(x)
    cross = 0.0
    energy = 0.0
    for t in range(order):
        for i in range(order):
            cross += last[t] * last[i] * covariances[abs(order - t - i)]
            energy += last[t] * last[i] * covariances[abs(t - i)]
        for end in range(2):
            forward = 0.0
            backward = 0.0
            for i in range(t + 1):
                value = x[n - 1 - t + i if end else t - i]
                forward += last[i] * value
                backward += last[order - i] * value
            cross -= forward * backward / n
            energy -= (forward * forward + backward * backward) / (2 * n)
    return -cross / (max(energy, abs(cross)) + NOISE_FLOOR * last[0] ** 2)


def whiten(x: FloatArray, filters: FloatArray) -> None:
    """Overwrite zero-mean ``x`` with its innovations, of unit variance."""
    _whiten(x, filters, np.empty(_CHUNK))


@bare_vector_kernel
def _whiten(x: FloatArray, filters: FloatArray, buffer: FloatArray) -> None:
    order = len(filters) - 1
    # Backwards, so that the earlier rows are still there to be read.
    for stop in range(len(x), order, -_CHUNK):
        start = max(stop - _CHUNK, order)
        for i in range(stop - start):
            buffer[i] = 0.0
        for lag in range(order + 1):
            for i in range(stop - start):
                buffer[i] += filters[order, lag] * x[unsigned(start - lag + i)]
        for i in range(stop - start):
            x[unsigned(start + i)] = buffer[i]
    for t in range(min(order, len(x)) - 1, -1, -1):
        x[t] *= filters[t, 0]
        for lag in range(1, t + 1):
            x[t] += filters[t, lag] * x[t - lag]
