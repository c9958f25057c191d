"""The fit of one column: on which scale, and whether a shortcut can spare the filter."""

import numpy as np
from scipy import ndimage

from skcpd._algorithms._core._sums import block_means, dot
from skcpd._algorithms._noise._weighted_noise import Weights, weighted_blocks
from skcpd._algorithms._selection._shifts import Changes
from skcpd._model._clock import Clock
from skcpd._model._column import Column
from skcpd._model._covariate_regression import make_column
from skcpd._model._levels import find_levels
from skcpd._model._scale import Scale, candidate_scales
from skcpd._model._seasons import LONG_SERIES
from skcpd._model._structural_model import (
    StructuralModel,
    curve_of,
    from_candidate,
    from_levels,
    smooth_trend,
)
from skcpd._model._trend_selection import (
    choose_scale,
    choose_trend,
)
from skcpd._model._unit_root import has_unit_root
from skcpd._utils._typing import FloatArray, IntArray

_BLOCKS = 1000
_SAME_BEND = 4  # in blocks; the search keeps bends about so far apart
_SCALE_MARGIN = (
    10.0  # in deviance: what a scale must save to overturn a fit on the other
)
# A fixed season is enough if it leaves less correlation than this from cycle to cycle.
_CYCLE_CORRELATION = 0.03
# Where the largest value is so many times the smallest, logarithms may show a season.
_WIDE_RANGE = 2.0


def fit_column(
    x: FloatArray,
    clock: Clock,
    weights: Weights,
    alpha: float,
    scale: str,
    log_price: float = 0.0,
) -> StructuralModel:
    """``x`` has no gaps; ``scale`` is "auto", "linear" or "log"."""
    first, *others = candidate_scales(x, scale)
    columns = [make_column(x, clock, weights, first)]
    is_long = len(x) > LONG_SERIES
    plain = (
        _by_blocks(columns[0], alpha, scale)
        if is_long
        else _by_levels(columns[0], alpha)
    )
    if plain and (
        is_long or all(_log_saving(plain, x, s) < _SCALE_MARGIN for s in others)
    ):
        plain.is_shortcut = True
        return plain
    if others:
        columns = with_same_periods(x, columns[0], others[0])
    column, fit = choose_scale(columns, log_price)
    structure = from_candidate(column, choose_trend(column, fit, alpha), alpha)
    # The scales were compared before the steps were known, and logarithms shrink steps.
    is_bare = structure.curve is None and not column.has_season
    if (
        column is not columns[0]
        and is_bare
        and _log_saving(structure, x, column.scale) < -_SCALE_MARGIN
    ):
        return fit_column(x, clock, weights, alpha, "linear")
    return structure


def with_same_periods(x: FloatArray, linear: Column, logs: Scale) -> list[Column]:
    """The column on both scales, with each season that either shows."""
    clock, weights, periods = linear.clock, linear.given_weights, linear.periods
    columns = [linear]
    is_wide = x.max() > _WIDE_RANGE * x.min()
    if is_wide and clock.seeks_periods and not set(clock.periods) <= set(periods):
        columns.append(make_column(x, clock, weights, logs))
        periods = tuple(
            sorted({*periods, *set(columns[1].periods) & set(clock.periods)})
        )
    given = clock._replace(periods=periods, seeks_periods=False)
    columns = [
        next((c for c in columns if (c.scale, c.periods) == (scale, periods)), None)
        or make_column(x, given, weights, scale)
        for scale in (linear.scale, logs)
    ]
    for column in columns:
        column.clock = clock
    return columns


def _log_saving(levels: StructuralModel, x: FloatArray, logs: Scale) -> float:
    """The deviance that logarithms save, where the trend is constant ``levels``."""
    if not len(levels.steps.rows):
        return 0.0
    spikes = levels.column.spikes
    is_noise = ~(spikes[1:] | spikes[:-1])
    is_noise[levels.steps.rows - 1] = False
    pair = np.array([x / x.max(), logs.forward(x)])
    # Sizes of moves, and not squares about the means, so that a ramp counts for little.
    moves = np.abs(np.diff(pair))[:, is_noise]
    linear, log = np.log(moves.mean(axis=1) + 1e-300)
    return float(2 * len(x) * (linear - log - pair[1].mean() + np.log(x.max())))


def _by_levels(column: Column, alpha: float) -> StructuralModel | None:
    """The structure of a series that is plainly levels in quick noise."""
    if column.has_season:
        return None
    levels = find_levels(column.adjusted[None], column.weights, alpha)
    return (
        from_levels(column, levels)
        if levels.leave_only_noise(column.adjusted)
        else None
    )


def _by_blocks(column: Column, alpha: float, scale: str) -> StructuralModel | None:
    """That of a long series in which the means of blocks show only levels or lines."""
    n = len(column.values)
    width = n // _BLOCKS
    means, masses = weighted_blocks(column.adjusted[None], column.weights, width)
    times = block_means(column.clock.times, width)
    coarse = fit_column(
        column.center + column.unit * means[0],
        Clock((times - times[0]) / width, (), seeks_periods=False),
        masses if masses is None else masses / masses.mean(),
        alpha,
        "auto" if scale == "auto" else "linear",
        _SCALE_MARGIN,
    )
    is_curved = coarse.curve is not None and coarse.column.scale.is_log
    if coarse.has_stochastic_trend or is_curved or coarse.transients is not None:
        return None
    left = coarse.column.adjusted - smooth_trend(coarse)
    if not coarse.is_shortcut and has_unit_root(left[None], width, 1.0):
        return None
    curve = None
    adjusted = column.adjusted
    if coarse.curve is not None:
        heights = coarse.curve * (coarse.column.unit / column.unit)
        # The lines run on to the first and the last row.
        times, heights = (
            np.pad(v, 2, "reflect", reflect_type="odd") for v in (times, heights)
        )
        curve = np.interp(column.clock.times, times, heights)
        adjusted = adjusted - curve
    levels = find_levels(adjusted[None], column.weights, alpha)
    if column.periods and _has_cycle(levels.residuals[0], round(column.periods[0])):
        return None
    structure = from_levels(column, levels, adjusted)
    if curve is not None:
        structure.curve = curve + np.mean(adjusted[: levels.shifts.bounds[1]])
        structure.has_slope = coarse.has_slope
        structure.bends = _fine_bends(coarse, width, structure.steps.rows)
    return structure


def _has_cycle(residuals: FloatArray, period: int) -> bool:
    """Whether a fixed season has left one behind, because the season drifts or changes."""
    # Not on the innovations: an autoregression takes up a wave.
    waves = residuals - ndimage.uniform_filter1d(residuals, period)
    return dot(waves[period:], waves[:-period]) > _CYCLE_CORRELATION * dot(waves, waves)


def _fine_bends(coarse: StructuralModel, width: int, steps: IntArray) -> Changes:
    """The bends in the means of blocks of ``width`` rows, at the rows of the series."""
    blocks = coarse.bends.rows
    if not len(blocks):
        return coarse.bends
    # A bend inside a block looks like two, and lies where the outer lines meet.
    firsts = np.flatnonzero(np.diff(blocks, prepend=-np.inf) > _SAME_BEND)
    sizes = np.abs(np.diff(curve_of(coarse), 2))[blocks - 1] + 1e-200
    places = np.add.reduceat(sizes * blocks, firsts) / np.add.reduceat(sizes, firsts)
    rows = ((places + 0.5) * width).astype(np.int64)
    for step in steps:
        rows[np.abs(rows - step) <= width] = step
    return coarse.bends.subset(firsts)._replace(rows=rows)
