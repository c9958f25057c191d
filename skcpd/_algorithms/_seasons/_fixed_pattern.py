"""A repeating pattern, of fixed size or growing with the level."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from skcpd._algorithms._noise._autoregression import NOISE_FLOOR, fit_autoregression
from skcpd._algorithms._noise._outliers import longest_spike
from skcpd._algorithms._seasons._rough_trend import moving_average, rough_trend
from skcpd._utils._typing import FloatArray, IntArray

# A period that is no whole number of rows is resolved into at least this many phases.
_MIN_PHASES = 64
_GAP_PASSES = 2
# Recurring shifts may leave this much more variance than the free pattern does.
_SHIFT_ALLOWANCE = 1.2


class Season(NamedTuple):
    period: float
    pattern: FloatArray
    """The value at each of its evenly spaced phases."""
    amplitudes: FloatArray | None
    """The factor on the pattern at each row, if that follows the level."""

    def values(self, times: FloatArray) -> FloatArray:
        values = self.pattern[_phases(times, self.period, len(self.pattern))]
        return values if self.amplitudes is None else values * self.amplitudes


def harmonics_of(pattern: FloatArray) -> IntArray:
    """The waves in a fitted pattern, by how many times each fits into a cycle."""
    power = np.abs(fft.rfft(pattern)) ** 2
    return np.flatnonzero(power > NOISE_FLOOR * power.max())


def pattern_parameters(pattern: FloatArray) -> int:
    """The numbers that describe a season: its period, and two for each harmonic in it."""
    return 1 + 2 * len(harmonics_of(pattern))


def phases_of(times: FloatArray, period: float) -> tuple[IntArray, int]:
    """The place of each time in the cycle, and the number of places."""
    count = round(period)
    if period != count or (times != np.rint(times)).any():
        count = max(count, min(_MIN_PHASES, len(times) // 2))
    return _phases(times, period, count), count


def _phases(times: FloatArray, period: float, count: int) -> IntArray:
    return np.rint(times * (count / period)).astype(np.int64) % count


def fit_season(
    x: FloatArray,
    times: FloatArray,
    period: float,
    known: FloatArray | None = None,
    max_harmonic: float = np.inf,
    clock: FloatArray | None = None,
    may_grow: bool = True,
) -> Season | None:
    """The significant harmonics of ``x`` about a ``known`` trend; None if there are none.

    Without that a rough one is fitted. Only the first ``max_harmonic`` harmonics count.
    """
    phases, count = phases_of(times if clock is None else clock, period)
    size = np.ones(len(x))
    pattern = np.zeros(count)
    # A mean across a gap holds part of the season, unless that is taken out first.
    for _ in range(_GAP_PASSES if times[-1] - times[0] >= len(x) else 1):
        trend = rough_trend(x - pattern[phases], times, period, known)
        residuals = x - trend
        pattern = _pattern(residuals, size, phases, count)
    level = trend - trend.mean()
    growth = pattern[phases] * level
    left = residuals - pattern[phases]
    # The standard error allows for noise that grows with the level too.
    score = growth @ left
    errors = growth * (left - growth * score / (growth @ growth + NOISE_FLOOR))
    variance = len(x) * fit_autoregression(errors, 0, max_order=1).long_run_variance
    grows = may_grow and score**2 > 2 * np.log(len(x)) * variance
    if grows:
        rate = 0.0
        for _ in range(3):
            growth = pattern[phases] * level
            rate += (
                growth
                @ (residuals - size * pattern[phases])
                / (growth @ growth + NOISE_FLOOR)
            )
            size = np.maximum(1 + rate * level, 0)
            pattern = _pattern(residuals, size, phases, count)
        left = residuals - size * pattern[phases]
    waves = fft.rfft(pattern)
    frequencies = np.arange(len(waves)) / period
    weights = fit_autoregression(left, 0, max_order=1).filters[-1]
    delays = np.exp(2j * np.pi * frequencies[:, None] * np.arange(len(weights)))
    spectrum = 1 / (np.abs(delays @ weights) ** 2 + NOISE_FLOOR)
    # The free pattern has taken some of the noise with it.
    spectrum *= len(x) / max(len(x) - count, 1)
    power = np.abs(waves / count) ** 2 * (size @ size) / spectrum
    # A wave stays if BIC would keep its two coefficients.
    kept = (
        (power > np.log(len(x)))
        & (frequencies > 0)
        & (frequencies <= min(0.5, max_harmonic / period))
    )
    if not kept.any():
        return None
    return Season(period, fft.irfft(waves * kept, count), size if grows else None)


def _pattern(
    residuals: FloatArray, size: FloatArray, phases: IntArray, count: int
) -> FloatArray:
    """The least-squares value of each phase, about zero; unseen ones are interpolated."""
    weights = np.bincount(phases, size * size, count)
    seen = np.flatnonzero(weights)
    means = np.bincount(phases, size * residuals, count)[seen] / weights[seen]
    if len(seen) < count:
        means = np.interp(np.arange(count), seen, means, period=count)
    return means - means.mean()


def is_recurring_shift(x: FloatArray, period: float) -> bool:
    """Whether the cycle is two plateaus, or a stair, better told as shifts."""
    times = np.arange(len(x), dtype=float)
    phases, count = phases_of(times, period)
    residuals = x - moving_average(x, times, period)
    pattern = _pattern(residuals, np.ones(len(x)), phases, count)
    sums = np.cumsum(pattern)
    rise, fall = sorted([int(sums.argmin()) + 1, int(sums.argmax()) + 1])
    length = fall - rise
    plateaus = np.ptp(sums) ** 2 * count / max(length * (count - length), 1)
    sine = 2 * abs(fft.rfft(pattern)[1]) ** 2 / count
    if (
        min(length, count - length) * period / count < longest_spike(len(x)) + 0.5
        or plateaus < sine
    ):
        return False
    inside = (phases >= rise) & (phases < fall)
    runs = np.append(0, np.cumsum(inside[1:] != inside[:-1]))
    # The plateaus lie on a level, or on the trend.
    by_shifts = min(
        (y - (np.bincount(runs, y) / np.bincount(runs))[runs] for y in (x, residuals)),
        key=np.var,
    )
    by_pattern = residuals - pattern[phases]
    # Medians, as a period of no whole number of rows misplaces a row at each shift.
    shifts, free = (np.median(np.abs(left)) ** 2 for left in (by_shifts, by_pattern))
    shifts /= max(len(x) - runs[-1], 1)
    free /= max(len(x) * (1 - 1 / period) - count, 1)
    return bool(shifts <= _SHIFT_ALLOWANCE**2 * free + NOISE_FLOOR)
