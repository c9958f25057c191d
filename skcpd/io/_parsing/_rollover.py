"""Times that start again: a clock at midnight, or week numbers at the new year."""

import numpy as np
import pandas as pd

from skcpd._utils._typing import BoolArray, IntArray
from skcpd.io._parsing._plausibility import (
    LIKE_FACTOR,
    STRAY_SHARE,
    disorder,
    is_ordered,
)

_DAY = 86_400 * 10**6  # in microseconds
# The fewest values in a full turn of each field, and its greatest value.
_TURNS = {"quarter": (4, 4), "month": (12, 12), "week": (52, 53), "day": (28, 31)}
_TURNS |= {"dayofyear": (365, 366), "hour": (24, 24), "minute": (60, 60)}
_TURNS |= {"year": (100, 99)}


def count_turns(x: np.ndarray, period: float, others: pd.DataFrame) -> IntArray:
    """How many times ``x`` has started again by each row, counted from the oldest.

    ``others`` are the table's other columns, one of which may tell series apart. Each
    series is then counted by itself.
    """
    steps = np.diff(x)
    sign = 1 if np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0) else -1
    steps = sign * steps
    # A step of nearly a whole turn is a row that came a little late.
    wraps = (steps < -np.ptp(x) / 2).astype(int) - (steps > (1 - STRAY_SHARE) * period)
    turns = np.append(0, wraps.cumsum())
    if not wraps.any():
        return turns
    usual = np.median(np.abs(steps[steps != 0]))
    is_break = (steps < 0) | (steps > LIKE_FACTOR * usual) | (x[1:] == x[0])
    starts = np.flatnonzero(_starts_series(is_break, others)) + 1
    firsts = np.zeros(len(x), int)
    firsts[starts] = starts
    turns = sign * (turns - turns[np.maximum.accumulate(firsts)])
    return turns - turns.min()


def _starts_series(is_break: BoolArray, others: pd.DataFrame) -> BoolArray:
    """The steps at which some column changes that changes only where the times break."""
    starts = np.zeros(len(is_break), bool)
    for _, cells in others.items():
        changes = np.diff(pd.factorize(cells)[0]) != 0
        if is_break[changes].all():
            starts |= changes
    return starts


def rolled_clock(clock: pd.TimedeltaIndex, others: pd.DataFrame) -> pd.TimedeltaIndex:
    """Times of day, with a day added at each midnight if that puts them in order."""
    if clock.hasnans or len(clock) < 2:
        return clock
    ticks = clock.as_unit("us").asi8
    if ticks.min() < 0 or ticks.max() > _DAY:
        return clock
    turns = count_turns(ticks, _DAY, others)
    ticks = ticks + _DAY * turns
    if not turns.any() or not is_ordered(ticks):
        return clock
    return pd.TimedeltaIndex(ticks.view("m8[us]"), name=clock.name)


def counted_on(x: IntArray, field: str, others: pd.DataFrame) -> IntArray | None:
    """Numbers of a ``field`` such as "week" that start again, as one running count.

    None if they do not start again, or are not in order even so.
    """
    if field not in _TURNS or x.min() < 0 or x.max() > _TURNS[field][1]:
        return None
    fewest = _TURNS[field][0]
    turns = count_turns(x, _TURNS[field][1] + 1, others)
    lengths = np.full(turns.max() + 1, fewest)
    np.maximum.at(lengths, turns, x)
    counts = x + (lengths.cumsum() - lengths)[turns]
    return counts if turns.any() and is_ordered(counts) else None


def past_the_turn(coarse: IntArray, fine: np.ndarray) -> BoolArray:
    """The rows whose ``fine`` field has started again before their ``coarse`` one moved.

    Such are January in a financial year, and the small hours of a night shift. None are
    flagged unless moving them on by one ``coarse`` step puts all the rows in order.
    """
    places = (fine - fine.min()) / (np.ptp(fine) + 1)
    coarse = coarse - coarse.min()
    if disorder(coarse + places) > 0:
        moves = np.flatnonzero(np.diff(coarse))
        # The first row of a whole cycle, in a file that rises and in one that falls.
        for first in (moves[0] + 1, moves[0]) if len(moves) else (0, -1):
            is_past = fine < fine[first]
            if disorder(coarse + is_past + places) == 0:
                return is_past
    return np.zeros(len(fine), bool)
