"""The effects of known events on one column, in its own units."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._model._clock import Clock
from skcpd._model._effect import Effects
from skcpd._model._events import Event, fit_background, windows_of
from skcpd._model._free_effects import free_effects
from skcpd._model._kalman import BEND, OUTLIER, STEP
from skcpd._model._near_miss import POWER
from skcpd._model._scale import Scale
from skcpd._model._shaped_effects import shaped_effects
from skcpd._model._terms import term_rows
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
    """The answer for one column.

    Attributes
    ----------
    effects : ndarray of shape (n_events, len(EFFECT_FIELDS))
    counterfactual : ndarray of shape (n_rows, len(ROW_FIELDS))
    scale : {"linear", "log"}
    periods : tuple of float
        In steps.
    calendar : tuple of str
        The names of the calendar's effects that were kept.
    breaks, outliers : ndarray of int
        The rows of the other steps and bends, and of the outliers.
    widening, half_life : float
        As in `Effects`.
    """

    effects: FloatArray
    counterfactual: FloatArray
    scale: str = "linear"
    periods: tuple[float, ...] = ()
    calendar: tuple[str, ...] = ()
    breaks: IntArray = np.empty(0, np.int64)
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
    """Estimate the effect of each event, and what the column would have been without them.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        With NaN in gaps.
    clock : Clock
    events : list of Event
        In order, each with at least one observed row.
    shape : {"step", "ramp", "decay", "free"}
    scale : {"auto", "linear", "log"}
    level : float
        The probability of each interval.

    Returns
    -------
    Assessment
    """
    k = len(events)
    if np.nanmin(x) == np.nanmax(x):
        return _of_constant(x, k)
    background = fit_background(x, clock, events, shape, scale)
    column, terms = background.column, background.system.terms
    z = column.scale.forward(x)
    if shape == "free":
        effects = free_effects(background, z, events)
    else:
        effects = shaped_effects(background, z, clock.times, events, shape)
    means = effects.means.interval(level)
    breaks = np.union1d(term_rows(terms, STEP), term_rows(terms, BEND))
    spikes = clock.times.searchsorted(column.clock.times[column.spikes])
    return Assessment(
        effects=_effect_table(column.scale, z, events, effects, means[:, :k], level),
        counterfactual=_row_table(
            column.scale, x, events, effects, means[:, k:], level
        ),
        scale=column.scale.name,
        periods=column.periods,
        calendar=tuple(column.calendar),
        breaks=breaks[breaks > 0],
        outliers=np.union1d(spikes, term_rows(terms, OUTLIER)),
        widening=effects.widening,
        half_life=effects.half_life,
    )


def _of_constant(x: FloatArray, n_events: int) -> Assessment:
    """No effect, with a p-value of 1."""
    effects = [float(name.endswith("p_value")) for name in EFFECT_FIELDS]
    table = np.zeros((len(x), len(ROW_FIELDS)))
    observed, expected, lower, upper = table.T[:4]
    observed[:] = x
    expected[:] = lower[:] = upper[:] = np.nanmax(x)
    return Assessment(np.tile(effects, (n_events, 1)), table)


def _in_units(scale: Scale, after: FloatArray, effect: FloatArray) -> FloatArray:
    """What an effect has added to a value, in the units of the series.

    Parameters
    ----------
    scale : Scale
    after : ndarray
        The value with the effect, in those units.
    effect : ndarray
        On the scale; it broadcasts against ``after``.
    """
    return -(after + scale.shift) * np.expm1(-effect) if scale.is_log else effect


def _effect_table(
    scale: Scale,
    z: FloatArray,
    events: list[Event],
    effects: Effects,
    means: FloatArray,
    level: float,
) -> FloatArray:
    """`Assessment.effects`.

    Parameters
    ----------
    z : ndarray of shape (n_rows,)
        The column on the ``scale``.
    means : ndarray of shape (3, n_events)
        Each event's mean effect on that scale, and the two ends of its interval.
    """
    windows = [np.flatnonzero(event.flags(len(z)) & ~np.isnan(z)) for event in events]
    after = np.array([scale.inverse(z[rows]).mean() for rows in windows])
    totals = _in_units(scale, after, means) * [len(rows) for rows in windows]
    if effects.jumps is None:
        on_scale, chances = means, effects.means.p_values[: len(events)]
    else:
        on_scale, chances = effects.jumps.interval(level), effects.jumps.p_values
        course = effects.trend + effects.paths.sum(axis=1)
        for j, (event, rows) in enumerate(zip(events, windows, strict=True)):
            # The level as the event began, without the noise or the season of that row.
            at_start = z[rows] - course[rows] + course[event.start]
            after[j] = scale.inverse(at_start).mean()
    jumps = _in_units(scale, after, on_scale)
    before = after - jumps
    relative = jumps / np.where(before > 0, before, np.nan)
    # If the level before may have been zero, the relative jump has no upper bound.
    relative[2] = np.where((before[0] > 0) & (before[2] <= 0), np.inf, relative[2])
    half_width = (on_scale[2] - on_scale[1]) / 2
    smallest = half_width * (1 + special.ndtri(POWER) / special.ndtri((1 + level) / 2))
    detectable = -_in_units(scale, before[0], -smallest)
    slopes = np.full((4, len(events)), np.nan)
    if effects.slopes is not None:
        slopes[:3] = effects.slopes.interval(level) * scale.derivative(
            scale.forward(after)
        )
        slopes[3] = effects.slopes.p_values
    return np.vstack([jumps, chances, relative, totals, detectable, slopes]).T


def _row_table(
    scale: Scale,
    x: FloatArray,
    events: list[Event],
    effects: Effects,
    means: FloatArray,
    level: float,
) -> FloatArray:
    """`Assessment.counterfactual`.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        The column in its own units.
    means : ndarray of shape (3, n_checkpoints)
        The mean effect up to each checkpoint, and the two ends of its interval.
    """
    quantile = special.stdtrit(effects.means.dof, (1 + level) / 2)
    half_width = quantile * effects.deviations
    band = scale.inverse(effects.expected + np.outer([0, -1, 1], half_width))
    expected, lower, upper = band
    # The running total is exact at the checkpoints. Between them it follows the effects
    # row by row, with a correction that is interpolated.
    is_affected = windows_of(events, len(x)).any(axis=1) & ~np.isnan(x)
    counts = is_affected.cumsum()
    at = effects.checkpoints
    after = np.where(is_affected, x, 0).cumsum()[at] / counts[at]
    exact = _in_units(scale, after, means) * counts[at]
    by_row = _in_units(scale, x, effects.paths.sum(axis=1))
    running = np.where(is_affected, by_row, 0).cumsum()
    totals = [
        running + np.interp(counts, [0, *counts[at]], [0, *(each - running[at])])
        for each in exact
    ]
    return np.column_stack([x, expected, lower, upper, x - expected, *totals])
