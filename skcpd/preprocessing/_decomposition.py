"""STL that keeps level shifts out of the seasonal pattern."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray
from skcpd.stats._core._sums import prefix_sums
from skcpd.stats._search._mosum import local_maxima

_MAX_ROUNDS = 12
_MAX_STEPS = 50
_CANDIDATE_SCORE = 4.5
_SHIFT_SCORE = 5.0
# A shift echoes in the other cycles at under half its size.
_ECHO_SHARE = 0.6


class Smoothing(NamedTuple):
    """How STL smooths each part of the cycle from one cycle to the next."""

    window: int
    degree: int | None
    robust: bool


def decompose(
    x: FloatArray, periods: Sequence[float], smoothing: Smoothing
) -> tuple[FloatArray, FloatArray]:
    """The seasonal part and the trend of standardised ``x``.

    Plain STL spreads a shift over every cycle: the step shrinks and echoes a
    period before and after. So steps in the remainder move to the trend, and the
    season is estimated again without them.
    """
    jumps = np.zeros(len(x))
    widths: dict[int, int] = {}
    for _ in range(_MAX_ROUNDS):
        level = x - np.cumsum(jumps)
        # A pattern that may drift would soak up the very steps that are sought.
        seasonal, trend = _multiple_stl(level, periods, smoothing._replace(degree=0))
        remainder = level - seasonal - trend
        contrasts = _contrasts(remainder, periods[-1])
        n_known = len(widths)
        widths |= _candidates(contrasts, _MAX_STEPS - n_known)
        if not widths:
            break
        further = _sizes(remainder, list(widths), periods[-1])
        jumps[list(widths)] += further
        if len(widths) == n_known and np.abs(further).max() < 0.3 * remainder.std():
            break
    # With the echoes gone, a step must stand out from the remainder's bursts too.
    bursts = {
        w: np.quantile(np.abs(c[w:-w]), 0.95) / 1.96 for w, c in contrasts.items()
    }
    for row, width in widths.items():
        jumps[row] *= abs(jumps[row]) > _SHIFT_SCORE * bursts[width]
    steps = np.cumsum(jumps)
    seasonal, trend = _multiple_stl(x - steps, periods, smoothing)
    return seasonal, trend + steps


def _contrasts(remainder: FloatArray, period: float) -> dict[int, FloatArray]:
    """For a few window widths, the mean after each row less the mean before it."""
    sums, contrasts = prefix_sums(remainder), {}
    for width in {max(int(period / parts), 3) for parts in (2, 6, 20)}:
        if len(remainder) >= 4 * width:
            inner = sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]
            contrasts[width] = np.pad(inner / width, (width, width - 1))
    return contrasts


def _candidates(contrasts: dict[int, FloatArray], most: int) -> dict[int, int]:
    """The rows of the clearest steps, each with the width that showed it."""
    scores = {
        width: np.abs(contrast)
        / max(1.4826 * np.median(np.abs(contrast[width:-width])), 1e-6)
        for width, contrast in contrasts.items()
    }
    if not scores:
        return {}
    width = max(scores, key=lambda w: scores[w].max())
    floor = max(_CANDIDATE_SCORE, _ECHO_SHARE * scores[width].max())
    rows = local_maxima(scores[width], 2 * width, floor)
    return dict.fromkeys(rows[np.argsort(-scores[width][rows])][:most].tolist(), width)


def _sizes(remainder: FloatArray, rows: list[int], period: float) -> FloatArray:
    """Least-squares sizes of lasting steps, from what a moving trend leaves of them."""
    offsets = np.arange(len(remainder))[:, None] - np.array(rows) + 0.5
    left_over = np.sign(offsets) * np.maximum(
        0.5 - np.abs(offsets) / max(period, 6), 0.0
    )
    return np.linalg.lstsq(left_over.T @ left_over, remainder @ left_over)[0]


def _multiple_stl(
    x: FloatArray, periods: Sequence[float], smoothing: Smoothing
) -> tuple[FloatArray, FloatArray]:
    seasons = np.zeros((len(periods), len(x)))
    for _ in range(1 if len(periods) == 1 else 2):
        for i, period in enumerate(periods):
            seasons[i] = 0.0
            seasons[i], trend = _stl(x - seasons.sum(axis=0), period, smoothing)
    return seasons.sum(axis=0), trend


def _stl(
    x: FloatArray, period: float, smoothing: Smoothing
) -> tuple[FloatArray, FloatArray]:
    from statsmodels.tsa.seasonal import STL

    rows = grid = np.arange(len(x), dtype=float)
    whole = round(period)
    if abs(whole - period) * len(x) / period > 0.02 * period:
        # Rounding the period would let the season slide, so stretch time instead.
        whole = math.ceil(period)
        grid = np.arange(math.ceil(len(x) * whole / period)) * period / whole
    # A slope in each part of the cycle needs enough cycles to rest on.
    degree = int(len(x) >= 8 * period) if smoothing.degree is None else smoothing.degree
    jump = whole // 10 + 1
    parts = STL(
        np.interp(grid, rows, x),
        whole,
        seasonal=smoothing.window | 1,
        seasonal_deg=degree,
        robust=smoothing.robust,
        trend_jump=jump,
        low_pass_jump=jump,
    ).fit(inner_iter=2)
    return np.interp(rows, grid, parts.seasonal), np.interp(rows, grid, parts.trend)
