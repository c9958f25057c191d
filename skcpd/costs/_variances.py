"""What the costs with a normal likelihood share."""

import numpy as np
from scipy import special

from skcpd._algorithms._core._jit import kernel, unsigned
from skcpd._algorithms._noise._rounding import tie_variance
from skcpd._algorithms._selection._score_noise import ScoreNoise
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.families._normal import _LEAST_VARIANCE


def rounding_variance(x: FloatArray, scale: float) -> float:
    """The variance that ties may hide in ``x / scale``, so that they seem no calm."""
    return tie_variance(np.diff(x) / scale) if (x[1:] == x[:-1]).any() else 0.0


@kernel
def accumulate_powers(
    x: FloatArray, center: float, scale: float, ties: float, sums: FloatArray, j: int
) -> None:
    """Column ``j`` of the prefix sums of `Normal.statistics`, in one pass."""
    total = squares = sums[0, j, 0] = sums[1, j, 0] = 0.0
    inverse = 1 / scale
    for i in range(len(x)):
        z = (x[i] - center) * inverse
        total, squares = total + z, squares + (z * z + ties)
        sums[0, j, i + 1], sums[1, j, i + 1] = total, squares


def normal_noise(
    noise: ScoreNoise, min_size: int, n_columns: int, fits_mean: bool
) -> ScoreNoise:
    """``noise`` for a normal likelihood ratio with a covariance of ``n_columns``.

    Weights are 1 for normal rows, and a sample's kurtosis is too often low to be
    believed below that. The shortest segments gain more than chi-squared says, by a
    factor that is known (Bartlett's correction).
    """
    dof = min_size - fits_mean - np.arange(n_columns)
    expected = min_size * (np.log(min_size / 2) - special.digamma(dof / 2)).sum()
    parameters = n_columns * (n_columns + 1) / 2 + n_columns * fits_mean
    shortfall = max(1 - float(noise.independent.mean()), 0.0)
    noise = noise.mapped(lambda weights: weights + shortfall)
    # Missed changes of variance pass for heavy tails, so the search starts without any.
    noise = noise._replace(local=np.minimum(noise.local, 1.0))
    return noise.times(expected / parameters)


@kernel
def segment_variances(
    sums: FloatArray, starts: IntArray, stops: IntArray
) -> FloatArray:
    """The variance in `Normal.log_likelihood`, for each column and segment."""
    variances = np.empty((sums.shape[1], len(starts)))
    for j in range(len(variances)):
        totals, squares, out = sums[0, j], sums[1, j], variances[j]
        for i in range(len(starts)):
            start, stop = unsigned(starts[i]), unsigned(stops[i])
            inverse = 1.0 / (stops[i] - starts[i])
            mean = (totals[stop] - totals[start]) * inverse
            variance = (squares[stop] - squares[start]) * inverse - mean * mean
            out[i] = max(variance, _LEAST_VARIANCE)
    return variances


def variance_scores(squares: FloatArray, counts: IntArray) -> FloatArray:
    """The scores for a variance, from squared standard scores that are overwritten."""
    return centred_by_segment(squares, counts) * np.sqrt(0.5)


def centred_by_segment(columns: FloatArray, counts: IntArray) -> FloatArray:
    """Subtract in place each segment's own mean, which ties can move from 1."""
    counts = counts[counts > 0]
    totals = np.add.reduceat(columns, counts.cumsum() - counts, axis=1)
    columns -= (totals / counts).repeat(counts, axis=1)
    return columns
