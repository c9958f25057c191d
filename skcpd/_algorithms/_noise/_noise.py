"""The one description of the noise that a fitted signal leaves: its memory and shape."""

import math
from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._jit import bare_kernel, bare_vector_kernel, unsigned
from skcpd._algorithms._noise._autoregression import (
    MAX_ORDER,
    NOISE_FLOOR,
    Autoregression,
    fit_autoregression,
    stack_filters,
    whiten,
)
from skcpd._algorithms._noise._memory import fit_memory
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

# benchmarks/calibrate.py sets the next two.
# In a sum of a few rows, a covariance of 1 between successive squares adds as much to
# the tails as this excess kurtosis.
_CLUSTERING_WEIGHT = 24.0
# Noise drifts when it is worth fewer independent rows than this, as nearly every random
# walk is even about a fitted line.
_DRIFT_ROWS = 18.0
# In a short series AR(1) noise with coefficient 0.9 is worth as few, so there each must
# also stand for this many rows, which is half as many again as in that noise.
_ROWS_FOR_EACH = 30.0
_MIN_DRIFT_ROWS = 3.0  # about the median of a random walk
_TREND_SHARE = 0.5  # of the variance: noise of which a slope explains more is a trend
# An excess kurtosis far above this comes from a few rows, and counts only by its log.
_USUAL_EXCESS = 8.0


