"""The effects of events on one column, in its own units."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._model._clock import Clock
from skcpd._model._effect import Effects
from skcpd._model._events import Event, fit_background, windows_of
from skcpd._model._fit import has_term
from skcpd._model._free_effects import free_effects
from skcpd._model._kalman import BEND, OUTLIER, STEP
from skcpd._model._mixture import Mixture
from skcpd._model._near_miss import POWER
from skcpd._model._scale import Scale
from skcpd._model._shaped_effects import shaped_effects
from skcpd._utils._typing import FloatArray, IntArray

EFFECT_FIELDS = (
    *("jump", "lower", "upper", "p_value"),
    *("relative_jump", "relative_lower", "relative_upper"),
    *("total", "total_lower", "total_upper", "detectable"),
    *("slope_change", "slope_lower", "slope_upper", "slope_p_value"),
)
ROW_FIELDS = (
    *("observed", "expected", "lower", "upper", "difference"),
    *("total", "total_lower", "total_upper"),
)


class Assessment(NamedTuple):
    effects: FloatArray
    """A row for each event, and a column for each of `EFFECT_FIELDS`."""
    counterfactual: FloatArray
    """A row for each of the series, and a column for each of `ROW_FIELDS`."""
    scale: str = "linear"
    periods: tuple[float, ...] = ()
    calendar: tuple[str, ...] = ()
    breaks: IntArray = np.empty(0, np.int64)
    """The rows of the other steps and bends."""
    outliers: IntArray = np.empty(0, np.int64)
    widening: float = 1.0
    half_life: float = np.nan


def assess(
    x: FloatArray,
    clock: Clock,
    events: list[Event],
    shape: str,
    scale: str,
    level: float,
) -> Assessment:
    """``x`` has NaN in its gaps, and values in each of the ``events``, which are in order."""
    if np.nanmin(x) == np.nanmax(x):
        return _of_constant(x, len(events))
    background = fit_background(x, clock, events, shape, scale)
    column, terms = background.column, background.system.terms
    z = column.scale.forward(x)
    if shape == "free":
        effects = free_effects(background, z, events)
    else:
        effects = shaped_effects(background, z, clock.times, events, shape)
    means = effects.means.interval(level)
    spikes = clock.times.searchsorted(column.clock.times[column.spikes])
    return Assessment(
        _table(column.scale, z, events, effects, means[:, : len(events)], level),
        _rows(column.scale, x, events, effects, means[:, len(events) :], level),
        column.scale.name,
        column.periods,
        tuple(column.calendar),
        np.flatnonzero(has_term(terms[1:], STEP) | has_term(terms[1:], BEND)) + 1,
        np.union1d(spikes, np.flatnonzero(has_term(terms, OUTLIER))),
        effects.widening,
        effects.half_life,
    )


def _of_constant(x: FloatArray, n_events: int) -> Assessment:
    effects = [float(name.endswith("p_value")) for name in EFFECT_FIELDS]
    rows = np.zeros((len(x), len(ROW_FIELDS)))
    rows[:, :4] = np.nanmax(x)
    rows[:, 0] = x
    return Assessment(np.tile(effects, (n_events, 1)), rows)


def _gain(scale: Scale, after: FloatArray, effect: FloatArray) -> FloatArray:
    """What an ``effect`` on the scale has added to a value that is now ``after``."""
    return -(after + scale.shift) * np.expm1(-effect) if scale.is_log else effect


def _table(
    scale: Scale,
    z: FloatArray,
    events: list[Event],
    effects: Effects,
    means: FloatArray,
    level: float,
) -> FloatArray:
    """``means`` has each event's mean effect and its interval, in three rows."""
    k = len(events)
    windows = [np.flatnonzero(event.flags(len(z)) & ~np.isnan(z)) for event in events]
    after = np.array([scale.inverse(z[rows]).mean() for rows in windows])
    totals = _gain(scale, after, means) * [len(rows) for rows in windows]
    sizes, p_values = means, effects.means.p_values[:k]
    if effects.jumps is not None:
        sizes, p_values = effects.jumps.interval(level), effects.jumps.p_values
        course = effects.trend + effects.paths.sum(axis=1)
        for j, (event, rows) in enumerate(zip(events, windows, strict=True)):
            # The level as the event began, without the noise or the season of that row.
            after[j] = scale.inverse(
                z[rows] - course[rows] + course[event.start]
            ).mean()
    jumps = _gain(scale, after, sizes)
    before = after - jumps
    relative = jumps / np.where(before > 0, before, np.nan)
    # A fall is bounded by the level, and so the interval of a share may have no upper end.
    relative[2] = np.where((before[0] > 0) & (before[2] <= 0), np.inf, relative[2])
    reach = (sizes[2] - sizes[1]) / 2
    reach *= 1 + special.ndtri(POWER) / special.ndtri((1 + level) / 2)
    detectable = -_gain(scale, before[0], -reach)
    slopes = _slope_fields(
        effects.slopes, scale.derivative(scale.forward(after)), level
    )
    return np.vstack([jumps, p_values, relative, totals, detectable, slopes]).T


def _slope_fields(
    slopes: Mixture | None, rates: FloatArray, level: float
) -> FloatArray:
    if slopes is None:
        return np.full((4, len(rates)), np.nan)
    return np.vstack([slopes.interval(level) * rates, slopes.p_values])


def _rows(
    scale: Scale,
    x: FloatArray,
    events: list[Event],
    effects: Effects,
    means: FloatArray,
    level: float,
) -> FloatArray:
    """``means`` has the mean effect up to each checkpoint, and its interval."""
    is_touched = windows_of(events, len(x)).any(axis=1) & ~np.isnan(x)
    reach = special.stdtrit(effects.means.dof, (1 + level) / 2) * effects.deviations
    expected, lower, upper = scale.inverse(
        effects.expected + np.outer([0, -1, 1], reach)
    )
    counts = is_touched.cumsum()
    at = effects.checkpoints
    after = np.where(is_touched, x, 0).cumsum()[at] / counts[at]
    exact = _gain(scale, after, means) * counts[at]
    gains = _gain(scale, x, effects.paths.sum(axis=1))
    running = np.where(is_touched, gains, 0).cumsum()
    totals = [
        running + np.interp(counts, [0, *counts[at]], [0, *(each - running[at])])
        for each in exact
    ]
    return np.column_stack([x, expected, lower, upper, x - expected, *totals])
