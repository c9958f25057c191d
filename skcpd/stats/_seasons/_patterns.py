"""Seasons of any length, whole or fractional, alone or several at once."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray
from skcpd.stats._seasons._evidence import (
    compare_harmonics,
    keep_harmonics,
    without_outliers,
)
from skcpd.stats._seasons._stl import smooth_season, stl

_SIGNIFICANCE = 0.01
# On few cycles, wandering noise and steps that went unfound make p-values too small.
# In simulations this factor offsets that, once for two cycles and once for long ones.
_CAUTION = 0.1
# A slope in each phase needs this many cycles to rest on.
_CYCLES_FOR_DRIFT = 8
# On fewer cycles, a fifth or more of whatever happens once passes for the pattern.
_FEW_CYCLES = 5
# Up to this length a pattern has too few values for neighbours to be alike.
_SHORT_PERIOD = 24
_MIN_HARMONICS = 2
_SMOOTH_SHARE = 0.2
# Rounding a period may let the season slide by this share of a cycle in all.
_MAX_SLIDE = 0.02


class Smoothing(NamedTuple):
    """How STL smooths each phase from one cycle to the next."""

    window: int
    degree: int | None
    robust: bool


class _Cycles:
    """Rows at which a period is whole: time is stretched if rounding would not do."""

    def __init__(self, n: int, period: float) -> None:
        self.period, self._n, self._grid = round(period), n, None
        slide = abs(self.period - period) * n / period
        if slide > _MAX_SLIDE * period:
            self.period = math.ceil(period)
            size = math.ceil(n * self.period / period)
            self._grid = np.arange(size) * period / self.period

    def stretch(self, x: FloatArray) -> FloatArray:
        return x if self._grid is None else np.interp(self._grid, np.arange(self._n), x)

    def restore(self, x: FloatArray) -> FloatArray:
        return x if self._grid is None else np.interp(np.arange(self._n), self._grid, x)

    def whole(self, x: FloatArray) -> FloatArray:
        """`stretch`, with the last row repeated if two cycles lack a row or two."""
        x = self.stretch(x)
        return np.pad(x, (0, max(2 * self.period - len(x), 0)), mode="edge")


def recurring_periods(x: FloatArray, periods: Sequence[float]) -> tuple[float, ...]:
    """Those of the increasing ``periods`` whose pattern recurs in standardised ``x``."""
    kept: list[float] = []
    for period in periods:
        cycles = _Cycles(len(x), period)
        # Faster waves than the last season's are that season's to explain.
        most = math.ceil(period / kept[-1]) - 1 if kept else cycles.period
        harmonics = compare_harmonics(cycles.whole(x), cycles.period)
        level = _SIGNIFICANCE * (_CAUTION if len(x) < 3 * period else 1)
        level *= _CAUTION if _is_long_and_rare(len(x), period) else 1
        if harmonics.p_value(most) < level:
            kept.append(period)
            phases = (np.arange(len(x)) % period).astype(np.int64)
            x = x - (np.bincount(phases, x) / np.bincount(phases).clip(1))[phases]
    return tuple(kept)


def multiple_stl(
    x: FloatArray, periods: Sequence[float], smoothing: Smoothing
) -> tuple[FloatArray, FloatArray]:
    """The sum of the seasons, and the trend."""
    seasons = np.zeros((len(periods), len(x)))
    for _ in range(1 if len(periods) == 1 else 2):
        for i, period in enumerate(periods):
            seasons[i] = 0.0
            seasons[i], trend = _single_stl(x - seasons.sum(axis=0), period, smoothing)
    return seasons.sum(axis=0), trend


def _single_stl(
    x: FloatArray, period: float, smoothing: Smoothing
) -> tuple[FloatArray, FloatArray]:
    window, degree, robust = smoothing
    if degree is None:
        degree = int(len(x) >= _CYCLES_FOR_DRIFT * period)
    cycles = _Cycles(len(x), period)
    stretched = cycles.stretch(x)
    if robust and len(x) < _FEW_CYCLES * period:
        # STL's weights cannot tell which of two or three values is the outlier.
        stretched = without_outliers(cycles.whole(x), cycles.period)[: len(stretched)]
    season, trend = stl(stretched, cycles.period, window, degree, robust)
    if smoothing.degree is None:
        season = _without_noise(season, x, cycles)
    return cycles.restore(season), cycles.restore(trend)


def refit_season(
    x: FloatArray, trend: FloatArray, period: float, window: int
) -> FloatArray:
    """One pass of STL for a pattern without drift, given the trend."""
    cycles = _Cycles(len(x), period)
    season = smooth_season(cycles.stretch(x - trend), cycles.period, window, 0)
    return cycles.restore(_without_noise(season, x, cycles))


def _without_noise(season: FloatArray, x: FloatArray, cycles: _Cycles) -> FloatArray:
    """A long pattern from few cycles, cut to the harmonics on which they agree."""
    period = cycles.period
    if not _is_long_and_rare(len(season), period):
        return season
    count = compare_harmonics(cycles.whole(x), period).n_useful
    return keep_harmonics(season, period, max(count, _MIN_HARMONICS))


def is_smooth(x: FloatArray, period: float) -> bool:
    """Whether `refit_season` would keep only a small share of the harmonics."""
    if not _is_long_and_rare(len(x), period):
        return False
    cycles = _Cycles(len(x), period)
    count = compare_harmonics(cycles.whole(x), cycles.period).n_useful
    return count <= _SMOOTH_SHARE * period / 2


def _is_long_and_rare(n: int, period: float) -> bool:
    return period > _SHORT_PERIOD and n < _FEW_CYCLES * period
