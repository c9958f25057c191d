"""The tested trend of a series: shifts of level alone, or steps among a slope and bends."""

import math
from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray
from skcpd.stats._core._columns import pooled_scores
from skcpd.stats._core._sums import block_means, bounds_of, row_sums
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._memory import MOST_PERSISTENCE
from skcpd.stats._noise._noise import Noise, fit_noise
from skcpd.stats._noise._outliers import shortest_shift
from skcpd.stats._noise._weights import (
    Weights,
    at_unit_weight,
    segment_means,
    weighted_blocks,
)
from skcpd.stats._search._weighted import WeightedSquares
from skcpd.stats._selection._description_length import description_length
from skcpd.stats._selection._find_shifts import find_shifts, may_shift_often
from skcpd.stats._selection._ramps import subtract_levels
from skcpd.stats._selection._refine import most_lags
from skcpd.stats._selection._shift_evidence import CLEAR_RATIO
from skcpd.stats._selection._shifts import Changes, Shifts, ShiftTest
from skcpd.stats._selection._significance import critical_score, p_values
from skcpd.stats._selection._weighted_shifts import find_weighted_shifts
from skcpd.stats._structure._regression import Regression, term_values
from skcpd.stats._structure._search import (
    MOST_TERMS,
    Explanation,
    bend_allowance,
    descend,
    step_allowance,
)
from skcpd.stats._trend._lines import fit_lines

_MOST_BLOCKS = 6000  # a longer series is fitted on the means of blocks, for speed
_PLAIN_JUMP = 3.0  # in deviations: one row then shows on which side of a step it lies
_WIDE_RAMP = 0.1  # of the series: climbs that take longer are lines, and no shifts
# benchmarks/calibrate.py sets the next three.
# What each shift pays that the lines do without, beside the persistence of their noise.
_SPARE_SHIFT_PENALTY = -1.8
# And more, for each deviation of the noise by which its jump falls short of a plain one.
_SMALL_SHIFT_PENALTY = 2.0
# A walk's own turns look like bends, so it wins a close call against them.
_DRIFT_CREDIT = 5.0


class Trend(NamedTuple):
    steps: Shifts
    jumps: FloatArray
    """Of shape ``(n_columns, n_steps)``."""
    noise: Noise
    length: float
    """The description length, but for the penalty of the bends."""
    bends: Changes = Changes.none()
    """Row 0 stands for the overall slope."""
    turns: FloatArray = np.empty((1, 0))
    """The change of slope at each, in each column."""
    bend_penalty: float = 0.0


