"""Whether a series seems to have a unit root, so that its turns are described untested."""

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
_MAX_DRIFT_ROWS = 1024  # a longer series is averaged into so many blocks
# The shares of white noise to try, on top of a random walk or of an autoregression.
_WHITE_SHARES = (0.0, 0.3, 0.5, 0.65, 0.8, 0.87, 0.92, 0.95, 0.98, 0.995)
# For each AR(1) coefficient, the largest share of white noise on top of it. Together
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


def has_unit_root(columns: FloatArray, width: int, sensitivity: float) -> bool:
    """Whether any column moves too slowly to pass for stationary noise.

    In short series this is stricter than `Noise.drifts`, which draws only a warning. It
    also sees a weak random walk in white noise, which the noise model takes for long memory.

    Parameters
    ----------
    columns : ndarray of shape (n_columns, n_blocks)
        Standardised values, or the means of blocks of them.
    width : int
        The rows in a block.
    sensitivity : float
        More finds a unit root in rougher series.
    """
    factor = min(sensitivity, _MAX_RATIO_FACTOR)
    columns = columns - columns.mean(axis=1, keepdims=True)
    if _is_smooth(columns, width, factor):
        return True
    time = np.arange(columns.shape[1]) - (columns.shape[1] - 1) / 2
    detrended = columns - np.outer(columns @ time / (time @ time), time)
    return _is_walk(columns, factor) and _is_walk(detrended, _DETRENDED_FACTOR * factor)


def _is_smooth(columns: FloatArray, width: int, sensitivity: float) -> bool:
    """Whether any column's lag-one autocorrelation is too near 1 for stationary noise.

    The arguments are those of `has_unit_root`, with each column centred.
    """
    n = columns.shape[1]
    differences = columns[:, 1:] - columns[:, :-1]
    squares = np.einsum("ij,ij->i", columns, columns) - n * NOISE_FLOOR
    of_noise = max(1 - _block_correlation(width), _MIN_MEMORIES / n)
    limit = min(_RARE_SHARE * of_noise, _RANDOM_WALK_LIMIT / n)
    roughness = np.einsum("ij,ij->i", differences, differences)
    return bool((roughness < 2 * sensitivity * limit * squares).any())


def _block_correlation(width: int) -> float:
    """The correlation of adjacent means of ``width`` rows of the most persistent noise."""
    phi = _MAX_COEFFICIENT
    decay = 1 - _MAX_COEFFICIENT**width
    return phi * decay**2 / (width * (1 - phi**2) - 2 * phi * decay)


def _is_walk(columns: FloatArray, sensitivity: float) -> bool:
    """Whether any column is likelier a random walk plus white noise than stationary.

    Both are Whittle likelihoods on the cosine transform, whose coefficients are nearly
    independent. The stationary noise is AR(1) plus white noise.

    Parameters
    ----------
    columns : ndarray of shape (n_columns, n_rows)
    sensitivity : float
        The likelihood ratio that it takes is divided by its square.
    """
    means = columns
    length = columns.shape[1]
    if length > _MAX_DRIFT_ROWS:
        # Blocks of a fractional width, so that one more row changes little.
        edges = np.linspace(0, length, _MAX_DRIFT_ROWS + 1)
        ticks = np.arange(length + 1)
        means = np.diff(
            [np.interp(edges, ticks, sums) for sums in prefix_sums(columns)]
        )
    d, n = means.shape
    power = fft.dct(means, norm="ortho")[:, 1:] ** 2
    weights, determinants = _spectra(n)
    deviances = (n - 1) * np.log(power @ weights + NOISE_FLOOR) + determinants
    n_walks = len(_WHITE_SHARES)
    ratios = deviances[:, n_walks:].min(axis=1) - deviances[:, :n_walks].min(axis=1)
    return bool(ratios.max() > _DRIFT_RATIO / n + 2 * np.log(d / sensitivity**2))


@lru_cache(maxsize=16)
def _spectra(n: int) -> tuple[FloatArray, FloatArray]:
    """The spectra of the random walks and then of the stationary noises, for ``n`` rows.

    Returns
    -------
    inverses : ndarray of shape (n - 1, n_models)
    log_determinants : ndarray of shape (n_models,)
    """
    pairs = [(1.0, share) for share in _WHITE_SHARES]
    pairs += [
        (phi, share)
        for phi, most in _NOISES.items()
        for share in _WHITE_SHARES
        if share <= most
    ]
    phi, white = np.array(pairs).T
    cosines = np.cos(np.pi * np.arange(1, n) / n)[:, None]
    spectra = white + (1 - white) / (1 + phi**2 - 2 * phi * cosines)
    return 1 / spectra, np.log(spectra).sum(axis=0)
