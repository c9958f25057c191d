"""Common events: times at which far more series changed than chance would explain."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from skcpd._utils._typing import BoolArray, FloatArray, IntArray
from skcpd.benchmark._scan._shared_times import as_numbers, time_kind

# A step is seldom misplaced by more than a row. A turn is, by about this share of the
# rows, which is also the margin of the simulated shapes in benchmarks/auto.py.
_TURN_SHARE = 0.03
_EVENT_LEVEL = 0.01  # the chance that changes at unrelated times show any event
# In a large collection a slight excess is significant, and detectors do favour some rows.
_MIN_EXCESS = 3.0
_MIN_SERIES = 3


class Windows(NamedTuple):
    """When the changes of one series may have been. Times are those of `as_numbers`.

    Attributes
    ----------
    kind : str
        That of the series' times; see `time_kind`.
    span : tuple of two floats
        The first and the last time of the series.
    times, lower, upper : ndarray of shape (n_changes,)
        The time of each change, and the ends of the window around it.
    shares : ndarray of shape (n_changes,)
        The share of the series' rows that lie in each window.
    signs : ndarray of shape (n_changes,)
        1 for a move up, -1 for one down and 0 for neither.
    is_turn : ndarray of bool, of shape (n_changes,)
        Whether each is a change of trend.
    """

    kind: str
    span: tuple[float, float]
    times: FloatArray
    lower: FloatArray
    upper: FloatArray
    shares: FloatArray
    signs: FloatArray
    is_turn: BoolArray


class Event(NamedTuple):
    """A time at which many series changed.

    Attributes
    ----------
    changes : ndarray of int
        The numbers of its changes, sorted by time. The changes of all the series are
        numbered through, one series after another.
    time : float
        The median of their times, on the scale of `as_numbers`.
    n_series : int
        The number of series that have one of those changes.
    n_covering : int
        The number that do, or that span this time.
    """

    changes: IntArray
    time: float
    n_series: int
    n_covering: int


def windows_of(
    times: pd.Index, points: IntArray, kinds: np.ndarray | None, sizes: FloatArray
) -> Windows:
    """Put a window around each change of one series.

    Parameters
    ----------
    times : Index of shape (n_rows,)
        The times of the series.
    points : ndarray of int, of shape (n_changes,)
        The change points.
    kinds : ndarray of str, of shape (n_changes,), or None
        The kind of each, if the detector tells.
    sizes : ndarray of shape (n_changes,)
        The signed size of each.

    Returns
    -------
    Windows
        That of a turn is wider than that of a step.
    """
    n, numbers = len(times), as_numbers(times)
    is_turn = np.zeros(len(points), dtype=bool) if kinds is None else kinds == "trend"
    reach = np.where(is_turn, max(round(_TURN_SHARE * n), 1), 1)
    first, last = np.maximum(points - reach, 0), np.minimum(points + reach, n - 1)
    return Windows(
        time_kind(times),
        (numbers[0], numbers[-1]),
        numbers[points],
        numbers[first],
        numbers[last],
        (last - first + 1) / n,
        np.sign(sizes),
        is_turn,
    )


def find_events(windows: list[Windows], is_eligible: BoolArray) -> list[Event]:
    """Find the common events of some series.

    Parameters
    ----------
    windows : list of Windows
        One for each series.
    is_eligible : ndarray of bool, of shape (n_all_changes,)
        Whether each change may be part of an event, one series after another. The others
        only tell how often their series changes.

    Returns
    -------
    list of Event
        Oldest first, among the series of each kind of time.
    """
    series = np.repeat(np.arange(len(windows)), [len(each.times) for each in windows])
    kinds = np.array([each.kind for each in windows], dtype=str)
    events = []
    for kind in ("date", "number", "duration"):
        numbers = np.flatnonzero(kinds[series] == kind)
        if is_eligible[numbers].sum() < _MIN_SERIES:
            continue
        alike = [each for each in windows if each.kind == kind]
        changes = pd.DataFrame(
            {
                name: np.concatenate([getattr(each, name) for each in alike])
                for name in ("times", "lower", "upper", "shares", "signs", "is_turn")
            },
            numbers,
        )
        changes["series"] = np.flatnonzero(kinds == kind).searchsorted(series[numbers])
        changes["is_eligible"] = is_eligible[numbers]
        spans = np.array([each.span for each in alike])
        # The long windows of turns would otherwise swallow steps that merely fall in them.
        groups = [group for _, group in changes.groupby("is_turn")]
        level = _EVENT_LEVEL / len(groups)
        found = [event for group in groups for event in _events(group, spans, level)]
        events += sorted(found, key=lambda event: event.time)
    return events


def _events(changes: pd.DataFrame, spans: FloatArray, level: float) -> list[Event]:
    """Find the events among changes whose times can be compared.

    Parameters
    ----------
    changes : DataFrame
        A row for each change, indexed by its number. It has the arrays of `Windows`,
        ``is_eligible``, and the ``series`` as a row of ``spans``.
    spans : ndarray of shape (n_series, 2)
        The first and the last time of each series.
    level : float
        The chance that changes at unrelated times show any event.

    Returns
    -------
    list of Event
        Each has enough series.
    """
    # A recession turns many series one way, among as many turns the other way as ever.
    groups = [changes, changes[changes["signs"] > 0], changes[changes["signs"] < 0]]
    found = [_at_shared_times(group, spans, level / len(groups)) for group in groups]
    members = pd.concat(found)
    members = members[~members.index.duplicated()].sort_values("shared", kind="stable")
    if members.empty:
        return []
    # Shared times that are closer than a usual window is wide are one event.
    width = (members["upper"] - members["lower"]).median()
    labels = (members["shared"].diff() > width).cumsum()
    events = []
    for _, event in members.groupby(labels):
        event = event.sort_index().sort_values("times", kind="stable")
        time = event["times"].iloc[(len(event) - 1) // 2]
        involved = event["series"].unique()
        covers = (spans[:, 0] <= time) & (time <= spans[:, 1])
        covers[involved] = True
        if len(involved) >= _MIN_SERIES:
            events.append(
                Event(event.index.to_numpy(), time, len(involved), int(covers.sum()))
            )
    return events


def _at_shared_times(
    changes: pd.DataFrame, spans: FloatArray, level: float
) -> pd.DataFrame:
    """Pick the eligible changes near a time at which too many series changed.

    Parameters
    ----------
    changes, spans, level
        As for `_events`.

    Returns
    -------
    DataFrame
        Those rows of ``changes``, with that time in the column ``shared``.
    """
    eligible = changes[changes["is_eligible"]]
    times, lower, upper = eligible[["times", "lower", "upper"]].to_numpy().T
    candidates = np.unique(times)
    counts = _weight_at(
        candidates, *_merged_windows(lower, upper, eligible["series"].to_numpy())
    )
    # By chance, a series has a change near a time as often as its windows cover its rows.
    chances = np.bincount(changes["series"], changes["shares"], len(spans)).clip(max=1)
    expected = _weight_at(candidates, spans[:, 0], spans[:, 1], chances).clip(min=0)
    # A candidate is the time of some change, so that one series is no evidence. The
    # Poisson tail exceeds that of a sum of unequal chances.
    tails = special.pdtrc(np.maximum(counts - 2, 0), expected)
    is_shared = tails * len(candidates) <= level
    is_shared &= counts >= np.maximum(_MIN_EXCESS * expected, _MIN_SERIES)
    peaks = candidates[is_shared]
    if not len(peaks):
        return eligible.iloc[:0].assign(shared=0.0)
    nearest = peaks[((peaks[:-1] + peaks[1:]) / 2).searchsorted(times)]
    return eligible.assign(shared=nearest)[(lower <= nearest) & (nearest <= upper)]


def _merged_windows(
    lower: FloatArray, upper: FloatArray, series: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Join the windows of one series where they overlap, so that it counts once.

    Parameters
    ----------
    lower, upper : ndarray of shape (n_windows,)
        The ends of each window.
    series : ndarray of int, of shape (n_windows,)
        The series that each belongs to.

    Returns
    -------
    lower, upper, weights : ndarray of shape (n_merged,)
        As `_weight_at` takes them; each weight is 1.
    """
    order = np.lexsort([lower, series])
    lower, series = lower[order], series[order]
    upper = pd.Series(upper[order]).groupby(series).cummax().to_numpy()
    is_first = np.ones(len(lower), dtype=bool)
    is_first[1:] = (series[1:] != series[:-1]) | (lower[1:] > upper[:-1])
    is_last = np.roll(is_first, -1)
    return lower[is_first], upper[is_last], np.ones(is_first.sum())


def _weight_at(
    times: FloatArray, lower: FloatArray, upper: FloatArray, weights: FloatArray
) -> FloatArray:
    """At each of the sorted ``times``, the weight of the closed intervals that hold it."""
    size = len(times) + 1
    opened = np.bincount(times.searchsorted(lower), weights, size)
    closed = np.bincount(times.searchsorted(upper, "right"), weights, size)
    return np.cumsum(opened - closed)[:-1]
