"""Sort a table's columns by their cells: dates, times of day, labels or numbers."""

import re
from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray
from skcpd.io._dates import as_dates
from skcpd.io._parsing import _names, _number_times
from skcpd.io._parsing._date_fields import MONTH_NUMBERS
from skcpd.io._parsing._month_names import in_english
from skcpd.io._parsing._number_text import is_missing_text, looks_numeric
from skcpd.io._parsing._plausibility import MIN_ROWS
from skcpd.io._parsing._time_parts import times_of_day

FIRST_ROWS = 64  # nearly every measurement shows itself within these
# Under a name that hints at nothing, times that need inference stand among the first.
LEADING_COLUMNS = 3
_PARTIAL_DATE = re.compile(r"\d\d?\. ?\d\d?\.|\d+[-. ]*([a-z]+)\.?")
_PANEL_ROOM = 2  # a long table has at least half of the rows that it could have
_SAMPLED_CELLS = 200
# Stamps since 1970 that span five years differ by this share of their size.
_STAMP_SPREAD = 0.1


class ColumnKinds:
    """The columns of a table that may be other than measurements, by their positions.

    Parameters
    ----------
    frame, kept, by_name_only, source
        The arguments of `find_roles`.

    Attributes
    ----------
    dates : dict of int to Index
        The columns of dates.
    unread : dict of int to ValueError
        Text that begins like dates, with the reason that it is not read as such.
    clocks : dict of int to TimedeltaIndex
        Times of day, and durations.
    labels : list of int
        The columns of words.
    numbers : dict of int to ndarray
        Numbers without gaps.
    fields : dict of int to ndarray
        Numbers that may be part of a time, which a gap does not rule out.
    are_all_parts : bool
        Whether the user has said that every column but the kept ones is a time.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        kept: Collection[Hashable],
        by_name_only: bool,
        source: str,
    ) -> None:
        self.frame = frame
        self.names = frame.columns
        self.kept = kept
        self.source = source
        self.by_name_only = by_name_only
        self.are_all_parts = False
        self.dates: dict[int, pd.Index] = {}
        self.unread: dict[int, ValueError] = {}
        self.clocks: dict[int, pd.TimedeltaIndex] = {}
        self.labels: list[int] = []
        self.numbers: dict[int, FloatArray] = {}
        self.fields: dict[int, FloatArray] = {}
        for j, (name, cells) in enumerate(frame.items()):
            if name not in kept:
                self._sort(j, name, cells)

    def others(self, j: int) -> pd.DataFrame:
        """The columns beside ``j`` that may name series, which a year or a day does not."""
        is_other = [
            k != j and (name in self.kept or not _names.may_be_time(name))
            for k, name in enumerate(self.names)
        ]
        return self.frame.loc[:, is_other]

    def tells_rows_apart(self, times: pd.Index, j: int) -> bool:
        """Whether each time from column ``j`` has one row, or one for each series."""
        if times.is_unique:
            return True
        most = times.value_counts().max()
        if most * times.nunique() > _PANEL_ROOM * len(times):
            return False
        # A column with more values than a time has rows names no series.
        ids = [cells for _, cells in self.others(j).items() if cells.nunique() <= most]
        return bool(ids) and pd.MultiIndex.from_arrays([times, *ids]).is_unique

    def _sort(self, j: int, name: Hashable, cells: pd.Series) -> None:
        if cells.dtype.kind in "bc":
            return
        if cells.dtype.kind not in "iuf":
            if (clock := times_of_day(cells)) is not None:
                self.clocks[j] = clock
                return
            try:
                dates = as_dates(cells, f"Column {name!r} of {self.source}")
            except ValueError as error:
                self.unread[j] = error
                return
            if dates is not None:
                self.dates[j] = dates
                return
            if holds_labels(cells):
                self.labels.append(j)
                return
            cells = pd.to_numeric(cells.astype(object), errors="coerce")
        if is_hinted(name) or not self.by_name_only:
            x = cells.to_numpy(dtype=float, na_value=np.nan)
            if np.isfinite(x).all():
                self.numbers[j] = self.fields[j] = x
            elif _names.calendar_field(name) or _names.names_time(name):
                self.fields[j] = x


def is_hinted(name: Hashable) -> bool:
    """Whether a column's name hints at a time or a counter."""
    return _names.may_be_time(name) or _names.hints_at_counter(name)


def holds_labels(cells: pd.Series) -> bool:
    """Whether most cells are words. A few words among numbers are mistakes instead."""
    present = cells.dropna()
    sample = present.iloc[:: len(present) // _SAMPLED_CELLS + 1]
    filled = [c for c in sample if not (isinstance(c, str) and is_missing_text(c))]
    text = [cell for cell in filled if isinstance(cell, str)]
    numeric = in_english(list(filter(looks_numeric, text)))
    words = len(text) - len(numeric) + sum(map(_is_partial_date, numeric))
    return 2 * words > len(filled)


def _is_partial_date(cell: str) -> bool:
    """Whether it is like "1-Aug" or "14.09.", which pass for a number and its unit."""
    found = _PARTIAL_DATE.fullmatch(cell.strip().lower())
    return found is not None and (found[1] is None or found[1] in MONTH_NUMBERS)


def spells_dates(x: FloatArray, name: Hashable) -> bool:
    """Whether the numbers are years, dates in digits or seconds since 1970."""
    if not np.isfinite(x).all():
        return False
    is_named_time = _names.hints_at_time(name) or _names.is_saved_index(name)
    is_ordered = _number_times.is_mostly_ordered(x)
    if _number_times.are_years(x):
        if _number_times.dotted_months(x) is not None:
            return True
        is_yearly = _number_times.is_even(x) and 0 < np.diff(np.unique(x)).min() <= 1
        is_telling = is_ordered or (
            _names.hints_at_time(name) and len(set(x)) == len(x)
        )
        return is_yearly and is_telling and not _names.hints_at_counter(name)
    is_telling = is_named_time or is_ordered or _number_times.is_even(x)
    if is_telling and _number_times.coded_dates(x) is not None:
        return is_named_time or not _names.hints_at_counter(name)
    if not is_telling or (stamps := _number_times.epoch_dates(x)) is None:
        return False
    is_named = _names.names_time(name) or (is_named_time and is_ordered)
    is_clock = is_ordered and np.ptp(x) < _STAMP_SPREAD * x.min()
    is_by_minutes = (stamps == stamps.floor("min")).all() and len(x) >= MIN_ROWS
    return is_named or (
        (is_clock or is_by_minutes) and not _names.hints_at_counter(name)
    )
