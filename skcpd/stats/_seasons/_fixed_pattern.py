"""A repeating pattern, of fixed size or growing with the level."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._noise._autoregression import NOISE_FLOOR, fit_autoregression
from skcpd.stats._noise._outliers import longest_spike

# A period that is no whole number of rows is resolved into at least this many phases.
_MIN_PHASES = 64
# With fewer cycles a moving average over one of them is too coarse for the trend.
_FEW_CYCLES = 6
_ROUGH_HARMONICS = 3
_ROUGH_STEPS = 4
_STEP_PENALTY = 2.0  # times log n, as in BIC for a position and a size
_ROUGH_ROWS = 2000
# Recurring shifts may leave this much more variance than the free pattern does.
_SHIFT_ALLOWANCE = 1.2


class Season(NamedTuple):
    period: float
    pattern: FloatArray
    """The value at each of its evenly spaced phases."""
    sizes: FloatArray | None
    """The factor on the pattern at each row, if that follows the level."""

    def values(self, times: FloatArray) -> FloatArray:
        values = self.pattern[_phases(times, self.period, len(self.pattern))]
        return values if self.sizes is None else values * self.sizes

    def moved(
        self, fitted: FloatArray, times: FloatArray, factor: float = 1.0
    ) -> "Season":
        """This season, fitted at the times ``fitted``, at ``times`` and in other units."""
        sizes = self.sizes
        if sizes is not None and len(times) > len(fitted):
            sizes = sizes[np.minimum(fitted.searchsorted(times), len(fitted) - 1)]
        return Season(self.period, self.pattern * factor, sizes)


def phases_of(times: FloatArray, period: float) -> tuple[IntArray, int]:
    """The place of each time in the cycle, and the number of places."""
    count = round(period)
    if period != count or (times != np.rint(times)).any():
        count = max(count, min(_MIN_PHASES, len(times) // 2))
    return _phases(times, period, count), count


def _phases(times: FloatArray, period: float, count: int) -> IntArray:
    return np.rint(times * (count / period)).astype(np.int64) % count


def fit_season(
    x: FloatArray, times: FloatArray, period: float, trend: FloatArray | None = None
) -> Season | None:
    """The significant harmonics of ``x`` about ``trend``; None if there are none.

    Without a ``trend`` a rough one is fitted, which allows for steps.
    """
    if times[-1] - times[0] >= _FEW_CYCLES * period:
        known = 0.0 if trend is None else trend
        trend = known + moving_average(x - known, times, period)
    elif trend is None:
        trend = _joint_trend(x, times, period)
    phases, count = phases_of(times, period)
    residuals, size = x - trend, np.ones(len(x))
    pattern = _pattern(residuals, size, phases, count)
    level = trend - trend.mean()
    growth = pattern[phases] * level
    left = residuals - pattern[phases]
    # The standard error allows for noise that grows with the level too.
    score = growth @ left
    errors = growth * (left - growth * score / (growth @ growth + NOISE_FLOOR))
    grows = score**2 > 2 * np.log(len(x)) * (errors @ errors) + NOISE_FLOOR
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
    kept = (power > np.log(len(x))) & (frequencies > 0) & (frequencies <= 0.5)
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


def moving_average(x: FloatArray, times: FloatArray, period: float) -> FloatArray:
    """The mean over one period around each row, continued straight at the ends."""
    areas = np.append(0.0, np.cumsum((x[1:] + x[:-1]) * np.diff(times))) / 2

    def mean(centres: FloatArray) -> FloatArray:
        upper = np.interp(centres + period / 2, times, areas)
        return (upper - np.interp(centres - period / 2, times, areas)) / period

    ends = times[[0, -1]] + [period / 2, -period / 2]
    centres = np.clip(times, *ends)
    inward = np.array([period, -period])
    slopes = (mean(ends + inward) - mean(ends)) / inward
    return mean(centres) + (times - centres) * slopes[(times > centres).astype(int)]


def _joint_trend(x: FloatArray, times: FloatArray, period: float) -> FloatArray:
    """A line and a few steps, fitted together with the first harmonics.

    Fitted apart, a step in the middle of two cycles would pass for a sawtooth.
    """
    stride = len(x) // _ROUGH_ROWS + 1
    t, y = times[::stride], x[::stride]
    orders = np.arange(1, min(_ROUGH_HARMONICS, int(period / 2)) + 1)
    angles = 2 * np.pi / period * t[:, None] * orders
    design = np.column_stack(
        [np.cos(angles), np.sin(angles), np.ones(len(t)), t / t[-1]]
    )
    steps: list[float] = []
    gain = np.inf
    while True:
        basis = np.linalg.qr(design)[0]
        residuals = y - basis @ (basis.T @ y)
        # A step is judged by the noise that it leaves.
        if (
            gain
            < _STEP_PENALTY
            * np.log(len(t))
            * fit_autoregression(residuals, 0, max_order=4).long_run_variance
        ):
            steps, design = steps[:-1], design[:, :-1]
            break
        if len(steps) == _ROUGH_STEPS:
            break
        free = np.arange(1, len(t)) - (basis.cumsum(axis=0)[:-1] ** 2).sum(axis=1)
        gains = residuals.cumsum()[:-1] ** 2 / np.maximum(free, 0.5)
        gain = gains.max()
        steps.append(t[gains.argmax() + 1])
        design = np.column_stack([design, t >= steps[-1]])
    first, slope, *jumps = np.linalg.lstsq(design, y)[0][2 * len(orders) :]
    trend = first + slope * times / t[-1]
    for time, jump in zip(steps, jumps, strict=True):
        trend += jump * (times >= time)
    return trend


def is_recurring_shift(x: FloatArray, times: FloatArray, period: float) -> bool:
    """Whether the cycle is two plateaus, or a stair, better told as shifts."""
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
