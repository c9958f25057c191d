"""A decomposition as a detector's findings."""

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._selection._shifts import Changes
from skcpd._model._clock import Clock
from skcpd._model._decompose import Decomposition
from skcpd._model._trend_lines import TrendLines
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.base import Findings
from skcpd.io._result_tables import summarize


def trend_values(lines: list[TrendLines], times: FloatArray) -> FloatArray:
    """The fitted trend, of shape ``(n_rows, n_columns)``."""
    if len(lines) == 1:
        return lines[0].values(times)[:, None]
    return np.column_stack([each.values(times) for each in lines])


def residuals_of(X: FloatArray, parts: Decomposition, clock: Clock) -> FloatArray:
    """``X`` less its trend and season, with NaN for each outlier."""
    residuals = X - trend_values(parts.lines, clock.times)
    if parts.season is not None:
        residuals -= parts.season
    for known in parts.known.values():
        residuals -= known
    if parts.outliers is not None:
        residuals[parts.outliers] = np.nan
    return residuals


def as_findings(
    X: FloatArray,
    parts: Decomposition,
    clock: Clock,
    residuals: FloatArray,
    reason: str,
    hint: str,
) -> Findings:
    """``residuals`` are those of a row of the usual weight."""
    kinds = np.concatenate([[kind] * len(c.rows) for kind, c in parts.changes.items()])
    every = Changes.joined(list(parts.changes.values()))
    # Of the changes at one row, the first kind counts, and of that the best tested.
    ranks = np.repeat(
        range(len(parts.changes)), [len(c.rows) for c in parts.changes.values()]
    )
    order = np.lexsort([every.p_values, ranks, np.isnan(every.p_values)])
    points, first = np.unique(every.rows[order], return_index=True)
    first = order[first]
    is_step = kinds[first] == "level"
    columns = [
        _at_changes(lines, clock.times, points, is_step) for lines in parts.lines
    ]
    levels, slopes, before, slopes_before = map(
        np.column_stack, zip(*columns, strict=True)
    )
    jumps = levels[1:] - before
    seasons = [
        (j, period, pattern, None)
        for j, part in parts.columns.items()
        for period, pattern, _ in part.model.column.seasons
    ]
    periods = sorted({season[1] for season in seasons})
    is_flat = not any(
        each.slopes.any() or each.transients.any() for each in parts.lines
    )
    scales = tuple(each.scale.name for each in parts.lines)
    bounds = bounds_of(points, len(residuals))
    noise = summarize(residuals, bounds)[1]
    return Findings(
        points,
        evidence={
            "statistic": every.statistics[first],
            "slope_before": slopes_before,
            "slope_after": slopes[1:],
            "kind": kinds[first].astype(str),
            "p_value": every.p_values[first],
            "relative_jump": jumps / np.where(before > 0, before, np.nan),
        },
        attributes={
            "model_": "level" if is_flat else "trend",
            "reason_": reason,
            "periods_": tuple(int(p) if p % 1 == 0 else float(p) for p in periods),
            "scale_": scales if len(scales) > 1 else scales[0],
            "_lines": [tuple(each) for each in parts.lines],
            "_season": parts.season,
            "_seasons": seasons,
            "_known": parts.known,
            "_calendar": [
                name
                for part in parts.columns.values()
                for name in part.model.column.calendar
            ],
            "_hint": hint,
            "_stuck": [
                (j, int(start), int(stop), float(X[start, j]))
                for j, part in parts.columns.items()
                for start, stop, _ in zip(*part.stuck, strict=True)
            ],
            "_wanders": parts.has_stochastic_trend,
            "_uneven_times": None if clock.is_even else clock.times,
        },
        outliers=parts.outliers,
        segments={"level": levels, "slope": slopes, "noise": noise},
        jumps=jumps,
    )


def _at_changes(
    lines: TrendLines, times: FloatArray, points: IntArray, is_step: np.ndarray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """One column's level and slope at the first row of each segment, and just before it."""
    starts = times[np.append(0, points)]
    owners = lines.segments_at(starts)
    earlier = lines.segments_at(times[points - 1])
    after = lines.at(starts, owners)
    # Lines that meet do so but for rounding error.
    before = np.where(is_step, lines.at(starts[1:], earlier), after[1:])
    before = np.where(
        np.isclose(before, after[1:], rtol=1e-12, atol=0), after[1:], before
    )
    scale = lines.scale
    return (
        scale.inverse(after),
        scale.derivative(after) * lines.slopes[owners],
        scale.inverse(before),
        scale.derivative(before) * lines.slopes[earlier],
    )


def no_findings(X: FloatArray) -> Findings:
    """The findings for a series that is constant or too short."""
    none = np.empty(0)
    no_rows = np.empty((0, X.shape[1]))
    means, deviations = summarize(X, np.array([0, len(X)]))
    flat = np.zeros(1)
    return Findings(
        np.empty(0, np.int64),
        evidence={
            "statistic": none,
            "slope_before": no_rows,
            "slope_after": no_rows,
            "kind": np.empty(0, str),
            "p_value": none,
            "relative_jump": no_rows,
        },
        attributes={
            "model_": "level",
            "reason_": "The series is constant or too short.",
            "periods_": (),
            "scale_": ("linear",) * X.shape[1] if X.shape[1] > 1 else "linear",
            "_lines": [tuple(TrendLines(flat, mean, flat, flat)) for mean in means.T],
            "_season": None,
            "_seasons": [],
            "_known": {},
            "_calendar": [],
            "_hint": "",
            "_stuck": [],
            "_wanders": False,
            "_uneven_times": None,
        },
        segments={"level": means, "slope": np.zeros(means.shape), "noise": deviations},
        jumps=no_rows,
    )
