"""The tested trend of a series: shifts of level alone, or steps among a slope and bends."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray
from skcpd.stats._core._columns import pooled_scores
from skcpd.stats._core._sums import block_means, bounds_of, row_sums
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._noise import Noise, fit_noise
from skcpd.stats._noise._outliers import shortest_shift
from skcpd.stats._selection._description_length import description_length
from skcpd.stats._selection._find_shifts import find_shifts
from skcpd.stats._selection._ramps import subtract_levels
from skcpd.stats._selection._refine import most_lags
from skcpd.stats._selection._shifts import Changes, Shifts, ShiftTest
from skcpd.stats._selection._significance import critical_score, p_values
from skcpd.stats._structure._regression import term_values
from skcpd.stats._structure._search import (
    MOST_TERMS,
    Explanation,
    bend_allowance,
    descend,
    step_allowance,
)

_MOST_BLOCKS = 6000  # a longer series is fitted on the means of blocks, for speed
_WIDE_RAMP = 0.1  # of the series: a longer climb is two bends, and no shift
# Levels that leave noise no more persistent than AR(1) 0.4, and need no slope, stand.
_QUICK_PERSISTENCE = 1.0
# What each shift pays that the lines do without: a constant, and a factor on the
# persistence of their noise. benchmarks/calibrate.py sets both.
_SPARE_SHIFT_PENALTY = -1.5
_SPARE_SHIFT_FACTOR = 1.0


class Trend(NamedTuple):
    steps: Shifts
    jumps: FloatArray
    """Of shape ``(n_columns, n_steps)``."""
    bends: Changes
    """Row 0 stands for the overall slope."""
    noise: Noise
    length: float


def block_width(n_samples: int) -> int:
    return -(-n_samples // _MOST_BLOCKS)


def find_trend(rows: FloatArray, times: FloatArray, alpha: float) -> Trend:
    """The shorter description of standardised, uncorrelated ``rows``."""
    critical = critical_score(alpha)
    levels, left = _levels(rows, find_shifts(rows, alpha), critical)
    best = _best_terms(rows, times, levels, left, critical)
    has_bends = (best.fit.terms >= best.fit.n).any()
    if not (has_bends or best.noise.drifts.any() or _wide_ramps(levels.steps).any()):
        return levels
    lines = _on_rows(rows, times, best, levels, critical)
    spare = max(len(levels.steps.bounds) - len(lines.steps.bounds), 0)
    each = _SPARE_SHIFT_PENALTY + _SPARE_SHIFT_FACTOR * lines.noise.persistence.mean()
    is_shorter = lines.length < levels.length + each * spare
    return lines if is_shorter or _wide_ramps(levels.steps).any() else levels


def _wide_ramps(shifts: Shifts) -> np.ndarray:
    return np.diff(shifts.ends)[1:-1, 0] > _WIDE_RAMP * shifts.bounds[-1]


def _levels(
    rows: FloatArray, shifts: Shifts, critical: float
) -> tuple[Trend, FloatArray]:
    """The description by ``shifts`` alone, and its residuals."""
    n, count = rows.shape[1], len(shifts.positions)
    test = ShiftTest(row_sums(rows), critical, shortest_shift(n))
    left = subtract_levels(rows, test.sums, shifts.bounds, shifts.ends)
    noise = fit_noise(left.copy(), count + 1, most_lags(n, count))
    length = description_length(shifts, noise, test)
    jumps = np.diff(np.diff(test.sums[:, shifts.bounds]) / np.diff(shifts.bounds))
    return Trend(shifts, jumps, Changes.none(), noise, length), left


def _best_terms(
    rows: FloatArray,
    times: FloatArray,
    levels: Trend,
    left: FloatArray,
    critical: float,
) -> Explanation:
    """The best of the descents from the levels, from too many terms and from none."""
    width, shifts, noise = block_width(len(times)), levels.steps, levels.noise
    blocks, times = rows, block_means(times, width)
    n, is_wide = len(times), _wide_ramps(shifts)
    if width > 1:
        # Each shift moves to the edge of a block, which would otherwise hold two levels.
        middles = width // 2 + width * np.arange(n)
        blocks = rows.take(middles, axis=1) - left.take(middles, axis=1)
        left = block_means(left, width)
        blocks += left
    turns = shifts.ends[1:-1][is_wide].ravel() // width
    steps = (shifts.positions[~is_wide] + (width - 1) // 2) // width
    start = np.concatenate([[n], steps[steps < n], n + turns[turns < n]])
    found = []
    if len(start) < MOST_TERMS:
        noise = noise if width == 1 else fit_noise(left.copy(), len(start))
        found.append(descend(blocks, times, start, noise, critical))
        is_level = (found[0].fit.terms < n).all()
        if is_level and found[0].noise.persistence.max() < _QUICK_PERSISTENCE:
            return found[0]
    white = Noise.white(np.diff(blocks).var(axis=1) / 2 + NOISE_FLOOR, n)
    found.append(descend(blocks, times, start[:1], white, critical))
    whole = fit_noise(blocks - blocks.mean(axis=1, keepdims=True), 1)
    found.append(descend(blocks, times, start[:0], whole, critical))
    return min(found, key=lambda each: round(each.length, 6))


def _on_rows(
    rows: FloatArray,
    times: FloatArray,
    best: Explanation,
    levels: Trend,
    critical: float,
) -> Trend:
    """``best`` with its steps placed and tested on the rows, and priced as shifts are."""
    fit, n, width = best.fit, len(times), block_width(len(times))
    order = fit.terms.argsort()
    steps, bends = np.split(order[1:], [np.count_nonzero(fit.terms < fit.n) - 1])
    turns = (fit.terms[bends] - fit.n) * width
    turns += width // 2 * (turns > 0)
    straight = rows - fit.coefficients[:, bends] @ term_values(n + turns, times)
    ratios = pooled_scores(fit.own_gains())
    if (
        width > 1 or len(levels.steps.bounds) > MOST_TERMS
    ) and not best.noise.drifts.any():
        # The fit could not hold every shift, so they are sought in what its lines leave.
        level = max(p_values(np.array(critical + step_allowance(n))), NOISE_FLOOR)
        trend = _levels(straight, find_shifts(straight, level), critical)[0]
    else:
        test = ShiftTest(row_sums(straight), -math.inf, shortest_shift(n))
        bounds, noise = bounds_of(fit.terms[steps] * width, n), best.noise
        jumps = fit.coefficients[:, steps]
        if width > 1:
            bounds = test.significant(bounds, levels.noise, gradual=False).bounds
            left = straight - jumps @ term_values(bounds[1:-1], times)
            noise = fit_noise(left - left.mean(axis=1, keepdims=True), len(order))
        own = np.pad(ratios[steps], 1)
        scores = own - 2 * math.log(fit.n)
        shifts = Shifts(bounds, bounds.repeat(2).reshape(-1, 2), own, scores)
        length = description_length(shifts, noise, replace(test, critical=critical))
        trend = levels._replace(steps=shifts, jumps=jumps, length=length)
    return trend._replace(
        bends=Changes(
            turns,
            np.sqrt(ratios[bends]),
            p_values(ratios[bends] - bend_allowance(fit.n)),
        ),
        noise=best.noise,
        length=trend.length + best.penalties[bends].sum(),
    )
