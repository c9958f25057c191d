"""The model of a long column from that of its block means, which spares the filter."""

import numpy as np
from scipy import ndimage

from skcpd._algorithms._core._sums import dot
from skcpd._algorithms._selection._shifts import Changes
from skcpd._model._column import Column
from skcpd._model._levels import find_levels
from skcpd._model._numerics import TINY
from skcpd._model._structural_model import StructuralModel, from_levels
from skcpd._model._unit_root import has_unit_root
from skcpd._utils._typing import FloatArray, IntArray

_SAME_BEND = 4  # in blocks; the search keeps bends about so far apart
# A fixed season is enough if it leaves less correlation than this from cycle to cycle.
_CYCLE_CORRELATION = 0.03


def from_block_model(
    column: Column, coarse: StructuralModel, times: FloatArray, width: int, alpha: float
) -> StructuralModel | None:
    """Take the lines of the block means, and seek the shifts around them row by row.

    Parameters
    ----------
    column : Column
    coarse : StructuralModel
        Fitted to the block means of ``column.adjusted``.
    times : ndarray of shape (n_blocks,)
        The mean time of each block, in the column's steps.
    width : int
        The rows in a block.
    alpha : float

    Returns
    -------
    StructuralModel or None
        None if the column needs the filter: its trend is not levels or straight lines, or
        its season is not fixed.
    """
    if not _is_levels_or_lines(coarse, width):
        return None
    curve = None
    adjusted = column.adjusted
    if coarse.curve is not None:
        heights = coarse.curve * (coarse.column.unit / column.unit)
        curve = np.interp(column.clock.times, _extended(times), _extended(heights))
        adjusted = adjusted - curve
    levels = find_levels(adjusted[None], column.weights, alpha)
    if column.periods and _has_cycle(levels.residuals[0], round(column.periods[0])):
        return None
    model = from_levels(column, levels, adjusted)
    if curve is not None:
        model.curve = curve + np.mean(adjusted[: levels.shifts.bounds[1]])
        model.has_slope = coarse.has_slope
        model.bends = _bends_at_rows(coarse, width, model.steps.rows)
    return model


def _is_levels_or_lines(coarse: StructuralModel, width: int) -> bool:
    """Whether the means of blocks of ``width`` rows are that, in stationary noise."""
    is_exponential = coarse.curve is not None and coarse.column.scale.is_log
    if coarse.has_stochastic_trend or is_exponential or coarse.transients is not None:
        return False
    if coarse.is_shortcut:
        return True
    residuals = coarse.column.adjusted - coarse.trend()
    return not has_unit_root(residuals[None], width, 1.0)


def _extended(values: FloatArray) -> FloatArray:
    """Block values with their lines continued, so that they reach both ends of the rows."""
    return np.pad(values, 2, "reflect", reflect_type="odd")


def _has_cycle(residuals: FloatArray, period: int) -> bool:
    """Whether a fixed season has left a cycle behind, because the season drifts or changes."""
    # The innovations would not show it, since an autoregression absorbs a wave.
    waves = residuals - ndimage.uniform_filter1d(residuals, period)
    return dot(waves[period:], waves[:-period]) > _CYCLE_CORRELATION * dot(waves, waves)


def _bends_at_rows(coarse: StructuralModel, width: int, steps: IntArray) -> Changes:
    """The bends of the block means, placed at rows of the column.

    Parameters
    ----------
    coarse : StructuralModel
    width : int
        The rows in a block.
    steps : ndarray of int
        The rows of the column's steps. A bend within a block of one moves to it.
    """
    blocks = coarse.bends.rows
    if not len(blocks):
        return coarse.bends
    # A bend inside a block looks like two, and lies where the outer lines meet.
    firsts = np.flatnonzero(np.diff(blocks, prepend=-np.inf) > _SAME_BEND)
    turns = np.abs(np.diff(coarse.curve_or_zeros(), 2))[blocks - 1] + TINY
    places = np.add.reduceat(turns * blocks, firsts) / np.add.reduceat(turns, firsts)
    rows = ((places + 0.5) * width).astype(np.int64)
    for step in steps:
        rows[np.abs(rows - step) <= width] = step
    return coarse.bends.subset(firsts)._replace(rows=rows)
