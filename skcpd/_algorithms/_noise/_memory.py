"""The memory of the noise: how its power divides between low and high frequencies.

Each candidate memory is an autoregression times a *slow part*: none, long memory, a
persistent AR(1) plus white noise, or a random walk plus white noise. All are
scored by Whittle's likelihood, and averaged with their penalties as prior odds.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._jit import bare_vector_kernel, vector_inner
from skcpd._algorithms._noise._autoregression import AIC_PENALTY, Autoregression
from skcpd._algorithms._noise._bands import frequency_bands
from skcpd._utils._typing import FloatArray

# The orders d of fractional differencing; from 0.5 on, noise is no longer stationary.
_FRACTIONAL_ORDERS = (0.1, 0.2, 0.3, 0.4)
# The persistent AR(1) parts forget within these rows, and have at frequency zero these
# multiples of the white noise's power.
_SLOW_ROWS = (5, 10, 20)
_SLOW_POWERS = (3, 10, 30)

# The penalties are in deviance. benchmarks/calibrate.py sets the next five.
_LAG_PENALTY = 3.0
_LONG_MEMORY_PENALTY = 6.0
_SLOW_PENALTY = 8.5
_WALK_PENALTY = 20.0
# A run of persistent noise looks like shifts in independent noise, so noise gets this
# credit for each unit of its persistence.
_PERSISTENCE_CREDIT = 3.25
MAX_PERSISTENCE = 4.0
"""That of AR(1) noise with coefficient 0.86; more earns no further credit."""
_TINY = 1e-14  # keeps a unit root, or a series without noise, finite


class Memory(NamedTuple):
    """What a memory beyond the fitted autoregression changes.

    Attributes
    ----------
    saving : float
        The deviance saved on that autoregression, after penalties.
    inflation : ndarray of shape (n_octaves,)
        The factor on the autoregression's variance of a difference of two means, where that
        difference is as precise as the mean of 1, 2, 4... rows.
    effective_size : float
        How many independent rows the series is worth at its lowest frequency.
    """

    saving: float
    inflation: FloatArray
    effective_size: float


def max_credit() -> float:
    """The most by which a memory's penalty can be negative."""
    return _PERSISTENCE_CREDIT * MAX_PERSISTENCE


def fit_memory(innovations: FloatArray, model: Autoregression) -> Memory:
    """Average the candidate memories of one column's noise.

    Parameters
    ----------
    innovations : ndarray of shape (n_samples,)
        The noise as ``model`` whitens it, with a variance of 1.
    model : Autoregression

    Returns
    -------
    Memory
    """
    bands = frequency_bands(len(innovations))
    parts = _slow_parts(len(innovations))
    fitted = np.empty(len(bands.counts))
    precisions = np.empty(parts.inverses.shape)
    deviances = parts.penalties.copy()
    reference = _fit_candidates(
        bands.innovation_power(innovations),
        model.filters[-1],
        fitted,
        bands.counts,
        bands.cosines[: model.order + 1],
        parts.inverses,
        (AIC_PENALTY, _LAG_PENALTY, _PERSISTENCE_CREDIT),
        precisions,
        deviances,
        np.empty((3, model.order + 1)),
    )
    best = deviances.argmin()
    likelihoods = np.exp((deviances[best] - deviances) / 2)
    total = likelihoods.sum()
    # Without a slow part the given autoregression stands, with all its weak lags.
    excess = np.exp(likelihoods[1:] @ np.log(fitted / precisions[1:]) / total)
    return Memory(
        saving=reference - deviances[best] + 2 * math.log(total),
        inflation=parts.contrast_shares @ excess,
        effective_size=precisions[best, 0] * (bands.counts @ (1 / precisions[best])),
    )


class _SlowParts(NamedTuple):
    inverses: FloatArray
    """One over each part's spectrum; the first is no slow part."""
    penalties: FloatArray
    contrast_shares: FloatArray
    """Each band's share in the variance of a difference of means, in white noise."""


@lru_cache(maxsize=64)
def _slow_parts(n_samples: int) -> _SlowParts:
    bands = frequency_bands(n_samples)
    differencing = 4 * np.sin(bands.frequencies / 2) ** 2
    parts = [(np.ones(len(differencing)), 0.0)]
    parts += [(differencing**-d, _LONG_MEMORY_PENALTY) for d in _FRACTIONAL_ORDERS]
    parts += [
        (1 + power / (1 + rows**2 * differencing), _SLOW_PENALTY)
        for rows in _SLOW_ROWS
        for power in _SLOW_POWERS
    ]
    # A random walk outgrows the white noise within each of these numbers of rows.
    sizes = 2.0 ** np.arange(n_samples.bit_length())
    parts += [
        (1 + 1 / (rows**2 * differencing), _WALK_PENALTY)
        for rows in sizes[2 * np.pi * sizes < n_samples]
    ]
    # Two means of 2 * size rows pass sin(angle) ** 4, which is smoothed here.
    angles = np.minimum(sizes, n_samples / 4)[:, None] * bands.frequencies
    shares = bands.counts * angles**4 / (3 + 8 * angles**4) / differencing
    return _SlowParts(
        inverses=1 / np.array([spectrum for spectrum, _ in parts]),
        penalties=np.array([penalty for _, penalty in parts]),
        contrast_shares=shares / shares.sum(axis=1, keepdims=True),
    )


