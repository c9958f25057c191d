"""A decomposition as a detector's findings."""

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._selection._shifts import Changes
from skcpd._model._clock import Clock
from skcpd._model._decompose import Decomposition
from skcpd._model._trend_lines import TrendLines
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.base import Findings
from skcpd.io._calendar._periods import sorted_periods
from skcpd.io._result_tables import summarize

_ROUNDING = 1e-12  # lines that meet differ by at most this share


def trend_values(lines: list[TrendLines], times: FloatArray) -> FloatArray:
    """The fitted trend, of shape ``(n_rows, n_columns)``."""
    if len(lines) == 1:
        return lines[0].values(times)[:, None]
    return np.column_stack([each.values(times) for each in lines])


def residuals_of(X: FloatArray, parts: Decomposition, clock: Clock) -> FloatArray:
    """``X`` less its trend, season, calendar and covariates, with NaN for each outlier."""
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
    """Gather the tables and the attributes of a fitted AutoSegmenter.

    Parameters
    ----------
    X : ndarray of shape (n_rows, n_columns)
        The values, with NaN at gaps.
    parts : Decomposition
        What the model found in them.
    clock : Clock
        The times of the rows.
    residuals : ndarray of shape (n_rows, n_columns)
        What the fit leaves, scaled to a row of the mean weight.
    reason, hint : str
        The attribute ``reason_``, and any advice on holidays.

    Returns
    -------
    Findings
        Its attributes are plain values, since they are pickled.
    """
    changes, kinds = _one_at_each_row(parts.changes)
    points, is_step = changes.rows, kinds == "level"
    by_column = [
        _at_changes(lines, clock.times, points, is_step) for lines in parts.lines
    ]
    levels, slopes, levels_before, slopes_before = map(
        np.column_stack, zip(*by_column, strict=True)
    )
    jumps = levels[1:] - levels_before
    seasons = [
        (j, period, pattern, None)
        for j, column in parts.columns.items()
        for period, pattern, _ in column.model.column.seasons
    ]
    is_flat = not any(
        each.slopes.any() or each.transients.any() for each in parts.lines
    )
    scales = tuple(each.scale.name for each in parts.lines)
    bounds = bounds_of(points, len(residuals))
    noise = summarize(residuals, bounds)[1]
    return Findings(
        points,
        evidence={
            "statistic": changes.statistics,
            "slope_before": slopes_before,
            "slope_after": slopes[1:],
            "kind": kinds,
            "p_value": changes.p_values,
            "relative_jump": jumps / np.where(levels_before > 0, levels_before, np.nan),
        },
        attributes={
            "model_": "level" if is_flat else "trend",
            "reason_": reason,
            "periods_": sorted_periods(period for _, period, _, _ in seasons),
            "scale_": scales if len(scales) > 1 else scales[0],
            "_lines": [tuple(each) for each in parts.lines],
            "_season": parts.season,
            "_seasons": seasons,
            "_known": parts.known,
            "_calendar": [
                name
                for column in parts.columns.values()
                for name in column.model.column.calendar
            ],
            "_hint": hint,
            "_stuck": [
                (j, int(start), int(stop), float(X[start, j]))
                for j, column in parts.columns.items()
                for start, stop, _ in zip(*column.stuck, strict=True)
            ],
            "_wanders": parts.has_stochastic_trend,
            "_uneven_times": None if clock.is_even else clock.times,
        },
        outliers=parts.outliers,
        segments={"level": levels, "slope": slopes, "noise": noise},
        jumps=jumps,
    )


def _one_at_each_row(by_kind: dict[str, Changes]) -> tuple[Changes, np.ndarray]:
    """Merge the changes of all kinds, and keep one of those that share a row.

    A tested change comes first, then the earlier kind, and then the smaller p-value.

    Parameters
    ----------
    by_kind : dict
        The changes of each kind, by its name.

    Returns
    -------
    changes : Changes
        Sorted by row.
    kinds : ndarray of str, of shape (n_changes,)
        The kind of each.
    """
    counts = [len(each.rows) for each in by_kind.values()]
    ranks = np.repeat(range(len(by_kind)), counts)
    every = Changes.joined(list(by_kind.values()))
    order = np.lexsort([every.p_values, ranks, np.isnan(every.p_values)])
    chosen = order[np.unique(every.rows[order], return_index=True)[1]]
    kinds = np.array(list(by_kind))[ranks[chosen]]
    return every.subset(chosen), kinds


def _at_changes(
    lines: TrendLines, times: FloatArray, points: IntArray, is_step: np.ndarray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Read one column's trend on both sides of each change, in the series' units.

    Parameters
    ----------
    lines : TrendLines
        The trend.
    times : ndarray of shape (n_rows,)
        The time of each row, in steps.
    points : ndarray of int, of shape (n_changes,)
        The change points.
    is_step : ndarray of bool, of shape (n_changes,)
        Whether the level may jump at each.

    Returns
    -------
    levels, slopes : ndarray of shape (n_changes + 1,)
        At the first row of each segment.
    levels_before, slopes_before : ndarray of shape (n_changes,)
        Those that the previous line would have at each change.
    """
    starts = times[np.append(0, points)]
    segments = lines.segments_at(starts)
    earlier = lines.segments_at(times[points - 1])
    after = lines.at(starts, segments)
    levels_before = np.where(is_step, lines.at(starts[1:], earlier), after[1:])
    lines_meet = np.isclose(levels_before, after[1:], rtol=_ROUNDING, atol=0)
    levels_before = np.where(lines_meet, after[1:], levels_before)
    scale = lines.scale
    return (
        scale.inverse(after),
        scale.derivative(after) * lines.slopes[segments],
        scale.inverse(levels_before),
        scale.derivative(levels_before) * lines.slopes[earlier],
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
