"""The trend as it is reported: the tested steps, and lines between the turns."""

from typing import NamedTuple

import numpy as np

from skcpd._typing import BoolArray, FloatArray, IntArray
from skcpd.stats._core._pruning import prune
from skcpd.stats._core._sums import block_means, bounds_of
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._noise import Noise
from skcpd.stats._noise._weights import Weights, segment_means, weighted_blocks
from skcpd.stats._selection._shifts import Changes
from skcpd.stats._structure._description import INVISIBLE, describe, prominent_saving
from skcpd.stats._structure._regression import Regression
from skcpd.stats._structure._trend import Trend, block_width
from skcpd.stats._structure._wandering import wanders

_FEW_BENDS = 3  # more tested bends than this are a curve, and are described
_SAME_PLACE = 0.03  # of the series: turns this close are one in a plot


class Lines(NamedTuple):
    """Segments that begin at the rows ``starts``; arrays have a row for each column."""

    starts: IntArray
    levels: FloatArray
    """The value at the first row of each segment."""
    slopes: FloatArray
    steps: Changes
    turns: Changes
    is_described: bool


def line_values(
    starts: IntArray, levels: FloatArray, slopes: FloatArray, times: FloatArray
) -> FloatArray:
    lengths = np.diff(starts, append=len(times))
    values = levels.repeat(lengths, axis=1)
    if slopes.any():
        values += slopes.repeat(lengths, axis=1) * (
            times - times[starts].repeat(lengths)
        )
    return values


