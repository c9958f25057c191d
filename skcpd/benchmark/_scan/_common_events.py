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
_LEAST_EXCESS = 3.0
_FEWEST_SERIES = 3


class Windows(NamedTuple):
    """When the changes of one series may have been, on the scale of `as_numbers`."""

    kind: str
    span: tuple[float, float]
    """The first and the last time of the series."""
    times: FloatArray
    lower: FloatArray
    upper: FloatArray
    shares: FloatArray
    """The share of the series' rows that lie between ``lower`` and ``upper``."""
    signs: FloatArray
    """1 for a move up, -1 for one down and 0 for neither."""
    is_turn: BoolArray
    """Whether each is a change of trend."""


class Event(NamedTuple):
    changes: IntArray
    """Places in the list of all the changes, series after series; sorted by time."""
    time: float
    """The median of their times, on the scale of `as_numbers`."""
    n_series: int
    n_covering: int
    """The series that span the time of the event."""


def windows_of(
    times: pd.Index, points: IntArray, kinds: np.ndarray | None, sizes: FloatArray
) -> Windows:
    """Those of the changes at the rows ``points``, which may have no ``kinds``."""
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


def find_events(windows: list[Windows], is_wanted: BoolArray) -> list[Event]:
    """The common events of some series, oldest first.

    ``is_wanted`` flags the changes that may be part of one, series after series. The
    others only tell how often their series changes.
    """
    owners = np.repeat(np.arange(len(windows)), [len(each.times) for each in windows])
    kinds = np.array([each.kind for each in windows], dtype=str)
    events = []
    for kind in ("date", "number", "duration"):
        places = np.flatnonzero(kinds[owners] == kind)
        if is_wanted[places].sum() < _FEWEST_SERIES:
            continue
        alike = [each for each in windows if each.kind == kind]
        changes = pd.DataFrame(
            {
                name: np.concatenate([getattr(each, name) for each in alike])
                for name in ("times", "lower", "upper", "shares", "signs", "is_turn")
            },
            places,
        )
        changes["owners"] = np.flatnonzero(kinds == kind).searchsorted(owners[places])
        changes["is_wanted"] = is_wanted[places]
        spans = np.array([each.span for each in alike])
        # The long windows of turns would otherwise swallow steps that merely fall in them.
        groups = [group for _, group in changes.groupby("is_turn")]
        level = _EVENT_LEVEL / len(groups)
        found = [event for group in groups for event in _events(group, spans, level)]
        events += sorted(found, key=lambda event: event.time)
    return events


def _events(changes: pd.DataFrame, spans: FloatArray, level: float) -> list[Event]:
    """Those among a table of ``changes``, whose ``owners`` are rows of ``spans``."""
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
        owners = event["owners"].unique()
        covers = (spans[:, 0] <= time) & (time <= spans[:, 1])
        covers[owners] = True
        if len(owners) >= _FEWEST_SERIES:
            events.append(
                Event(event.index.to_numpy(), time, len(owners), int(covers.sum()))
            )
    return events


def _at_shared_times(
    changes: pd.DataFrame, spans: FloatArray, level: float
) -> pd.DataFrame:
    """The wanted changes near a time that too many series have, with that as ``shared``."""
    wanted = changes[changes["is_wanted"]]
    times, lower, upper = wanted[["times", "lower", "upper"]].to_numpy().T
    candidates = np.unique(times)
    counts = _totals(candidates, *_merged(lower, upper, wanted["owners"].to_numpy()))
    # By chance, a series has a change near a time as often as its windows cover its rows.
    chances = np.bincount(changes["owners"], changes["shares"], len(spans)).clip(max=1)
    expected = _totals(candidates, spans[:, 0], spans[:, 1], chances).clip(min=0)
    # A candidate is the time of some change, so that one series is no evidence. The
    # Poisson tail exceeds that of a sum of unequal chances.
    tails = special.pdtrc(np.maximum(counts - 2, 0), expected)
    is_shared = tails * len(candidates) <= level
    is_shared &= counts >= np.maximum(_LEAST_EXCESS * expected, _FEWEST_SERIES)
    peaks = candidates[is_shared]
    if not len(peaks):
        return wanted.iloc[:0].assign(shared=0.0)
    nearest = peaks[((peaks[:-1] + peaks[1:]) / 2).searchsorted(times)]
    return wanted.assign(shared=nearest)[(lower <= nearest) & (nearest <= upper)]


def _merged(
    lower: FloatArray, upper: FloatArray, owners: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The windows with those of one series joined where they overlap, and a weight of 1."""
    order = np.lexsort([lower, owners])
    lower, owners = lower[order], owners[order]
    upper = pd.Series(upper[order]).groupby(owners).cummax().to_numpy()
    is_first = np.ones(len(lower), dtype=bool)
    is_first[1:] = (owners[1:] != owners[:-1]) | (lower[1:] > upper[:-1])
    is_last = np.roll(is_first, -1)
    return lower[is_first], upper[is_last], np.ones(is_first.sum())


def _totals(
    times: FloatArray, lower: FloatArray, upper: FloatArray, weights: FloatArray
) -> FloatArray:
    """At each of the sorted ``times``, the weight of the closed intervals that hold it."""
    size = len(times) + 1
    opened = np.bincount(times.searchsorted(lower), weights, size)
    closed = np.bincount(times.searchsorted(upper, "right"), weights, size)
    return np.cumsum(opened - closed)[:-1]
