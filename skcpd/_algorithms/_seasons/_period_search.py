"""Find the periods of a series from the peaks of its periodogram."""

import numpy as np
from scipy import fft

from skcpd._algorithms._core._sums import block_means
from skcpd._algorithms._seasons._fixed_pattern import (
    fit_season,
    is_recurring_shift,
)
from skcpd._algorithms._seasons._rough_trend import FEW_CYCLES
from skcpd._algorithms._seasons._season_test import recurs
from skcpd._utils._typing import FloatArray

# Fewer repetitions than this are a few rises and falls, unless the dates say otherwise.
_MIN_CYCLES = 4
MIN_ROWS = 8
"""Fewer show neither a season nor a step."""
_MAX_ROWS = 2048  # in one periodogram
_TESTED_CYCLES = 256  # a season too weak to show in these is no matter
_PADDING = 8  # the periodogram has this many frequencies for each bin
_HARMONICS = np.arange(1, 8)[:, None]
_BACKGROUND_BINS = 31
_LOBE_BINS = 3  # on each side of a peak, which are cleared with it
# Whitening with less would flatten the peak of a period of two rows.
_MIN_CORRELATION = -0.6
# A harmonic counts by how far its power, exponential in noise, exceeds this.
_NOISE_POWER = 3.0
# A period is rounded to whole rows if that moves the last cycle by less than this.
_ROUNDING_DRIFT = 0.25
# But not if that doubles what the season leaves, as a real season's own drift seldom does.
_ROUNDING_LOSS = 2.0
_PEAK_ERROR = 0.02  # in cycles: about that of a parabola through three bins
_MAX_FOUND = 2  # periods that the calendar does not suggest
_BAND = 128  # bins around a peak, which show its wave at about 64 times
_OFFSETS = 65  # a thirty-second of a cycle apart, well within the rounding drift
# In the noise's power. A second piece gains about log(64) by chance, and this in few series.
_CHANGE_RATIO = 12.0
# Plateaus that recur this often beside a shorter season are its weekends.
_MANY_CYCLES = 32
_STRONG_SHARE = 0.75  # of the variance: what a cycle of no calendar may leave
_SHORTEST_ODD_PERIOD = 6  # in a dated series, for one that is no whole number of rows


def find_periods(
    x: FloatArray,
    times: FloatArray,
    calendar: tuple[float, ...],
    is_dated: bool = False,
) -> tuple[list[float], list[float]]:
    """Test the periods that the calendar suggests, and search for others.

    A long series is searched twice: an excerpt for short periods, and block means for long
    ones. A cycle that is better described as recurring shifts is no period.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        Standardised, without gaps.
    times : ndarray of shape (n_rows,)
        Rising, in usual steps between rows.
    calendar : tuple of float
        The suggested periods, in those steps.
    is_dated : bool, default=False
        If so, another period must also be strong, since the calendar leaves weak cycles.

    Returns
    -------
    dated, others : list of float
        The suggested periods that recur, and those that the search found.
    """
    if len(x) < MIN_ROWS:
        return [], []
    even = _evenly_spaced(x, times)
    dated = _recurring_periods(even, calendar)
    others: list[float] = []
    may_search = True
    views = (True, False) if len(even) > _MAX_ROWS else (False,)
    for is_excerpt in views:
        width = 1 if is_excerpt else _block_width(len(even), dated + others)
        view = even[:_MAX_ROWS] if width == 1 else block_means(even, width)
        spectrum = _Spectrum(view)
        for period in dated + others:
            spectrum.remove(period / width)
        while may_search and (peak := spectrum.best_period()):
            period = _refined(view, *peak, len(view))
            residuals = _less_seasons(view, dated + others, width)
            is_weekly = others and len(even) >= _MANY_CYCLES * period * width
            is_shift = not is_weekly and _is_mostly_shifts(residuals, period)
            if is_shift and not is_excerpt:
                break
            if not _recurs_somewhere(residuals, period):
                break
            is_known = np.isclose(calendar, period, atol=period**2 / len(view)).any()
            if is_dated and not is_known and not _is_strong(residuals, period):
                break
            if is_shift:
                # Any peak of the other view is an echo of those shifts.
                may_search = False
                break
            if len(view) < len(even):
                period = _refined(even, peak[0] * width, peak[1], len(view) * width)
            others.append(period)
            may_search = len(others) < _MAX_FOUND
            spectrum.remove(period / width)
    return dated, others


