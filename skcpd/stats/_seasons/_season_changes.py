"""Changes in the size, phase or shape of a season: shifts in each cycle's harmonics."""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy import fft, ndimage

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._columns import independent_rows
from skcpd.stats._core._pruning import prune
from skcpd.stats._core._sums import bounds_of
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._outliers import without_spikes
from skcpd.stats._seasons._fixed_pattern import (
    Season,
    fit_season,
    phases_of,
)
from skcpd.stats._seasons._rough_trend import moving_average
from skcpd.stats._selection._find_shifts import find_shifts
from skcpd.stats._selection._shifts import Changes

# Among so few rows, a search at a strict level would rather call a plain shift noise.
# So it only proposes, at even odds, and each shift's own test decides.
_SEARCH_LEVEL = 0.5
_MIN_CYCLES = 10  # the fewest rows in which shifts are sought
_HARMONICS = 3  # the strongest ones; more would only dilute the evidence
_LOUDNESS_CYCLES = 5  # their median passes over the one in which the pattern changes
# Real seasons all drift a little. A change moves this share of the larger pattern.
_LEAST_CHANGE = 0.4


def split_season(
    x: FloatArray, times: FloatArray, period: float, whole: Season | None, alpha: float
) -> tuple[list[Season], Changes]:
    """The season in pieces that each have their own pattern, and the changes between.

    ``whole`` is the one pattern that fits all of ``x``; opposite pieces may leave none.
    """
    firsts = np.unique(times.searchsorted(np.arange(times[0], times[-1], period)))
    unchanged = ([whole] if whole else [], Changes.none())
    if len(firsts) <= _MIN_CYCLES:
        return unchanged
    wiggle = x - moving_average(x, times, period)
    season = whole or Season(period, np.zeros(phases_of(times, period)[1]), None)
    # Beside a trend, a sudden change of size can pass for a size that follows the level.
    steady = [] if season.sizes is None else [season._replace(sizes=None)]
    found = [
        _split(x, times, wiggle, firsts, each, alpha) for each in [season, *steady]
    ]

    def bic(split: tuple[list[Season], Changes]) -> float:
        left = wiggle - sum(piece.values(times) for piece in split[0])
        penalty = (2 * _HARMONICS + 1) * len(split[0]) * np.log(len(x))
        return len(x) * np.log(left.var() + NOISE_FLOOR) + penalty

    pieces, changes = min(found, key=bic) if steady else found[0]
    return (pieces, changes) if len(changes.rows) else unchanged


def _split(
    x: FloatArray,
    times: FloatArray,
    wiggle: FloatArray,
    firsts: IntArray,
    season: Season,
    alpha: float,
) -> tuple[list[Season], Changes]:
    """Split where ``wiggle`` departs from ``season``; its cycles begin at ``firsts``."""
    period = season.period
    unchanged = ([season], Changes.none())
    left = wiggle - season.values(times)
    power = np.abs(fft.rfft(season.pattern))[1:]
    orders = 1 + np.argsort(-power, kind="stable")[:_HARMONICS]
    phases, count = phases_of(times, period)
    angles = 2 * np.pi / count * orders[:, None] * np.arange(count)
    waves = np.vstack([np.cos(angles), np.sin(angles[2 * orders != count])])
    # The last cycle is seldom whole.
    parts = np.array([np.add.reduceat(left * w[phases], firsts)[:-1] for w in waves]).T
    parts /= _loudness(left, times, period, firsts)[:, None]
    rows = independent_rows(without_spikes(parts))
    found = Changes.of(find_shifts(rows, max(alpha, _SEARCH_LEVEL)))
    found = found.subset(found.p_values <= alpha)

    @cache
    def piece(start: int, stop: int) -> Season:
        rows = slice(start, stop)
        fitted = fit_season(wiggle[rows], times[rows], period, np.zeros(stop - start))
        return (fitted or Season(period, np.zeros(1), None))._replace(sizes=None)

    def moves(cycles: IntArray) -> FloatArray:
        spans = pairwise(bounds_of(firsts[cycles], len(x)))
        pairs = pairwise(piece(*span).values(times) for span in spans)
        return np.array(
            [np.std(b - a) / (max(a.std(), b.std()) or 1) for a, b in pairs]
        )

    found = found.subset(np.isin(found.rows, prune(found.rows, moves, _LEAST_CHANGE)))
    if not len(found.rows):
        return unchanged
    bounds = bounds_of(firsts[found.rows], len(x))
    pieces = [piece(*span) for span in pairwise(bounds)]
    values = [each.values(times) for each in pieces]
    for i, cycle in enumerate(found.rows):
        near = slice(firsts[cycle - 1], firsts[cycle + 1])
        # The change itself disturbs the moving average, so that is taken further off.
        far = firsts[[cycle - 2, cycle + 2]]
        level = np.interp(times[near], times[far], x[far] - wiggle[far])
        before, after = ((x[near] - level - v[near]) ** 2 for v in values[i : i + 2])
        bounds[i + 1] = near.start + 1 + np.cumsum(before - after)[:-1].argmin()
    labels = np.repeat(np.arange(len(pieces)), np.diff(bounds))
    pieces = [p._replace(sizes=1.0 * (labels == i)) for i, p in enumerate(pieces)]
    return pieces, found._replace(rows=bounds[1:-1])


def _loudness(
    left: FloatArray, times: FloatArray, period: float, firsts: IntArray
) -> FloatArray:
    """The size of the noise in each whole cycle over its usual size, and at least 1."""
    # Any pattern cancels between neighbouring cycles.
    moves = left - np.interp(times + period, times, left)
    squares = np.add.reduceat(moves**2, firsts)[:-1] / np.diff(firsts) + NOISE_FLOOR
    nearby = ndimage.median_filter(squares, _LOUDNESS_CYCLES, mode="mirror")
    return np.sqrt(np.maximum(nearby / np.median(squares), 1))
