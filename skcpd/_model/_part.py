"""One column of a series: its fit around gaps and stuck spells, and its report."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._algorithms._noise._weighted_noise import Weights
from skcpd._algorithms._seasons._period_search import MIN_ROWS
from skcpd._algorithms._selection._shifts import Changes
from skcpd._model._fit_column import fit_column
from skcpd._model._report import (
    draw_lines,
    find_spells,
    in_original_units,
    with_spell,
)
from skcpd._model._reported_lines import Lines
from skcpd._model._seasons import Clock
from skcpd._model._spells import Spells, stuck_spells
from skcpd._model._structure import Structure
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_FAR = 4.0  # in deviations: a value that sticks so far off is another level


class Part(NamedTuple):
    """One column's model, and the rows of the series that it was fitted to."""

    structure: Structure
    rows: IntArray
    stuck: Spells
    """On the rows of the series."""

    def moved(self, changes: Changes) -> Changes:
        return changes._replace(rows=self.rows[changes.rows])


def fit_part(
    x: FloatArray, clock: Clock, weights: Weights, alpha: float, scale: str
) -> Part | None:
    """None for a column that is constant or has too few values."""
    rows = np.arange(len(x))
    if (gaps := np.isnan(x)).any():
        rows = rows[~gaps]
        x = x[rows]
    if len(x) < MIN_ROWS or (x[0] == x[-1] and np.ptp(x) == 0):
        return None
    stuck = stuck_spells(x, alpha)
    if len(stuck.starts):
        if x[stuck.starts].min() < 0:
            scale = "linear"
        is_live = ~stuck.flags(len(x))
        ends = np.append(rows, len(gaps))
        stuck = stuck._replace(starts=ends[stuck.starts], stops=ends[stuck.stops])
        rows, x = rows[is_live], x[is_live]
    if weights is not None:
        weights = weights[rows] / weights[rows].mean()
    return Part(fit_column(x, clock.at(rows), weights, alpha, scale), rows, stuck)


def report_part(
    part: Part,
    x: FloatArray,
    clock: Clock,
    turns: IntArray,
    alpha: float,
    found: dict[str, list[Changes]],
) -> tuple[Lines, FloatArray | None, BoolArray]:
    """A column's lines, its season and its outliers; its changes are added to ``found``."""
    structure, rows, stuck = part
    n = len(x)
    own_x = x if len(rows) == n else x[rows]
    lines = draw_lines(structure, rows.searchsorted(turns).clip(max=len(rows) - 1))
    spells, sizes = find_spells(structure, alpha)
    outliers = structure.outliers & ~spells.flags(len(rows))
    ends = np.append(rows, n) if len(sizes) else rows
    for start, stop, p_value, size in zip(*spells, sizes, strict=True):
        found["level"].append(_edges(ends[start], ends[stop], p_value, rows[0], n))
        span = _span(clock, ends[start], ends[stop])
        lines = with_spell(lines, *span, size * structure.column.unit)
    lines, season = in_original_units(structure, lines, own_x, outliers)
    if len(stuck.starts):
        fitted = lines.values(clock.times)
        noise = np.std(own_x - fitted[rows])
    for start, stop, p_value in zip(*stuck, strict=True):
        is_far = np.abs(x[start] - fitted[start:stop]).max() > _FAR * noise
        found["level" if is_far else "variance"].append(
            _edges(start, stop, p_value, 0, n)
        )
        if is_far:
            with np.errstate(divide="ignore"):
                height = lines.scale.forward(x[[start]])[0]
            lines = with_spell(lines, *_span(clock, start, stop), height, is_held=True)
    found["level"].append(part.moved(structure.steps))
    found["trend"].append(part.moved(structure.bends))
    found["season"].append(part.moved(structure.season_changes))
    if season is not None and len(rows) < n:
        season = _across_gaps(season, part, clock)
    return lines, season, outliers


def _edges(start: int, stop: int, p_value: float, first: int, n: int) -> Changes:
    """The changes at which a spell begins and ends, in a column that starts at ``first``."""
    rows = np.array([row for row in (start, stop) if first < row < n], np.int64)
    p_values = np.full(len(rows), p_value)
    return Changes(rows, -special.ndtri(np.maximum(p_values, 1e-300) / 2), p_values)


def _span(clock: Clock, start: int, stop: int) -> tuple[float, float | None]:
    return clock.times[start], clock.times[stop] if stop < len(clock.times) else None


def _across_gaps(season: FloatArray, part: Part, clock: Clock) -> FloatArray:
    """``season`` at every row; in a gap the fixed pattern, at the season's overall size."""
    pattern = part.structure.column.patterns(clock)
    own = pattern[part.rows]
    filled = pattern * (own @ season / (own @ own + 1e-200))
    filled[part.rows] = season
    return filled
