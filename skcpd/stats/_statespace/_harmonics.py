"""Sines and cosines for seasons that are too long for a state."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from skcpd._typing import FloatArray
from skcpd.stats._core._gaps import interpolate_gaps
from skcpd.stats._statespace._arima import Arima, Regression

Season = tuple[float, int, bool]
"""The period, the number of harmonics, and whether their size follows the level."""
MIN_FOLLOWING_CYCLES = 5
"""It takes several cycles to see whether their size follows the level."""
_MAX_HARMONICS = 10
# A period up to this long gets all its harmonics, so that any pattern fits.
_SHORT_PERIOD = 60


def harmonic_regressors(y: FloatArray, season: Season) -> FloatArray:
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


def select_harmonics(
    y: FloatArray, largest: Season, noise: Arima
) -> tuple[Season, FloatArray]:
    """The part of ``largest`` that BIC keeps under ``noise``, and its fitted sum."""
    period, most, may_follow = largest
    regressors = harmonic_regressors(y, largest)
    regression = Regression(y, noise.orders, regressors)
    gram, _ = regression.filter(noise.coefficients)
    base, n = noise.orders.n_diffuse, regression.freedom
    layout = np.arange(regressors.shape[1]).reshape(most, -1)
    fits = []
    for follows in {False, may_follow}:
        for count in range(follows, most + 1):
            waves = layout[:count, : 4 if follows else 2].ravel()
            used = 1 + np.append(np.arange(base), base + waves)
            effects = np.linalg.lstsq(gram[np.ix_(used, used)], gram[used, 0])[0]
            error = max(gram[0, 0] - effects @ gram[used, 0], 1e-12 * gram[0, 0])
            bic = n * np.log(error) + len(waves) * np.log(n)
            fits.append((bic, (period, count, follows), waves, effects[base:]))
    _, season, waves, effects = min(fits, key=lambda fit: fit[0])
    return season, regressors[:, waves] @ effects
