"""From a column's structure to the lines, the season and the spells that are reported."""

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._noise._weighted_noise import weighted_blocks
from skcpd._algorithms._selection._shifts import Changes
from skcpd._model._calendar_fit import calendar_values
from skcpd._model._clock import Clock
from skcpd._model._column import Column
from skcpd._model._description import (
    VISIBLE,
    find_turns,
    fit_line,
    oscillates,
    prominent_share,
    slow_part,
)
from skcpd._model._episodes import Episodes, outlier_episodes, recur_each_cycle
from skcpd._model._estimation import estimate, first_guess
from skcpd._model._fit import make_system
from skcpd._model._kalman import AR_VAR, BEND
from skcpd._model._seasons import LONG_SERIES
from skcpd._model._structural_model import (
    StructuralModel,
    curve_of,
    level_means,
    smooth_trend,
    step_effects,
    without_season,
)
from skcpd._model._trend_lines import TrendLines
from skcpd._model._unit_root import has_unit_root
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_DESCRIBED_SHARE = 0.35  # of the variance: a trend that holds less is lost in the noise
# On the log scale, turns are judged as in a plot of this power of the values.
_PLOT_POWER = 0.5
_ROUNDING = 1e-6  # of the standard deviation: a line that rises by less is flat
_ABRUPT = 1 / 3  # of a spell's size: the most that is left of it in the next row


def set_steps(structure: StructuralModel, steps: Changes, jumps: FloatArray) -> None:
    """Make these the steps; what the old ones added that they do not goes into the curve."""
    old = step_effects(structure) if structure.curve is not None else 0.0
    if structure.transients is not None:
        fades = dict(
            zip(structure.steps.rows.tolist(), structure.transients, strict=True)
        )
        structure.transients = np.array(
            [fades.get(row, 0.0) for row in steps.rows.tolist()]
        )
    structure.steps, structure.jumps = steps, jumps
    if structure.curve is not None:
        structure.curve = structure.curve + old - step_effects(structure)


def drop_small_steps(structure: StructuralModel, sensitivity: float) -> None:
    """Under a sensitivity of 1, keep only the steps that stand out in a plot."""
    if sensitivity >= 1 and not structure.has_many_bends:
        return
    n = len(structure.column.values)
    lengths = np.diff(bounds_of(structure.steps.rows, n))
    shares = (
        (structure.jumps / plot_height(structure)) ** 2
        / (1 / lengths[1:] + 1 / lengths[:-1])
        / n
    )
    kept = shares >= prominent_share(n) * (1 / sensitivity - 1)
    if structure.has_many_bends:
        kept &= np.abs(structure.jumps) > VISIBLE / sensitivity
    if not kept.all():
        set_steps(structure, structure.steps.subset(kept), structure.jumps[kept])


