"""Stretches that leave the usual level and return (Fisch, Eckley and Fearnhead, 2022).

A stretch *saves* the squares that its own mean explains. That is judged against the
variance which the fitted noise gives a sum of as many rows.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from skcpd._typing import BoolArray, FloatArray, IntArray
from skcpd.stats._core._columns import independent_rows, pooled_scores
from skcpd.stats._core._sums import row_sums, standardize
from skcpd.stats._inference._stretch_law import (
    critical_stretch_score,
    length_penalties,
    stretch_p_values,
)
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._noise import Noise, fit_noise
from skcpd.stats._selection._find_shifts import find_shifts
from skcpd.stats._selection._ramps import subtract_levels
from skcpd.stats._selection._shifts import Shifts
from skcpd.stats._selection._significance import tail_weight

_LENGTH_RATIO = 1.12  # between the lengths that are tried
_STARTS_EACH_LENGTH = 12  # a stretch is tried at this many starts within its own length
_SPANNED_SHIFTS = 3  # the refinement's shifts are tried as edges, up to this many apart
_MOST_LAGS = 4096  # over which an autoregression's covariances are summed
_FEWEST_USUAL_ROWS = 10
# A stretch may pass in all columns or in one, and the two chances partly add.
_EFFECTIVE_TESTS = 1.5
# benchmarks/stretches.py sets the next two.
# Times the factor that persistence adds to a variance: the rows that are worth one.
_ROWS_FOR_FREEDOM = 3.0
# In score: a stretch that fails by less is left out of the noise, and tried again.
_RETRY_MARGIN = 8.0


class Stretches(NamedTuple):
    spans: IntArray
    """The start and the stop of each."""
    statistics: FloatArray
    p_values: FloatArray
    moved: BoolArray
    """Whether each departs in each column."""
    is_usual: BoolArray
    """Whether each row lies outside them all."""
    drifts: bool


class _Sums(NamedTuple):
    """Prefix sums about the usual level, and the noise."""

    sums: FloatArray
    noise: Noise
    factors: FloatArray
    """The variance of a sum of 1, 2, 3... rows over their number."""
    counts: IntArray
    """Prefix sums of the rows that gave the usual level."""
    n_rows: int
    """Those that gave the noise."""

    def savings(self, starts: IntArray, stops: IntArray) -> FloatArray:
        return (self.sums[:, stops] - self.sums[:, starts]) ** 2 / (stops - starts)

    def variances(self, starts: IntArray, stops: IntArray) -> FloatArray:
        """The saving of a stretch by chance, with the error of the usual level."""
        lengths = stops - starts
        own = self.factors[:, np.minimum(lengths, self.factors.shape[1]) - 1]
        octaves = np.minimum(
            np.log2(lengths).round(), self.noise.inflation.shape[1] - 1
        )
        slow = self.noise.inflation[:, octaves.astype(np.int64)]
        # Rows that helped to set that level lie the nearer to it.
        shared = self.counts[stops] - self.counts[starts]
        error = self.factors[:, -1:] * (lengths - 2 * shared) / self.counts[-1]
        return np.maximum(own + error, own / 2) * slow

    def ratios(self, starts: IntArray, stops: IntArray) -> FloatArray:
        """Each column's squared standardised sum, as rare as a normal one's."""
        lengths = stops - starts
        variances = self.variances(starts, stops)
        ratios = self.savings(starts, stops) / variances
        # A persistent noise is worth fewer rows when its variance is estimated.
        freedom = self.n_rows / (
            1 + _ROWS_FOR_FREEDOM * np.maximum(variances / self.factors[:, :1] - 1, 0)
        )
        tails = tail_weight(self.n_rows) * self.noise.tails[:, None] / lengths
        return freedom * np.log1p(np.maximum(ratios - tails, 0) / freedom)


def find_stretches(
    X: FloatArray, alpha: float, min_size: int, max_size: int
) -> Stretches:
    """The stretches of ``X``, which has no spikes and is not constant."""
    rows = independent_rows(X)
    d, n = rows.shape
    ways = _EFFECTIVE_TESTS if d > 1 else 1.0
    # Noise that is fitted over large stretches would hide them, so at first it is fitted
    # around every shift. Then it is fitted to the rows that are left as usual.
    shifts = find_shifts(rows)
    left = subtract_levels(rows, row_sums(rows), shifts.bounds, shifts.ends)
    tried = _candidates(shifts.bounds, min_size, max_size)
    is_usual = _median_segment(rows - left, shifts)
    sums = _fit(rows, is_usual, left, len(shifts.bounds) - 1)
    # Sums of persistent noise vary smoothly, and so peak less often.
    memory = round(max(float((sums.factors[:, -1] / sums.factors[:, 0]).min()), 1.0), 1)
    limits = (n, min_size, max_size, memory)
    critical = critical_stretch_score(alpha / ways, *limits)
    spans = _best_spans(sums, tried, critical - _RETRY_MARGIN)
    spans = _polished(sums, spans, min_size, max_size)
    sums = _about_usual(rows, spans)
    spans = _best_spans(sums, np.hstack([tried, spans.T]), critical)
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
        own = _about_usual(standardize(X).values.T, spans).ratios(starts, stops).T
        # Half the level, as the stretch was placed where its columns happen to agree.
        least = special.chdtri(1, alpha / 2 / X.shape[1])
        moved = own >= np.minimum(least, own.max(axis=1, keepdims=True))
    return Stretches(
        spans,
        np.sqrt(ratios),
        np.minimum(chances, 1.0),
        moved,
        _outside(spans, n),
        bool(sums.noise.drifts.any()),
    )


def _outside(spans: IntArray, n: int) -> BoolArray:
    is_inside = np.bincount(spans[:, 0], minlength=n + 1) - np.bincount(
        spans[:, 1], minlength=n + 1
    )
    return is_inside.cumsum()[:n] == 0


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


def _about_usual(rows: FloatArray, spans: IntArray) -> _Sums:
    is_usual = _outside(spans, rows.shape[1])
    is_usual |= is_usual.sum() < _FEWEST_USUAL_ROWS
    usual = rows[:, is_usual]
    return _fit(
        rows,
        is_usual,
        np.ascontiguousarray(usual - usual.mean(axis=1, keepdims=True)),
        1,
    )


def _fit(
    rows: FloatArray, is_usual: BoolArray, residuals: FloatArray, n_means: int
) -> _Sums:
    centred = rows - rows[:, is_usual].mean(axis=1, keepdims=True)
    noise = fit_noise(residuals, n_means)
    filters = noise.filters[np.arange(len(centred)), noise.orders]
    spectra = 1 / np.maximum(
        np.abs(fft.rfft(filters, 2 * _MOST_LAGS)) ** 2, NOISE_FLOOR
    )
    covariances = fft.irfft(spectra)[:, : min(_MOST_LAGS, centred.shape[1])]
    totals = (2 * covariances.cumsum(axis=1) - covariances[:, :1]).cumsum(axis=1)
    factors = np.maximum(totals / np.arange(1, totals.shape[1] + 1), NOISE_FLOOR)
    return _Sums(
        row_sums(centred),
        noise,
        factors,
        np.append(0, is_usual.cumsum()),
        residuals.shape[1],
    )


def _candidates(bounds: IntArray, min_size: int, max_size: int) -> IntArray:
    """The starts and the stops of a grid of stretches, and of those between ``bounds``."""
    n = bounds[-1]
    count = int(np.log(max_size / min_size) / np.log(_LENGTH_RATIO)) + 2
    parts = [
        np.arange(n - length, -1, -max(length // _STARTS_EACH_LENGTH, 1))
        + np.array([[0], [length]])
        for length in np.unique(
            np.geomspace(min_size, max_size, count).round().astype(int)
        )
    ]
    parts += [
        np.array([bounds[:-k], bounds[k:]]) for k in range(1, _SPANNED_SHIFTS + 1)
    ]
    spans = np.hstack(parts)
    lengths = spans[1] - spans[0]
    return spans[:, (lengths >= min_size) & (lengths <= max_size)]


def _best_spans(sums: _Sums, tried: IntArray, critical: float) -> IntArray:
    """Of the significant stretches, those without overlap that save most beyond chance."""
    n = sums.sums.shape[1] - 1
    passed = []
    for starts, stops in np.array_split(
        tried, -(-tried.shape[1] * len(sums.sums) // 2**17), axis=1
    ):
        lengths = stops - starts
        needed = critical + length_penalties(lengths, n)
        # Most fail even without the allowances, which take longer.
        savings = sums.savings(starts, stops)
        likely = np.flatnonzero(
            (savings / sums.variances(starts, stops)).sum(axis=0) > needed
        )
        starts = starts[likely]
        stops = stops[likely]
        needed = needed[likely]
        ratios = pooled_scores(sums.ratios(starts, stops))
        # Savings add up over adjoining stretches, and standardised sums do not.
        total = (savings[:, likely] / sums.factors[:, -1:]).sum(axis=0)
        by_chance = (sums.variances(starts, stops) / sums.factors[:, -1:]).mean(axis=0)
        gains = np.maximum(
            total - by_chance * (needed + len(savings) - 1), NOISE_FLOOR * ratios
        )
        passed.append(np.array([starts, stops, gains])[:, ratios > needed])
    starts, stops, gains = np.hstack(passed)
    return _without_overlap(starts.astype(np.int64), stops.astype(np.int64), gains)


def _without_overlap(starts: IntArray, stops: IntArray, gains: FloatArray) -> IntArray:
    """The stretches whose gains have the greatest sum, by dynamic programming."""
    order = np.lexsort((starts, stops))
    starts = starts[order]
    stops = stops[order]
    earlier = stops.searchsorted(starts, "right").tolist()
    best = [0.0]
    for gain, count in zip(gains[order].tolist(), earlier, strict=True):
        best.append(max(best[-1], best[count] + gain))
    chosen = []
    count = len(order)
    while count:
        if best[count] > best[count - 1]:
            chosen.append(count - 1)
            count = earlier[count - 1]
        else:
            count -= 1
    return np.column_stack([starts, stops])[chosen[::-1]]


def _polished(sums: _Sums, spans: IntArray, min_size: int, max_size: int) -> IntArray:
    """Each edge moved from the grid to its best row nearby."""
    edges = np.concatenate([[0], spans.ravel(), [sums.sums.shape[1] - 1]])
    for i in range(1, len(edges) - 1):
        other = edges[i + 1] if i % 2 else edges[i - 1]
        reach = abs(other - edges[i]) // (_STARTS_EACH_LENGTH // 2) + 1
        rows = np.arange(
            max(edges[i] - reach, edges[i - 1]), min(edges[i] + reach, edges[i + 1]) + 1
        )
        rows = rows[
            (np.abs(rows - other) >= min_size) & (np.abs(rows - other) <= max_size)
        ]
        savings = sums.savings(np.minimum(rows, other), np.maximum(rows, other))
        edges[i] = rows[(savings / sums.factors[:, -1:]).sum(axis=0).argmax()]
    return edges[1:-1].reshape(-1, 2)


def _joined(sums: _Sums, spans: IntArray, min_size: int, max_size: int) -> IntArray:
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
