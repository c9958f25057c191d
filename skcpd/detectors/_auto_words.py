"""AutoSegmenter's answer in sentences."""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from skcpd._input import TimeSeries
from skcpd._typing import FloatArray, IntArray
from skcpd.detectors._auto_times import step_in_words, time_in_words
from skcpd.stats._structure._decompose import Decomposition
from skcpd.stats._structure._near_miss import near_miss

_MAX_CHANGES_TOLD = 20
_MAX_OUTLIERS_TOLD = 5
_MAX_COLUMNS_TOLD = 3
_SMALLEST_P_VALUE = 0.001
# Beside a step, a slope that changes by less than this share goes untold.
_SAME_SLOPE = 0.2
_PLAIN_ERRORS = 3.0  # standard errors by which a further column must have moved


def reason(parts: Decomposition, series: TimeSeries, observed: IntArray) -> str:
    """Why this model; and if nothing changed, what came closest."""
    if parts.lines.is_described:
        model = (
            "The series moves too slowly to pass for noise about constant levels, so "
            "its large turns are described, and tested only where a p-value is given."
        )
    elif parts.lines.slopes.any():
        model = "Sloping lines fit better than constant levels."
    else:
        noise = "stationary noise"
        if parts.noise.drifts.any():
            noise = "noise that may wander"
        elif any(len(parts.changes[kind].rows) for kind in ("variance", "season")):
            noise = "noise or a season that changes"
        model = f"Constant levels leave {noise}, and lines fit no better."
    if any(len(each.rows) for each in parts.changes.values()):
        return model
    if np.isinf(parts.noise.independent_rows).all():
        return f"{model} No change was found, and the fit leaves no noise."
    miss = near_miss(parts.residuals, parts.alpha)
    where = f" in {series.names[miss.column]}" if len(series.names) > 1 else ""
    return (
        f"{model} No change was found. The best rejected candidate is a shift of "
        f"{_number(miss.jump, '+')}{where} at "
        f"{time_in_words(series.times, observed[miss.position])}. The smallest shift "
        f"that would probably have been seen is about {_number(miss.smallest_shift)} in "
        "the middle of the series, and more near its ends."
    )


def summary(detector: Any) -> str:
    """The fitted state of an AutoSegmenter, one sentence on each line."""
    times = detector._times
    points = detector.change_points_
    unit = step_in_words(times)
    names = detector._names
    subject = "The series" if len(names) > 1 or names[0] == "x0" else str(names[0])
    lines = [
        f"{subject} has {_count(len(points), 'change')} between "
        f"{time_in_words(times, 0)} and {time_in_words(times, len(times) - 1)}."
    ]
    lines += [
        _change(detector, i, unit) for i in range(len(points))[:_MAX_CHANGES_TOLD]
    ]
    if len(points) > _MAX_CHANGES_TOLD:
        lines.append(f"The other {len(points) - _MAX_CHANGES_TOLD} are in changes_.")
    slopes = detector._segment_columns.get("slope", np.zeros((1, len(names))))
    if (slopes == slopes[0]).all():
        for j in np.flatnonzero(slopes[0]).tolist():
            lines.append(
                f"{_of('The trend', names, j)} is {_rate(slopes[0, j], unit)} throughout."
            )
    if periods := detector.periods_:
        lengths = " and every ".join(
            f"{period * unit[1]:.{5 if unit[1] == 1 else 3}g} {unit[0]}s"
            for period in periods
        )
        # The pieces of a season that changes have sizes of 0 and 1.
        sizes = [each for *_, each in detector._seasons if each is not None]
        follows = any((each % 1).any() for each in sizes)
        grows = ", and its size follows the level" if follows else ""
        lines.append(f"A season repeats every {lengths}{grows}.")
    if len(outliers := detector.outliers_):
        told = ", ".join(time_in_words(times, i) for i in outliers[:_MAX_OUTLIERS_TOLD])
        more = " and others" if len(outliers) > _MAX_OUTLIERS_TOLD else ""
        lines.append(
            f"It has {_count(len(outliers), 'outlier')}, left out: {told}{more}."
        )
    if not len(points):
        lines.append(detector.reason_)
    return "\n".join(lines)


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
                f"of {_number(noise[0, j])} to {_number(noise[1, j])}"
            )
            continue
        if jumps[j]:
            level = _of("the level", detector._names, j)
            clauses.append(f"{level} {_shift(levels[j] - jumps[j], levels[j])}")
        if abs(after[j] - before[j]) > _SAME_SLOPE * abs(before[j]) * bool(jumps[j]):
            clauses.append(
                f"{_of('the trend', detector._names, j)} went from "
                f"{_rate(before[j], unit)} to {_rate(after[j], unit)}"
            )
    told = ", and ".join(clauses) or "a new segment began"
    return f"At {time} {told}{_support(evidence, i)}."


def _season_change(detector: Any, i: int) -> str:
    """The swing of each pattern that ends at the change, and of the one that follows."""
    row = detector.change_points_[i]
    clauses = []
    for (j, _, old, sizes), (_, _, new, _) in pairwise(detector._seasons):
        if sizes is not None and sizes[row - 1] == 1 and sizes[row] == 0:
            clauses.append(
                f"{_of('the season', detector._names, j)} changed its pattern, with a "
                f"swing of {_number(np.ptp(old))} before and {_number(np.ptp(new))} after"
            )
    return ", and ".join(clauses)


def _moved_columns(sizes: FloatArray, noise: FloatArray, n_rows: int) -> IntArray:
    """The column that changed most against its noise, and a few others that plainly did."""
    scale = np.nan_to_num(noise).max(axis=0)
    scores = sizes / np.maximum(scale, 1e-12 * sizes + 1e-300)
    order = np.argsort(-scores)[:_MAX_COLUMNS_TOLD]
    least = max(scores.max() / 3, _PLAIN_ERRORS * np.sqrt(2 / n_rows))
    return order[scores[order] >= min(least, scores.max())]


def _shift(old: float, new: float) -> str:
    # Enough digits to tell the two levels apart.
    extra = max(
        int(np.log10(max(abs(old), abs(new)) / (abs(new - old) or np.inf) + 1)), 0
    )
    words = f"{'rose' if new > old else 'fell'} by {_number(abs(new - old))}"
    if min(old, new) > 0 and 0.01 <= abs(new / old - 1) < 10:
        words += f" ({abs(new / old - 1):.0%})"
    return f"{words}, from {_number(old, extra=extra)} to {_number(new, extra=extra)}"


def _support(evidence: dict[str, Any], i: int) -> str:
    if "p_value" not in evidence:
        return ""
    if pd.isna(p_value := evidence["p_value"][i]):
        return " (described, not tested)"
    if p_value < _SMALLEST_P_VALUE:
        return f" (p < {_SMALLEST_P_VALUE})"
    return f" (p = {p_value:.2g})"


def _rate(slope: float, unit: tuple[str, float]) -> str:
    return f"{_number(slope / unit[1], '+')} per {unit[0]}" if slope else "flat"


def _of(noun: str, names: Sequence[Hashable], j: int) -> str:
    return f"{noun} of {names[j]}" if len(names) > 1 else noun


def _count(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'s' if number > 1 else ''}"


def _number(value: float, sign: str = "", extra: int = 0) -> str:
    """Three significant digits and ``extra``, with no exponent for everyday sizes."""
    if 10 ** (2 + extra) <= abs(value) < 1e12:
        return f"{value:{sign},.0f}"
    return f"{value:{sign}.{3 + extra}g}"
