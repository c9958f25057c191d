"""Whether broken lines explain a series better than its tested shifts of level do."""

import math

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._sums import bounds_of, step_signal
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._persistence import persistence, wanders
from skcpd.stats._structure._broken_lines import BrokenLines

# The constants were set on simulated lines, weak shifts and stairs in AR(1) noise.
# A weak shift and a weak slope are hard to tell apart: this deviance favours the slope.
_SLOPE_CREDIT = 3.0
# Shifts are stairs on the lines' slopes when they outnumber the lines' steps by this.
_STAIRS_FOR_EACH_STEP = 4
# Each stair pays this times the log of the noise's long-run variance ratio, to a limit.
_MEMORY_WEIGHT, _MOST_MEMORY = 3.0, 2.0
# Stairs are real if each saves this deviance beyond that log, and under this share of
# the lines' rise shows within them, by this many standard errors.
_STAIR_GAIN, _FLAT_SHARE, _FLAT_ERRORS = 5.0, 0.2, 5.0


def lines_win(
    rows: FloatArray,
    by_levels: FloatArray,
    bounds: IntArray,
    lines: BrokenLines,
    by_lines: FloatArray,
) -> bool:
    """Compare the residuals ``by_levels``, between ``bounds``, with those ``by_lines``.

    Lines need the shorter description. Having slopes at all costs as much as a
    position, so that a line and a shift cost about the same.
    """
    d, n = rows.shape
    noises = [persistence(row) for row in by_lines]
    deviance = sum(noise.deviance for noise in noises)
    logs = np.log(np.diff(bounds_of(lines.points, n)))
    of_lines = (
        deviance + _positions(n, len(lines.points)) + _positions(n, 1) - _SLOPE_CREDIT
    )
    of_lines += (
        d * (logs.sum() - logs[1:] @ lines.joined) + (logs * (lines.slopes != 0)).sum()
    )
    of_nothing = sum(persistence(row).deviance for row in rows) + d * math.log(n)
    bounds = np.unique(bounds)
    if not (k := len(bounds) - 2):
        return bool(of_lines < of_nothing)
    stepped = [persistence(row) for row in by_levels]
    gain = deviance - sum(noise.deviance for noise in stepped)
    of_levels = deviance - gain + d * np.log(np.diff(bounds)).sum() + _positions(n, k)
    long_run = np.array([noise.long_run_variance for noise in noises])
    ratio = np.mean(long_run / [noise.variance for noise in noises])
    memory = min(math.log(max(ratio, 1.0)), _MOST_MEMORY)
    steps = np.count_nonzero(~lines.joined)
    if k > _STAIRS_FOR_EACH_STEP * steps:
        # Stairs on a slope can sit wherever the noise suits them.
        of_levels += (k - steps) * (math.log(n) + _MEMORY_WEIGHT * memory) - math.log(n)
    if not wanders(rows):
        # The shifts were tested, so however many, they are about as good as no change.
        of_levels = min(of_levels, of_nothing + math.log(n))
    if of_lines > of_levels:
        return False
    # Either fit's residuals misjudge the noise if the other fit is right.
    long_run = np.sqrt(long_run * [noise.long_run_variance for noise in stepped])
    return gain < (_STAIR_GAIN + memory) * k or not _are_flat(
        by_levels, bounds, rows - by_lines, long_run
    )


def _are_flat(
    residuals: FloatArray, bounds: IntArray, lines: FloatArray, long_run: FloatArray
) -> bool:
    """Whether the segments plainly lack the rise that ``lines`` have within them."""
    rise = lines - step_signal(lines.T, bounds[1:-1]).T
    information = ((rise * rise).sum(axis=1) / long_run).sum() + NOISE_FLOOR
    share = ((rise * residuals).sum(axis=1) / long_run).sum() / information
    return bool(
        share < _FLAT_SHARE and (1 - share) ** 2 * information > _FLAT_ERRORS**2
    )


def _positions(n: int, k: int) -> float:
    """Twice the logarithm of the number of ways to place ``k`` changes."""
    return 2 * (math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1))
