"""Whether the cycles of a series agree, harmonic by harmonic.

Over whole cycles, a pattern that repeats has power only at the harmonics of its
period. Noise, trends and steps have as much between the harmonics as at them.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, linalg, special

from skcpd._typing import FloatArray

_MIN_NEIGHBOURS = 6
_MAX_ORDER = 8
# In mean absolute deviations, which is over six standard deviations of normal noise.
_OUTLIER = 8.0
# Mallows' Cp asks for twice the noise; a little more allows for the noise's own error.
_USEFUL_RATIO = 2.5
_POWER_FLOOR = 1e-20


class Harmonics(NamedTuple):
    """The power at each harmonic over that at the frequencies around it."""

    ratios: FloatArray
    freedom: FloatArray
    """The degrees of freedom of each ratio's numerator."""
    noise_freedom: int

    def p_value(self, most: int) -> float:
        """The chance of such power in the first ``most`` harmonics without a season."""
        ratios, freedom = self.ratios[:most], self.freedom[:most]
        each = np.maximum(special.fdtrc(freedom, self.noise_freedom, ratios), 1e-300)
        # Fisher's combination of the first 1, 2, 4, ... suits smooth and sharp patterns.
        counts = np.unique(
            np.minimum(2 ** np.arange(len(each).bit_length() + 1), len(each))
        )
        totals = np.cumsum(-np.log(each))[counts - 1]
        # Neighbouring ratios share their denominators, which widens a long sum.
        shared = 1 + np.minimum(counts - 1, _MIN_NEIGHBOURS) * 2 / self.noise_freedom
        combined = special.gammaincc(counts / shared, totals / shared)
        return float(min(combined.min(), each.min() * len(each)) * (len(counts) + 1))

    @property
    def n_useful(self) -> int:
        """How many of the first harmonics remove more season than they add noise."""
        return int(np.append(0, np.cumsum(self.ratios - _USEFUL_RATIO)).argmax())


def compare_harmonics(x: FloatArray, period: int) -> Harmonics:
    """The harmonics of standardised ``x``, which holds at least two cycles."""
    n_cycles = len(x) // period
    n = n_cycles * period
    trend, pattern = _line_and_pattern(x[:n], period)
    power = (
        np.abs(fft.rfft(clip_around(x[:n] - trend, pattern))) ** 2 + _POWER_FLOOR * n
    )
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
    freedom = np.where(2 * harmonics == n, 1.0, 2.0)
    return Harmonics(power[harmonics] / noise_near_harmonics(power), freedom, 2 * width)


def _line_and_pattern(x: FloatArray, period: int) -> tuple[FloatArray, FloatArray]:
    """A trend and a fixed pattern from medians, which one outlier cannot move."""
    lag = (len(x) // period - 1) * period
    trend = np.arange(len(x)) * np.median(x[lag:] - x[:-lag]) / lag
    trend += np.median(x - trend)
    cycles = (x - trend)[: lag + period].reshape(-1, period)
    # Of two values, the one nearer to zero is the ordinary one.
    pattern = np.median(np.vstack([cycles, np.zeros(period)]), axis=0)
    return trend, np.resize(pattern, len(x))


def without_outliers(x: FloatArray, period: int) -> FloatArray:
    """``x`` cut back where it is far from its other cycles; a spike that recurs stays."""
    return clip_around(x, np.add(*_line_and_pattern(x, period)))


def clip_around(x: FloatArray, usual: FloatArray) -> FloatArray:
    """``x`` with the values that lie far from ``usual`` cut back."""
    limit = _OUTLIER * np.abs(x - usual).mean()
    return np.clip(x, usual - limit, usual + limit)


def _whitening_gain(power: FloatArray, n: int) -> FloatArray:
    """The squared gain of the autoregressive filter that flattens this periodogram."""
    order = min(n // 50 + 1, _MAX_ORDER)
    covariances = fft.irfft(power, n)[: order + 1]
    covariances[0] *= 1 + 1e-9
    coefficients = linalg.solve_toeplitz(covariances[:-1], covariances[1:])
    return np.abs(fft.rfft(np.append(1.0, -coefficients), n)) ** 2


def keep_harmonics(season: FloatArray, period: int, count: int) -> FloatArray:
    """``season`` with only the first ``count`` harmonics in each of its cycles."""
    n = len(season)
    # The last cycle is completed from the one before it.
    whole = np.append(season, season[n - period :][: -n % period]).reshape(-1, period)
    return fft.irfft(fft.rfft(whole)[:, : count + 1], period).ravel()[:n]
