"""The gappy Schwarz algorithm: choose among nested models under autoregressive noise."""

import math

import numpy as np

from skcpd._algorithms._core._decorrelation import pooled_threshold
from skcpd._algorithms._core._jit import inner, kernel
from skcpd._algorithms._core._sums import bounds_of, dot
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._utils._typing import FloatArray, IntArray

# Cho and Fryzlewicz charge log(n) ** 1.01 for each parameter.
_PENALTY_EXPONENT = 1.01
# A lag whose sum of squares the earlier lags explain to this share adds nothing.
_COLLINEAR = 1e-10


class GappySchwarz:
    """Tests sets of changes that standardised columns, of shape ``(n_columns, n)``, share."""

    def __init__(self, columns: FloatArray, max_order: int) -> None:
        self.columns = columns
        self.max_order = max_order
        self.n = columns.shape[1]
        self.penalty = math.log(self.n) ** _PENALTY_EXPONENT
        # The criterion is half a deviance, and a threshold is the root of one.
        level = pooled_threshold(math.sqrt(2 * self.penalty), len(columns))
        self.change_penalty = level**2 / 2

    def improvement(self, bounds: IntArray) -> float:
        """How much lower the criterion is with the inner ``bounds`` than without."""
        fits = [_fit(x, bounds, self.max_order, self.penalty) for x in self.columns]
        return sum(gain for _, gain in fits) - (len(bounds) - 2) * self.change_penalty

    def orders(self, points: IntArray) -> list[int]:
        """The autoregressive order of each series around these changes."""
        bounds = bounds_of(points, self.n)
        return [_fit(x, bounds, self.max_order, self.penalty)[0] for x in self.columns]

    def additions_pass(self, smaller: IntArray, larger: IntArray) -> bool:
        """Whether each segment of ``smaller`` is better for what ``larger`` adds."""
        bounds = bounds_of(larger, self.n)
        kept = bounds.searchsorted(bounds_of(smaller, self.n))
        least = self.max_order + 1 + math.log(self.n)
        for i in np.flatnonzero(np.diff(kept) > 1):
            part = bounds[kept[i] : kept[i + 1] + 1]
            too_short = (
                part[-1] - part[0] <= least + len(part) - 2
                or np.diff(part).max() <= least
            )
            if too_short or self.improvement(part) <= 0:
                return False
        return True


@kernel
def _fit(
    x: FloatArray, bounds: IntArray, max_order: int, penalty: float
) -> tuple[int, float]:
    """The best order, and the log likelihood that the segments' own levels gain."""
    least = np.inf
    best = 0
    gain = 0.0
    whole = np.empty(2, np.int64)
    whole[0] = bounds[0]
    whole[1] = bounds[-1]
    weights = np.empty(max_order + 1)
    best_weights = np.zeros(max_order + 1)
    best_variance = 1.0
    for order in range(1, max_order + 1):
        count = bounds[-1] - max(bounds[0], order)
        if count <= order + len(bounds) - 1:
            break
        squares = _regress(_lag_products(x, bounds, order), weights)
        variance = max(squares / count, NOISE_FLOOR)
        criterion = count / 2 * np.log(variance) + order * penalty
        if criterion < least:
            least = criterion
            best = order
            best_variance = variance
            for i in range(order + 1):
                best_weights[i] = weights[i]
    if best:
        products = _lag_products(x, whole, best)
        squares = 0.0
        for i in range(best + 1):
            squares += best_weights[i] * dot(products[i], best_weights)
        count = bounds[-1] - max(bounds[0], best)
        gain = count / 2 * np.log(max(squares / count, NOISE_FLOOR) / best_variance)
    return best, gain


@kernel
def _lag_products(x: FloatArray, bounds: IntArray, order: int) -> FloatArray:
    """Sums of products of lags 0 to ``order``, each less its mean in each segment."""
    products = np.zeros((order + 1, order + 1))
    totals = np.empty(order + 1)
    for s in range(len(bounds) - 1):
        start = max(bounds[s], order)
        count = bounds[s + 1] - start
        if count <= 0:
            continue
        # Measuring from a value of the segment keeps a high level from cancelling.
        y = np.empty(count + order)
        totals[0] = 0.0
        for t in range(len(y)):
            y[t] = x[start - order + t] - x[start]
            totals[0] += y[t] if t >= order else 0.0
        for i in range(order):
            totals[i + 1] = totals[i] + y[order - i - 1] - y[-i - 1]
        for gap in range(order + 1):
            product = dot(y[order:], y[order - gap :])
            for i in range(order + 1 - gap):
                j = i + gap
                if i:
                    # One lag further, the rows move back by one.
                    product += y[order - i] * y[order - j] - y[-i] * y[-j]
                products[i, j] += product - totals[i] * totals[j] / count
                products[j, i] = products[i, j]
    return products


@inner
def _regress(products: FloatArray, weights: FloatArray) -> float:
    """Regress lag 0 on the others by elimination, overwriting ``products``.

    Returns the residual sum of squares, and puts in ``weights`` the combination of
    the lags that is the residual.
    """
    size = len(products)
    for k in range(1, size):
        weights[k] = _COLLINEAR * products[k, k]
    for k in range(1, size):
        if products[k, k] <= weights[k]:
            products[k, k] = np.inf
            continue
        for i in range(size):
            factor = products[i, k] / products[k, k] if i != k else 0.0
            for j in range(size):
                products[i, j] -= factor * products[k, j]
    weights[0] = 1.0
    for k in range(1, size):
        weights[k] = -products[k, 0] / products[k, k]
    return products[0, 0]
