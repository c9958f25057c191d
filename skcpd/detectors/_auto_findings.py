"""A decomposition as a detector's findings, on the rows and in the units of the series."""

from typing import Any

import numpy as np

from skcpd._tables import summarize
from skcpd._typing import FloatArray, IntArray
from skcpd.base import Findings
from skcpd.detectors._auto_times import Clock
from skcpd.stats._core._sums import bounds_of, segment_moments
from skcpd.stats._structure._broken_lines import BrokenLines
from skcpd.stats._structure._decompose import Decomposition


def as_findings(
    parts: Decomposition, clock: Clock, observed: IntArray | None, reason: str
) -> Findings:
    """``parts`` describes the ``observed`` rows, by default all."""
    times, fit, variance = clock.times, parts.adjusted, parts.variance_changes
    trend = fit.trend
    lines, seen = trend.lines, times if observed is None else times[observed]
    unsorted = np.concatenate([lines.points, variance.points])
    order = unsorted.argsort()
    points = unsorted[order]
    rows = points if observed is None else observed[points]

    def merged(of_trend: Any, of_variance: Any) -> Any:
        return np.concatenate([of_trend, of_variance])[order]

    def in_units(values: FloatArray) -> FloatArray:
        """From a row for each varying column to a column for each of the series."""
        table = np.zeros((values.shape[1], len(fit.scale)))
        table[:, fit.varies] = values.T
        return table * fit.scale + 0.0  # no negative zeros

    # A change of variance splits a segment of the trend, which runs on through it.
    owner = lines.points.searchsorted(np.append(0, points), "right")
    elapsed = times[np.append(0, rows)] - seen[np.append(0, lines.points)[owner]]
    slopes = in_units(lines.slopes[:, owner])
    levels = fit.center + in_units(lines.levels[:, owner]) + slopes * elapsed[:, None]
    steps = lines.jumps(seen)
    noise = segment_moments(trend.residuals.T, bounds_of(points, len(seen)))[1]
    kinds = np.where(_is_shift(lines, steps, seen), "level", "trend")
    seasons = [
        (j, *season)
        for j, column in parts.seasons.items()
        for season in column.moved(seen, times).each
    ]
    periods = {season[1] for season in seasons}
    outliers = fit.outliers
    if outliers is not None and observed is not None:
        outliers = np.zeros((len(times), len(fit.scale)), dtype=bool)
        outliers[observed] = fit.outliers
    return Findings(
        rows,
        evidence={
            "statistic": merged(trend.statistics, variance.statistics),
            "slope_before": slopes[:-1],
            "slope_after": slopes[1:],
            "kind": merged(kinds, np.full(len(variance.points), "variance")),
            "p_value": merged(trend.p_values, variance.p_values),
        },
        attributes={
            "model_": "trend" if lines.slopes.any() or trend.is_described else "level",
            "reason_": reason,
            "periods_": tuple(
                int(p) if p % 1 == 0 else float(p) for p in sorted(periods)
            ),
            "_seasons": seasons,
            "_uneven_times": None if clock.is_even else times,
        },
        outliers=outliers,
        segments={"level": levels, "slope": slopes, "noise": in_units(noise.T)},
        jumps=merged(in_units(steps), np.zeros((len(variance.points), len(fit.scale)))),
    )


def no_findings(X: FloatArray) -> Findings:
    """The findings for a series that is constant or too short."""
    none, no_rows = np.empty(0), np.empty((0, X.shape[1]))
    means, deviations = summarize(X, np.array([0, len(X)]))
    return Findings(
        np.empty(0, np.int64),
        evidence={
            "statistic": none,
            "slope_before": no_rows,
            "slope_after": no_rows,
            "kind": np.empty(0, str),
            "p_value": none,
        },
        attributes={
            "model_": "level",
            "reason_": "The series is constant or too short.",
            "periods_": (),
            "_seasons": [],
            "_uneven_times": None,
        },
        segments={"level": means, "slope": np.zeros(means.shape), "noise": deviations},
        jumps=no_rows,
    )


def _is_shift(lines: BrokenLines, steps: FloatArray, times: FloatArray) -> Any:
    """Whether each step outweighs what its new slope adds over the shorter segment."""
    spans = np.diff(times[np.concatenate([[0], lines.points, [-1]])])
    bends = np.abs(np.diff(lines.slopes)) * np.minimum(spans[1:], spans[:-1]) / 2
    return np.abs(steps).sum(axis=0) > bends.sum(axis=0)
