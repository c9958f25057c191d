"""How much cost a search can save by chance, in a series without a change.

The gain of one split is then about a weighted sum of chi-squared variables. Its
maximum over the splits, and over pairs of them, follows from the boundary-crossing
approximations of James, James and Siegmund (1992).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._algorithms._core._overshoot import overshoot_factor
from skcpd._utils._typing import FloatArray

_LEVELS = 60  # values at which the tail is computed; its logarithm is nearly linear
# In deviations: the most that its neighbours add to an outlier, as a rule.
_NEIGHBOUR_DEVIATIONS = 2.0
_TILTS = 0.7 ** np.arange(8)
# How far Chernoff's bound overstates a tail of about 1e-5: sqrt(2 * pi) * 4.3.
_SADDLEPOINT_FACTOR = 11.0
_LENGTHS = 24  # points of the sum over the lengths of a segment
_SHAPE_POINTS = 64  # quantiles that stand for all the residuals
_MOVE_QUANTILES = np.array([0.03, 0.1, 0.25, 0.75, 0.9, 0.97])
_MOVE_TILTS = 16
_USUAL_LOG_RATIO = 5.0  # half the critical gain of a few hundred rows at the 5% level


class ChiSquared(NamedTuple):
    """``scale * (chi2(df) + shift)``."""

    scale: float
    df: float
    shift: float

    @classmethod
    def matching(cls, weights: FloatArray) -> "ChiSquared":
        """The one with three moments of ``weights @ chi2(1)`` (Pearson, 1959)."""
        top = float(weights.max())
        if top <= 0 or len(weights) == 1:
            return cls(max(top, 0.0), 1.0, 0.0)
        first, second, third = (float(((weights / top) ** k).sum()) for k in (1, 2, 3))
        # Rounded, so that critical values can be reused.
        df = round(second**3 / third**2, 1)
        scale = (second / df) ** 0.5
        return cls(top * scale, df, round(first / scale - df, 1))

    def tail(self, gains: FloatArray) -> FloatArray:
        """The chance of a greater gain at one given split."""
        scaled = gains / max(self.scale, np.finfo(float).eps) - self.shift
        return special.chdtrc(self.df, np.maximum(scaled, 0.0))


@lru_cache(maxsize=4096)
def critical_gain(
    df: float, shift: float, length: int, min_size: int, alpha: float
) -> float:
    """The penalty at which a series without a change is split with the chance ``alpha``.

    Parameters
    ----------
    df, shift : float
        The law of one split's gain, as a `ChiSquared` of scale 1.
    length : int
        The rows of the series.
    min_size : int
        The fewest rows in a segment.
    alpha : float
    """
    length = max(length, 2 * min_size)
    least = special.chdtri(df, min(alpha, 0.5)) + shift
    most = special.chdtri(df, max(alpha / length**2, 1e-300)) + shift
    penalties = np.linspace(least, most, _LEVELS)
    single = penalties - shift
    tails = special.chdtrc(df, single)
    # The splits of the first half, twice.
    sizes, counts = _lengths(min_size, length / 2)
    tails += 2 * _crossings(single, df, sizes * (1 - sizes / length), 1) @ counts
    if length > 3 * min_size:
        # A stretch in the middle must pay for both of its ends.
        sizes, counts = _lengths(min_size, length - 2 * min_size)
        counts *= length - 2 * min_size - sizes + 1
        effective_sizes = sizes * (1 - sizes / length)
        tails += _crossings(2 * penalties - shift, df, effective_sizes, 2) @ counts
    log_rarity = np.maximum.accumulate(-np.log(np.maximum(tails, 1e-300)))
    return float(np.interp(-np.log(-np.log1p(-alpha)), log_rarity, penalties))


def burst_gain(residuals: FloatArray, size: float, n: int, alpha: float) -> float:
    """The squared sum over ``size`` that some ``size`` of ``n`` rows pass with ``alpha``.

    Short segments are far from normal when the noise is skewed or heavy-tailed. This
    is a saddlepoint approximation, from the residuals' own cumulant function.
    """
    log_rarity = np.log(n / (alpha * _SADDLEPOINT_FACTOR))
    deviation = np.sqrt(np.mean(residuals**2))
    if residuals.max() < -residuals.min():
        residuals = -residuals
    # Around the best tilt for normal noise; heavier tails need less.
    tilts = np.sqrt(2 * max(log_rarity, 1.0) / size) / deviation * _TILTS
    # The largest residual occurs once, though the cumulants would let it repeat.
    second, largest = np.partition(residuals, -2)[-2:]
    tilted = np.exp(tilts[:, None] * np.minimum(residuals - second, 0.0))
    bound = size * second + (size * np.log(tilted.mean(axis=1)) + log_rarity) / tilts
    around_largest = largest + _NEIGHBOUR_DEVIATIONS * deviation * np.sqrt(size)
    return float(max(bound.min(), around_largest) ** 2 / size)


def median_move_weight(residuals: FloatArray, shortest: int, longest: int) -> float:
    """The weight of a chi-squared gain that is as large as a move of the median saves.

    In noise with two modes, a segment's median may land in either by chance. That saves
    far more absolute deviation than the density at the median suggests. Chernoff's bound
    gives the saving of a move to each outer quantile, over the lengths of a segment.
    """
    ordered = np.sort(residuals)
    sample = ordered[
        (2 * np.arange(_SHAPE_POINTS) + 1) * len(ordered) // (2 * _SHAPE_POINTS)
    ]
    moves = sample[(_MOVE_QUANTILES * _SHAPE_POINTS).astype(np.int64)]
    if not len(moves := moves[moves != 0]):
        return 0.0
    # In units of each move, so that a row saves between -1 and 1.
    units = np.abs(moves)[:, None]
    savings = (np.abs(sample) - np.abs(sample - moves[:, None])) / units
    tilts = np.geomspace(
        np.sqrt(_USUAL_LOG_RATIO / longest), _USUAL_LOG_RATIO, _MOVE_TILTS
    )
    cumulants = np.log(np.exp(savings[:, None] * tilts[:, None]).mean(axis=2))
    totals = np.maximum(shortest * cumulants, longest * cumulants)
    bounds = (units * (totals + _USUAL_LOG_RATIO) / tilts).min(axis=1)
    return float(bounds.max()) / (2 * _USUAL_LOG_RATIO)


def _lengths(least: float, most: float) -> tuple[FloatArray, FloatArray]:
    """Lengths that stand for all from ``least`` to ``most``, and for how many each."""
    edges = least * (most / least) ** (np.arange(_LENGTHS + 1) / _LENGTHS)
    return np.sqrt(edges[1:] * edges[:-1]), np.diff(edges)


def _crossings(
    levels: FloatArray, df: float, effective_sizes: FloatArray, n_ends: int
) -> FloatArray:
    """The rate of local maxima of the gain above each level.

    Parameters
    ----------
    levels : ndarray of shape (n_levels,)
    df : float
    effective_sizes : ndarray of shape (n_lengths,)
        For a segment of ``m`` among ``n`` rows, ``m * (1 - m / n)``.
    n_ends : {1, 2}
        How many of its ends are free.

    Returns
    -------
    ndarray of shape (n_levels, n_lengths)
    """
    half = levels[:, None] / 2
    log_density = df / 2 * np.log(half) - half - special.gammaln(df / 2)
    drift = np.maximum(1 - (df - 1) / levels[:, None], 1e-3)
    overshoot = overshoot_factor(drift * np.sqrt(half / (2 * effective_sizes)))
    rate = np.exp(log_density) * drift * overshoot / effective_sizes
    return rate if n_ends == 1 else rate * half * drift**2 * overshoot / effective_sizes
