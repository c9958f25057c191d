"""The one test of a season: whether the cycles of a series agree, harmonic by harmonic.

Over whole cycles, a pattern that repeats has power only at the harmonics of its
period. Noise, trends and steps have as much between the harmonics as at them.
"""

import math

import numpy as np
from scipy import fft, linalg, special

from skcpd._algorithms._seasons._rough_trend import FEW_CYCLES, rough_trend
from skcpd._utils._typing import FloatArray

_SIGNIFICANCE = 0.01
# On few cycles a series is tested as it is at this many times the level, and about its
# rough trend at this many times less. benchmarks/calibrate.py sets it.
_FEW_CYCLES_FACTOR = 3.0
_MIN_NEIGHBOURS = 6
_MAX_ORDER = 8
_ROWS_FOR_EACH_LAG = 50
# Mallows' Cp calls a harmonic useful at twice the noise; a little more allows for error.
_USEFUL_RATIO = 2.5
_POWER_FLOOR = 1e-20


def recurs(
    x: FloatArray, period: float, shorter: float = 1.0, n_tried: int = 1
) -> bool:
    """Whether a series has a season of this period.

    Parameters
    ----------
    x : ndarray of shape (n_samples,)
        Standardised and evenly spaced, with two cycles or more.
    period : float
        In rows.
    shorter : float, default=1.0
        The period of a shorter season, to which waves that fast are left.
    n_tried : int, default=1
        The number of periods from which this one was picked.
    """
    level = _SIGNIFICANCE / n_tried
    max_harmonic = math.ceil(period / shorter) - 1
    p_value = _p_value(_whole_cycles(x, period), max_harmonic)
    if len(x) > FEW_CYCLES * period or p_value > _FEW_CYCLES_FACTOR * level:
        return p_value < level
    # A step in so few cycles hides a season, or looks like a line and a sawtooth.
    x = x - rough_trend(x, np.arange(len(x), dtype=float), period)
    return _p_value(_whole_cycles(x, period), max_harmonic) < level / _FEW_CYCLES_FACTOR


def _whole_cycles(x: FloatArray, period: float) -> FloatArray:
    """A row for each cycle, read at evenly spaced phases, less a line through them all."""
    n_cycles = max(int((len(x) + 0.5) / period), 2)
    times = np.linspace(0, n_cycles * period, n_cycles * math.ceil(period), False)
    times = times.reshape(n_cycles, -1)
    cycles = np.interp(times, np.arange(len(x)), x)
    return cycles - times * np.median(cycles[-1] - cycles[0]) / times[-1, 0]


def _p_value(cycles: FloatArray, max_harmonic: int) -> float:
    """The chance of such power in the first ``max_harmonic`` harmonics without a season."""
    n_cycles, period = cycles.shape
    n = cycles.size
    power = np.abs(fft.rfft(cycles.ravel())) ** 2 + _POWER_FLOOR * n
    harmonics = n_cycles * np.arange(1, period // 2 + 1)
    between = np.flatnonzero(np.arange(len(power)) % n_cycles)
    width = min(max(n_cycles - 1, _MIN_NEIGHBOURS), len(between))
    starts = np.clip(
        between.searchsorted(harmonics) - width // 2, 0, len(between) - width
    )

    def noise_near_harmonics(power: FloatArray) -> FloatArray:
        sums = np.append(0.0, np.cumsum(power[between]))
        return np.maximum(sums[starts + width] - sums[starts], 1e-15 * sums[-1]) / width

    # A filter fitted to the frequencies between the harmonics alone would favour those.
    capped = np.append(0.0, power[1:])
    capped[harmonics] = np.minimum(
        power[harmonics], _USEFUL_RATIO * noise_near_harmonics(power)
    )
    power *= _whitening_gain(capped, n)
    ratios = power[harmonics] / noise_near_harmonics(power)
    dof = np.where(2 * harmonics == n, 1.0, 2.0)
    each = np.maximum(special.fdtrc(dof, 2 * width, ratios)[:max_harmonic], 1e-300)
    # Fisher's combination of the first 1, 2, 4, ... suits smooth and sharp patterns.
    counts = np.unique(
        np.minimum(2 ** np.arange(len(each).bit_length() + 1), len(each))
    )
    totals = np.cumsum(-np.log(each))[counts - 1]
    # Neighbouring ratios share their denominators, which widens a long sum.
    shared = 1 + np.minimum(counts - 1, _MIN_NEIGHBOURS) / width
    combined = special.gammaincc(counts / shared, totals / shared)
    return float(min(combined.min(), each.min() * len(each)) * (len(counts) + 1))


def _whitening_gain(power: FloatArray, n: int) -> FloatArray:
    """The squared gain of the autoregressive filter that flattens this periodogram."""
    order = min(n // _ROWS_FOR_EACH_LAG + 1, _MAX_ORDER)
    covariances = fft.irfft(power, n)[: order + 1]
    covariances[0] *= 1 + 1e-9
    coefficients = linalg.solve_toeplitz(covariances[:-1], covariances[1:])
    return np.abs(fft.rfft(np.append(1.0, -coefficients), n)) ** 2
