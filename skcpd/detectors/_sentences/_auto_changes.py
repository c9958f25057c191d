"""A sentence on one change of a fitted AutoSegmenter.

Throughout, ``detector`` is that estimator, ``i`` numbers a change and ``j`` a column.
"""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcpd._model._trend_lines import TrendLines
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.detectors._sentences._figures import MAX_PERCENTAGE, chance, number, percent
from skcpd.detectors._sentences._time_words import RowStep, time_in_words

_MAX_COLUMNS_LISTED = 3
# A further column is named if it moved by this share of what the first did, against its
# noise, and by this many standard errors.
_FURTHER_SHARE = 1 / 3
_FURTHER_ERRORS = 3.0
# Beside a step, a slope that changes by less than this share is not mentioned.
_SAME_SLOPE = 0.2
# A level under this share of the jump is zero but for rounding error.
_ZERO_SHARE = 1e-4
_MIN_PERCENTAGE = 0.01  # as a share; a smaller step is given only in units
_MIN_NOISE = 1e-12  # as a share of a change, so that its ratio to the noise is finite
_TINY = 1e-300  # stands for 0 in a denominator


class _Change(NamedTuple):
    """What a detector has kept of one change.

    Attributes
    ----------
    kind : {"level", "trend", "season", "variance"}
        What changed.
    jumps, levels : ndarray of shape (n_columns,)
        The step of the trend, and its value just after that, in the series' units.
    slopes_before, slopes_after : ndarray of shape (n_columns,)
        In those units for each row.
    noise : ndarray of shape (2, n_columns)
        The standard deviation of the noise in the segments before and after.
    n_rows : int
        The length of the shorter of those segments.
    """

    kind: str
    jumps: FloatArray
    levels: FloatArray
    slopes_before: FloatArray
    slopes_after: FloatArray
    noise: FloatArray
    n_rows: int


def change_sentence(detector: Any, i: int, step: RowStep) -> str:
    """Say what changed at one change point.

    Parameters
    ----------
    detector : AutoSegmenter
        It is fitted, perhaps by an earlier release.
    i : int
        The number of the change.
    step : RowStep
        The step between the rows of its series.

    Returns
    -------
    str
        Such as "At 1899 the level fell by 248 (23%), from 1,098 to 850 (p < 0.001)."
    """
    change = _read_change(detector, i)
    stuck = _stuck_clauses(detector, i)
    if change.kind == "season":
        clauses = [_season_clause(detector, i)]
    elif change.kind == "variance":
        clauses = stuck or _noise_clauses(detector, change)
    else:
        clauses = _trend_clauses(detector, i, change, step) + stuck
    time = time_in_words(detector._times, detector.change_points_[i])
    what = ", and ".join(clauses) or "a new segment began"
    return f"At {time} {what}{_evidence_in_words(detector._evidence, i)}."


def slope_in_words(
    detector: Any, j: int, slope: float, level: float, step: RowStep
) -> str:
    """Write a slope, as a percentage if the column's trend is linear in its logarithms.

    Parameters
    ----------
    detector : AutoSegmenter
        It is fitted.
    j : int
        The column.
    slope, level : float
        The trend's change for each row, and its value there, in the series' units.
    step : RowStep
        The step between rows, in the unit to use.

    Returns
    -------
    str
        Such as "flat", "+3.2 per month" or "-1.5% per year".
    """
    if not slope:
        return "flat"
    if is_log(detector, j) and not TrendLines(*detector._lines[j]).shift:
        return f"{percent(np.expm1(slope / level / step.size))} per {step.unit}"
    return f"{number(slope / step.size, '+')} per {step.unit}"


def is_log(detector: Any, j: int) -> bool:
    """Whether column ``j`` was modelled on a log scale."""
    return detector._lines is not None and TrendLines(*detector._lines[j]).is_log


def of_column(noun: str, names: Sequence[Hashable], j: int) -> str:
    """Such as "the level of sales", or only "the level" if there is one column."""
    return f"{noun} of {names[j]}" if len(names) > 1 else noun


def _read_change(detector: Any, i: int) -> _Change:
    evidence, segments = detector._evidence, detector._segment_columns
    if segments:
        kind = evidence["kind"][i]
        jumps = detector._jumps[i]
        levels = segments["level"][i + 1]
        noise = segments["noise"][i : i + 2]
    else:
        # A detector stored by release 0.1.0 has only the means of its segments.
        kind = detector.model_
        levels = detector._means[i + 1]
        jumps = (levels - detector._means[i]) * (kind == "level")
        noise = detector._deviations[i : i + 2]
    before, after = evidence["slope_before"][i], evidence["slope_after"][i]
    lengths = np.diff([0, *detector.change_points_, len(detector._times)])
    return _Change(kind, jumps, levels, before, after, noise, lengths[i : i + 2].min())


def _noise_clauses(detector: Any, change: _Change) -> list[str]:
    before, after = change.noise
    return [
        f"{of_column('the noise', detector._names, j)} went from a standard deviation "
        f"of {number(before[j])} to {number(after[j])}"
        for j in _moved_columns(np.abs(after - before), change)
    ]


