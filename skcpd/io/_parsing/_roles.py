"""Decide what each column of a table is: time, part of it, counter, label or measurement."""

from collections.abc import Collection, Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray
from skcpd._utils._warnings import warn
from skcpd.io._parsing import _names, _number_times
from skcpd.io._parsing._column_kinds import (
    FIRST_ROWS,
    ColumnKinds,
    is_hinted,
    spells_dates,
)
from skcpd.io._parsing._joined_times import Found
from skcpd.io._parsing._time_parts import repeats_a_field
from skcpd.io._parsing._time_search import find_times

LABEL = "holds labels"
COUNTER = "only counts the rows"
_PART = "repeats the time"
_COARSE = ("year", "quarter", "month", "week", "day")


class Roles(NamedTuple):
    """What the columns of a table are. They are given by their positions.

    Attributes
    ----------
    times : Index of shape (n_rows,) or None
        The times that the columns hold, if they do.
    time_columns : list of int
        The columns that gave those.
    set_aside : dict of int to str
        The others that are no measurements, each with the reason.
    is_guessed : bool
        Whether numbers were taken for the times without a name that says so.
    note : str or None
        What had to be assumed in reading the times.
    """

    times: pd.Index | None
    time_columns: list[int]
    set_aside: dict[int, str]
    is_guessed: bool = False
    note: str | None = None

    def warn(self, names: pd.Index, remedy: str, *, of_labels: bool = True) -> None:
        """Warn of what was assumed or set aside; ``names`` are those of all the columns."""
        if self.note:
            warn(self.note)
        parts = [
            f"{names[j]!r} {reason}"
            for j, reason in sorted(self.set_aside.items())
            if of_labels or reason != LABEL
        ]
        if self.is_guessed:
            parts += [f"{names[j]!r} is taken for the time" for j in self.time_columns]
        if parts:
            warn(f"Set aside as no measurement: column {'; '.join(parts)}. {remedy}")


def find_roles(
    frame: pd.DataFrame,
    kept: Collection[Hashable] = (),
    *,
    by_name_only: bool = False,
    source: str = "X",
    found: Found | None = None,
) -> Roles:
    """Decide what each column of a table is.

    Parameters
    ----------
    frame : DataFrame
        The table.
    kept : collection, default=()
        The names of columns that are measurements in any case.
    by_name_only : bool, default=False
        Whether any column of numbers is one too, unless its name hints at something
        else.
    source : str, default="X"
        The name by which messages call the table.
    found : Found, default=None
        The times, if they are known. Otherwise they are sought.

    Returns
    -------
    Roles
        The columns that it does not mention are measurements.
    """
    names = frame.columns
    if len(names) < 2 or not len(frame):
        return Roles(None, [], {})
    table = ColumnKinds(frame, kept, by_name_only, source)
    times, used, is_guessed, note = (
        found or find_times(table) or (None, [], False, None)
    )
    known = frame.index if times is None else times
    aside = dict.fromkeys([*table.dates, *table.unread, *table.clocks], _PART)
    aside |= dict.fromkeys(table.labels, LABEL)
    for j, x in table.numbers.items():
        if j not in aside and j not in used and (reason := _reason(x, names[j], known)):
            aside[j] = reason
    if note is not None:
        # Beside times that were counted on, a day or a year is a part of the same clock.
        aside |= {
            j: _PART
            for j in table.numbers
            if _names.calendar_field(names[j]) in _COARSE
        }
    aside = {j: reason for j, reason in aside.items() if j not in used}
    if len(used) + len(aside) == len(names):
        # With nothing else to segment, the straight columns are what was meant.
        straight = [j for j, reason in aside.items() if reason == COUNTER]
        unnamed = [j for j in straight if not is_hinted(names[j])]
        for j in unnamed or straight[-1:]:
            del aside[j]
        if not straight and is_guessed:
            return Roles(None, [], aside)
    return Roles(times, used, aside, is_guessed, note)


def _reason(x: FloatArray, name: Hashable, times: pd.Index) -> str | None:
    """Why a column of numbers is no measurement, if it is none."""
    if repeats_a_field(x, times, name):
        return _PART
    is_named = _names.hints_at_counter(name)
    if not (
        is_named or is_hinted(name) or _number_times.is_mostly_ordered(x[:FIRST_ROWS])
    ):
        return None
    if spells_dates(x, name):
        return _PART
    # Sorting, sampling and joining leave a frame's row numbers in any order.
    if _names.is_saved_index(name) and _number_times.is_whole(x) and x.min() >= 0:
        return COUNTER
    if len(np.unique(x)) < len(x):
        return None
    is_ordered = _number_times.is_mostly_ordered(x)
    is_named_count = is_named and _number_times.is_whole(x)
    if is_named_count and (is_ordered or _number_times.is_sorted(x)):
        return COUNTER
    if _number_times.is_even(x) and (is_named or is_ordered):
        return COUNTER
    return None