def reported_lines(
    rows: FloatArray,
    components: FloatArray,
    times: FloatArray,
    row_weights: Weights,
    trend: Trend,
    sensitivity: float,
) -> Lines:
    """The lines of standardised ``rows``, in whose ``components`` ``trend`` was found."""
    d, n = rows.shape
    width = block_width(len(times))
    # The jumps are those under the noise, which the means beside them may misjudge.
    mixing = np.linalg.lstsq(components.T, rows.T)[0].T if d > 1 else np.ones((1, 1))
    jumps = mixing @ trend.jumps
    is_told = _is_told(rows, trend, jumps, sensitivity)
    steps = Changes.of(trend.steps).subset(is_told)
    jumps = jumps[:, is_told]
    starts = np.append(0, steps.rows)
    block_times = block_means(times, width)
    stairs = np.hstack([np.zeros((d, 1)), jumps]).cumsum(axis=1)
    stepless = rows - line_values(starts, stairs, 0 * stairs, times)
    smooth, masses = weighted_blocks(stepless, row_weights, width)
    bends, breaks, is_described = _turns(
        _evened(smooth, block_times, masses, trend.bends.rows // width),
        block_times,
        trend,
        steps.rows,
        sensitivity,
        _dwarfing(stepless),
    )
    if not len(bends):
        means = segment_means(rows, bounds_of(steps.rows, n), row_weights)
        return Lines(starts, means, 0 * means, steps, Changes.none(), False)
    places = np.append(bends, breaks)
    is_bend = np.arange(len(bends) + len(breaks)) < len(bends)
    m = len(block_times)
    terms = np.minimum(places // width, m - 1) + m * is_bend
    weights = np.array(
        [_least_squares(x, block_times, masses, terms, d) for x in smooth]
    )
    turns = np.setdiff1d(places[weights[:, 1:].any(axis=0)], starts)
    all_starts = np.union1d(starts, turns)
    is_past = all_starts >= places[:, None]
    elapsed = (
        times[all_starts] - np.where(places, times[places], block_times[0])[:, None]
    )
    levels = weights[:, 1:] @ (is_past * np.where(is_bend[:, None], elapsed, 1))
    levels += weights[:, :1] + stairs[:, starts.searchsorted(all_starts, "right") - 1]
    slopes = weights[:, 1:] @ (is_past & is_bend[:, None])
    tested = {row: evidence for row, *evidence in zip(*trend.bends, strict=True)}
    evidence = np.reshape([tested.get(row, (np.nan, np.nan)) for row in turns], (-1, 2))
    is_described &= bool(np.isnan(evidence).any() or trend.noise.drifts.any())
    return Lines(
        all_starts, levels, slopes, steps, Changes(turns, *evidence.T), is_described
    )


def _is_told(
    rows: FloatArray, trend: Trend, jumps: FloatArray, sensitivity: float
) -> BoolArray:
    """Whether each tested step is large enough against the whole series to be reported."""
    d, n = rows.shape
    lengths = np.diff(trend.steps.bounds)
    savings = (jumps**2).sum(axis=0) / (1 / lengths[1:] + 1 / lengths[:-1])
    is_told = savings >= prominent_saving(n, d) * (1 / sensitivity - 1)
    if trend.noise.drifts.any() or np.count_nonzero(trend.bends.rows) > _FEW_BENDS:
        # A very smooth curve has significant steps that no plot shows.
        is_told &= (jumps**2).max(axis=0) > INVISIBLE / sensitivity
    return is_told


def _evened(
    smooth: FloatArray, times: FloatArray, masses: Weights, bends: IntArray
) -> FloatArray:
    """``smooth`` with noise of one size, lest that of its light rows pass for turns."""
    if masses is None:
        return smooth
    d, m = smooth.shape
    terms = m + np.minimum(bends, m - 1)
    left = Regression(
        smooth, times, Noise.white(np.ones(d), m), terms, masses
    ).residuals()
    return smooth + left - left / np.sqrt(masses)


def _dwarfing(stepless: FloatArray) -> float:
    """Steps that dwarf the rest of one column set the scale on which all are read."""
    left = stepless.var(axis=1) if len(stepless) > 1 else np.ones(1)
    return float(max(left.max() / left.min(initial=1.0, where=left > NOISE_FLOOR), 1))


def _turns(
    smooth: FloatArray,
    times: FloatArray,
    trend: Trend,
    steps: IntArray,
    sensitivity: float,
    dwarfed: float,
) -> tuple[IntArray, IntArray, bool]:
    """Where the slope may change and where the lines may part; whether that is described."""
    n = trend.steps.bounds[-1]
    d, m = smooth.shape
    bends = trend.bends.rows
    width = block_width(n)
    breaks = bends[:0]
    is_described = np.count_nonzero(bends) > _FEW_BENDS or wanders(
        smooth, width, sensitivity
    )
    if is_described and 0 < np.count_nonzero(bends) <= _FEW_BENDS:
        fit = Regression(smooth, times, Noise.white(np.ones(d), m), m + bends // width)
        is_described = wanders(fit.residuals(), width, sensitivity)
    if is_described:
        breaks = describe(smooth, sensitivity, dwarfed) * width
        bends = np.append(0, breaks)
    bends = np.unique(np.where(bends > 0, _snapped(bends, steps, n), 0))
    return bends, np.setdiff1d(_snapped(breaks, steps, n), steps), bool(is_described)


def _snapped(points: IntArray, places: IntArray, n: int) -> IntArray:
    """``points``, each moved to the nearest of ``places`` if they are one in a plot."""
    places = np.append(places, 2 * n)
    nearest = places[np.abs(points[:, None] - places).argmin(axis=1)]
    return np.where(np.abs(nearest - points) <= _SAME_PLACE * n, nearest, points)


def _least_squares(
    x: FloatArray, times: FloatArray, masses: Weights, terms: IntArray, d: int
) -> FloatArray:
    """The constant and each term's weight; 0 where it explains no more than chance."""
    n = len(x)
    fit = Regression(x[None], times, Noise.white(np.ones(1), n), terms, masses)
    # BIC's penalty; among several columns, that of a search over all their rows.
    chance = np.log(n) if d == 1 else 2 * np.log(n * d)
    least = chance * fit.residuals().var()
    fit.keep(prune(fit.terms[1:], lambda kept: fit.keep(kept)[0], least, len(terms)))
    weights = dict(zip(fit.terms.tolist(), fit.coefficients[0], strict=True))
    return np.array([weights.pop(term, 0.0) for term in [0, *terms.tolist()]])
