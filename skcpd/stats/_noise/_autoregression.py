"""Autoregressive models of the noise, fitted by Yule-Walker with the order by AIC."""

from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._jit import kernel, vector_kernel
from skcpd.stats._core._sums import dot

NOISE_FLOOR = 1e-12
"""The least noise variance of a standardised series; rounding lies below it."""
# AIC's price: weak lags that BIC would drop still add to the long-run variance.
_COEFFICIENT_PRICE = 2.0
_PILOT_ROWS = 50_000
_CHUNK = 2048  # rows that stay in the cache while every lag passes over them


class Autoregression(NamedTuple):
    """A stationary AR(p) model, as its whitening filters of orders 0 to p.

    ``filters[j, :j + 1] @ (x[t], x[t-1], ... x[t-j])`` has unit variance and is
    uncorrelated with those earlier rows. The short filters serve the first ``p``
    rows of a stretch, which makes its likelihood exact.
    """

    filters: FloatArray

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
        return float(self.filters[-1].sum() ** -2)

    @property
    def variance_floor(self) -> float:
        """`NOISE_FLOOR` in the units of the innovations."""
        return NOISE_FLOOR * self.filters[0, 0] ** 2

    def overhead(self, n_samples: int) -> float:
        """The deviance's log determinant, and the price of the coefficients."""
        logs = np.log(self.filters[:, 0])
        determinant = -2.0 * float(logs.sum() + (n_samples - len(logs)) * logs[-1])
        return determinant + _COEFFICIENT_PRICE * self.order


def fit_autoregression(x: FloatArray, n_means: int = 1) -> Autoregression:
    """Fit ``x``, a standardised series less the means of ``n_means`` segments."""
    n = len(x)
    max_order = min(int(n ** (1 / 3)) + 2, n // 10, 24)
    if n > 4 * _PILOT_ROWS:
        # Lags that a long excerpt has no use for are not worth a pass each.
        max_order = min(
            fit_autoregression(x[n // 2 :][:_PILOT_ROWS]).order + 4, max_order
        )
    covariances = autocovariances(x, max_order)
    first = Autoregression(_levinson(covariances, _COEFFICIENT_PRICE / n))
    # Each fitted mean takes the slowest part of the noise with it; put that back.
    lost = min(first.long_run_variance * n_means / n, 0.5 * covariances[0])
    covariances += lost * np.maximum(1 - np.arange(len(covariances)) * n_means / n, 0)
    return Autoregression(_levinson(covariances, _COEFFICIENT_PRICE / n))


def stack_filters(models: list[Autoregression]) -> tuple[FloatArray, IntArray]:
    """The models' filters, padded to one size, and their orders."""
    orders = [model.order for model in models]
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
def _levinson(covariances: FloatArray, penalty: float) -> FloatArray:
    """The filters up to the order with the least ``log(variance) + penalty * order``."""
    size = len(covariances)
    errors, variances = np.zeros((size, size)), np.empty(size)
    errors[0, 0], variances[0] = 1.0, covariances[0] + NOISE_FLOOR
    best = 0
    for order in range(1, size):
        reflection = 0.0
        for i in range(order):
            reflection -= errors[order - 1, i] * covariances[order - i]
        reflection /= variances[order - 1]
        for i in range(order + 1):
            errors[order, i] = (
                errors[order - 1, i] + reflection * errors[order - 1, order - i]
            )
        variances[order] = variances[order - 1] * (1.0 - reflection**2)
        if np.log(variances[order] / variances[best]) + penalty * (order - best) < 0.0:
            best = order
    filters = np.zeros((best + 1, best + 1))
    for order in range(best + 1):
        for i in range(order + 1):
            filters[order, i] = errors[order, i] / np.sqrt(variances[order])
    return filters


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
    """Minus twice the log likelihood of ``x``, with the coefficients' price."""
    n, squares = len(x), 0.0
    # In stretches that stay in the cache, each led by the rows that predict it.
    for start in range(0, n, 16 * _CHUNK):
        lead = min(start, model.order)
        innovations = x[start - lead : start + 16 * _CHUNK].copy()
        whiten(innovations, model.filters)
        squares += dot(innovations[lead:], innovations[lead:])
    return n * float(np.log(max(squares / n, model.variance_floor))) + model.overhead(n)
