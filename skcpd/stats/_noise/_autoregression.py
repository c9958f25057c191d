"""Autoregressive models of the noise, fitted by Burg's method."""

from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._jit import kernel, vector_kernel
from skcpd.stats._core._sums import dot

NOISE_FLOOR = 1e-12
"""The least noise variance of a standardised series; rounding lies below it."""
_AIC_PENALTY = 2.0
MAX_ORDER = 24
"""Enough lags for a daily cycle in hourly rows."""
_PILOT_ROWS = 50_000
_CHUNK = 2048  # rows that stay in the cache while every lag passes over them


class Autoregression(NamedTuple):
    """A stationary AR(p) model, as its whitening filters of orders 0 to p.

    ``filters[j, :j + 1] @ (x[t], x[t-1], ... x[t-j])`` has unit variance and is
    uncorrelated with those earlier rows. The short filters serve the first ``p``
    rows of a stretch, which makes its likelihood exact.
    """

    filters: FloatArray
    penalty: float = 0.0
    """What its coefficients add to the deviance."""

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
        return 1.0 / max(float(self.filters[-1].sum()) ** 2, NOISE_FLOOR)

    @property
    def variance_floor(self) -> float:
        """`NOISE_FLOOR` in the units of the innovations."""
        return NOISE_FLOOR * self.filters[0, 0] ** 2

    def overhead(self, n_samples: int) -> float:
        """The deviance's log determinant, and the penalty for the coefficients."""
        logs = np.log(self.filters[:, 0])
        determinant = -2.0 * float(logs.sum() + (n_samples - len(logs)) * logs[-1])
        return determinant + self.penalty


def fit_autoregression(
    x: FloatArray, n_means: int = 1, max_order: int = MAX_ORDER
) -> Autoregression:
    """Fit ``x``, a standardised series less the means of ``n_means`` segments."""
    n = len(x)
    max_order = min(int(n ** (1 / 3)) + 2, n // 10, max_order)
    if n > 4 * _PILOT_ROWS:
        # Lags that a long excerpt has no use for are not worth a pass each.
        max_order = min(
            fit_autoregression(x[n // 2 :][:_PILOT_ROWS]).order + 4, max_order
        )
    covariances = autocovariances(x, max_order)
    first = Autoregression(*_burg(x, covariances))
    # Each fitted mean takes the slowest part of the noise with it; put that back.
    lost = min(first.long_run_variance * n_means / n, 0.5 * covariances[0])
    covariances += lost * np.maximum(1 - np.arange(len(covariances)) * n_means / n, 0)
    return Autoregression(*_burg(x, covariances))


def stack_filters(models: list[Autoregression]) -> tuple[FloatArray, IntArray]:
    """The models' filters, padded to one size, and their orders."""
    orders = [model.order for model in models]
    if len(models) == 1:
        return models[0].filters[None], np.array(orders)
    filters = np.zeros((len(models), max(orders) + 1, max(orders) + 1))
    for j, model in enumerate(models):
        filters[j, : model.order + 1, : model.order + 1] = model.filters
    return filters, np.array(orders)


@kernel
def autocovariances(x: FloatArray, max_lag: int) -> FloatArray:
    """Autocovariances about zero at lags ``0 .. max_lag``, with divisor ``n``."""
    n = len(x)
    result = np.zeros(max_lag + 1)
    for start in range(0, n, _CHUNK):
        for lag in range(max_lag + 1):
            stop = min(start + _CHUNK, n - lag)
            if stop > start:
                result[lag] += dot(x[start:stop], x[start + lag : stop + lag]) / n
    return result


@kernel
def _burg(x: FloatArray, covariances: FloatArray) -> tuple[FloatArray, float]:
    """The filters up to the best order, and the penalty for their coefficients.

    A lag that raises the long-run variance pays AIC's penalty, and one that lowers
    it BIC's: too little of that variance gives false alarms. Burg's sums are the
    autocovariances' less the prediction errors that hang over the ends of ``x``.
    """
    n, size = len(x), len(covariances)
    errors, variances = np.zeros((size, size)), np.empty(size)
    errors[0, 0], variances[0] = 1.0, covariances[0] + NOISE_FLOOR
    best, least, penalty, best_penalty = 0, 0.0, 0.0, 0.0
    for order in range(1, size):
        last, cross, energy = order - 1, 0.0, 0.0
        for t in range(order):
            first_forward, first_backward, last_forward, last_backward = (
                0.0,
                0.0,
                0.0,
                0.0,
            )
            for i in range(order):
                weight = errors[last, t] * errors[last, i]
                cross += weight * covariances[abs(order - t - i)]
                energy += weight * covariances[abs(t - i)]
            for i in range(t + 1):
                first_forward += errors[last, i] * x[t - i]
                first_backward += errors[last, order - i] * x[t - i]
                last_forward += errors[last, i] * x[n - 1 - t + i]
                last_backward += errors[last, order - i] * x[n - 1 - t + i]
            cross -= (first_forward * first_backward + last_forward * last_backward) / n
            energy -= (first_forward**2 + first_backward**2) / (2 * n)
            energy -= (last_forward**2 + last_backward**2) / (2 * n)
        reflection = -cross / (max(energy, abs(cross)) + NOISE_FLOOR)
        for i in range(order + 1):
            errors[order, i] = errors[last, i] + reflection * errors[last, order - i]
        variances[order] = max(variances[last] * (1.0 - reflection**2), NOISE_FLOOR)
        penalty += _AIC_PENALTY if reflection < 0 else np.log(n)
        criterion = n * np.log(variances[order] / variances[0]) + penalty
        if criterion < least:
            best, least, best_penalty = order, criterion, penalty
    filters = np.zeros((best + 1, best + 1))
    for order in range(best + 1):
        for i in range(order + 1):
            filters[order, i] = errors[order, i] / np.sqrt(variances[order])
    return filters, best_penalty


@vector_kernel
def whiten(x: FloatArray, filters: FloatArray) -> None:
    """Overwrite zero-mean ``x`` with its innovations, of unit variance."""
    order, buffer = len(filters) - 1, np.empty(_CHUNK)
    # Backwards, so that the earlier rows are still there to be read.
    for stop in range(len(x), order, -_CHUNK):
        start = max(stop - _CHUNK, order)
        rows = x[start:stop]
        for i in range(len(rows)):
            buffer[i] = 0.0
        for lag in range(order + 1):
            weight, lagged = filters[order, lag], x[start - lag : stop - lag]
            for i in range(len(rows)):
                buffer[i] += weight * lagged[i]
        for i in range(len(rows)):
            rows[i] = buffer[i]
    for t in range(min(order, len(x)) - 1, -1, -1):
        x[t] *= filters[t, 0]
        for lag in range(1, t + 1):
            x[t] += filters[t, lag] * x[t - lag]


def deviance(x: FloatArray, model: Autoregression) -> float:
    """Minus twice the log likelihood of ``x``, with the coefficients' penalty."""
    n, squares = len(x), 0.0
    # In stretches that stay in the cache, each led by the rows that predict it.
    for start in range(0, n, 16 * _CHUNK):
        lead = min(start, model.order)
        innovations = x[start - lead : start + 16 * _CHUNK].copy()
        whiten(innovations, model.filters)
        squares += dot(innovations[lead:], innovations[lead:])
    return n * float(np.log(max(squares / n, model.variance_floor))) + model.overhead(n)
