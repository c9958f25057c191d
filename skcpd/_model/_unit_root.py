"""Whether a series wanders, so that its turns are described though none is tested."""

from functools import lru_cache

import numpy as np
from scipy import fft

from skcpd._algorithms._core._sums import prefix_sums
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._utils._typing import FloatArray

# The most persistent noise that still counts as stationary is AR(1) with this
# coefficient, the strongest of the simulated models that the detectors are held to.
_MAX_COEFFICIENT = 0.9
# Under that noise, one less the lag-one autocorrelation falls under this share of
# one less the coefficient in about 1% of series of 30 to 200 rows.
_RARE_SHARE = 0.55
# Noise must forget this many times within the series, which binds under 60 rows.
_MIN_MEMORIES = 6.0
# Of a random walk, the rows times one less the autocorrelation exceed this in 2%.
_RANDOM_WALK_LIMIT = 25.0
_MAX_DRIFT_ROWS = 1024
_WHITE_SHARES = (0.0, 0.3, 0.5, 0.65, 0.8, 0.87, 0.92, 0.95, 0.98, 0.995)
# For each AR(1) coefficient, the largest share of quick noise on top of it. Together
# they span the stationary noises that the detectors are held to.
_NOISES = {
    0.0: 0.0,
    0.3: 1.0,
    0.5: 1.0,
    0.65: 1.0,
    0.8: 1.0,
    0.85: 0.5,
    _MAX_COEFFICIENT: 0.0,
}
# The likelihood ratio that about 3% of those noises pass is this over the rows.
_DRIFT_RATIO = 250.0
_MAX_RATIO_FACTOR = 1.5  # much more would take independent noise for a drift
# A fitted line takes much of any drift with it, so what it leaves is judged leniently.
_DETRENDED_FACTOR = 4.0


def has_unit_root(rows: FloatArray, width: int, sensitivity: float) -> bool:
    """Whether any row, of means of ``width`` rows, moves too slowly to pass for noise.

    This is stricter than `Noise.drifts`, which draws only a warning, in short series,
    and sees a weak walk under quick noise, which the noise model takes for long memory.
    """
    factor = min(sensitivity, _MAX_RATIO_FACTOR)
    rows = rows - rows.mean(axis=1, keepdims=True)
    if _is_smooth(rows, width, factor):
        return True
    time = np.arange(rows.shape[1]) - (rows.shape[1] - 1) / 2
    detrended = rows - np.outer(rows @ time / (time @ time), time)
    return _is_walk(rows, factor) and _is_walk(detrended, _DETRENDED_FACTOR * factor)


def _is_smooth(rows: FloatArray, width: int, sensitivity: float) -> bool:
    """Whether any row, of means of ``width`` rows about zero, is too smooth for noise."""
    n = rows.shape[1]
    steps = rows[:, 1:] - rows[:, :-1]
    squares = np.einsum("ij,ij->i", rows, rows) - n * NOISE_FLOOR
    usual = max(1 - _block_correlation(width), _MIN_MEMORIES / n)
    limit = min(_RARE_SHARE * usual, _RANDOM_WALK_LIMIT / n)
    return bool(
        (np.einsum("ij,ij->i", steps, steps) < 2 * sensitivity * limit * squares).any()
    )


def _block_correlation(width: int) -> float:
    """The correlation of adjacent means of ``width`` rows of the slowest noise."""
    phi = _MAX_COEFFICIENT
    decay = 1 - _MAX_COEFFICIENT**width
    return phi * decay**2 / (width * (1 - phi**2) - 2 * phi * decay)


def _is_walk(rows: FloatArray, sensitivity: float) -> bool:
    """Whether any row is likelier a random walk under quick noise than stationary noise.

    Both likelihoods are taken on the cosine transform, which makes either nearly
    independent. The stationary noise is AR(1) under quick noise, with a short memory.
    """
    means = rows
    length = rows.shape[1]
    if length > _MAX_DRIFT_ROWS:
        # Blocks of a fractional width, so that one more row changes little.
        edges = np.linspace(0, length, _MAX_DRIFT_ROWS + 1)
        ticks = np.arange(length + 1)
        means = np.diff([np.interp(edges, ticks, sums) for sums in prefix_sums(rows)])
    d, n = means.shape
    power = fft.dct(means, norm="ortho")[:, 1:] ** 2
    weights, determinants = _spectra(n)
    deviances = (n - 1) * np.log(power @ weights + NOISE_FLOOR) + determinants
    walks = len(_WHITE_SHARES)
    ratios = deviances[:, walks:].min(axis=1) - deviances[:, :walks].min(axis=1)
    return bool(ratios.max() > _DRIFT_RATIO / n + 2 * np.log(d / sensitivity**2))


@lru_cache(maxsize=16)
def _spectra(n: int) -> tuple[FloatArray, FloatArray]:
    """The inverse spectra of the walks and then the noises, and their log sums."""
    pairs = [(1.0, share) for share in _WHITE_SHARES] + [
        (phi, share)
        for phi, most in _NOISES.items()
        for share in _WHITE_SHARES
        if share <= most
    ]
    phi, quick = np.array(pairs).T
    cosines = np.cos(np.pi * np.arange(1, n) / n)[:, None]
    spectra = quick + (1 - quick) / (1 + phi**2 - 2 * phi * cosines)
    return 1 / spectra, np.log(spectra).sum(axis=0)
