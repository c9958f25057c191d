"""AutoSegmenter's answer in sentences."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skcpd._model._trend_lines import TrendLines
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.detectors._parts._series_clock import in_years, step_in_words, time_in_words
from skcpd.detectors._sentences._figures import chance, count, duration, number

_MAX_CHANGES_TOLD = 20
_MAX_OUTLIERS_TOLD = 5
_MAX_COLUMNS_TOLD = 3
# Beside a step, a slope that changes by less than this share goes untold.
_SAME_SLOPE = 0.2
_NOTHING = 1e-4
_LONG_PERIOD = 50  # rows, from which a period is told to the quarter of a day in a year
_PLAIN_ERRORS = 3.0  # standard errors by which a further column must have moved


def summary(detector: Any) -> str:
    """The fitted state of an AutoSegmenter, one sentence on each line."""
    times = detector._times
    points = detector.change_points_
    unit = step_in_words(times)
    names = detector._names
    subject = "The series" if len(names) > 1 or names[0] == "x0" else str(names[0])
    lines = [
        f"{subject} has {count(len(points), 'change')} between "
        f"{time_in_words(times, 0)} and {time_in_words(times, len(times) - 1)}."
    ]
    lines += [
        _change(detector, i, unit) for i in range(len(points))[:_MAX_CHANGES_TOLD]
    ]
    if len(points) > _MAX_CHANGES_TOLD:
        lines.append(f"The other {len(points) - _MAX_CHANGES_TOLD} are in changes_.")
    lines += _steady_trends(detector, unit)
    if periods := detector.periods_:
        extra = 2 if unit[1] == 1 else 1
        lengths = " and every ".join(
            duration(p * unit[1], unit[0], extra * (p > _LONG_PERIOD)) for p in periods
        )
        follows = any(
            _follows_level(detector, j, sizes) for j, _, _, sizes in detector._seasons
        )
        grows = ", and its size follows the level" if follows else ""
        lines.append(f"A season repeats every {lengths}{grows}.")
    if detector._calendar:
        lines.append(allowance(calendar_in_words(detector._calendar)))
    if len(outliers := detector.outliers_):
        told = ", ".join(time_in_words(times, i) for i in outliers[:_MAX_OUTLIERS_TOLD])
        more = " and others" if len(outliers) > _MAX_OUTLIERS_TOLD else ""
        lines.append(
            f"It has {count(len(outliers), 'outlier')}, left out: {told}{more}."
        )
    if not len(points):
        lines.append(detector.reason_)
    elif detector._hint:
        lines.append(detector._hint)
    return "\n".join(lines)


def calendar_in_words(names: Sequence[str]) -> list[str]:
    """The kinds of some effects, whose name has that of one holiday after a colon."""
    return list(dict.fromkeys(name.partition(":")[0] for name in names))


def allowance(parts: list[str]) -> str:
    *others, last = parts
    return f"It allows for {', '.join(others)}{' and ' * bool(others)}{last}."


def _is_log(detector: Any, j: int) -> bool:
    return detector._lines is not None and TrendLines(*detector._lines[j]).is_log


def _follows_level(detector: Any, j: int, sizes: FloatArray | None) -> bool:
    """Detectors stored by releases up to 0.3.0 have a season's ``sizes``, and no scale."""
    return _is_log(detector, j) or (sizes is not None and bool((sizes % 1).any()))


def _steady_trends(detector: Any, unit: tuple[str, float]) -> list[str]:
    """A sentence for each column whose one slope, or rate of growth, never changes."""
    segments = detector._segment_columns
    sentences = []
    for j in range(len(detector._names) if segments else 0):
        slopes = segments["slope"][:, j]
        is_yearly = (
            _is_log(detector, j) and in_years(unit)[1] * len(detector._times) > 2
        )
        rates = {
            _rate(detector, j, slope, level, in_years(unit) if is_yearly else unit)
            for slope, level in zip(slopes, segments["level"][:, j], strict=True)
        }
        if slopes.all() and len(rates) == 1:
            subject = _of("The trend", detector._names, j)
            sentences.append(f"{subject} is {rates.pop()} throughout.")
    return sentences


