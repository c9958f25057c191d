"""The coefficients of those effects of the calendar that save more than their penalty."""

import math

import numpy as np
from scipy import ndimage

from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._model._calendar import CalendarEffect
from skcpd._model._numerics import NORMAL_MAD, NORMAL_MEDIAN_SQUARE
from skcpd._utils._typing import FloatArray, IntArray

_TREND_DAYS = 61  # a running median of so many days is not moved by any effect
# Times log(n) for each coefficient. A month's is BIC's doubled, for autocorrelation.
_DAY_PENALTY = 1.0
_MONTH_PENALTY = 2.0
_MEDIAN_VARIANCE = 1.5  # that of a median over that of a mean, roughly
# In robust deviations: a larger monthly difference is cut back to this.
_LARGEST_MOVE = 4
# A regressor whose differences have a smaller sum of squares is constant.
_ROUNDING = 1e-9

Calendar = dict[str, FloatArray]
"""The coefficients of each kept effect, by its name.

For an effect of days, the height in each of its categories. For one of months, its slope,
followed by the regressor's mean at each phase of the season.
"""


def calendar_values(
    calendar: Calendar, effects: tuple[CalendarEffect, ...], times: FloatArray
) -> FloatArray:
    """What a fitted calendar adds to some rows, in the units in which it was fitted.

    Parameters
    ----------
    calendar : Calendar
    effects : tuple of CalendarEffect
        At those rows.
    times : ndarray of shape (n_rows,)
        In steps from the start of the fitted series.

    Returns
    -------
    ndarray of shape (n_rows,)
    """
    total = np.zeros(len(times))
    for effect in effects:
        if effect.name in calendar:
            total += _values(calendar[effect.name], effect, times)
    return total


def _values(
    coefficients: FloatArray, effect: CalendarEffect, times: FloatArray
) -> FloatArray:
    """What one effect adds at each row."""
    if effect.rows_per_day:
        # The category -1, and any that the fit never saw, read the appended zero.
        heights = np.append(coefficients, 0.0)
        return heights[np.minimum(effect.values, len(coefficients))]
    slope, means = coefficients[0], coefficients[1:]
    return slope * (effect.values - means[_phases(times, len(means))])


def _phases(times: FloatArray, cycle: int) -> IntArray:
    return np.rint(times).astype(np.int64) % cycle


def fit_calendar(
    x: FloatArray, effects: tuple[CalendarEffect, ...], times: FloatArray, cycle: int
) -> Calendar:
    """Fit each effect to what the earlier ones leave, and keep those that are significant.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        Standardised and without its season; it may have a trend and outliers.
    effects : tuple of CalendarEffect
        One or more: all of days, or all of months.
    times : ndarray of shape (n_rows,)
    cycle : int
        For monthly rows, the period of the season that was taken out; 1 for none.

    Returns
    -------
    Calendar
    """
    calendar = {}
    rows_per_day = effects[0].rows_per_day
    if rows_per_day:
        x = without_trend(x, rows_per_day)
    variance = _robust_variance(x)
    for effect in effects:
        if rows_per_day:
            coefficients = _fit_days(x, effect, variance)
        else:
            coefficients = _fit_months(x, effect.values, _phases(times, cycle), cycle)
        if coefficients is not None:
            calendar[effect.name] = coefficients
            x = x - _values(coefficients, effect, times)
            variance = _robust_variance(x)
    return calendar


def without_trend(x: FloatArray, rows_per_day: float) -> FloatArray:
    """``x`` less a running median that no daily effect moves.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
    rows_per_day : float
        It sets the width of the median.
    """
    width = min(round(_TREND_DAYS * rows_per_day), len(x))
    return x - ndimage.median_filter(x, width, mode="reflect")


def _robust_variance(residuals: FloatArray) -> float:
    return np.median(residuals**2) / NORMAL_MEDIAN_SQUARE + NOISE_FLOOR


def _fit_days(
    residuals: FloatArray, effect: CalendarEffect, variance: float
) -> FloatArray | None:
    """The median residual in each category of an effect of days.

    Parameters
    ----------
    residuals : ndarray of shape (n_rows,)
    effect : CalendarEffect
    variance : float
        That of the residuals.

    Returns
    -------
    ndarray of shape (n_categories,) or None
        0 for a category that recurs too seldom; None if the effect is not significant.
    """
    inside = effect.values >= 0
    categories, values = effect.values[inside], residuals[inside]
    if not len(categories):
        return None
    counts = np.bincount(categories)
    ordered = np.append(values[np.lexsort([values, categories])], 0.0)
    firsts = counts.cumsum() - counts
    low, high = ordered[firsts + (counts - 1) // 2], ordered[firsts + counts // 2]
    medians = np.clip(0, low, high)  # between two middle values, the point nearest zero
    repeats = counts / max(round(effect.rows_per_day / effect.slots), 1)
    heights = medians * (repeats >= effect.min_repeats)
    gain = repeats @ heights**2 / variance / _MEDIAN_VARIANCE
    penalty = np.count_nonzero(counts) * _DAY_PENALTY * math.log(len(residuals))
    return heights if gain > penalty else None


def _fit_months(
    x: FloatArray, regressor: FloatArray, phases: IntArray, cycle: int
) -> FloatArray | None:
    """Regress the differences of ``x`` on those of a regressor less its seasonal means.

    Parameters
    ----------
    x, regressor : ndarray of shape (n_rows,)
    phases : ndarray of shape (n_rows,)
        Each row's place in the ``cycle``.
    cycle : int

    Returns
    -------
    ndarray of shape (1 + cycle,) or None
        The slope and those means; None if the slope is not significant.
    """
    counts = np.bincount(phases, minlength=cycle)
    means = np.bincount(phases, regressor, cycle) / np.maximum(counts, 1)
    means[counts == 0] = regressor.mean()
    moves = np.diff(x)
    moves = moves - np.median(moves)
    limit = _LARGEST_MOVE * np.median(np.abs(moves)) / NORMAL_MAD
    moves = moves.clip(-limit, limit)
    causes = np.diff(regressor - means[phases])
    information = causes @ causes
    if information < _ROUNDING:
        return None
    slope = causes @ moves / information
    # Differencing doubles the noise at high frequencies, where these effects lie.
    variance = np.mean((moves - slope * causes) ** 2)
    if slope**2 * information <= _MONTH_PENALTY * math.log(len(x)) * variance:
        return None
    return np.append(slope, means)