def _block_width(n: int, periods: list[float]) -> int:
    """Blocks hold whole cycles of a short season, or it would alias into a long one."""
    if n <= _MAX_ROWS:
        return 1
    width = n // _MAX_ROWS + 1
    cycle = max((period for period in periods if period < 2 * width), default=1)
    return round(np.ceil(width / cycle) * cycle)


def _is_strong(x: FloatArray, period: float) -> bool:
    """Whether a cycle explains much of what the previous row does not.

    Working days and months' ends leave weak waves of a few rows and a fraction.
    """
    if period < _SHORTEST_ODD_PERIOD and abs(period - round(period)) > _PEAK_ERROR:
        return False
    residuals = _less_seasons(x, [period], 1)
    return bool(_whitened(residuals).var() < _STRONG_SHARE * _whitened(x).var())


def _recurs_somewhere(x: FloatArray, period: float) -> bool:
    """In all of ``x``, or in a third: a season that changes passes for a swing of noise."""
    return recurs(x, period, n_tried=len(x)) or any(
        recurs(third, period, n_tried=3 * len(x)) for third in _thirds(x, period)
    )


def _is_mostly_shifts(x: FloatArray, period: float) -> bool:
    """In all of ``x``, and in two thirds: plateaus also fit a season that changes better."""
    return is_recurring_shift(x, period) and (
        sum(not is_recurring_shift(third, period) for third in _thirds(x, period)) < 2
    )


def _thirds(x: FloatArray, period: float) -> list[FloatArray]:
    """None of them, if each would have too few cycles."""
    return np.array_split(x, 3) if len(x) > 3 * FEW_CYCLES * period else []


def _recurring_periods(x: FloatArray, periods: tuple[float, ...]) -> list[float]:
    """Those of the ``periods`` whose pattern recurs, each without the shorter ones."""
    kept: list[float] = []
    for period in sorted(periods):
        if 2 <= period <= (len(x) + 1) / 2:
            width = int(period) // _MAX_ROWS + 1
            view = block_means(x[: int(_TESTED_CYCLES * period)], width)
            shorter = max([width, *kept]) / width
            if recurs(_less_seasons(view, kept, width), period / width, shorter):
                kept.append(period)
    return kept


def _less_seasons(view: FloatArray, periods: list[float], width: int) -> FloatArray:
    """A view of means over ``width`` rows, less the seasons that it still shows."""
    rows = np.arange(len(view), dtype=float)
    for period in periods:
        if period >= 2 * width and (season := fit_season(view, rows, period / width)):
            view = view - season.values(rows)
    return view


def _evenly_spaced(x: FloatArray, times: FloatArray) -> FloatArray:
    span = int(times[-1] - times[0]) + 1
    return x if span == len(x) else np.interp(times[0] + np.arange(span), times, x)


def _whitened(x: FloatArray) -> FloatArray:
    """``x`` less what the previous row predicts, so that a trend leaks into no peak."""
    x = x - x.mean()
    correlation = 2 * (x[1:] @ x[:-1]) / (2 * (x @ x) - x[0] ** 2 - x[-1] ** 2 + 1e-300)
    innovations = x[1:] - max(correlation, _MIN_CORRELATION) * x[:-1]
    return innovations - innovations.mean()


