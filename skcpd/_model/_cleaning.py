"""Ready a series for the search for its trend: no codes, no outliers and no gaps."""

import numpy as np

from skcpd._algorithms._core._sums import standardize
from skcpd._algorithms._noise._outliers import without_spikes
from skcpd._algorithms._noise._weighted_noise import effective_weights
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_MAX_ANCHOR_ROWS = 50  # their mean is within a seventh of a deviation of the level
# A step at the end that is under this many times the one before continues a trend.
_MAX_ACCELERATION = 3.0
_OUTLIER_DEVIATIONS = 5.0  # about the limit of `without_spikes`


def replace_outliers_and_gaps(
    X: FloatArray, times: FloatArray
) -> tuple[FloatArray, BoolArray | None]:
    """``X`` with its outliers replaced and its gaps bridged, and the outliers' flags."""
    if not (gaps := np.isnan(X)).any():
        cleaned = _without_outliers(X)
        return cleaned, None if cleaned is X else cleaned != X
    cleaned = X.copy()
    for x, missing in zip(cleaned.T, gaps.T, strict=True):
        x[~missing] = _without_outliers(x[~missing, None])[:, 0]
        x[missing] = _bridges(x, times, missing)
    return cleaned, (cleaned != X) & ~gaps


def outliers_under_weights(
    X: FloatArray, cleaned: FloatArray, outliers: BoolArray | None, weights: FloatArray
) -> tuple[FloatArray, BoolArray | None, FloatArray]:
    """The same for rows of unequal precision; and weights whose mean is 1.

    A light row is no outlier for lying as far out as its weight allows.
    """
    weights = effective_weights(standardize(cleaned).values.T, weights)
    weights = weights / weights.mean()
    if outliers is None:
        return cleaned, None, weights
    errors = np.sqrt(1 / weights[1:] + 1 / weights[:-1])[:, None]
    deviations = np.sqrt(np.mean((np.diff(cleaned, axis=0) / errors) ** 2, axis=0))
    # The running median that replaced the row has an error too, at about the mean weight.
    limits = _OUTLIER_DEVIATIONS * deviations * np.sqrt(1 / weights + 1)[:, None]
    is_outlier = outliers & (np.abs(X - cleaned) > limits)
    weights[is_outlier.any(axis=1)] = weights.min()
    return np.where(outliers & ~is_outlier, X, cleaned), is_outlier, weights


def _without_outliers(X: FloatArray) -> FloatArray:
    """``X`` without its spikes, but for last rows that only carry on a steep trend."""
    cleaned = without_spikes(X)
    for values, kept in (
        ((X, cleaned), (X[::-1], cleaned[::-1])) if cleaned is not X else ()
    ):
        steps = np.diff(values[-4:], axis=0)
        onward = steps[1:] * np.sign(steps[0])
        is_trend = ((onward > 0) & (onward < _MAX_ACCELERATION * abs(steps[0]))).all(
            axis=0
        )
        kept[-2:, is_trend] = values[-2:, is_trend]
    return cleaned


def _bridges(x: FloatArray, times: FloatArray, missing: BoolArray) -> FloatArray:
    """Straight lines across the gaps of one column, between the means beside each.

    A line between two single values would hold their noise for the whole gap, and
    pass for a shift.
    """
    sums = np.zeros((2, np.count_nonzero(~missing) + 1))
    first = x[~missing][0]
    np.cumsum([times[~missing], x[~missing] - first], axis=1, out=sums[:, 1:])
    seen = np.cumsum(~missing)[missing]
    count = sums.shape[1] - 1
    reach = np.minimum(np.bincount(seen)[seen], _MAX_ANCHOR_ROWS)

    def means(starts: IntArray, stops: IntArray) -> FloatArray:
        starts = np.clip(starts, 0, count - 1)
        stops = np.clip(stops, 1, count)
        return (sums[:, stops] - sums[:, starts]) / (stops - starts)

    # A gap at either end has one side, which serves for both.
    left = np.where(seen > 0, seen - reach, 0)
    right = np.where(seen < count, seen, count - reach)
    start, before = means(left, left + reach)
    stop, after = means(right, right + reach)
    shares = (times[missing] - start) / np.where(stop > start, stop - start, np.inf)
    return first + before + shares * (after - before)