@bare_vector_kernel
def _fit_candidates(
    power: FloatArray,
    whitening: FloatArray,
    fitted: FloatArray,
    counts: FloatArray,
    cosines: FloatArray,
    inverses: FloatArray,
    penalties: tuple[float, float, float],
    precisions: FloatArray,
    deviances: FloatArray,
    scratch: FloatArray,
) -> float:
    """Give each slow part its autoregression, inverse spectrum and added deviance.

    ``power`` is that of the innovations under the filter ``whitening``, and becomes the
    noise's own. That filter's inverse spectrum goes into ``fitted``, and its deviance
    is returned.
    """
    _squared_gain(whitening, len(whitening) - 1, cosines, fitted)
    for b in range(len(power)):
        power[b] /= fitted[b]
    first_lag, later_lag, credit = penalties
    covariances = scratch[0]
    weights = scratch[1]
    n = 1.0
    for count in counts:
        n += count
    for s in range(len(inverses)):
        for lag in range(len(cosines)):
            total = 0.0
            for b in range(len(power)):
                total += counts[b] * power[b] * inverses[s, b] * cosines[lag, b]
            covariances[lag] = total
        first = later_lag if s else first_lag
        order, penalty = _levinson(
            covariances, n, first, later_lag, weights, scratch[2]
        )
        _squared_gain(weights, order, cosines, precisions[s])
        for b in range(len(power)):
            precisions[s, b] *= inverses[s, b]
        persistence = min(max(-np.log(precisions[s, 0]), 0.0), MAX_PERSISTENCE)
        deviances[s] += penalty - credit * persistence
        deviances[s] += _whittle(power, precisions[s], counts)
    return _whittle(power, fitted, counts)


@vector_inner
def _levinson(
    covariances: FloatArray,
    n: float,
    first_lag: float,
    later_lag: float,
    best: FloatArray,
    weights: FloatArray,
) -> tuple[int, float]:
    """Put the filter of the best order in ``best``; return that order and its penalty.

    A lag that lowers the long-run variance pays BIC's penalty, as in Burg's fit.
    """
    best[0] = weights[0] = 1.0
    variance = covariances[0] + _TINY
    deviance = 0.0
    penalty = 0.0
    best_order = 0
    best_penalty = 0.0
    least = 0.0
    for order in range(1, len(covariances)):
        weights[order] = 0.0
        total = 0.0
        for i in range(order):
            total += weights[i] * covariances[order - i]
        reflection = max(min(-total / variance, 1 - _TINY), _TINY - 1)
        for i in range(order // 2 + 1):
            early = weights[i]
            late = weights[order - i]
            weights[i] = early + reflection * late
            weights[order - i] = late + reflection * early
        variance *= 1 - reflection**2
        deviance += n * np.log(1 - reflection**2)
        raising_lag = first_lag if order == 1 else later_lag
        penalty += raising_lag if reflection < 0 else np.log(n)
        if deviance + penalty < least:
            best_order = order
            best_penalty = penalty
            least = deviance + penalty
            for i in range(order + 1):
                best[i] = weights[i]
    return best_order, best_penalty


@vector_inner
def _squared_gain(
    weights: FloatArray, order: int, cosines: FloatArray, gain: FloatArray
) -> None:
    """The factor by which a filter multiplies the power in each band."""
    for lag in range(order + 1):
        product = 0.0
        for i in range(lag, order + 1):
            product += weights[i] * weights[i - lag]
        for b in range(len(gain)):
            gain[b] = gain[b] + 2 * product * cosines[lag, b] if lag else product
    for b in range(len(gain)):
        gain[b] = max(gain[b], _TINY * weights[0] ** 2)


@vector_inner
def _whittle(power: FloatArray, precision: FloatArray, counts: FloatArray) -> float:
    """The deviance under this inverse spectrum, which is rescaled to fit best.

    The overall mean counts as one more coefficient, as uncertain as the slowest.
    """
    n = 1.0
    squares = _TINY
    logs = np.log(precision[0])
    for b in range(len(power)):
        n += counts[b]
        squares += counts[b] * power[b] * precision[b]
        logs += counts[b] * np.log(precision[b])
    for b in range(len(power)):
        precision[b] *= n / squares
    return n * np.log(squares / n) - logs
