"""Result tables, built on request from a detector's plain fitted arrays."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skcpd._algorithms._core._gaps import interpolate_gaps
from skcpd._algorithms._core._sums import bounds_of, segment_moments
from skcpd._utils._typing import FloatArray, IntArray


def summarize(
    values: FloatArray, bounds: IntArray, weights: FloatArray | None = None
) -> tuple[FloatArray, FloatArray]:
    """Each segment's mean and sample standard deviation, leaving gaps out."""
    if weights is not None:
        return _summarize_weighted(values, bounds, weights)
    means, deviations = segment_moments(values, bounds)
    counts = np.repeat((bounds[1:] - bounds[:-1])[:, None], values.shape[1], axis=1)
    gappy = np.isnan(means)
    for s, j in np.argwhere(gappy) if gappy.any() else ():
        rows = values[bounds[s] : bounds[s + 1], j]
        seen = rows[~np.isnan(rows), None]
        counts[s, j] = len(seen)
        if len(seen):
            mean, deviation = segment_moments(seen, np.array([0, len(seen)]))
            means[s, j] = mean.item()
            deviations[s, j] = deviation.item()
    return means, deviations * np.sqrt(
        counts / np.where(counts > 1, counts - 1, np.nan)
    )


def _summarize_weighted(
    values: FloatArray, bounds: IntArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    each = np.where(np.isnan(values), 0, weights[:, None] / weights.max())
    means, _ = summarize(values, bounds)
    lengths = np.diff(bounds)

    def total(terms: FloatArray) -> FloatArray:
        return np.add.reduceat(np.nan_to_num(terms) * each, bounds[:-1])

    with np.errstate(invalid="ignore", divide="ignore"):
        masses = total(np.ones(values.shape))
        means += total(values - means.repeat(lengths, axis=0)) / masses
        squares = total((values - means.repeat(lengths, axis=0)) ** 2)
        freedom = masses - total(each) / masses
        return means, np.sqrt(squares / np.where(freedom > 0, freedom, np.nan))


def level_signal(values: FloatArray, change_points: IntArray) -> FloatArray:
    """Each row replaced by the mean that `summarize` gives its segment."""
    bounds = bounds_of(change_points, len(values))
    # A column with no observation in a segment takes its level from the neighbours.
    levels = interpolate_gaps(summarize(values, bounds)[0])
    return np.repeat(levels, np.diff(bounds), axis=0)


def span_columns(starts: IntArray, stops: IntArray, times: pd.Index) -> dict[str, Any]:
    """The columns that locate spans of rows ``[start, stop)``.

    ``end_time`` is the time of the span's last row, as ``stop`` may lie past the end.
    """
    return {
        "start": starts,
        "stop": stops,
        "start_time": times[starts],
        "end_time": times[stops - 1],
        "length": stops - starts,
    }


def per_column(
    label: str, values: FloatArray, names: Sequence[Hashable]
) -> Mapping[str, FloatArray]:
    """The table column ``label``, or ``label_name`` for each of several names."""
    if len(names) == 1:
        return {label: values[:, 0]}
    return {f"{label}_{name}": values[:, j] for j, name in enumerate(names)}


def named_columns(
    columns: Mapping[str, np.ndarray], names: Sequence[Hashable]
) -> dict[str, np.ndarray]:
    """Table columns from arrays, of which the 2-D ones hold a value for each name."""
    table: dict[str, np.ndarray] = {}
    for label, cells in columns.items():
        table |= per_column(label, cells, names) if cells.ndim == 2 else {label: cells}
    return table


def before_and_after(parameters: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Columns of ``changes_`` from parameters that have an entry for each segment."""
    columns: dict[str, np.ndarray] = {}
    for label, cells in parameters.items():
        columns |= {f"{label}_before": cells[:-1], f"{label}_after": cells[1:]}
    return columns


def time_labels(times: pd.Index, change_points: IntArray) -> dict[int, str]:
    """Short text for the time of each segment's first and last row."""
    bounds = bounds_of(change_points, len(times))
    rows = np.union1d(bounds[:-1], bounds[1:] - 1)
    return dict(zip(rows.tolist(), map(str, times[rows].astype(str)), strict=True))
