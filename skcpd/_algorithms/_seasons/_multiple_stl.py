"""STL for periods of any length, whole or fractional, alone or several at once."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skcpd._algorithms._seasons._stl import stl
from skcpd._utils._typing import FloatArray

_CYCLES_FOR_DRIFT = 8  # a slope in each phase needs this many to rest on
# Rounding a period may let the season slide by this share of a cycle in all.
_MAX_SLIDE = 0.02


class Smoothing(NamedTuple):
    """How STL smooths each phase from one cycle to the next.

    Attributes
    ----------
    window : int
        The cycles in the loess window; odd.
    degree : {0, 1} or None
        That of the loess; None takes 1 where there are enough cycles.
    robust : bool
    """

    window: int
    degree: int | None
    robust: bool


def multiple_stl(
    x: FloatArray, periods: Sequence[float], smoothing: Smoothing
) -> tuple[FloatArray, FloatArray]:
    """Fit each season by STL to what the others leave.

    Parameters
    ----------
    x : ndarray of shape (n_samples,)
    periods : sequence of float
        In rows; one or more.
    smoothing : Smoothing

    Returns
    -------
    seasons : ndarray of shape (n_periods, n_samples)
    trend : ndarray of shape (n_samples,)
    """
    seasons = np.zeros((len(periods), len(x)))
    for _ in range(1 if len(periods) == 1 else 2):
        for i, period in enumerate(periods):
            seasons[i] = 0.0
            seasons[i], trend = _single_stl(x - seasons.sum(axis=0), period, smoothing)
    return seasons, trend


def _single_stl(
    x: FloatArray, period: float, smoothing: Smoothing
) -> tuple[FloatArray, FloatArray]:
    """Time is stretched to make the period whole, where rounding it would not do."""
    n = len(x)
    window, degree, robust = smoothing
    if degree is None:
        degree = int(n >= _CYCLES_FOR_DRIFT * period)
    if abs(round(period) - period) * n / period <= _MAX_SLIDE * period:
        return stl(x, round(period), window, degree, robust)
    whole = math.ceil(period)
    rows = np.arange(n)
    grid = np.arange(math.ceil(n * whole / period)) * period / whole
    season, trend = stl(np.interp(grid, rows, x), whole, window, degree, robust)
    return np.interp(rows, grid, season), np.interp(rows, grid, trend)
