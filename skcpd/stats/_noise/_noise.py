"""The noise that a fitted signal leaves: its dependence, its size and its tails."""

import math
from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._jit import bare_kernel
from skcpd.stats._core._sums import dot
from skcpd.stats._noise._autoregression import (
    AIC_PENALTY,
    MAX_ORDER,
    NOISE_FLOOR,
    Autoregression,
    fit_autoregression,
    stack_filters,
    whiten,
)

# In a sum of a few rows, a covariance of 1 between successive squares adds as much to
# the tails as this excess kurtosis. Set on ARCH(1) and GARCH(1,1) noise.
_CLUSTERING_WEIGHT = 24.0
# An excess kurtosis far above this comes from a few rows, and counts only by its log.
_USUAL_EXCESS = 8.0


class Noise(NamedTuple):
    """The noise of each column; the arrays have one row for each."""

    filters: FloatArray
    """Whitening filters, padded to one size; see `Autoregression`."""
    orders: IntArray
    energy: FloatArray
    """Prefix sums of the squared innovations, whose variance is 1."""
    persistence: FloatArray
    """The logarithm of the long-run variance over that of the innovations; 0 or more."""
    tails: FloatArray
    """The innovations' excess kurtosis, and more where large ones come in runs."""
    deviance: float
    """Minus twice the normal log likelihood, with the coefficients' penalty."""

    @property
    def precisions(self) -> FloatArray:
        """One over each column's long-run variance."""
        totals = self.filters[np.arange(len(self.orders)), self.orders].sum(axis=1)
        return np.maximum(totals**2, NOISE_FLOOR)

    @classmethod
    def white(cls, variances: FloatArray) -> "Noise":
        """Independent normal noise that was fitted to nothing, and so has no energy."""
        zeros = np.zeros(len(variances))
        filters = variances.reshape(-1, 1, 1) ** -0.5
        orders = np.zeros(len(zeros), np.int64)
        return cls(filters, orders, np.empty((len(zeros), 0)), zeros, zeros, math.inf)


def fit_noise(
    residuals: FloatArray,
    n_means: int,
    max_order: int = MAX_ORDER,
    window: int = 0,
    lag_penalty: float = AIC_PENALTY,
) -> Noise:
    """Fit each row of ``residuals``, and overwrite it with its innovations.

    The rows are columns of a standardised series less a signal of ``n_means``
    numbers. With a ``window`` the deviance lets each run of that many rows have its
    own variance.
    """
    n_columns, n = residuals.shape
    energy, (persistence, tails) = (
        np.empty((n_columns, n + 1)),
        np.empty((2, n_columns)),
    )
    models, deviance = [], 0.0
    for j, row in enumerate(residuals):
        model = fit_autoregression(row, n_means, max_order, lag_penalty)
        weight = float(model.filters[0, 0])  # all that whitens noise of order 0
        if model.order:
            whiten(row, model.filters)
            weight = 1.0
        variance = max(dot(row, row) * weight**2 / n, model.variance_floor)
        excess = _standardize(row, weight / math.sqrt(variance), energy[j])
        tails[j] = _USUAL_EXCESS * math.log1p(excess / _USUAL_EXCESS)
        deviance += n * math.log(variance) + model.overhead(n)
        if window:
            edges = np.linspace(0, n, max(n // window, 1) + 1).astype(np.int64)
            local = np.diff(energy[j, edges]) / np.diff(edges)
            floor = model.variance_floor / variance
            deviance += float(np.diff(edges) @ np.log(np.maximum(local, floor)))
        long_run = model.long_run_variance * model.filters[-1, 0] ** 2
        persistence[j] = math.log(max(long_run, 1.0))
        unbiased = variance * n / max(n - n_means, 1)
        models.append(Autoregression(model.filters / math.sqrt(unbiased)))
    return Noise(*stack_filters(models), energy, persistence, tails, deviance)


@bare_kernel
def _standardize(x: FloatArray, scale: float, energy: FloatArray) -> float:
    """Scale ``x``, fill ``energy``, and return the excess kurtosis with clustering."""
    n = len(x)
    total, fourth, successive, previous = 0.0, 0.0, 0.0, 1.0
    energy[0] = 0.0
    for t in range(n):
        x[t] *= scale
        square = x[t] * x[t]
        total += square
        fourth += square * square
        successive += square * previous
        energy[t + 1], previous = total, square
    # By one standard error each, the covariance is taken lower and the kurtosis higher:
    # a few rows cannot rule out heavy tails, least of all once shifts took the largest.
    clustering = max(successive / n - 1.0 - 2.0 / np.sqrt(n), 0.0)
    kurtosis = max(fourth / n - 3.0 + np.sqrt(24.0 / n), 0.0)
    return kurtosis + _CLUSTERING_WEIGHT * clustering
