"""STL (Cleveland et al., 1990) with a compiled loess, tested against that of statsmodels.

It is here for speed. On four years of hourly rows with a day and a week, the two seasons
take 0.02 s of CPU against statsmodels' 0.44 s, and 0.17 s against 7.1 s if robust. A year
of ten-minute rows takes 0.04 s against 0.72 s, and 0.27 s against 11 s. On 144 monthly rows
either takes under 0.01 s. In these figures both evaluate the trend at every tenth of a period,
and only this one ends the robust passes once the weights have settled.
"""

import math

import numpy as np

from skcpd._algorithms._core._jit import unsigned, vector_kernel
from skcpd._utils._typing import FloatArray

_INNER_PASSES = 2
_ROBUST_PASSES = 15
# The weights have settled when they move this little on average.
_WEIGHT_TOLERANCE = 1e-3
_NO_WEIGHTS = np.empty((0, 0))


def stl(
    x: FloatArray, period: int, window: int, degree: int, robust: bool
) -> tuple[FloatArray, FloatArray]:
    """Split a series into a season, a trend and a remainder.

    Parameters
    ----------
    x : ndarray of shape (n_samples,)
    period : int
    window, degree, robust
        As in `Smoothing`.

    Returns
    -------
    season, trend : ndarray of shape (n_samples,)
    """
    trend, weights = np.zeros(len(x)), None
    for _ in range(1 + _ROBUST_PASSES):
        for _ in range(_INNER_PASSES):
            season = _smooth_season(x - trend, period, window, degree, weights)
            trend = _smooth_trend(x - season, period, window, weights)
        if not robust:
            break
        previous, weights = weights, _bisquare_weights(x - season - trend)
        if (
            previous is not None
            and np.abs(weights - previous).mean() < _WEIGHT_TOLERANCE
        ):
            break
    return season, trend


def _smooth_season(
    x: FloatArray,
    period: int,
    window: int,
    degree: int,
    weights: FloatArray | None,
) -> FloatArray:
    """Smooth each phase of detrended ``x`` across cycles, and take out the slow part."""
    n = len(x)
    n_cycles, n_longer = divmod(n, period)
    extended = np.empty((period, n_cycles + 3))
    for phases, length in (
        (slice(n_longer), n_cycles + 1),
        (slice(n_longer, period), n_cycles),
    ):
        series = _by_phase(x, period, phases, length)
        kept = _NO_WEIGHTS
        if weights is not None:
            kept = _by_phase(weights, period, phases, length)
        at = np.arange(-1, length + 1)
        extended[phases, : length + 2] = _loess(series, kept, at, window, degree)
    slow = cycles = extended.T.ravel()[: n + 2 * period]
    for width in (period, period, 3):
        sums = np.append(0.0, np.cumsum(slow))
        slow = (sums[width:] - sums[:-width]) / width
    return cycles[period:-period] - _smooth(slow, None, period + 1 | 1, period)


def _smooth_trend(
    x: FloatArray, period: float, window: int, weights: FloatArray | None
) -> FloatArray:
    """The loess of ``x`` over the shortest span that leaves the season alone."""
    return _smooth(x, weights, math.ceil(1.5 * period / (1 - 1.5 / window)) | 1, period)


def _by_phase(x: FloatArray, period: int, phases: slice, length: int) -> FloatArray:
    padded = np.append(x, np.zeros(period - len(x) % period))
    return np.ascontiguousarray(padded.reshape(-1, period)[:length, phases].T)


def _smooth(
    x: FloatArray, weights: FloatArray | None, span: int, period: float
) -> FloatArray:
    """Local lines at every tenth of a period, joined."""
    n = len(x)
    at = np.append(np.arange(0, n - 1, int(period) // 10 + 1), n - 1)
    (fitted,) = _loess(
        x[None], _NO_WEIGHTS if weights is None else weights[None], at, span, 1
    )
    return fitted if len(at) == n else np.interp(np.arange(n), at, fitted)


def _bisquare_weights(remainder: FloatArray) -> FloatArray:
    sizes = np.abs(remainder)
    if (limit := 6 * np.median(sizes)) == 0:
        return np.ones(len(sizes))
    return (1 - np.minimum(sizes / limit, 1) ** 2) ** 2


@vector_kernel
def _loess(
    series: FloatArray, weights: FloatArray, at: np.ndarray, span: int, degree: int
) -> FloatArray:
    """Each row's tricube-weighted local constant or line, at the positions ``at``."""
    n = series.shape[1]
    width, is_weighted = min(span, n), weights.size > 0
    fitted, kernel = np.empty((len(series), len(at))), np.empty(width)
    for j in range(len(series)):
        known = -2
        for i in range(len(at)):
            left = min(max(at[i] - span // 2, 0), n - width)
            center = at[i] - left
            if center != known:
                # Away from the ends, every window has the same shape.
                known = center
                reach = max(center, width - 1 - center) + max(span - n, 0) // 2
                for k in range(width):
                    closeness = 1.0 - (abs(k - center) / reach) ** 3
                    kernel[k] = closeness**3
            total = first = second = level = tilt = 0.0
            for k in range(width):
                row, offset = unsigned(left + k), float(k - center)
                weight = kernel[k] * weights[j, row] if is_weighted else kernel[k]
                total += weight
                first += weight * offset
                second += weight * offset * offset
                level += weight * series[j, row]
                tilt += weight * offset * series[j, row]
            if total <= 0.0:
                fitted[j, i] = series[j, min(max(at[i], 0), n - 1)]
                continue
            mean, fitted[j, i] = first / total, level / total
            variance = second / total - mean * mean
            if degree == 1 and variance > (1e-3 * (width - 1)) ** 2:
                fitted[j, i] -= mean * (tilt - mean * level) / (total * variance)
    return fitted
