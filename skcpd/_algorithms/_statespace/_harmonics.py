"""Sines and cosines for seasons that are too long for a state."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from skcpd._algorithms._core._gaps import interpolate_gaps
from skcpd._utils._typing import FloatArray

HarmonicSeason = tuple[float, int, bool]
"""The period, the number of harmonics, and whether their size follows the level."""
MIN_FOLLOWING_CYCLES = 5
"""It takes several cycles to see whether their size follows the level."""
_MAX_HARMONICS = 10
# A period up to this long gets all its harmonics, so that any pattern fits.
_SHORT_PERIOD = 60


def harmonic_regressors(y: FloatArray, season: HarmonicSeason) -> FloatArray:
    """A cosine and a sine for each harmonic, and each of those times the level."""
    period, count, follows_level = season
    rows = np.arange(len(y))
    turns = np.exp(2j * np.pi * rows / period)
    waves = np.cumprod(np.broadcast_to(turns[:, None], (len(y), count)), axis=1)
    if follows_level:
        waves = np.stack([waves, waves * local_level(y, period)[:, None]], axis=2)
    return np.ascontiguousarray(waves).view(np.float64).reshape(len(y), -1)


def local_level(y: FloatArray, period: float) -> FloatArray:
    """The mean of the cycle around each row, less the overall mean."""
    level = uniform_filter1d(interpolate_gaps(y), round(period))
    return level - level.mean()


def resolvable_harmonics(y: FloatArray, period: float, shorter: float) -> int:
    """How many harmonics ``y`` supports; a ``shorter`` period keeps its own."""
    rows = np.flatnonzero(~np.isnan(y))
    phases = np.sort(rows % period)
    # A wave shorter than twice the never observed part of the cycle swings freely.
    blind = np.diff(phases, append=phases[0] + period).max()
    shortest = 1.01 * max(2.0 * blind, shorter)
    most = _SHORT_PERIOD if period <= _SHORT_PERIOD else _MAX_HARMONICS
    return min(most, len(rows) // 10, int(period / shortest))