def block_width(n_samples: int) -> int:
    return -(-n_samples // _MOST_BLOCKS)


def find_trend(
    rows: FloatArray, times: FloatArray, weights: Weights, alpha: float
) -> Trend:
    """The shortest description of standardised, uncorrelated ``rows``."""
    if block_width(len(times)) > 1:
        return _from_blocks(rows, times, weights, alpha)
    levels = _levels(rows, weights, alpha, alpha)
    if weights is None and _leaves_nothing(rows, levels):
        return levels
    lines = _as_trend(
        _best_terms(rows, times, weights, levels, critical_score(alpha)), alpha
    )
    if _is_level(lines) and not _climbs(levels.steps):
        return levels
    if len(levels.steps.bounds) > MOST_TERMS and not lines.noise.drifts.any():
        lines = _with_all_shifts(rows, times, weights, lines, alpha)
    return _shorter(levels, lines, times)


def _leaves_nothing(rows: FloatArray, levels: Trend) -> bool:
    """Whether clear shifts leave quick noise and no slopes, so that no line can win."""
    shifts = levels.steps
    noise = levels.noise
    n = rows.shape[1]
    is_clear = (shifts.scores > 2 * CLEAR_RATIO).all() and not _climbs(shifts)
    if not is_clear or noise.persistence.max() > MOST_PERSISTENCE / 2:
        return False
    lengths = np.diff(shifts.bounds)
    squares = fit_lines(rows.T, shifts.positions).slopes.T ** 2 @ (lengths**3 / 12)
    return bool((squares * noise.precisions < len(lengths) + math.log(n)).all())


def _is_level(trend: Trend) -> bool:
    return not (len(trend.bends.rows) or trend.noise.drifts.any())


def _climbs(shifts: Shifts) -> bool:
    return bool(np.diff(shifts.ends).sum() > _WIDE_RAMP * shifts.bounds[-1])


def _shorter(levels: Trend, lines: Trend, times: FloatArray) -> Trend:
    """Stairs can follow any curve, so each shift that the lines do without pays more.

    It pays for the persistence of their noise, and for a small jump that they climb too.
    """
    bounds = levels.steps.bounds
    units = levels.noise.filters[:, :1, 0]
    sizes = np.abs(levels.jumps * units).max(axis=0)
    spare = sizes.argsort()[: max(len(bounds) - len(lines.steps.bounds), 0)]
    persistence = min(lines.noise.persistence.mean(), MOST_PERSISTENCE)
    extra = len(spare) * (persistence + _SPARE_SHIFT_PENALTY)
    if len(spare) == 1 and not (lines.bends.rows.any() or lines.noise.drifts.any()):
        extra = min(extra, 0)  # one step in the place of one slope is no stair
    if len(spare) > 1 and len(lines.bends.rows):
        middles = _curve(times, lines)[:, (bounds[:-1] + bounds[1:]) // 2]
        climbs = np.abs(np.diff(middles) * units).max(axis=0)
        shortfalls = np.maximum(_PLAIN_JUMP - sizes, 0) * (2 * climbs > sizes)
        extra += _SMALL_SHIFT_PENALTY * shortfalls[spare].sum()
    is_shorter = lines.length + lines.bend_penalty < levels.length + extra
    return lines if is_shorter or _climbs(levels.steps) else levels


def _levels(rows: FloatArray, weights: Weights, level: float, alpha: float) -> Trend:
    """The description by the refinement's shifts alone, each significant at ``level``."""
    test = _shift_test(rows, critical_score(alpha))
    if weights is None:
        shifts = find_shifts(rows, level)
        left = subtract_levels(rows, test.sums, shifts.bounds, shifts.ends)
    else:
        shifts = find_weighted_shifts(rows, weights, level)
        left = WeightedSquares(rows, weights, has_slope=False).scores(shifts.bounds)
    count = len(shifts.positions)
    noise = fit_noise(left, count + 1, most_lags(rows.shape[1], count))
    jumps = np.diff(segment_means(rows, shifts.bounds, weights))
    return Trend(shifts, jumps, noise, description_length(shifts, noise, test))


def _shift_test(rows: FloatArray, critical: float) -> ShiftTest:
    return ShiftTest(row_sums(rows), critical, shortest_shift(rows.shape[1]))


def _best_terms(
    rows: FloatArray,
    times: FloatArray,
    weights: Weights,
    levels: Trend,
    critical: float,
) -> Explanation:
    """The best of the descents from the levels, from too many terms and from none."""
    n = len(times)
    shifts = levels.steps
    is_wide = np.diff(shifts.ends)[1:-1, 0] > _WIDE_RAMP * n
    turns = n + shifts.ends[1:-1][is_wide].ravel()
    start = np.concatenate([[n], shifts.positions[~is_wide], turns])
    found = []
    if len(start) < MOST_TERMS:
        found.append(descend(rows, times, weights, start, levels.noise, critical))
    centered = rows - np.average(rows, 1, weights, keepdims=True)
    centered = at_unit_weight(centered, weights)
    moves = np.diff(rows) / np.sqrt(
        2 if weights is None else 1 / weights[1:] + 1 / weights[:-1]
    )
    white = Noise.white(moves.var(axis=1) + NOISE_FLOOR, n)
    found.append(descend(rows, times, weights, start[:1], white, critical))
    whole = fit_noise(centered.copy(), 1)
    found.append(descend(rows, times, weights, start[:0], whole, critical))
    best = min(found, key=_credited_length)
    if len(rows) == 1:
        return best
    # The bends of wandering columns can crowd out the steps of a quiet one. Noise of one
    # lag takes in the wandering and leaves those steps, which then join the bends.
    quick = fit_noise(centered, 1, max_order=1)._replace(deviances=white.deviances)
    other = descend(rows, times, weights, start[:1], quick, critical)
    steps = other.fit.terms[other.fit.terms < n][1:]
    if np.isin(steps, best.fit.terms).all():
        return best
    terms = np.append(steps, best.fit.terms[best.fit.terms >= n])
    left = Regression(rows, times, other.noise, terms, weights).residuals()
    joined = descend(
        rows, times, weights, terms, fit_noise(left, len(terms) + 1), critical
    )
    return min(best, joined, key=_credited_length)


def _credited_length(each: Explanation) -> float:
    return round(each.length - _DRIFT_CREDIT * each.noise.drifts.any(), 6)


def _as_trend(best: Explanation, alpha: float) -> Trend:
    """``best``, with its steps paying what the refinement's shifts do."""
    fit = best.fit
    n = fit.n
    steps, bends = np.split(fit.terms.argsort()[1:], [np.sum(fit.terms < n) - 1])
    ratios = pooled_scores(fit.own_gains())
    bounds = bounds_of(fit.terms[steps], n)
    own = np.concatenate([[0], ratios[steps], [0]])
    shifts = Shifts(bounds, bounds.repeat(2).reshape(-1, 2), own, own - 2 * math.log(n))
    test = _shift_test(fit.rows, critical_score(alpha))
    chances = p_values(ratios[bends] - bend_allowance(n))
    return Trend(
        steps=shifts,
        jumps=fit.coefficients[:, steps],
        noise=best.noise,
        length=description_length(shifts, best.noise, test),
        bends=Changes(fit.terms[bends] - n, np.sqrt(ratios[bends]), chances),
        turns=fit.coefficients[:, bends],
        bend_penalty=best.penalties[bends].sum(),
    )


def _curve(times: FloatArray, lines: Trend) -> FloatArray:
    """What the slope and the bends add to each column."""
    return lines.turns @ term_values(len(times) + lines.bends.rows, times)


def _with_all_shifts(
    rows: FloatArray, times: FloatArray, weights: Weights, lines: Trend, alpha: float
) -> Trend:
    """``lines`` with the shifts in what its bends leave, which may be any number."""
    level = p_values(np.array([critical_score(alpha) + step_allowance(len(times))]))[0]
    found = _levels(
        rows - _curve(times, lines), weights, max(level, NOISE_FLOOR), alpha
    )
    return lines._replace(steps=found.steps, jumps=found.jumps, length=found.length)


def _from_blocks(
    rows: FloatArray, times: FloatArray, weights: Weights, alpha: float
) -> Trend:
    """The bends of a long series from the means of blocks, and its steps from the rows."""
    n = len(times)
    width = block_width(n)
    means, masses = weighted_blocks(rows, weights, width)
    coarse = find_trend(means, block_means(times, width), masses, alpha)
    if _is_level(coarse):
        return _levels(rows, weights, alpha, alpha)
    places = coarse.bends.rows * width + width // 2 * (coarse.bends.rows > 0)
    lines = coarse._replace(bends=coarse.bends._replace(rows=places))
    if not coarse.noise.drifts.any():
        lines = _with_all_shifts(rows, times, weights, lines, alpha)
        # Stairs along a long slope are slow to find, and matter only if shifts abound.
        if not may_shift_often(rows):
            return lines
        return _shorter(_levels(rows, weights, alpha, alpha), lines, times)
    levels = _levels(rows, weights, alpha, alpha)
    straight = rows - _curve(times, lines)
    test = _shift_test(straight, -math.inf)
    bounds = bounds_of(coarse.steps.positions * width, n)
    placed = test.significant(bounds, levels.noise, gradual=False)
    left = straight - lines.jumps @ term_values(placed.positions, times)
    left = at_unit_weight(left - left.mean(axis=1, keepdims=True), weights)
    noise = fit_noise(left, len(bounds))
    steps = coarse.steps._replace(bounds=placed.bounds, ends=placed.ends)
    length = coarse.length - coarse.noise.deviance + noise.deviance
    return _shorter(levels, lines._replace(steps=steps, length=length), times)
