"""All the seasons of one column, kept apart from its outliers."""

from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray
from skcpd.stats._core._sums import moments
from skcpd.stats._seasons._fixed_pattern import Season, fit_season, phases_of
from skcpd.stats._seasons._period_search import find_periods
from skcpd.stats._seasons._season_changes import split_season
from skcpd.stats._selection._shifts import Changes

# Spikes enter the search for periods at this many mean steps between rows: enough to
# show when they recur, and too little to hide a season when they do not.
_SPIKE_STEPS = 5.0
_FEWEST_HITS = 2  # at one phase, for spikes to be part of a season


class Seasons(NamedTuple):
    each: tuple[Season, ...]
    values: FloatArray
    """Their sum at each row."""
    changes: Changes

    @property
    def periods(self) -> tuple[float, ...]:
        return tuple(sorted({season.period for season in self.each}))


def first_seasons(
    raw: FloatArray,
    cleaned: FloatArray,
    times: FloatArray,
    periods: tuple[float, ...],
    search: bool,
    alpha: float,
) -> Seasons | None:
    """The seasons of a column with gaps, before its trend is known.

    ``cleaned`` lacks its spikes. With ``search``, ``periods`` are the calendar's
    suggestions, and others are sought.
    """
    seen = ~np.isnan(raw)
    x = cleaned[seen]
    own_times = times[seen]
    center, scale = moments(x)
    if not scale:
        return None
    x, spikes = (x - center) / scale, (raw[seen] - x) / scale
    periods = tuple(p for p in periods if 2 * p <= own_times[-1] - own_times[0] + 2)
    may_recur = np.count_nonzero(spikes) >= _FEWEST_HITS
    if search:
        shown = x
        if may_recur:
            limit = _SPIKE_STEPS * np.abs(np.diff(x)).mean() or np.inf
            shown = x + np.clip(spikes, -limit, limit)
        dated, found = find_periods(shown, own_times, periods)
        periods = (*dated, *found)
    if not periods:
        return None
    for period in periods if may_recur else ():
        recurring = _recurring_spikes(spikes, own_times, period)
        x = x + recurring
        spikes = np.where(recurring, 0.0, spikes)
    column = raw.copy()
    column[seen] = center + scale * x
    seasons = fit_seasons(column, times, periods, None, alpha)
    return seasons if seasons.each else None


def fit_seasons(
    column: FloatArray,
    times: FloatArray,
    periods: tuple[float, ...],
    trend: FloatArray | None,
    alpha: float | None,
) -> Seasons:
    """Each significant period, shortest first; with ``alpha``, split where it changes."""
    seen = np.flatnonzero(~np.isnan(column))
    x = column[seen]
    own_times = times[seen]
    center, scale = moments(x)
    x = (x - center) / (scale or 1.0)
    trend = None if trend is None else (trend[seen] - center) / (scale or 1.0)
    kept = []
    changes = []
    values = np.zeros(len(times))
    for period in sorted(periods):
        left = x - values[seen] / (scale or 1.0)
        season = fit_season(left, own_times, period, trend)
        pieces = [season] if season else []
        if alpha is not None:
            pieces, found = split_season(left, own_times, period, season, alpha)
            changes.append(found._replace(rows=seen[found.rows]))
        for piece in pieces:
            kept.append(piece.moved(own_times, times, scale))
            values += kept[-1].values(times)
    return Seasons(tuple(kept), values, Changes.joined(changes))


def _recurring_spikes(
    spikes: FloatArray, times: FloatArray, period: float
) -> FloatArray:
    """The spikes at phases that mostly have one, as weekends do, cut to their usual size."""
    phases, count = phases_of(times, period)
    rows = np.flatnonzero(spikes)
    hits = np.bincount(phases[rows], minlength=count)
    usual = hits >= np.maximum(np.bincount(phases, minlength=count) / 4, _FEWEST_HITS)
    recurring = np.zeros(len(spikes))
    if len(rows := rows[usual[phases[rows]]]):
        limit = _SPIKE_STEPS * np.median(np.abs(spikes[rows]))
        recurring[rows] = np.clip(spikes[rows], -limit, limit)
    return recurring
