"""Episodes: runs of rows that leave the model together, because they dip, surge or stick."""

from typing import NamedTuple

import numpy as np

from skcpd._model._clock import Clock
from skcpd._model._structural_model import StructuralModel
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_SHORTEST_EPISODE = 3
_ABRUPT = 1 / 3  # of an episode's height: the most that the row on either side may show
_SHORTEST_STUCK = 10  # fewer equal values in a row are chance in a rounded series
_STUCK_FACTOR = 3  # times the longest of the short runs
_ROUNDING = 1e-9  # of the range: a series with less noise has none
_SETTLED = 1e-6  # of the noise: a move that no measurement would show
_MAX_STUCK = 5  # runs, and half the rows; a series with more holds its value by nature
_RECURRENCE_ROWS = 7  # a holiday moves by up to a week from year to year
_SHORTEST_CYCLE = 8  # times those rows: in a shorter cycle, recurrence is not sought
# An episode recurs if the other cycles have one like outlier for this many of its rows.
_ROWS_PER_ECHO = 3


class Episodes(NamedTuple):
    """Runs of rows.

    Attributes
    ----------
    starts, stops : ndarray of shape (n_episodes,)
        The first row of each, and the first row after it.
    p_values : ndarray of shape (n_episodes,)
        The chance of so long a run anywhere in the series.
    """

    starts: IntArray
    stops: IntArray
    p_values: FloatArray

    @classmethod
    def none(cls) -> "Episodes":
        return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))

    def subset(self, kept: BoolArray) -> "Episodes":
        return Episodes(self.starts[kept], self.stops[kept], self.p_values[kept])

    def flags(self, n: int) -> BoolArray:
        """Whether each of ``n`` rows lies in an episode."""
        inside = np.zeros(n, dtype=bool)
        for start, stop in zip(self.starts, self.stops, strict=True):
            inside[start:stop] = True
        return inside

    def on_series_rows(self, rows: IntArray, n: int) -> "Episodes":
        """The same episodes, counted in the series and not among its observed rows.

        Parameters
        ----------
        rows : ndarray of shape (n_observed,)
            The row of the series for each observed one.
        n : int
            The rows of the series.
        """
        ends = np.append(rows, n)
        return self._replace(starts=ends[self.starts], stops=ends[self.stops])


def stuck_runs(x: FloatArray, alpha: float) -> Episodes:
    """The runs of one value that are too long for the ties elsewhere.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        Without gaps.
    alpha : float
        A run's p-value must be under its square.

    Returns
    -------
    Episodes
    """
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
    # The chance that a tie goes on, by Laplace's rule of succession from the short runs.
    short = lengths[~is_long]
    goes_on = (short.sum() - len(short) + 1) / (short.sum() + 2)
    expected = (len(short) + 1) * goes_on ** (lengths - 1.0)
    runs = Episodes(starts, stops + 1, -np.expm1(-expected))
    is_long &= lengths >= _STUCK_FACTOR * short.max(initial=0)
    # A sensor sticks at once, whereas a gap that was filled settles on its value.
    moves = np.abs(np.diff(x, prepend=np.inf, append=np.inf))
    is_abrupt = np.minimum(moves[starts], moves[stops + 1]) > _SETTLED * noise
    return runs.subset(is_long & is_abrupt & (runs.p_values < alpha**2))


def find_episodes(model: StructuralModel, alpha: float) -> tuple[Episodes, FloatArray]:
    """The runs of outliers that are a passing change of level.

    Parameters
    ----------
    model : StructuralModel
    alpha : float
        The level of the test against how often outliers come.

    Returns
    -------
    episodes : Episodes
        In rows of the model.
    heights : ndarray of shape (n_episodes,)
        The mean distance of each from the trend, in standardised units.
    """
    excluded = model.outliers if model.excluded is None else model.excluded
    if not (excluded[2:] & excluded[1:-1] & excluded[:-2]).any():
        return Episodes.none(), np.empty(0)
    residuals = model.column.values - model.season - model.trend()
    deviations = residuals * excluded
    runs = _outlier_runs(deviations, alpha)
    runs = runs.subset(~_recur_each_cycle(runs, deviations, model.column.clock))
    pieces = list(map(slice, runs.starts, runs.stops))
    is_clear = np.array([model.outliers[rows].any() for rows in pieces], dtype=bool)
    heights = np.array([residuals[rows].mean() for rows in pieces])
    # A shock to persistent noise also leaves a run, but one that fades.
    beside = np.append(residuals, 0)[[runs.starts - 1, runs.stops]]
    is_clear &= (beside / heights < _ABRUPT).all(axis=0)
    return runs.subset(is_clear), heights[is_clear]


def _runs(flags: BoolArray) -> tuple[IntArray, IntArray]:
    """The start and the stop of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _outlier_runs(deviations: FloatArray, alpha: float) -> Episodes:
    """The runs of outliers on one side that are too long for how often outliers come.

    Parameters
    ----------
    deviations : ndarray of shape (n_rows,)
        Each outlier's distance from the model, and 0 at the other rows.
    alpha : float
    """
    n = len(deviations)
    found = []
    for flags in (deviations > 0, deviations < 0):
        starts, stops = _runs(flags)
        lengths = stops - starts
        rate = len(starts) / n
        expected = n * rate ** lengths.astype(float)
        runs = Episodes(starts, stops, -np.expm1(-expected))
        found.append(
            runs.subset((lengths >= _SHORTEST_EPISODE) & (runs.p_values < alpha))
        )
    return Episodes(*map(np.concatenate, zip(*found, strict=True)))


def _recur_each_cycle(
    runs: Episodes, deviations: FloatArray, clock: Clock
) -> BoolArray:
    """Whether other cycles of the longest period have such outliers too, as at a holiday.

    Parameters
    ----------
    runs : Episodes
    deviations : ndarray of shape (n_rows,)
        As for `_outlier_runs`.
    clock : Clock

    Returns
    -------
    ndarray of bool, of shape (n_runs,)
    """
    times = clock.times
    period = max((p for p in clock.periods if p < times[-1] - times[0]), default=0)
    is_recurring = np.zeros(len(runs.starts), dtype=bool)
    if period < _SHORTEST_CYCLE * _RECURRENCE_ROWS:
        return is_recurring
    for i, (start, stop) in enumerate(zip(runs.starts, runs.stops, strict=True)):
        reach = (times[stop - 1] - times[start]) / 2 + _RECURRENCE_ROWS
        phases = (times - (times[start] + times[stop - 1]) / 2) / period
        cycles = np.rint(phases)
        is_near = (np.abs(phases - cycles) * period <= reach) & (cycles != 0)
        n_alike = np.count_nonzero(is_near & (deviations * deviations[start] > 0))
        n_cycles = max(len(np.unique(cycles[is_near])), 1)
        is_recurring[i] = _ROWS_PER_ECHO * n_alike >= n_cycles * (stop - start)
    return is_recurring
