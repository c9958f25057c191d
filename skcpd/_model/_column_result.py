"""One column of a series: its fit around gaps and stuck spells, and its report."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._algorithms._noise._weighted_noise import Weights
from skcpd._algorithms._seasons._period_search import MIN_ROWS
from skcpd._algorithms._selection._shifts import Changes
from skcpd._model._clock import Clock
from skcpd._model._episodes import Episodes, stuck_runs
from skcpd._model._fit_column import fit_column
from skcpd._model._report import (
    draw_lines,
    find_episodes,
    in_original_units,
    with_episode,
)
from skcpd._model._structural_model import StructuralModel
from skcpd._model._trend_lines import TrendLines
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_STUCK_DISTANCE = 4.0  # in deviations: a value that sticks so far off is another level


class ColumnResult(NamedTuple):
    """One column's model, and the rows of the series that it was fitted to."""

    model: StructuralModel
    rows: IntArray
    stuck: Episodes
    """On the rows of the series."""

    def on_series_rows(self, changes: Changes) -> Changes:
        return changes._replace(rows=self.rows[changes.rows])


def fit_observed_rows(
    x: FloatArray, clock: Clock, weights: Weights, alpha: float, scale: str
) -> ColumnResult | None:
    """None for a column that is constant or has too few values."""
    rows = np.arange(len(x))
    if (gaps := np.isnan(x)).any():
        rows = rows[~gaps]
        x = x[rows]
    if len(x) < MIN_ROWS or (x[0] == x[-1] and np.ptp(x) == 0):
        return None
    stuck = stuck_runs(x, alpha)
    if len(stuck.starts):
        if x[stuck.starts].min() < 0:
            scale = "linear"
        is_live = ~stuck.flags(len(x))
        ends = np.append(rows, len(gaps))
        stuck = stuck._replace(starts=ends[stuck.starts], stops=ends[stuck.stops])
        rows, x = rows[is_live], x[is_live]
    if weights is not None:
        weights = weights[rows] / weights[rows].mean()
    return ColumnResult(
        fit_column(x, clock.subset(rows), weights, alpha, scale), rows, stuck
    )


def report_column(
    part: ColumnResult,
    x: FloatArray,
    clock: Clock,
    turns: IntArray,
    alpha: float,
    found: dict[str, list[Changes]],
) -> tuple[TrendLines, FloatArray | None, BoolArray]:
    """A column's lines, its season and its outliers; its changes are added to ``found``."""
    structure, rows, stuck = part
    n = len(x)
    own_x = x if len(rows) == n else x[rows]
    lines = draw_lines(structure, rows.searchsorted(turns).clip(max=len(rows) - 1))
    spells, sizes = find_episodes(structure, alpha)
    outliers = structure.outliers & ~spells.flags(len(rows))
    ends = np.append(rows, n) if len(sizes) else rows
    for start, stop, p_value, size in zip(*spells, sizes, strict=True):
        found["level"].append(_edges(ends[start], ends[stop], p_value, rows[0], n))
        span = _span(clock, ends[start], ends[stop])
        lines = with_episode(lines, *span, size * structure.column.unit)
    lines, season = in_original_units(structure, lines, own_x, outliers)
    if len(stuck.starts):
        fitted = lines.values(clock.times)
        noise = np.std(own_x - fitted[rows])
    for start, stop, p_value in zip(*stuck, strict=True):
        is_far = np.abs(x[start] - fitted[start:stop]).max() > _STUCK_DISTANCE * noise
        found["level" if is_far else "variance"].append(
            _edges(start, stop, p_value, 0, n)
        )
        if is_far:
            with np.errstate(divide="ignore"):
                height = lines.scale.forward(x[[start]])[0]
            lines = with_episode(
                lines, *_span(clock, start, stop), height, is_held=True
            )
    found["level"].append(part.on_series_rows(structure.steps))
    found["trend"].append(part.on_series_rows(structure.bends))
    found["season"].append(part.on_series_rows(structure.season_changes))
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


def _across_gaps(season: FloatArray, part: ColumnResult, clock: Clock) -> FloatArray:
    """``season`` at every row; in a gap the fixed pattern, at the season's overall size."""
    pattern = part.model.column.patterns(clock)
    own = pattern[part.rows]
    filled = pattern * (own @ season / (own @ own + 1e-200))
    filled[part.rows] = season
    return filled