class Noise(NamedTuple):
    """The noise of each column of a series.

    Attributes
    ----------
    filters : ndarray of shape (n_columns, max_order + 1, max_order + 1)
        The whitening filters of its autoregression; see `Autoregression`.
    orders : ndarray of shape (n_columns,)
    persistence : ndarray of shape (n_columns,)
        The logarithm of the autoregression's long-run variance over that of the
        innovations, and at least 0.
    inflation : ndarray of shape (n_columns, n_octaves)
        What a longer memory adds; see `Memory`.
    effective_size : ndarray of shape (n_columns,)
        See `Memory`.
    square_sums : ndarray of shape (n_columns, n_samples + 1)
        Prefix sums of the squared innovations, whose variance is 1.
    skewness, kurtosis : ndarray of shape (n_columns,)
        Those of the innovations; the kurtosis is the excess over 3.
    tails : ndarray of shape (n_columns,)
        A cautious estimate of that excess, and more where large innovations come in runs.
    deviances : ndarray of shape (n_columns,)
        Minus twice the normal log likelihood, with the penalty for the memory.
    """

    filters: FloatArray
    orders: IntArray
    persistence: FloatArray
    inflation: FloatArray
    effective_size: FloatArray
    square_sums: FloatArray
    skewness: FloatArray
    kurtosis: FloatArray
    tails: FloatArray
    deviances: FloatArray

    @property
    def deviance(self) -> float:
        return float(self.deviances.sum())

    @property
    def precisions(self) -> FloatArray:
        """One over each column's long-run variance under its short memory."""
        totals = self.filters[np.arange(len(self.orders)), self.orders].sum(axis=1)
        return np.maximum(totals**2, NOISE_FLOOR)

    @property
    def drifts(self) -> BoolArray:
        """Whether each column moves like a trend or a random walk."""
        n = self.square_sums.shape[1] - 1
        limit = min(max(n / _ROWS_FOR_EACH, _MIN_DRIFT_ROWS), _DRIFT_ROWS)
        return self.effective_size < limit

    def inflation_at(self, size: float) -> FloatArray:
        """Each column's `inflation` for a contrast as precise as the mean of ``size`` rows."""
        return self.inflation[:, (int(size) // 2).bit_length()]

    @classmethod
    def white(cls, variances: FloatArray, n_samples: int) -> "Noise":
        """Independent normal noise that was fitted to nothing, and so has no `square_sums`."""
        zeros = np.zeros(len(variances))
        return cls(
            filters=variances.reshape(-1, 1, 1) ** -0.5,
            orders=np.zeros(len(zeros), np.int64),
            persistence=zeros,
            inflation=np.ones((len(zeros), n_samples.bit_length())),
            effective_size=zeros + math.inf,
            square_sums=np.empty((len(zeros), 0)),
            skewness=zeros,
            kurtosis=zeros,
            tails=zeros,
            deviances=zeros + math.inf,
        )


def fit_noise(
    residuals: FloatArray, n_means: int, max_order: int = MAX_ORDER, window: int = 0
) -> Noise:
    """Fit the noise of each column, and overwrite the residuals with its innovations.

    Parameters
    ----------
    residuals : ndarray of shape (n_columns, n_samples)
        A standardised series less its fitted signal.
    n_means : int
        The number of parameters in each column of that signal.
    max_order : int, default=MAX_ORDER
    window : int, default=0
        If positive, the deviance gives each run of so many rows its own variance.

    Returns
    -------
    Noise
    """
    n_columns, n = residuals.shape
    square_sums = np.empty((n_columns, n + 1))
    inflation = np.ones((n_columns, n.bit_length()))
    effective_size = np.full(n_columns, np.inf)
    persistence, skewness, kurtosis, tails, deviances = np.empty((5, n_columns))
    models = []
    for j, x in enumerate(residuals):
        is_trend = _line_share(x) > _TREND_SHARE
        model = fit_autoregression(x, n_means, max_order)
        weight = float(model.filters[0, 0])  # all that whitens noise of order 0
        if model.order:
            whiten(x, model.filters)
            weight = 1.0
        second, third, fourth, successive = power_means(x, weight)
        variance = max(second, model.variance_floor)
        _standardize(x, weight / math.sqrt(variance), square_sums[j])
        skewness[j] = third / variance**1.5
        kurtosis[j] = fourth / variance**2 - 3
        tails[j] = _tails(kurtosis[j], successive / variance**2 - 1, n)
        deviances[j] = n * math.log(variance) + model.log_determinant(n)
        if second > model.variance_floor:
            saving, inflation[j], effective_size[j] = fit_memory(x, model)
            deviances[j] -= saving
            # No memory fits a trend well, and all its rows are worth one.
            if is_trend:
                effective_size[j] = 1.0
        if window:
            edges = np.linspace(0, n, max(n // window, 1) + 1).astype(np.int64)
            local = np.diff(square_sums[j, edges]) / np.diff(edges)
            floor = model.variance_floor / variance
            deviances[j] += np.diff(edges) @ np.log(np.maximum(local, floor))
        long_run = model.long_run_variance * model.filters[-1, 0] ** 2
        persistence[j] = math.log(max(long_run, 1.0))
        unbiased = variance * n / max(n - n_means, 1)
        models.append(Autoregression(model.filters / math.sqrt(unbiased)))
    filters, orders = stack_filters(models)
    return Noise(
        filters=filters,
        orders=orders,
        persistence=persistence,
        inflation=inflation,
        effective_size=effective_size,
        square_sums=square_sums,
        skewness=skewness,
        kurtosis=kurtosis,
        tails=tails,
        deviances=deviances,
    )


def _tails(kurtosis: float, clustering: float, n: int) -> float:
    """The excess kurtosis that a sum of a few rows shows.

    By one standard error each, the clustering is taken lower and the kurtosis higher:
    a few rows cannot rule out heavy tails, least of all once shifts took the largest.

    Parameters
    ----------
    kurtosis : float
        The innovations' excess kurtosis.
    clustering : float
        The covariance of their successive squares.
    n : int
        Their number.
    """
    excess = max(kurtosis + math.sqrt(24 / n), 0.0)
    excess += _CLUSTERING_WEIGHT * max(clustering - 2 / math.sqrt(n), 0.0)
    return _USUAL_EXCESS * math.log1p(excess / _USUAL_EXCESS)


@bare_vector_kernel
def _line_share(x: FloatArray) -> float:
    """The share of the squares of ``x`` that a slope explains."""
    n = len(x)
    tilt = 0.0
    squares = NOISE_FLOOR
    for t in range(n):
        tilt += x[t] * (t - (n - 1) / 2)
        squares += x[t] * x[t]
    return 12 * tilt**2 / (n**3.0 * squares)


@bare_vector_kernel
def power_means(x: FloatArray, scale: float) -> tuple[float, float, float, float]:
    """The mean square, cube, fourth power and product of successive squares."""
    n = len(x)
    square = (scale * x[0]) ** 2
    second = square
    third = square * scale * x[0]
    fourth = square**2
    successive = 0.0
    for t in range(1, n):
        value = scale * x[unsigned(t)]
        previous = scale * x[unsigned(t - 1)]
        square = value * value
        second += square
        third += square * value
        fourth += square * square
        successive += square * previous * previous
    return second / n, third / n, fourth / n, successive / max(n - 1, 1)


@bare_kernel
def _standardize(x: FloatArray, scale: float, square_sums: FloatArray) -> None:
    """Scale ``x``, and fill ``square_sums`` with the prefix sums of its squares."""
    total = square_sums[0] = 0.0
    for t in range(len(x)):
        x[t] *= scale
        total += x[t] * x[t]
        square_sums[t + 1] = total