def _change(detector: Any, i: int, unit: tuple[str, float]) -> str:
    evidence = detector._evidence
    segments = detector._segment_columns
    before = evidence["slope_before"][i]
    after = evidence["slope_after"][i]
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
    time = time_in_words(detector._times, detector.change_points_[i])
    if kind == "season":
        return f"At {time} {_season_change(detector, i)}{_support(evidence, i)}."
    if kind == "variance" and (stuck := _sticking(detector, i)):
        return f"At {time} {stuck}{_support(evidence, i)}."
    spans = np.diff([0, *detector.change_points_, len(detector._times)])[i : i + 2]
    if kind == "variance":
        sizes = np.abs(noise[1] - noise[0])
    else:
        sizes = np.abs(jumps) + np.abs(after - before) * spans.min() / 2
    clauses = []
    for j in _moved_columns(sizes, noise, spans.min()):
        if kind == "variance":
            clauses.append(
                f"{_of('the noise', detector._names, j)} went from a standard deviation "
                f"of {number(noise[0, j])} to {number(noise[1, j])}"
            )
            continue
        if jumps[j]:
            level = _of("the level", detector._names, j)
            shift = _shift(levels[j] - jumps[j], levels[j])
            clauses.append(f"{level} {shift}{_decay(detector, i, j, unit)}")
        old = _rate(detector, j, before[j], levels[j] - jumps[j], unit)
        new = _rate(detector, j, after[j], levels[j], unit)
        kept = before[j]
        if _is_log(detector, j) and levels[j] > jumps[j]:
            kept = kept * levels[j] / (levels[j] - jumps[j])
        turn = abs(after[j] - kept) > _SAME_SLOPE * abs(kept) * bool(jumps[j])
        # Beside a step, the slopes of a wandering series are no more than a description.
        if turn and old != new and not (jumps[j] and detector._wanders):
            trend = _of("the trend", detector._names, j)
            clauses.append(f"{trend} went from {old} to {new}")
    clauses += filter(None, [_sticking(detector, i)])
    told = ", and ".join(clauses) or "a new segment began"
    return f"At {time} {told}{_support(evidence, i)}."


def _decay(detector: Any, i: int, j: int, unit: tuple[str, float]) -> str:
    if detector._lines is None:
        return ""
    lines = TrendLines(*detector._lines[j])
    row = detector.change_points_[i]
    times = detector._uneven_times
    k = lines.segments_at(np.array([row if times is None else times[row]]))[0]
    if abs(lines.transients[k]) <= abs(lines.transients[k - 1]):
        return ""
    half_life = np.log(0.5) / np.log(lines.decay_rate) * unit[1]
    return f", and that jump halved every {duration(half_life, unit[0], -1)}"


def _sticking(detector: Any, i: int) -> str:
    row = detector.change_points_[i]
    clauses = []
    for j, start, stop, value in detector._stuck:
        subject = str(detector._names[j]) if len(detector._names) > 1 else "the series"
        if row == start:
            clauses.append(f"{subject} stuck at {number(value, extra=1)}")
        if row == stop:
            clauses.append(f"{subject} began to vary again")
    return ", and ".join(clauses)


def _season_change(detector: Any, i: int) -> str:
    """The swing of the season in the cycle before the change, and in the one after it."""
    row = detector.change_points_[i]
    cycle = int(np.ceil(detector.periods_[0]))
    before = detector._season[max(row - cycle, 0) : row]
    after = detector._season[row : row + cycle]
    old, new = np.ptp(before, axis=0), np.ptp(after, axis=0)
    length = min(len(before), len(after))
    moves = (after[:length] - before[:length]).std(axis=0) / (old + new + 1e-300)
    j = int(moves.argmax())
    return (
        f"{_of('the season', detector._names, j)} changed its pattern, with a swing of "
        f"{number(old[j])} before and {number(new[j])} after"
    )


def _moved_columns(sizes: FloatArray, noise: FloatArray, n_rows: int) -> IntArray:
    """The column that changed most against its noise, and a few others that plainly did."""
    scale = np.nan_to_num(noise).max(axis=0)
    scores = sizes / np.maximum(scale, 1e-12 * sizes + 1e-300)
    order = np.argsort(-scores)[:_MAX_COLUMNS_TOLD]
    least = max(scores.max() / 3, _PLAIN_ERRORS * np.sqrt(2 / n_rows))
    return order[scores[order] >= min(least, scores.max())]


def _shift(old: float, new: float) -> str:
    # A level that is nothing beside the jump is zero but for rounding error.
    old, new = (each * (abs(each) > _NOTHING * abs(new - old)) for each in (old, new))
    # Enough digits to tell the two levels apart.
    extra = max(
        int(np.log10(max(abs(old), abs(new)) / (abs(new - old) or np.inf) + 1)), 0
    )
    words = f"{'rose' if new > old else 'fell'} by {number(abs(new - old))}"
    if min(old, new) > 0 and 0.01 <= abs(new / old - 1) < 10:
        words += f" ({abs(new / old - 1):.0%})"
    return f"{words}, from {number(old, extra=extra)} to {number(new, extra=extra)}"


def _support(evidence: dict[str, Any], i: int) -> str:
    if "p_value" not in evidence:
        return ""
    if pd.isna(p_value := evidence["p_value"][i]):
        return " (described, not tested)"
    return f" ({chance(p_value)})"


def _rate(
    detector: Any, j: int, slope: float, level: float, unit: tuple[str, float]
) -> str:
    """A ``slope`` for each row at a ``level``, in percent if the column grows that way."""
    if not slope:
        return "flat"
    if _is_log(detector, j) and not TrendLines(*detector._lines[j]).shift:
        growth = 100 * np.expm1(slope / level / unit[1])
        return f"{number(growth, '+', -1)}% per {unit[0]}"
    return f"{number(slope / unit[1], '+')} per {unit[0]}"


def _of(noun: str, names: Sequence[Hashable], j: int) -> str:
    return f"{noun} of {names[j]}" if len(names) > 1 else noun
