"""Stretches that leave the usual level and return (Fisch, Eckley and Fearnhead, 2022).

A stretch *saves* the squares that its own mean explains. That is judged against the
variance which the fitted noise gives a sum of as many rows.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._algorithms._core._decorrelation import decorrelate, pooled_scores
from skcpd._algorithms._core._sums import prefix_sums, standardize
from skcpd._algorithms._inference._stretch_law import (
    critical_stretch_score,
    length_penalties,
    stretch_p_values,
)
from skcpd._algorithms._inference._stretch_search import STARTS_EACH_LENGTH, best_spans
from skcpd._algorithms._inference._stretch_sums import (
    Sums,
    fit_sums,
    outside,
    sums_about_baseline,
)
from skcpd._algorithms._selection._find_shifts import find_shifts
from skcpd._algorithms._selection._ramps import subtract_levels
from skcpd._algorithms._selection._shifts import Shifts
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_SPANNED_SHIFTS = 3  # the refinement's shifts are tried as edges, up to this many apart
# A stretch may pass in all columns or in one, and the two chances partly add.
_EFFECTIVE_TESTS = 1.5
# In score: a stretch that fails by less is left out of the noise, and tried again.
# benchmarks/stretches.py sets it.
_RETRY_MARGIN = 8.0
# Twice the log likelihood ratio that an edge of no real return exceeds about once in a
# hundred series: 2 log(100).
_RETURN_EVIDENCE = 9.2


class Stretches(NamedTuple):
    spans: IntArray
    """The start and the stop of each."""
    statistics: FloatArray
    p_values: FloatArray
    moved: BoolArray
    """Whether each departs in each column."""
    is_baseline: BoolArray
    """Whether each row lies outside them all."""
    drifts: bool
    returns: BoolArray
    """Whether the series is seen to come back to its usual level after each."""


def find_stretches(
    X: FloatArray, alpha: float, min_size: int, max_size: int
) -> Stretches:
    """The stretches of ``X``, which has no spikes and is not constant."""
    columns = decorrelate(X)
    d, n = columns.shape
    ways = _EFFECTIVE_TESTS if d > 1 else 1.0
    # Noise that is fitted over large stretches would hide them, so at first it is fitted
    # around every shift. Then it is fitted to the rows that are left as usual.
    shifts = find_shifts(columns)
    residuals = subtract_levels(
        columns, prefix_sums(columns), shifts.bounds, shifts.ends
    )
    bounds = shifts.bounds
    tried = np.hstack(
        [[bounds[:-k], bounds[k:]] for k in range(1, _SPANNED_SHIFTS + 1)]
    )
    is_baseline = _median_segment(columns - residuals, shifts)
    sums = fit_sums(columns, is_baseline, residuals, len(shifts.bounds) - 1)
    # Sums of persistent noise vary smoothly, and so peak less often.
    memory = round(max(float((sums.factors[:, -1] / sums.factors[:, 0]).min()), 1.0), 1)
    limits = (n, min_size, max_size, memory)
    critical = critical_stretch_score(alpha / ways, *limits)
    spans = best_spans(sums, tried, critical - _RETRY_MARGIN, min_size, max_size)
    spans = _polished(sums, spans, min_size, max_size)
    sums = sums_about_baseline(columns, spans)
    spans = best_spans(sums, np.hstack([tried, spans.T]), critical, min_size, max_size)
    spans = _joined(
        sums, _polished(sums, spans, min_size, max_size), min_size, max_size
    )
    starts, stops = spans.T
    ratios = pooled_scores(sums.ratios(starts, stops))
    chances = ways * stretch_p_values(
        ratios - length_penalties(stops - starts, n), *limits
    )
    moved = np.ones((len(spans), 1), bool)
    if X.shape[1] > 1:
        own = (
            sums_about_baseline(standardize(X).values.T, spans).ratios(starts, stops).T
        )
        # Half the level, as the stretch was placed where its columns happen to agree.
        least = special.chdtri(1, alpha / 2 / X.shape[1])
        moved = own >= np.minimum(least, own.max(axis=1, keepdims=True))
    return Stretches(
        spans,
        np.sqrt(ratios),
        np.minimum(chances, 1.0),
        moved,
        outside(spans, n),
        bool(sums.noise.drifts.any()),
        _returns(sums, spans, min_size),
    )


def _returns(sums: Sums, spans: IntArray, min_size: int) -> BoolArray:
    """False for a last stretch that may as well run to the end, and those that adjoin it."""
    returns = np.ones(len(spans), bool)
    if len(spans):
        stops = np.array([spans[-1, 1], sums.sums.shape[1] - 1])
        savings = sums.savings(spans[[-1, -1], 0], stops) / sums.factors[:, -1:]
        found, extended = savings.sum(axis=0)
        returns[-1] = found - extended > min(_RETURN_EVIDENCE, found / 2)
        returns[:-1] = spans[1:, 0] - spans[:-1, 1] >= min_size
    return np.logical_or.accumulate(returns[::-1])[::-1]


def _median_segment(signal: FloatArray, shifts: Shifts) -> BoolArray:
    """The rows of the longest segment among the half that lie nearest the median level."""
    bounds = shifts.bounds
    levels = signal[:, (bounds[:-1] + bounds[1:]) // 2]
    distances = ((levels - np.median(signal, axis=1, keepdims=True)) ** 2).sum(axis=0)
    lengths = np.diff(bounds)
    best = (lengths * (distances <= np.median(distances.repeat(lengths)))).argmax()
    # Without the rows of a gradual shift at either end.
    rows = np.arange(bounds[-1])
    first = min(shifts.ends[best, 1], bounds[best + 1] - 1)
    return (rows >= first) & (rows <= max(shifts.ends[best + 1, 0] - 1, first))


def _polished(sums: Sums, spans: IntArray, min_size: int, max_size: int) -> IntArray:
    """Each edge moved from the grid to its best row nearby."""
    edges = np.concatenate([[0], spans.ravel(), [sums.sums.shape[1] - 1]])
    for i in range(1, len(edges) - 1):
        other = edges[i + 1] if i % 2 else edges[i - 1]
        reach = abs(other - edges[i]) // (STARTS_EACH_LENGTH // 2) + 1
        rows = np.arange(
            max(edges[i] - reach, edges[i - 1]), min(edges[i] + reach, edges[i + 1]) + 1
        )
        rows = rows[
            (np.abs(rows - other) >= min_size) & (np.abs(rows - other) <= max_size)
        ]
        savings = sums.savings(np.minimum(rows, other), np.maximum(rows, other))
        edges[i] = rows[(savings / sums.factors[:, -1:]).sum(axis=0).argmax()]
    return edges[1:-1].reshape(-1, 2)


def _joined(sums: Sums, spans: IntArray, min_size: int, max_size: int) -> IntArray:
    """Stretches that adjoin and depart the same way are one, whose depth varies."""
    totals = (sums.sums[:, spans[:, 1]] - sums.sums[:, spans[:, 0]]).T
    joined: list[list[int]] = []
    for i, (start, stop) in enumerate(spans.tolist()):
        adjoins = bool(joined) and start - joined[-1][1] < min_size
        if (
            adjoins
            and stop - joined[-1][0] <= max_size
            and totals[i] @ totals[i - 1] > 0
        ):
            joined[-1][1] = stop
        else:
            joined.append([start, stop])
    return np.array(joined, np.int64).reshape(-1, 2)
