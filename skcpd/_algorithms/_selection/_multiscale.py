"""The multiscale test of SMUCE on intervals of 1, 2, 4, ... rows, and its threshold."""

import math
from functools import lru_cache

import numpy as np
from scipy import optimize, special

from skcpd._algorithms._core._jit import kernel, unsigned
from skcpd._algorithms._core._overshoot import overshoot_factor
from skcpd._algorithms._core._sums import block_means
from skcpd._utils._typing import FloatArray, IntArray

# This many series put the 5% level within 0.005 of its aim, at two standard errors.
_N_SIMULATIONS = 10_000
_BATCH = 100
# Longer series and rarer levels are reached from these by `_log_exceedance_rate`.
_LONGEST_SIMULATED = 1024
_RAREST_SIMULATED = 0.01
_HIGHEST_THRESHOLD = 50.0


def block_variance(x: FloatArray, block_size: int) -> float:
    """The long-run variance, from the differences of successive block means."""
    means = block_means(x, block_size)
    return float(block_size / 2 * np.mean(np.diff(means) ** 2))


def dyadic_lengths(n_samples: int) -> IntArray:
    return 2 ** np.arange(int(n_samples).bit_length())


def scale_penalties(n_samples: int) -> FloatArray:
    """What each length's statistic is lowered by, as short intervals are many."""
    return np.sqrt(2 * np.log(math.e * n_samples / dyadic_lengths(n_samples)))


@lru_cache(maxsize=1024)
def multiscale_threshold(n_samples: int, alpha: float) -> float:
    """The level that the statistic of standard normal noise passes with chance alpha."""
    length, level = min(n_samples, _LONGEST_SIMULATED), max(alpha, _RAREST_SIMULATED)
    simulated = float(np.quantile(_simulated_maxima(length), 1 - level))
    if (length, level) == (n_samples, alpha):
        return simulated
    # The approximate rate is too high by a factor, which the simulation measures.
    wanted = _log_exceedance_rate(simulated, length)
    wanted += math.log(math.log1p(-alpha) / math.log1p(-level))
    return float(
        optimize.brentq(
            lambda threshold: _log_exceedance_rate(threshold, n_samples) - wanted,
            simulated - 1,
            _HIGHEST_THRESHOLD,
        )
    )


def _log_exceedance_rate(threshold: float, n_samples: int) -> float:
    """The logarithm of the expected number of runs of intervals above the threshold.

    Each length is a moving sum, whose crossings follow Siegmund's approximation.
    """
    lengths = dyadic_lengths(n_samples)
    z = np.maximum(threshold + scale_penalties(n_samples), 1.0)
    seen = overshoot_factor(z / np.sqrt(2 * lengths))
    rates = (n_samples - lengths + 1) / lengths * z * seen
    return float(special.logsumexp(-(z**2) / 2, b=rates))


@lru_cache(maxsize=32)
def _simulated_maxima(n_samples: int) -> FloatArray:
    # A fixed seed makes the threshold a function of the length and the level alone.
    rng, penalties = np.random.default_rng(0), scale_penalties(n_samples)
    batches = [
        _maxima(rng.standard_normal((n_samples, _BATCH)), penalties)
        for _ in range(_N_SIMULATIONS // _BATCH)
    ]
    return np.concatenate(batches)


@kernel
def _maxima(sums: FloatArray, penalties: FloatArray) -> FloatArray:
    """The statistic of each column, which is overwritten by its moving sums."""
    n, width = sums.shape
    maxima, largest = np.empty(width), np.empty(width)
    for scale in range(len(penalties)):
        length = 1 << scale
        for j in range(width):
            largest[j] = 0.0
        for t in range(n - length + 1):
            here, later = unsigned(t), unsigned(t + length // 2)
            for j in range(width if scale else 0):
                sums[here, j] += sums[later, j]
            for j in range(width):
                size = abs(sums[here, j])
                largest[j] = size if size > largest[j] else largest[j]
        for j in range(width):
            statistic = largest[j] / math.sqrt(length) - penalties[scale]
            maxima[j] = max(maxima[j], statistic) if scale else statistic
    return maxima
