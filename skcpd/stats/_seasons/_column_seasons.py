"""All the seasons of one column, kept apart from its outliers."""

from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray
from skcpd.stats._seasons._fixed_pattern import (
    Season,
    fit_season,
    phases_of,
)
from skcpd.stats._seasons._period_search import MIN_CYCLES, find_periods

# Spikes enter the search for periods at this many mean steps between rows: enough to
# show when they recur, and too little to hide a season when they do not.
_SPIKE_STEPS = 5.0


class Seasons(NamedTuple):
    each: tuple[Season, ...]
    values: FloatArray
    """Their sum at each row."""

    def moved(
        self, fitted: FloatArray, times: FloatArray, factor: float = 1.0
    ) -> "Seasons":
        """These seasons, fitted at the times ``fitted``, at ``times`` and in other units."""
        each = tuple(
            Season(
                period,
                pattern * factor,
                None if sizes is None else np.interp(times, fitted, sizes),
            )
            for period, pattern, sizes in self.each
        )
        if len(times) == len(fitted):
            return Seasons(each, self.values * factor)
        return Seasons(each, np.sum([season.values(times) for season in each], axis=0))

    @property
    def periods(self) -> tuple[float, ...]:
        return tuple(season.period for season in self.each)


def first_seasons(
    x: FloatArray,
    spikes: FloatArray | None,
    times: FloatArray,
    periods: tuple[float, ...],
    search: bool,
) -> Seasons | None:
    """The seasons of ``x + spikes``, before its trend is known.

    With ``search``, ``periods`` are the calendar's suggestions, and others are sought.
    """
    periods = tuple(p for p in periods if 2 * p <= times[-1] - times[0] + 2)
    if spikes is not None and np.count_nonzero(spikes) < MIN_CYCLES:
        spikes = None
    if search:
        shown = x
        if spikes is not None:
            limit = _SPIKE_STEPS * np.abs(np.diff(x)).mean() or np.inf
            shown = x + np.clip(spikes, -limit, limit)
        dated, found = find_periods(shown, times, periods)
        periods = (*dated, *found)
    if spikes is not None:
        for period in periods:
            recurring = _recurring(spikes, times, period)
            x, spikes = x + recurring, np.where(recurring, 0.0, spikes)
    return fit_seasons(x, times, periods)


def fit_seasons(
    x: FloatArray,
    times: FloatArray,
    periods: tuple[float, ...],
    trend: FloatArray | None = None,
) -> Seasons | None:
    """Each period in turn, shortest first; None if none of them is significant."""
    kept, values = [], np.zeros(len(x) if periods else 0)
    for period in sorted(periods):
        if (season := fit_season(x - values, times, period, trend)) is not None:
            kept.append(season)
            values += season.values(times)
    return Seasons(tuple(kept), values) if kept else None


def _recurring(spikes: FloatArray, times: FloatArray, period: float) -> FloatArray:
    """The spikes at phases that mostly have one, as weekends do, cut to their usual size."""
    phases, count = phases_of(times, period)
    rows = np.flatnonzero(spikes)
    hits = np.bincount(phases[rows], minlength=count)
    usual = hits >= np.maximum(np.bincount(phases, minlength=count) / 4, MIN_CYCLES - 1)
    recurring = np.zeros(len(spikes))
    if len(rows := rows[usual[phases[rows]]]):
        limit = _SPIKE_STEPS * np.median(np.abs(spikes[rows]))
        recurring[rows] = np.clip(spikes[rows], -limit, limit)
    return recurring
