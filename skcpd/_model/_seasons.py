"""The seasons of a column: which periods, a fixed pattern for each, and their harmonics."""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._sums import moments
from skcpd._algorithms._seasons._fixed_pattern import (
    Season,
    fit_season,
    harmonics_of,
    phases_of,
)
from skcpd._algorithms._seasons._period_search import find_periods
from skcpd._model._clock import Clock
from skcpd._model._fit import FIXED
from skcpd._utils._typing import FloatArray

# Spikes enter the search for periods cut to this many mean absolute differences: enough to
# show when they recur, and too little to hide a season when they do not.
_SPIKE_STEPS = 5.0
_MIN_HITS = 2  # at one phase, for spikes to be part of a season
_HIT_SHARE = 0.25  # of the rows at that phase, likewise
_MAX_HARMONICS = 12  # in the state, whose cost grows with the square of its size
LONG_SERIES = 6000
"""The rows beyond which a series takes shortcuts."""
_LONG_HARMONICS = 5  # in the state of such a series
# Beyond so many rows, the state has only so many harmonics, all of the shortest season.
_HUGE_SERIES, _HUGE_HARMONICS = 60_000, 2
_SLOW_HARMONICS = 3  # of each longer season
# Until the trend is known, a season of over so many days gets so many harmonics. More
# would absorb the steps of the trend.
_LONG_DAYS = 100
_FIRST_HARMONICS = 15
# The cycles that a season needs to drift: this share of its period, within these bounds.
_CYCLES_PER_STEP = 0.25
_MIN_CYCLES = (3, 8)
_WHOLE_TOLERANCE = 1e-6  # a time so near a whole number of steps counts as one


def choose_periods(
    x: FloatArray, spikes: FloatArray, clock: Clock
) -> tuple[float, ...]:
    """The periods of a column.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        The values without their spikes.
    spikes : ndarray of shape (n_rows,)
        What was subtracted from each row; 0 where there is no spike.
    clock : Clock

    Returns
    -------
    tuple of float
        In steps, shortest first. Each fits about twice into the series.
    """
    times = clock.times
    periods = tuple(p for p in clock.periods if fits_twice(p, times))
    if not clock.seeks_periods:
        return periods
    center, deviation = moments(x)
    if not deviation:
        return ()
    if np.count_nonzero(spikes) >= _MIN_HITS:
        limit = _SPIKE_STEPS * np.abs(np.diff(x)).mean() or np.inf
        x = x + np.clip(spikes, -limit, limit)
    dated, found = find_periods(
        (x - center) / deviation, times, periods, clock.is_dated
    )
    return tuple(sorted([*dated, *found]))


def fits_twice(period: float, times: FloatArray) -> bool:
    """Whether the ``times`` span two cycles, or lack at most one step of that."""
    return bool(2 * period <= times[-1] - times[0] + 2)


def recurring_spikes(spikes: FloatArray, clock: Clock, period: float) -> FloatArray:
    """The spikes that belong to a season, because their phase often has one.

    Parameters
    ----------
    spikes : ndarray of shape (n_rows,)
        The height of each; 0 at the other rows.
    clock : Clock
    period : float

    Returns
    -------
    ndarray of shape (n_rows,)
        Likewise for those that recur, with the largest cut back.
    """
    phases, n_phases = phases_of(clock.phases, period)
    rows = np.flatnonzero(spikes)
    hits = np.bincount(phases[rows], minlength=n_phases)
    needed = np.maximum(np.bincount(phases, minlength=n_phases) * _HIT_SHARE, _MIN_HITS)
    rows = rows[(hits >= needed)[phases[rows]]]
    recurring = np.zeros(len(spikes))
    if len(rows):
        limit = _SPIKE_STEPS * np.median(np.abs(spikes[rows]))
        recurring[rows] = np.clip(spikes[rows], -limit, limit)
    return recurring


