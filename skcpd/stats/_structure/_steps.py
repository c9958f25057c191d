"""Steps of level: those that pass a test, and those that no trend may smooth over."""

from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._columns import independent_rows
from skcpd.stats._core._sums import block_means, bounds_of
from skcpd.stats._selection._find_shifts import find_shifts
from skcpd.stats._structure._broken_lines import fit_levels
from skcpd.stats._structure._turns import MIN_SIZE, Turns, prominent_saving

# The fewest means of whole cycles in which shifts can be sought.
_MIN_CYCLES = 10
# A step is abrupt if one row moves by this many mean steps between rows, which normal
# noise does once in a million rows, and by this share of the deviation of the series.
_ABRUPT_STEPS = 6.0
_ABRUPT_SIZE = 0.5
_NEARBY = np.r_[-10:0, 1:11]


class Steps(NamedTuple):
    points: IntArray
    statistics: FloatArray
    p_values: FloatArray


def level_shifts(
    rows: FloatArray, alpha: float, sensitivity: float, cycle: int
) -> Steps:
    """The tested shifts of standardised ``rows``, less a season of ``cycle`` rows."""
    components = rows if len(rows) == 1 else independent_rows(rows.T)
    found, (d, n) = find_shifts(components, alpha), rows.shape
    points = found.positions
    if cycle and _MIN_CYCLES <= n // cycle <= len(points):
        # Shifts in every cycle are the season's own irregularity.
        found = find_shifts(block_means(components, cycle), alpha)
        points = found.positions * cycle
    kept = np.arange(len(points))
    # Below a sensitivity of 1, a shift must also be large against the whole series.
    least = prominent_saving(n, d) * (1 / sensitivity - 1)
    while least > 0 and len(kept):
        lengths = np.diff(bounds_of(points[kept], n))
        jumps = np.diff(fit_levels(rows, points[kept]).levels)
        savings = (jumps**2).sum(axis=0) / (1 / lengths[1:] + 1 / lengths[:-1])
        padded = np.concatenate([[np.inf], savings, [np.inf]])
        weakest = (savings < np.minimum(padded[:-2], least)) & (savings <= padded[2:])
        if not weakest.any():
            break
        kept = kept[~weakest]
    return Steps(points[kept], found.statistics[kept], found.p_values[kept])


def with_abrupt_steps(
    rows: FloatArray, times: FloatArray, turns: Turns, shifts: Steps, sensitivity: float
) -> Turns:
    """``turns``, and the steps that happen from one row to the next.

    Such a step takes the place of a turn beside it. It has a p-value if it is one of
    the ``shifts``, or else that turn's.
    """
    abrupt = _abrupt_rows(rows, times, sensitivity)
    if not len(abrupt):
        return turns
    evidence = dict.fromkeys(abrupt.tolist(), (np.nan, np.nan))
    for point, *pair in zip(
        turns.points, turns.statistics, turns.p_values, strict=True
    ):
        nearest = abrupt[np.abs(abrupt - point).argmin()]
        evidence[nearest if abs(nearest - point) < MIN_SIZE else point] = tuple(pair)
    for i in np.flatnonzero(np.isin(shifts.points, abrupt)):
        evidence[shifts.points[i]] = shifts.statistics[i], shifts.p_values[i]
    points = np.array(sorted(evidence), np.int64)
    statistics, p_values = np.array([evidence[point] for point in points]).T
    bounds = bounds_of(points, len(times))
    owners = turns.points.searchsorted((bounds[:-1] + bounds[1:]) // 2, "right")
    return Turns(
        points, turns.sloped[:, owners], statistics, p_values, turns.parameter_penalty
    )


def _abrupt_rows(rows: FloatArray, times: FloatArray, sensitivity: float) -> IntArray:
    steps = np.abs(rows[:, 1:] - rows[:, :-1])
    least = np.maximum(_ABRUPT_STEPS * steps.mean(axis=1), _ABRUPT_SIZE / sensitivity)
    columns, at = np.nonzero(steps > least[:, None])
    if not len(at):
        return at
    # Across a gap the trend itself moves further, and so does locally larger noise.
    sizes = steps[columns, at] / np.maximum(times[at + 1] - times[at], 1)
    last = steps.shape[1] - 1
    around = np.clip(last - np.abs(last - np.abs(at[:, None] + _NEARBY)), 0, last)
    nearby = np.sort(steps[columns[:, None], around], axis=1)[:, :-1].mean(axis=1)
    is_abrupt = sizes > np.maximum(least[columns], _ABRUPT_STEPS * nearby)
    taken, points = np.zeros(len(times), dtype=bool), []
    taken[:MIN_SIZE] = taken[len(times) - MIN_SIZE + 1 :] = True
    for point in 1 + at[is_abrupt][np.argsort(-sizes[is_abrupt])]:
        if not taken[point]:
            taken[point - MIN_SIZE + 1 : point + MIN_SIZE] = True
            points.append(point)
    return np.array(sorted(points), np.int64)