def describe_if_persistent(structure: StructuralModel, sensitivity: float) -> None:
    """If what the steps leave moves slowly and turns, make the curve follow it closely."""
    if structure.is_shortcut:
        return
    column = structure.column
    n = len(column.values)
    left = without_season(structure) - step_effects(structure)
    is_known = ~structure.outliers
    residuals = (
        left - curve_of(structure)
        if structure.has_slope and not structure.has_stochastic_trend
        else left
    )
    width = -(-n // LONG_SERIES)
    means = weighted_blocks(residuals[None], column.weights, width)[0]
    if not (structure.has_many_bends or has_unit_root(means, width, sensitivity)):
        return
    rows = make_system(
        np.where(is_known, left, np.nan), column.clock.times, column.weights
    )
    rows.terms[0] = 1 << BEND
    curve = estimate(
        rows, first_guess(n), stochastic_trend=True, without=(AR_VAR,)
    ).components.level
    if oscillates(column.scale.inverse(column.unit * (curve - curve.max()))):
        curve = slow_part(curve)
    if curve.var() < _DESCRIBED_SHARE / sensitivity * left[is_known].var():
        return
    knots = np.append(structure.steps.rows, structure.bends.rows)
    share = prominent_share(n) / sensitivity
    has_turns = len(
        find_turns(
            curve[None],
            plot_rates(structure, curve)[None],
            column.clock.times,
            knots,
            share,
        )
    )
    if has_turns or structure.has_stochastic_trend:
        structure.curve = curve
        structure.has_stochastic_trend = structure.is_described = True


def plot_height(structure: StructuralModel) -> float:
    """The standard deviation of the column without its season: the height of its plot."""
    if not structure.column.has_season:
        return 1.0
    return float(np.std(without_season(structure))) or 1.0


def plot_rates(structure: StructuralModel, curve: FloatArray) -> FloatArray:
    """What a unit of the ``curve`` is worth at each row, as a share of the plot's height."""
    column = structure.column
    if not column.scale.is_log:
        return np.full(len(curve), 1 / plot_height(structure))
    adjusted = without_season(structure)
    power = _PLOT_POWER * column.unit
    heights = np.exp(power * (curve + step_effects(structure) - adjusted.max()))
    return power * heights / (np.exp(power * (adjusted - adjusted.max())).std() or 1.0)


def find_episodes(
    structure: StructuralModel, alpha: float
) -> tuple[Episodes, FloatArray]:
    """The runs of outliers that are spells, and each one's distance from the trend."""
    aside = structure.outliers if structure.excluded is None else structure.excluded
    if not (aside[2:] & aside[1:-1] & aside[:-2]).any():
        return Episodes.none(), np.empty(0)
    left = structure.column.values - structure.season - smooth_trend(structure)
    clock = structure.column.clock
    spells = outlier_episodes(left * aside, alpha)
    spells = spells.subset(
        ~recur_each_cycle(spells, left * aside, clock.times, clock.periods)
    )
    pieces = list(map(slice, spells.starts, spells.stops))
    is_clear = np.array([structure.outliers[rows].any() for rows in pieces], dtype=bool)
    sizes = np.array([left[rows].mean() for rows in pieces])
    # A shock to persistent noise also leaves a run, but one that fades.
    beside = np.append(left, 0)[[spells.starts - 1, spells.stops]]
    is_clear &= (beside / sizes < _ABRUPT).all(axis=0)
    return spells.subset(is_clear), sizes[is_clear]


def is_level(structure: StructuralModel) -> bool:
    """Whether constant levels tell a trend, since what wanders in it does not stand out."""
    return (
        not (structure.has_slope or structure.is_described)
        and structure.transients is None
    )


def draw_lines(structure: StructuralModel, turns: IntArray) -> TrendLines:
    """The lines through the trend, which a wandering one turns at ``turns``."""
    column = structure.column
    times = column.clock.times
    n = len(times)
    steps = structure.steps.rows
    starts = np.append(0, steps)
    if structure.curve is None or is_level(structure):
        levels = level_means(structure, bounds_of(steps, n))
        slopes = fades = np.zeros(len(levels))
    else:
        pins = steps if structure.has_stochastic_trend else steps[:0]
        inner = [structure.bends.rows, pins, turns if structure.is_described else pins]
        knots = np.unique(np.concatenate([[0, n - 1], *inner]))
        heights = fit_line(
            structure.curve, plot_rates(structure, structure.curve), times, knots, pins
        )
        rises = np.diff(heights)
        rates = np.where(np.abs(rises) > _ROUNDING, rises, 0) / np.diff(times[knots])
        starts = np.union1d(starts, knots[:-1])
        slopes = rates[np.minimum(knots.searchsorted(starts, "right"), len(rates)) - 1]
        levels = (
            np.interp(times[starts], times[knots], heights)
            + step_effects(structure)[starts]
        )
        fades = np.zeros(len(starts))
        if structure.transients is not None:
            elapsed = times[starts, None] - times[steps]
            left = structure.decay_rate ** np.maximum(elapsed, 0) * (elapsed >= 0)
            fades = left @ structure.transients
    return TrendLines(
        times[starts],
        column.center + column.unit * levels,
        column.unit * slopes + 0.0,
        column.unit * fades,
        structure.decay_rate,
        *column.scale,
    )


def in_original_units(
    structure: StructuralModel, lines: TrendLines, x: FloatArray, aside: BoolArray
) -> tuple[TrendLines, FloatArray | None]:
    """``lines`` through the mean of ``x`` and not of its logarithms, and the season about them.

    The rows ``aside`` do not count.
    """
    column = structure.column
    known = column.unit * (column.calendar_effect + column.explained)
    season = (
        column.unit * np.asarray(structure.season) - known if column.periods else None
    )
    if not lines.is_log:
        return lines, season
    times = column.clock.times
    factors = np.ones(len(x)) if season is None else np.exp(season)
    factors /= factors.mean()
    owners = lines.segments_at(times)
    fitted = np.exp(lines.at(times, owners) + known) * factors
    # Sloping lines rise together, so that they still meet.
    groups = owners * (not (lines.slopes.any() or lines.transients.any()))
    weights = (1.0 if column.weights is None else column.weights) * (1e-12 + ~aside)
    means = np.bincount(groups, weights * (x + lines.shift)) / np.bincount(
        groups, weights * fitted
    )
    lines = lines._replace(levels=lines.levels + np.log(means))
    if season is not None:
        season = np.exp(lines.at(times, owners)) * (factors - 1)
    return lines, season


def known_effects(
    column: Column, lines: TrendLines, season: FloatArray | None, clock: Clock
) -> dict[str, FloatArray]:
    """What the calendar and the covariates add at each row of the ``clock``, if anything.

    Like ``season``, they are in the units of the series.
    """
    effects = {}
    if column.calendar:
        sizes = calendar_values(column.calendar, clock.effects, clock.times)
        effects["calendar"] = column.unit * sizes
    if column.response is not None and clock.covariates is not None:
        effects["covariates"] = np.nan_to_num(column.response.values(clock.covariates))
    if lines.is_log and effects:
        base = (
            lines.values(clock.times) + lines.shift + (0 if season is None else season)
        )
        for name, effect in effects.items():
            effects[name] = base * np.expm1(effect)
            base += effects[name]
    return effects


def with_episode(
    lines: TrendLines,
    start: float,
    stop: float | None,
    size: float,
    is_held: bool = False,
) -> TrendLines:
    """``lines`` raised by ``size`` from the time ``start`` to ``stop``, or to the end.

    In a spell that ``is_held``, they are flat at the height ``size`` instead.
    """
    starts = np.union1d(lines.starts, [start] if stop is None else [start, stop])
    owners = lines.segments_at(starts)
    inside = (starts >= start) & (starts < (np.inf if stop is None else stop))
    elapsed = np.maximum(starts - lines.starts[owners], 0)
    levels = lines.at(starts, owners)
    moves = ~(inside & is_held)
    return lines._replace(
        starts=starts,
        levels=np.where(moves, levels, 0.0) + np.where(inside, size, 0.0),
        slopes=lines.slopes[owners] * moves,
        transients=lines.transients[owners] * lines.decay_rate**elapsed * moves,
    )