def _trend_clauses(detector: Any, i: int, change: _Change, step: RowStep) -> list[str]:
    """A clause on the level, and one on the slope, of each column that moved."""
    turns = np.abs(change.slopes_after - change.slopes_before)
    sizes = np.abs(change.jumps) + turns * change.n_rows / 2
    clauses = []
    for j in _moved_columns(sizes, change):
        after, before = change.levels[j], change.levels[j] - change.jumps[j]
        if change.jumps[j]:
            subject = of_column("the level", detector._names, j)
            decay = _decay_in_words(detector, i, j, step)
            clauses.append(f"{subject} {_shift_in_words(before, after)}{decay}")
        old = slope_in_words(detector, j, change.slopes_before[j], before, step)
        new = slope_in_words(detector, j, change.slopes_after[j], after, step)
        if old != new and _has_turned(detector, j, change):
            subject = of_column("the trend", detector._names, j)
            clauses.append(f"{subject} went from {old} to {new}")
    return clauses


def _has_turned(detector: Any, j: int, change: _Change) -> bool:
    """Whether the slope of column ``j`` changed enough to be mentioned."""
    jump, level = change.jumps[j], change.levels[j]
    expected, slope = change.slopes_before[j], change.slopes_after[j]
    if is_log(detector, j) and level > jump:
        # At one rate of growth, the slope steps with the level.
        expected = expected * level / (level - jump)
    if not jump:
        return abs(slope - expected) > 0
    # Beside a step, the slopes of a stochastic trend are no more than a description.
    return abs(slope - expected) > _SAME_SLOPE * abs(expected) and not detector._wanders


def _decay_in_words(detector: Any, i: int, j: int, step: RowStep) -> str:
    """The end of a clause on a jump that dies away; nothing for one that lasts."""
    if detector._lines is None:
        return ""
    lines = TrendLines(*detector._lines[j])
    row = detector.change_points_[i]
    time = row if detector._uneven_times is None else detector._uneven_times[row]
    k = lines.segments_at(np.array([time]))[0]
    if abs(lines.transients[k]) <= abs(lines.transients[k - 1]):
        return ""
    half_life = np.log(0.5) / np.log(lines.decay_rate)
    return f", and that jump halved every {step.duration(half_life, extra=-1)}"


def _stuck_clauses(detector: Any, i: int) -> list[str]:
    """A clause on each column that began or ceased to repeat one value at the change."""
    row = detector.change_points_[i]
    clauses = []
    for j, start, stop, value in detector._stuck:
        subject = str(detector._names[j]) if len(detector._names) > 1 else "the series"
        if row == start:
            clauses.append(f"{subject} stuck at {number(value, extra=1)}")
        if row == stop:
            clauses.append(f"{subject} began to vary again")
    return clauses


def _season_clause(detector: Any, i: int) -> str:
    """The swing of the season in the cycle before the change, and in the one after it."""
    row = detector.change_points_[i]
    cycle = int(np.ceil(detector.periods_[0]))
    before = detector._season[max(row - cycle, 0) : row]
    after = detector._season[row : row + cycle]
    old, new = np.ptp(before, axis=0), np.ptp(after, axis=0)
    length = min(len(before), len(after))
    moves = (after[:length] - before[:length]).std(axis=0) / (old + new + _TINY)
    j = int(moves.argmax())
    return (
        f"{of_column('the season', detector._names, j)} changed its pattern, with a swing "
        f"of {number(old[j])} before and {number(new[j])} after"
    )


def _moved_columns(sizes: FloatArray, change: _Change) -> IntArray:
    """Choose the columns that a sentence names.

    Parameters
    ----------
    sizes : ndarray of shape (n_columns,)
        How far each column moved, in its own units.
    change : _Change
        It gives the noise and the rows to judge those by.

    Returns
    -------
    ndarray of int
        The column that moved most against its noise, and a few others that clearly did.
    """
    noise = np.nan_to_num(change.noise).max(axis=0)
    scores = sizes / np.maximum(noise, _MIN_NOISE * sizes + _TINY)
    order = np.argsort(-scores)[:_MAX_COLUMNS_LISTED]
    standard_error = np.sqrt(2 / change.n_rows)
    needed = max(_FURTHER_SHARE * scores.max(), _FURTHER_ERRORS * standard_error)
    return order[scores[order] >= min(needed, scores.max())]


def _shift_in_words(old: float, new: float) -> str:
    """Such as "rose by 20 (10%), from 200 to 220"."""
    negligible = _ZERO_SHARE * abs(new - old)
    old, new = (level if abs(level) > negligible else 0.0 for level in (old, new))
    size = abs(new - old)
    words = f"{'rose' if new > old else 'fell'} by {number(size)}"
    if min(old, new) > 0 and _MIN_PERCENTAGE <= abs(new / old - 1) < MAX_PERCENTAGE:
        words += f" ({abs(new / old - 1):.0%})"
    # The levels get enough digits to tell them apart.
    extra = int(np.log10(max(abs(old), abs(new)) / size + 1)) if size else 0
    return f"{words}, from {number(old, extra=extra)} to {number(new, extra=extra)}"


def _evidence_in_words(evidence: dict[str, Any], i: int) -> str:
    if "p_value" not in evidence:
        return ""
    if pd.isna(p_value := evidence["p_value"][i]):
        return " (described, not tested)"
    return f" ({chance(p_value)})"
