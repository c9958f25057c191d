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

# Spikes enter the search for periods at this many mean steps between rows: enough to
# show when they recur, and too little to hide a season when they do not.
_SPIKE_STEPS = 5.0
_MIN_HITS = 2  # at one phase, for spikes to be part of a season
_MAX_HARMONICS = 12  # in the state, whose cost grows with the square of its size
LONG_SERIES = 6000
"""The rows beyond which a series takes shortcuts."""
_LONG_HARMONICS = 5  # in the state of such a series
# Beyond so many rows, the state has only so many harmonics, all of the shortest season.
_HUGE_SERIES, _HUGE_HARMONICS = 60_000, 2
_SLOW_HARMONICS = 3  # of each longer season
# Until the trend is known, more harmonics of a long season would take up its steps.
_FIRST_HARMONICS = 15
_LONG_DAYS = 100
# The cycles that a season needs to drift: a quarter of its period, between these.
_MIN_CYCLES = (3, 8)


def choose_periods(
    x: FloatArray, spikes: FloatArray, clock: Clock
) -> tuple[float, ...]:
    """The periods of ``x``, from which ``spikes`` were taken, shortest first."""
    times = clock.times
    periods = tuple(p for p in clock.periods if 2 * p <= times[-1] - times[0] + 2)
    if not clock.seeks_periods:
        return periods
    center, spread = moments(x)
    if not spread:
        return ()
    if np.count_nonzero(spikes) >= _MIN_HITS:
        limit = _SPIKE_STEPS * np.abs(np.diff(x)).mean() or np.inf
        x = x + np.clip(spikes, -limit, limit)
    dated, found = find_periods((x - center) / spread, times, periods, clock.is_dated)
    return tuple(sorted([*dated, *found]))


def recurring_spikes(spikes: FloatArray, clock: Clock, period: float) -> FloatArray:
    """The spikes at phases that mostly have one, as weekends do, cut to their usual size."""
    phases, count = phases_of(clock.phases, period)
    rows = np.flatnonzero(spikes)
    hits = np.bincount(phases[rows], minlength=count)
    usual = hits >= np.maximum(np.bincount(phases, minlength=count) / 4, _MIN_HITS)
    recurring = np.zeros(len(spikes))
    if len(rows := rows[usual[phases[rows]]]):
        limit = _SPIKE_STEPS * np.median(np.abs(spikes[rows]))
        recurring[rows] = np.clip(spikes[rows], -limit, limit)
    return recurring


def fixed_patterns(
    x: FloatArray,
    clock: Clock,
    periods: tuple[float, ...],
    trend: FloatArray | None = None,
) -> tuple[list[Season], FloatArray]:
    """A pattern for each of the ``periods``, perhaps of zeros, and their sum at each row."""
    seasons = []
    total = np.zeros(len(x))
    for period in periods:
        is_rough = trend is None and period > _LONG_DAYS * clock.steps_per_day
        most = _FIRST_HARMONICS if is_rough else np.inf
        season = fit_season(
            x - total,
            clock.times,
            period,
            trend,
            most,
            clock=clock.local,
            may_grow=False,
        )
        seasons.append(season or Season(period, np.zeros(1), None))
        total += seasons[-1].values(clock.phases)
    return seasons, total


class Waves(NamedTuple):
    """Cosines and sines; each array has an entry for each."""

    frequencies: FloatArray
    """In cycles for each step."""
    offsets: FloatArray
    """In radians."""
    drifts: FloatArray
    """As in `Rows`."""

    def values(self, phases: FloatArray) -> FloatArray:
        return np.cos(2 * np.pi * np.outer(phases, self.frequencies) - self.offsets)


def harmonics(seasons: list[Season], clock: Clock, are_all: bool = False) -> Waves:
    """The waves by which the filter corrects the fixed patterns.

    The shortest season may drift and change. Of the longer ones the slowest waves are
    enough, since only those can be confused with a step. A test on a window of rows needs
    the others too, and gets them if they ``are_all`` asked for.
    """
    span = clock.times[-1] - clock.times[0] + 1
    most = _MAX_HARMONICS if len(clock.times) <= LONG_SERIES else _LONG_HARMONICS
    if len(clock.times) > _HUGE_SERIES:
        most, seasons = _HUGE_HARMONICS, seasons[:1]
    rates: list[float] = []
    drifts: list[float] = []
    for i, (period, pattern, _) in enumerate(seasons):
        may_drift = i == 0 and span >= np.clip(period / 4, *_MIN_CYCLES) * period
        count = min(int(period / 2), most if i == 0 or are_all else _SLOW_HARMONICS)
        if period > 2 * _MAX_HARMONICS or period % 1:
            count = min(count, harmonics_of(pattern).max(initial=1))
        for order in range(1, count + 1):
            if not np.isclose(rates, order / period, rtol=0, atol=0.5 / span).any():
                rates.append(order / period)
                drifts.append(1 / (order * period) if may_drift else FIXED)
    lags = np.tile([0, np.pi / 2], len(rates))
    waves = Waves(np.repeat(rates, 2), lags, np.repeat(drifts, 2))
    # An even period's last sine is zero at whole steps.
    is_whole = np.abs(clock.phases - np.rint(clock.phases)).max() < 1e-6
    kept = ~(is_whole & (waves.frequencies == 0.5) & (lags > 0))
    return Waves(*(each[kept] for each in waves))