class _Spectrum:
    """The periodogram over its local median, scaled to be exponential in noise."""

    def __init__(self, x: FloatArray) -> None:
        self.n = len(x)
        self.size = 2 * fft.next_fast_len(_PADDING * len(x) // 2, True)
        power = np.abs(fft.rfft(_whitened(x), self.size)) ** 2
        bins = power[_PADDING::_PADDING]
        window = min(_BACKGROUND_BINS, len(bins))
        firsts = np.append(
            np.arange(0, len(bins) - window, window // 3), len(bins) - window
        )
        medians = np.sort(bins[firsts[:, None] + np.arange(window)])[:, window // 2]
        centres = (firsts + window / 2) * _PADDING
        background = np.interp(np.arange(len(power)), centres, medians / np.log(2))
        # The side lobes of a strong peak are no peaks of their own.
        distances = np.abs(np.arange(len(power)) - power.argmax()) * self.n / self.size
        background += (distances > 1) * power.max() / (1 + np.pi * distances) ** 2
        # A median of exponentials is worth a mean of half as many: an F distribution.
        dof = window * np.log(2) ** 2
        ratios = power / (background + 1e-12 * power.max() + 1e-300)
        self.excess = np.zeros(len(power) + 1)
        self.excess[:-1] = np.maximum(dof * np.log1p(ratios / dof) - _NOISE_POWER, 0)

    def remove(self, period: float) -> None:
        """Clear the peaks of ``period``, with their side lobes."""
        if period < 2:
            return  # block means have averaged it away
        cycles = np.arange(len(self.excess)) * period / self.size
        self.excess[np.abs(cycles - np.rint(cycles)) < _LOBE_BINS * period / self.n] = 0

    def best_period(self) -> tuple[float, int] | None:
        """The period whose harmonics stand out most, and the strongest of those."""
        threshold = np.log(self.n)
        if self.excess.max() * len(_HARMONICS) / 2 < threshold:
            return None
        bins = np.arange(_MIN_CYCLES * self.size // self.n, self.size // 2 + 1)
        powers = self.excess.take(_HARMONICS * bins, mode="clip")
        scores = powers.sum(axis=0)
        if scores.max() < threshold:
            return None
        # Any multiple of a period has the same peaks: take the shortest that is as good.
        last = np.flatnonzero(scores > scores.max() - _NOISE_POWER)[-1]
        first = max(last - _PADDING, 0)
        best = first + int(scores[first : last + 1].argmax())
        return self.size / bins[best], int(powers[:, best].argmax()) + 1


def _refined(x: FloatArray, period: float, harmonic: int, searched: int) -> float:
    """Make a period exact enough for all of ``x``, from the peak of one harmonic.

    Parameters
    ----------
    x : ndarray of shape (n_samples,)
    period : float
        The first estimate, in rows.
    harmonic : int
        Its strongest harmonic.
    searched : int
        The rows from which it was estimated, which set its error.
    """
    size = fft.next_fast_len(2 * len(x), True)
    spectrum = fft.rfft(_whitened(x).astype(np.float32), size)
    power = np.abs(spectrum)
    centre = size * harmonic / period
    reach = size / searched / 2
    first = max(int(centre - reach), 1)
    peak = first + int(power[first : int(centre + reach) + 2].argmax())
    offset = _offset_across_a_change(spectrum, peak, len(x) / size)
    if not offset and peak < len(power) - 1:
        before, top, after = power[peak - 1 : peak + 2].tolist()
        if top > max(before, after):
            offset = (after - before) / (4 * top - 2 * before - 2 * after)
    return _rounded(x, max(size * harmonic / (peak + offset), 2.0))


def _rounded(x: FloatArray, period: float) -> float:
    """``period`` in whole rows, unless that is too far off for so long or so clear a season."""
    whole = float(round(period))
    drift = len(x) * abs(1 / period - 1 / whole)
    if drift >= _ROUNDING_DRIFT:
        return float(period)
    if drift <= _PEAK_ERROR:
        return whole
    exact, rounded = (
        _whitened(_less_seasons(x, [p], 1)).var() for p in (period, whole)
    )
    return float(period) if rounded > _ROUNDING_LOSS * exact else whole


def _offset_across_a_change(spectrum: np.ndarray, peak: int, share: float) -> float:
    """How many bins from ``peak`` a wave lies that changes once; 0 if it keeps steady.

    A jump of phase moves the peak by up to a cycle over the series, which fills this
    ``share`` of the transform.
    """
    bins = peak + np.fft.fftfreq(_BAND, 1 / _BAND).astype(np.int64)
    band = spectrum.take(bins, mode="clip") * ((bins > 0) & (bins < len(spectrum)))
    # The wave's size and phase along the series.
    wave = fft.ifft(band.astype(complex))[: round(_BAND * share)]
    m = len(wave)
    offsets = np.linspace(-1, 1, _OFFSETS) / share
    sums = np.cumsum(
        wave * np.exp(-2j * np.pi / _BAND * np.outer(offsets, range(m))), 1
    )
    before = np.arange(1, m)
    in_two = np.abs(sums[:, :-1]) ** 2 / before
    in_two += np.abs(sums[:, -1:] - sums[:, :-1]) ** 2 / (m - before)
    gain = in_two.max() - (np.abs(sums[:, -1]) ** 2).max() / m
    noise = (np.vdot(wave, wave).real - in_two.max()) / m
    return offsets[in_two.max(axis=1).argmax()] if gain > _CHANGE_RATIO * noise else 0.0
