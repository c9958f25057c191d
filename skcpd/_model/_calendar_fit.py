"""The sizes of those effects of the calendar that pay their price in a series."""

import math

import numpy as np
from scipy import ndimage

from skcpd._model._calendar import CalendarEffect
from skcpd._utils._typing import FloatArray, IntArray

_TREND_DAYS = 61  # a running median of so many days is not moved by any effect
# Times log(n) for each coefficient. A month's is BIC's doubled, for autocorrelation.
_DAY_PENALTY = 1.0
_MONTH_PENALTY = 2.0

Calendar = dict[str, FloatArray]
"""By an effect's name: the size at each place of a day; or the coefficient of a number in
each month, followed by that number's mean at each phase of the season."""


def calendar_values(
    calendar: Calendar, effects: tuple[CalendarEffect, ...], times: FloatArray
) -> FloatArray:
    """What the fitted ``calendar`` adds at the rows of ``effects``, which lie at ``times``."""
    total = np.zeros(len(times))
    for effect in effects:
        if effect.name in calendar:
            total += _values(calendar[effect.name], effect, times)
    return total


def _values(sizes: FloatArray, effect: CalendarEffect, times: FloatArray) -> FloatArray:
    if effect.rows_per_day:
        return np.append(sizes, 0.0)[np.minimum(effect.values, len(sizes))]
    return sizes[0] * (effect.values - sizes[1:][_phases(times, len(sizes) - 1)])


def _phases(times: FloatArray, cycle: int) -> IntArray:
    return np.rint(times).astype(np.int64) % cycle


def fit_calendar(
    x: FloatArray, effects: tuple[CalendarEffect, ...], times: FloatArray, cycle: int
) -> Calendar:
    """Fit the ``effects`` in turn, and keep those that pay.

    ``x`` has a trend and outliers, but no season. For monthly rows, ``cycle`` is the rows
    in the season that was taken out.
    """
    calendar = {}
    if rows_a_day := effects[0].rows_per_day:
        x = without_trend(x, rows_a_day)
    variance = None
    for effect in effects:
        if rows_a_day:
            variance = variance or np.median(x**2) / 0.455 + 1e-12
            sizes = _fit_days(x, effect, variance)
        else:
            sizes = _fit_amounts(x, effect.values, _phases(times, cycle), cycle)
        if sizes is not None:
            calendar[effect.name] = sizes
            x = x - _values(sizes, effect, times)
            variance = None
    return calendar


def without_trend(x: FloatArray, rows_a_day: float) -> FloatArray:
    """``x`` less a running median that no daily effect moves."""
    width = min(round(_TREND_DAYS * rows_a_day), len(x))
    return x - ndimage.median_filter(x, width, mode="reflect")


def _fit_days(
    left: FloatArray, effect: CalendarEffect, variance: float
) -> FloatArray | None:
    """What most years, or months, agree that each day adds; None if that does not pay."""
    inside = effect.values >= 0
    places, values = effect.values[inside], left[inside]
    if not len(places):
        return None
    counts = np.bincount(places)
    ordered = np.append(values[np.lexsort([values, places])], 0.0)
    firsts = counts.cumsum() - counts
    # Of two middle values, the one nearer to zero.
    low, high = ordered[firsts + (counts - 1) // 2], ordered[firsts + counts // 2]
    repeats = counts / max(round(effect.rows_per_day / effect.slots), 1)
    sizes = np.clip(0, low, high) * (repeats >= effect.min_repeats)
    # A median is worth two thirds of a mean.
    saved = repeats @ sizes**2 / variance / 1.5
    price = np.count_nonzero(counts) * _DAY_PENALTY * math.log(len(left))
    return sizes if saved > price else None


def _fit_amounts(
    x: FloatArray, amounts: FloatArray, phases: IntArray, cycle: int
) -> FloatArray | None:
    """The share of ``x`` that follows the ``amounts``, judged on differences."""
    counts = np.bincount(phases, minlength=cycle)
    means = np.bincount(phases, amounts, cycle) / np.maximum(counts, 1)
    means[counts == 0] = amounts.mean()
    moves, causes = np.diff(x), np.diff(amounts - means[phases])
    moves = moves - np.median(moves)
    limit = 4 * np.median(np.abs(moves)) / 0.675
    moves = moves.clip(-limit, limit)
    if causes @ causes < 1e-9:
        return None
    size = causes @ moves / (causes @ causes)
    # Differences double the noise of quick waves, where these effects lie.
    variance = np.mean((moves - size * causes) ** 2)
    if size**2 * (causes @ causes) <= _MONTH_PENALTY * math.log(len(x)) * variance:
        return None
    return np.append(size, means)
