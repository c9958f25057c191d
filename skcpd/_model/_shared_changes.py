"""What several columns decide together: which count, and where they step and turn."""

import numpy as np

from skcpd._algorithms._core._decorrelation import decorrelate
from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._noise._weighted_noise import Weights, segment_means
from skcpd._algorithms._selection._shifts import Changes
from skcpd._model._cleaning import replace_outliers_and_gaps
from skcpd._model._clock import Clock
from skcpd._model._column_result import ColumnResult
from skcpd._model._description import find_turns
from skcpd._model._levels import find_levels
from skcpd._model._report import (
    plot_height,
    plot_rates,
    set_steps,
)
from skcpd._model._structural_model import curve_of
from skcpd._utils._typing import IntArray

_SAME_STEP = 2  # rows between the steps of two columns that are one change
# Among columns that wander, chosen on the even-numbered SKAB series.
_VISIBLE_STEP = 0.5  # in standard deviations of a column
_COLUMNS_POWER = 1.5  # a turn must explain more by this power of their number


def short_columns(parts: dict[int, ColumnResult]) -> list[int]:
    """The columns without a season that have under two cycles of the others' longest."""
    columns = {j: part.model.column for j, part in parts.items()}
    longest = max((p for each in columns.values() for p in each.periods), default=0)
    return [
        j
        for j, each in columns.items()
        if np.ptp(each.clock.times[[0, -1]]) + 2 < 2 * longest
        and longest not in each.periods
    ]


def share_steps(
    parts: list[ColumnResult], clock: Clock, weights: Weights, alpha: float
) -> None:
    """Seek the steps of all the steady columns together, so that their evidence adds up."""
    steady = [
        p
        for p in parts
        if not p.model.has_stochastic_trend and p.model.transients is None
    ]
    shared = np.empty(0, np.int64)
    if steady:
        left = np.full((len(clock.times), len(steady)), np.nan)
        for values, (structure, rows, _) in zip(left.T, steady, strict=True):
            values[rows] = structure.column.adjusted + structure.column.season
            values[rows] -= structure.season + (
                0 if structure.curve is None else structure.curve
            )
        seen = np.flatnonzero(~np.isnan(left).all(axis=1))
        bridged = replace_outliers_and_gaps(left[seen], clock.times[seen])[0]
        masses = None if weights is None else weights[seen] / weights[seen].mean()
        joint = Changes.of(find_levels(decorrelate(bridged), masses, alpha).shifts)
        shared = seen[joint.rows]
        for values, (structure, rows, _) in zip(left.T, steady, strict=True):
            own, first = np.unique(rows.searchsorted(shared), return_index=True)
            inside = (own > 0) & (own < len(rows))
            structure.steps = joint.subset(first[inside])._replace(rows=own[inside])
            bounds = bounds_of(own[inside], len(rows))
            means = segment_means(values[None, rows], bounds, structure.column.weights)[
                0
            ]
            structure.jumps = np.diff(means)
            if structure.curve is not None:
                structure.curve = structure.curve + means[0]
    for part in parts:
        if any(part is each for each in steady):
            continue
        steps = part.model.steps
        own = part.rows[steps.rows]
        if len(shared) and len(own):
            nearest = shared[np.abs(own[:, None] - shared).argmin(axis=1)]
            own = np.where(np.abs(nearest - own) <= _SAME_STEP, nearest, own)
            moved = part.rows.searchsorted(own).clip(1, len(part.rows) - 1)
            if (np.diff(moved) > 0).all():
                part.model.steps = steps._replace(rows=moved)
        shared = np.union1d(shared, part.rows[part.model.steps.rows])


def drop_invisible_steps(parts: list[ColumnResult], n: int, sensitivity: float) -> None:
    """Among columns that wander, keep the steps that stand out in at least one."""
    if not any(part.model.has_stochastic_trend for part in parts):
        return
    sizes = np.zeros(n)
    for part in parts:
        own = part.rows[part.model.steps.rows]
        sizes[own] = np.maximum(
            sizes[own], np.abs(part.model.jumps) / plot_height(part.model)
        )
    for structure, rows, _ in parts:
        kept = sizes[rows[structure.steps.rows]] > _VISIBLE_STEP / sensitivity
        set_steps(structure, structure.steps.subset(kept), structure.jumps[kept])


def shared_turns(parts: list[ColumnResult], clock: Clock, share: float) -> IntArray:
    """The rows of the series at which its wandering columns turn together."""
    wandering = [part for part in parts if part.model.is_described]
    if not wandering:
        return np.empty(0, np.int64)
    rows = np.unique(np.concatenate([part.rows for part in wandering]))
    times = clock.times[rows]
    curves, rates = np.empty((2, len(wandering), len(rows)))
    for j, (structure, own, _) in enumerate(wandering):
        curve = curve_of(structure)
        curves[j] = np.interp(times, clock.times[own], curve)
        rates[j] = np.interp(times, clock.times[own], plot_rates(structure, curve))
    knots = [p.rows[c.rows] for p in parts for c in (p.model.steps, p.model.bends)]
    fixed = rows.searchsorted(np.concatenate(knots))
    share *= len(parts) ** _COLUMNS_POWER
    return rows[find_turns(curves, rates, times, fixed, share, len(parts) == 1)]
