"""From a column's model to what is reported: lines, season, outliers and changes."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._algorithms._selection._shifts import Changes
from skcpd._model._calendar_fit import calendar_values
from skcpd._model._clock import Clock
from skcpd._model._column import Column
from skcpd._model._column_result import ColumnResult
from skcpd._model._description import fit_line
from skcpd._model._episodes import find_episodes
from skcpd._model._numerics import TINY
from skcpd._model._prominence import plot_rates
from skcpd._model._structural_model import StructuralModel, weights_without
from skcpd._model._trend_lines import TrendLines
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_ROUNDING = 1e-6  # of the standard deviation: a line that rises by less is flat
_STUCK_DISTANCE = 4.0  # in deviations: a value that sticks so far off is another level


class ColumnReport(NamedTuple):
    """One column's results, in the rows and the units of the series.

    Attributes
    ----------
    lines : TrendLines
    season : ndarray of shape (n_rows,) or None
    known : dict of str to ndarray of shape (n_rows,)
        The effects of the "calendar" and of the "covariates", where there are any.
    outliers : ndarray of int
        Their rows.
    changes : list of (str, Changes)
        The tested changes, each set with its kind.
    """

    lines: TrendLines
    season: FloatArray | None
    known: dict[str, FloatArray]
    outliers: IntArray
    changes: list[tuple[str, Changes]]


def report_column(
    result: ColumnResult, x: FloatArray, clock: Clock, turns: IntArray, alpha: float
) -> ColumnReport:
    """Draw a column's lines, add its episodes and stuck runs, and return to its units.

    Parameters
    ----------
    result : ColumnResult
    x : ndarray of shape (n_rows,)
        The column, with NaN in gaps.
    clock : Clock
        Of the whole series.
    turns : ndarray of int
        The rows of the series at which a described trend turns.
    alpha : float
        The level at which episodes are tested.

    Returns
    -------
    ColumnReport
    """
    model, rows, stuck = result
    n = len(x)
    observed = x if len(rows) == n else x[rows]
    lines = _draw_lines(model, rows.searchsorted(turns).clip(max=len(rows) - 1))
    changes = []

    episodes, heights = find_episodes(model, alpha)
    outliers = model.outliers & ~episodes.flags(len(rows))
    if len(heights):
        episodes = episodes.on_series_rows(rows, n)
    for start, stop, p_value, height in zip(*episodes, heights, strict=True):
        changes.append(("level", _edges(start, stop, p_value, rows[0], n)))
        lines = lines.raised(
            *_time_span(clock, start, stop), height * model.column.unit
        )
    lines, season = _in_original_units(model, lines, observed, outliers)

    if len(stuck.starts):
        fitted = lines.values(clock.times)
        limit = _STUCK_DISTANCE * np.std(observed - fitted[rows])
        for start, stop, p_value in zip(*stuck, strict=True):
            kind = "variance"
            if np.abs(x[start] - fitted[start:stop]).max() > limit:
                kind = "level"
                with np.errstate(divide="ignore"):
                    height = lines.scale.forward(x[[start]])[0]
                lines = lines.held(*_time_span(clock, start, stop), height)
            changes.append((kind, _edges(start, stop, p_value, 0, n)))

    changes.append(("level", result.on_series_rows(model.steps)))
    changes.append(("trend", result.on_series_rows(model.bends)))
    changes.append(("season", result.on_series_rows(model.season_changes)))
    if season is not None and len(rows) < n:
        season = _across_gaps(season, result, clock)
    known = _known_effects(model.column, lines, season, clock)
    return ColumnReport(lines, season, known, rows[outliers], changes)


def _edges(start: int, stop: int, p_value: float, first: int, n: int) -> Changes:
    """The changes at which an episode begins and ends, if they lie inside the column.

    Parameters
    ----------
    start, stop : int
        The episode's rows in the series.
    p_value : float
    first : int
        The column's first row with a value.
    n : int
        The rows of the series.
    """
    rows = np.array([row for row in (start, stop) if first < row < n], np.int64)
    chances = np.full(len(rows), p_value)
    return Changes(rows, -special.ndtri(np.maximum(chances, 1e-300) / 2), chances)


def _time_span(clock: Clock, start: int, stop: int) -> tuple[float, float]:
    """The times of two rows; the second is infinite if it lies beyond the series."""
    return clock.times[start], clock.times[stop] if stop < len(clock.times) else np.inf


def _draw_lines(model: StructuralModel, turns: IntArray) -> TrendLines:
    """The trend as levels or as lines, on the model's scale.

    Parameters
    ----------
    model : StructuralModel
    turns : ndarray of int
        The rows of the model at which it turns, if it is described.
    """
    column = model.column
    # A stochastic level whose moves do not stand out is reported as constant levels.
    moves = model.has_slope or model.is_described or model.transients is not None
    if model.curve is not None and moves:
        starts, levels, slopes = _lines_through(model, model.curve, turns)
        transients = _transients_at(model, starts)
    else:
        starts = np.append(0, model.steps.rows)
        levels = model.level_means()
        slopes = transients = np.zeros(len(levels))
    return TrendLines(
        column.clock.times[starts],
        column.center + column.unit * levels,
        column.unit * slopes + 0.0,  # the sum turns -0.0 into 0.0
        column.unit * transients,
        model.decay_rate,
        *column.scale,
    )


def _lines_through(
    model: StructuralModel, curve: FloatArray, turns: IntArray
) -> tuple[IntArray, FloatArray, FloatArray]:
    """A continuous line through the model's ``curve``, plus its steps.

    Returns
    -------
    starts : ndarray of shape (n_segments,)
        The first row of each segment.
    levels, slopes : ndarray of shape (n_segments,)
        The height there and its rise per step of time, in standardised units.
    """
    times = model.column.clock.times
    steps = model.steps.rows
    # At a step the line meets a stochastic trend, so that both levels are those of the data.
    pins = steps if model.has_stochastic_trend else steps[:0]
    knots = np.concatenate([[0, len(times) - 1], model.bends.rows, pins])
    knots = np.union1d(knots, turns) if model.is_described else np.unique(knots)
    heights = fit_line(curve, plot_rates(model, curve), times, knots, pins)
    rises = np.diff(heights)
    slopes = np.where(np.abs(rises) > _ROUNDING, rises, 0) / np.diff(times[knots])
    starts = np.union1d(steps, knots[:-1])
    pieces = np.minimum(knots.searchsorted(starts, "right"), len(slopes)) - 1
    levels = np.interp(times[starts], times[knots], heights)
    levels += model.step_effects()[starts]
    return starts, levels, slopes[pieces]


def _transients_at(model: StructuralModel, rows: IntArray) -> FloatArray:
    """What is still to decay at each of the ``rows``, of all the jumps so far."""
    if model.transients is None:
        return np.zeros(len(rows))
    times = model.column.clock.times
    elapsed = times[rows, None] - times[model.steps.rows]
    remaining = model.decay_rate ** np.maximum(elapsed, 0) * (elapsed >= 0)
    return remaining @ model.transients


def _in_original_units(
    model: StructuralModel, lines: TrendLines, x: FloatArray, outliers: BoolArray
) -> tuple[TrendLines, FloatArray | None]:
    """Move lines on the log scale from the mean of the logarithms to that of the values.

    Parameters
    ----------
    model : StructuralModel
    lines : TrendLines
    x : ndarray of shape (n_observed,)
        The values to which the model was fitted, in their own units.
    outliers : ndarray of bool, of shape (n_observed,)
        The rows that do not count.

    Returns
    -------
    lines : TrendLines
    season : ndarray of shape (n_observed,) or None
        What the seasons add to those lines, in the units of ``x``.
    """
    column = model.column
    known = column.unit * (column.calendar_effect + column.explained)
    season = None
    if column.periods:
        season = column.unit * np.asarray(model.season) - known
    if not lines.is_log:
        return lines, season
    times = column.clock.times
    factors = np.ones(len(x)) if season is None else np.exp(season)
    factors /= factors.mean()
    segments = lines.segments_at(times)
    fitted = np.exp(lines.at(times, segments) + known) * factors
    # Each constant level moves alone. Sloping lines move together, so that they still meet.
    groups = segments if lines.is_flat else np.zeros_like(segments)
    weights = weights_without(outliers, column.weights)
    totals = np.bincount(groups, weights * (x + lines.shift))
    ratios = totals / np.bincount(groups, weights * fitted)
    lines = lines._replace(levels=lines.levels + np.log(ratios))
    if season is not None:
        season = np.exp(lines.at(times, segments)) * (factors - 1)
    return lines, season


def _across_gaps(season: FloatArray, result: ColumnResult, clock: Clock) -> FloatArray:
    """The season at every row of the series.

    Parameters
    ----------
    season : ndarray of shape (n_observed,)
        In the units of the series.
    result : ColumnResult
    clock : Clock
        Of the whole series.

    Returns
    -------
    ndarray of shape (n_rows,)
        A gap gets the fixed pattern, at the season's mean amplitude.
    """
    pattern = result.model.column.patterns(clock)
    observed = pattern[result.rows]
    filled = pattern * (observed @ season / (observed @ observed + TINY))
    filled[result.rows] = season
    return filled


def _known_effects(
    column: Column, lines: TrendLines, season: FloatArray | None, clock: Clock
) -> dict[str, FloatArray]:
    """`ColumnReport.known`. On the log scale each effect multiplies all that precedes it.

    Parameters
    ----------
    column : Column
    lines : TrendLines
    season : ndarray of shape (n_rows,) or None
        In the units of the series.
    clock : Clock
        Of the whole series.
    """
    effects = {}
    if column.calendar:
        standardised = calendar_values(column.calendar, clock.effects, clock.times)
        effects["calendar"] = column.unit * standardised
    if column.response is not None and clock.covariates is not None:
        effects["covariates"] = np.nan_to_num(column.response.values(clock.covariates))
    if lines.is_log and effects:
        base = lines.values(clock.times) + lines.shift
        if season is not None:
            base += season
        for name, effect in effects.items():
            effects[name] = base * np.expm1(effect)
            base += effects[name]
    return effects
