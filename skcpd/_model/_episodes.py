"""Spells: runs of rows that leave the model together, because they dip, surge or stick."""

from typing import NamedTuple

import numpy as np

from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_SHORTEST_EPISODE = 3
_SHORTEST_STUCK = 10  # fewer equal values in a row are chance in a rounded series
_STUCK_FACTOR = 3  # times the longest of the short runs
_ROUNDING = 1e-9
_SETTLED = 1e-6  # of the noise: a move that no measurement would show
_RECURRENCE_ROWS = 7  # a holiday moves by up to a week from year to year
_MAX_STUCK = 5  # runs, and half the rows; a series with more holds its value by nature


class Episodes(NamedTuple):
    starts: IntArray
    stops: IntArray
    p_values: FloatArray

    @classmethod
    def none(cls) -> "Episodes":
        return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))

    def subset(self, kept: BoolArray) -> "Episodes":
        return Episodes(self.starts[kept], self.stops[kept], self.p_values[kept])

    def flags(self, n: int) -> BoolArray:
        inside = np.zeros(n, dtype=bool)
        for start, stop in zip(self.starts, self.stops, strict=True):
            inside[start:stop] = True
        return inside


def _runs(flags: BoolArray) -> tuple[IntArray, IntArray]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def stuck_runs(x: FloatArray, alpha: float) -> Episodes:
    """Runs of one value that are too long for the ties elsewhere in ``x``."""
    ties = x[1:] == x[:-1]
    if np.count_nonzero(ties) < _SHORTEST_STUCK - 1:
        return Episodes.none()
    starts, stops = _runs(ties)
    lengths = stops - starts
    is_long = lengths >= _SHORTEST_STUCK - 1
    if is_long.sum() > _MAX_STUCK or 2 * lengths.sum() > len(x):
        return Episodes.none()
    noise = np.median(np.abs(np.diff(x, 2)[~ties[1:]]))
    if noise <= _ROUNDING * np.ptp(x):
        return Episodes.none()  # there is no noise that could have stopped
    # The chance that a tie goes on, by Laplace's rule from the short runs.
    others = lengths[~is_long]
    goes_on = (others.sum() - len(others) + 1) / (others.sum() + 2)
    expected = (len(others) + 1) * goes_on ** (lengths - 1.0)
    spells = Episodes(starts, stops + 1, -np.expm1(-expected))
    is_long &= lengths >= _STUCK_FACTOR * others.max(initial=0)
    # A sensor sticks at once, where a gap that was filled settles on its value.
    moves = np.abs(np.diff(x, prepend=np.inf, append=np.inf))
    is_long &= np.minimum(moves[starts], moves[stops + 1]) > _SETTLED * noise
    return spells.subset(is_long & (spells.p_values < alpha**2))


def outlier_episodes(deviations: FloatArray, alpha: float) -> Episodes:
    """Runs of outliers on one side that are too long for how often outliers come.

    ``deviations`` is each outlier's distance from the model, and 0 at the other rows.
    """
    n = len(deviations)
    found = [Episodes.none()]
    for flags in (deviations > 0, deviations < 0):
        starts, stops = _runs(flags)
        lengths = stops - starts
        rate = len(starts) / n
        expected = n * rate ** lengths.astype(float)
        spells = Episodes(starts, stops, -np.expm1(-expected))
        found.append(
            spells.subset((lengths >= _SHORTEST_EPISODE) & (spells.p_values < alpha))
        )
    return Episodes(*map(np.concatenate, zip(*found, strict=True)))


def recur_each_cycle(
    spells: Episodes,
    deviations: FloatArray,
    times: FloatArray,
    periods: tuple[float, ...],
) -> BoolArray:
    """Whether other cycles of the longest period have such outliers too, as at a holiday."""
    period = max((p for p in periods if p < times[-1] - times[0]), default=0)
    recurs = np.zeros(len(spells.starts), dtype=bool)
    if period < 8 * _RECURRENCE_ROWS:
        return recurs
    for i, (start, stop, _) in enumerate(zip(*spells, strict=True)):
        reach = (times[stop - 1] - times[start]) / 2 + _RECURRENCE_ROWS
        cycles = (times - (times[start] + times[stop - 1]) / 2) / period
        near = (np.abs(cycles - np.rint(cycles)) * period <= reach) & (
            np.rint(cycles) != 0
        )
        alike = np.count_nonzero(near & (deviations * deviations[start] > 0))
        n_cycles = len(np.unique(np.rint(cycles[near])))
        recurs[i] = 3 * alike >= max(n_cycles, 1) * (stop - start)
    return recurs
