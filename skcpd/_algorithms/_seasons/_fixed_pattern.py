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
_GROWTH_ROUNDS = 3  # of fitting the pattern and its growth in turn
# Recurring shifts may leave this much more variance than the free pattern does.
_SHIFT_ALLOWANCE = 1.2


class Season(NamedTuple):
    """A pattern that repeats.

    Attributes
    ----------
    period : float
        In the unit of the times at which it is read.
    pattern : ndarray of shape (n_phases,)
        The value at each of its evenly spaced phases.
    amplitudes : ndarray of shape (n_rows,) or None
        The factor on the pattern at each row, if that follows the level.
    """

    period: float
    pattern: FloatArray
    amplitudes: FloatArray | None

    def values(self, times: FloatArray) -> FloatArray:
        """The season at each of the ``times``."""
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
    """Fit the mean of each phase about a trend, and keep the significant harmonics.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        Standardised, without gaps.
    times : ndarray of shape (n_rows,)
        Rising, in usual steps between rows.
    period : float
        In those steps.
    known : ndarray of shape (n_rows,), default=None
        The best trend so far; see `rough_trend`.
    max_harmonic : float, default=inf
    clock : ndarray of shape (n_rows,), default=None
        The times that set the phases, if they differ from ``times``.
    may_grow : bool, default=True
        Whether the amplitude may follow the level.

    Returns
    -------
    Season or None
        None if no harmonic is significant.
    """
    phases, count = phases_of(times if clock is None else clock, period)
    amplitudes = np.ones(len(x))
    pattern = np.zeros(count)
    # A mean across a gap holds part of the season, unless that is taken out first.
    has_gaps = times[-1] - times[0] >= len(x)
    for _ in range(_GAP_PASSES if has_gaps else 1):
        trend = rough_trend(x - pattern[phases], times, period, known)
        detrended = x - trend
        pattern = _pattern(detrended, amplitudes, phases, count)
    level = trend - trend.mean()
    grows = may_grow and _grows(detrended, pattern[phases], level)
    if grows:
        rate = 0.0
        for _ in range(_GROWTH_ROUNDS):
            growth = pattern[phases] * level
            residuals = detrended - amplitudes * pattern[phases]
            rate += growth @ residuals / (growth @ growth + NOISE_FLOOR)
            amplitudes = np.maximum(1 + rate * level, 0)
            pattern = _pattern(detrended, amplitudes, phases, count)

    waves = fft.rfft(pattern)
    frequencies = np.arange(len(waves)) / period
    spectrum = _noise_spectrum(detrended - amplitudes * pattern[phases], frequencies)
    # The free pattern has taken some of the noise with it.
    spectrum *= len(x) / max(len(x) - count, 1)
    power = np.abs(waves / count) ** 2 * (amplitudes @ amplitudes) / spectrum
    # A wave stays if BIC would keep its two coefficients.
    kept = power > np.log(len(x))
    kept &= (frequencies > 0) & (frequencies <= min(0.5, max_harmonic / period))
    if not kept.any():
        return None
    return Season(period, fft.irfft(waves * kept, count), amplitudes if grows else None)


def _grows(detrended: FloatArray, season: FloatArray, level: FloatArray) -> bool:
    """A score test of whether a season's amplitude follows the level.

    Parameters
    ----------
    detrended, season, level : ndarray of shape (n_rows,)
        The series less its trend, the fixed pattern, and the trend about its mean.
    """
    growth = season * level
    residuals = detrended - season
    score = growth @ residuals
    # The standard error allows for noise that grows with the level too.
    errors = growth * (residuals - growth * score / (growth @ growth + NOISE_FLOOR))
    n = len(errors)
    variance = n * fit_autoregression(errors, 0, max_order=1).long_run_variance
    return bool(score**2 > 2 * np.log(n) * variance)


def _noise_spectrum(residuals: FloatArray, frequencies: FloatArray) -> FloatArray:
    """The spectrum of an AR(1) fit, at ``frequencies`` in cycles per row."""
    weights = fit_autoregression(residuals, 0, max_order=1).filters[-1]
    delays = np.exp(2j * np.pi * frequencies[:, None] * np.arange(len(weights)))
    return 1 / (np.abs(delays @ weights) ** 2 + NOISE_FLOOR)


def _pattern(
    residuals: FloatArray, amplitudes: FloatArray, phases: IntArray, count: int
) -> FloatArray:
    """The least-squares value of each phase, about zero; unseen ones are interpolated."""
    weights = np.bincount(phases, amplitudes * amplitudes, count)
    seen = np.flatnonzero(weights)
    means = np.bincount(phases, amplitudes * residuals, count)[seen] / weights[seen]
    if len(seen) < count:
        means = np.interp(np.arange(count), seen, means, period=count)
    return means - means.mean()


def is_recurring_shift(x: FloatArray, period: float) -> bool:
    """Whether the cycle is two plateaus, or a stair, better described as shifts."""
    times = np.arange(len(x), dtype=float)
    phases, count = phases_of(times, period)
    residuals = x - moving_average(x, times, period)
    pattern = _pattern(residuals, np.ones(len(x)), phases, count)
    sums = np.cumsum(pattern)
    rise, fall = sorted([int(sums.argmin()) + 1, int(sums.argmax()) + 1])
    length = fall - rise
    plateaus = np.ptp(sums) ** 2 * count / max(length * (count - length), 1)
    sine = 2 * abs(fft.rfft(pattern)[1]) ** 2 / count
    shorter_plateau = min(length, count - length) * period / count
    if shorter_plateau < longest_spike(len(x)) + 0.5 or plateaus < sine:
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