def fixed_patterns(
    x: FloatArray, clock: Clock, periods: tuple[float, ...], trend: FloatArray | None
) -> tuple[list[Season], FloatArray]:
    """Fit a fixed pattern for each period in turn.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        Standardised, without outliers.
    clock : Clock
    periods : tuple of float
    trend : ndarray of shape (n_rows,) or None
        The trend of ``x``, if one has been fitted.

    Returns
    -------
    seasons : list of Season
        One for each period; its pattern is zero if no harmonic is significant.
    total : ndarray of shape (n_rows,)
        Their sum.
    """
    seasons = []
    total = np.zeros(len(x))
    for period in periods:
        is_rough = trend is None and period > _LONG_DAYS * clock.steps_per_day
        season = fit_season(
            x - total,
            clock.times,
            period,
            trend,
            max_harmonic=_FIRST_HARMONICS if is_rough else np.inf,
            clock=clock.local,
            may_grow=False,
        )
        seasons.append(season or Season(period, np.zeros(1), None))
        total += seasons[-1].values(clock.phases)
    return seasons, total


class Waves(NamedTuple):
    """The cosines and sines that are regressors in the filter.

    Attributes
    ----------
    frequencies : ndarray of shape (n_waves,)
        In cycles per step.
    offsets : ndarray of shape (n_waves,)
        In radians: 0 for a cosine, and a quarter turn for a sine.
    drifts : ndarray of shape (n_waves,)
        As in `System`.
    """

    frequencies: FloatArray
    offsets: FloatArray
    drifts: FloatArray

    def values(self, phases: FloatArray) -> FloatArray:
        """The design matrix at these times, of shape ``(n_rows, n_waves)``."""
        return np.cos(2 * np.pi * np.outer(phases, self.frequencies) - self.offsets)


def harmonics(seasons: list[Season], clock: Clock, are_all: bool = False) -> Waves:
    """The waves by which the filter corrects the fixed patterns.

    The shortest season may drift and change. Of the longer ones the lowest harmonics are
    enough, since only those can be confused with a step.

    Parameters
    ----------
    seasons : list of Season
        Shortest first.
    clock : Clock
    are_all : bool, default=False
        Whether the longer seasons get as many harmonics as the shortest, which a test on
        a window of rows needs.

    Returns
    -------
    Waves
    """
    span = clock.times[-1] - clock.times[0] + 1
    max_count = _MAX_HARMONICS
    if len(clock.times) > _HUGE_SERIES:
        max_count, seasons = _HUGE_HARMONICS, seasons[:1]
    elif len(clock.times) > LONG_SERIES:
        max_count = _LONG_HARMONICS
    frequencies: list[float] = []
    drifts: list[float] = []
    for i, (period, pattern, _) in enumerate(seasons):
        is_shortest = i == 0
        cycles_to_drift = np.clip(period * _CYCLES_PER_STEP, *_MIN_CYCLES)
        may_drift = is_shortest and span >= cycles_to_drift * period
        count = max_count if is_shortest or are_all else _SLOW_HARMONICS
        count = min(count, int(period / 2))
        if period > 2 * _MAX_HARMONICS or period % 1:
            count = min(count, harmonics_of(pattern).max(initial=1))
        for order in range(1, count + 1):
            # Frequencies that part by under half a cycle over the series are one.
            is_same = np.isclose(frequencies, order / period, rtol=0, atol=0.5 / span)
            if not is_same.any():
                frequencies.append(order / period)
                drifts.append(1 / (order * period) if may_drift else FIXED)
    offsets = np.tile([0, np.pi / 2], len(frequencies))
    waves = Waves(np.repeat(frequencies, 2), offsets, np.repeat(drifts, 2))
    # An even period's last sine is zero at whole steps.
    is_whole = np.abs(clock.phases - np.rint(clock.phases)).max() < _WHOLE_TOLERANCE
    is_zero = is_whole & (waves.frequencies == 0.5) & (offsets > 0)
    return Waves(*(each[~is_zero] for each in waves))
