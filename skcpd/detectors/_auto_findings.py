"""A decomposition as a detector's findings, on the rows of the series."""

import numpy as np

from skcpd._tables import summarize
from skcpd._typing import FloatArray, IntArray
from skcpd.base import Findings
from skcpd.detectors._auto_times import Clock
from skcpd.stats._core._sums import bounds_of, segment_moments
from skcpd.stats._core._ties import TIE_TOLERANCE
from skcpd.stats._structure._decompose import Decomposition


def as_findings(
    parts: Decomposition, clock: Clock, observed: IntArray, reason: str
) -> Findings:
    """``parts`` describes the ``observed`` rows."""
    times = clock.times
    lines = parts.lines
    seen = times[observed] if len(observed) < len(times) else times
    kinds = np.concatenate([[kind] * len(c.rows) for kind, c in parts.changes.items()])
    every, statistics, p_values = map(
        np.concatenate, zip(*parts.changes.values(), strict=True)
    )
    points, first = np.unique(every, return_index=True)
    # A change of variance or season splits a segment of the trend, which runs on through it.
    starts = np.append(0, observed[points])
    owner = lines.starts.searchsorted(np.append(0, points), "right") - 1
    slopes = lines.slopes[:, owner].T
    elapsed = times[starts] - seen[lines.starts[owner]]
    levels = lines.levels[:, owner].T + slopes * elapsed[:, None]
    jumps = np.diff(levels, axis=0) - slopes[:-1] * np.diff(times[starts])[:, None]
    # Lines that meet do so but for rounding error.
    sizes = np.abs(levels).max(axis=0) + np.abs(slopes).max(axis=0) * times[-1]
    jumps[np.abs(jumps) < TIE_TOLERANCE * sizes] = 0
    seasons = [
        (j, *season.moved(seen, times))
        for j, column in parts.seasons.items()
        for season in column.each
    ]
    outliers = parts.outliers
    if outliers is not None and len(seen) < len(times):
        outliers = np.zeros((len(times), len(lines.levels)), dtype=bool)
        outliers[observed] = parts.outliers
    periods = sorted({season[1] for season in seasons})
    noise = segment_moments(parts.residuals.T, bounds_of(points, len(seen)))[1]
    return Findings(
        starts[1:],
        evidence={
            "statistic": statistics[first],
            "slope_before": slopes[:-1],
            "slope_after": slopes[1:],
            "kind": kinds[first].astype(str),
            "p_value": p_values[first],
        },
        attributes={
            "model_": "trend" if slopes.any() or lines.is_described else "level",
            "reason_": reason,
            "periods_": tuple(int(p) if p % 1 == 0 else float(p) for p in periods),
            "_seasons": seasons,
            "_uneven_times": None if clock.is_even else times,
        },
        outliers=outliers,
        segments={"level": levels, "slope": slopes, "noise": noise},
        jumps=jumps,
    )


def no_findings(X: FloatArray) -> Findings:
    """The findings for a series that is constant or too short."""
    none = np.empty(0)
    no_rows = np.empty((0, X.shape[1]))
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
