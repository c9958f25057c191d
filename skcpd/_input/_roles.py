"""Decide what each column of a table is: time, part of it, counter, label or measurement."""

from collections.abc import Collection, Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from skcpd._input import _names, _number_times
from skcpd._input._dates import as_dates
from skcpd._input._number_text import is_missing_text, looks_numeric
from skcpd._input._time_parts import named_fields, refine, repeats_a_field, times_of_day
from skcpd._input._times import as_numbers, numeric_times
from skcpd._typing import FloatArray
from skcpd._warnings import warn

LABEL = "holds labels"
_COUNTER = "only counts the rows"
_PART = "repeats the time"
_SAMPLED_CELLS = 200
_FIRST_ROWS = 64  # nearly every measurement shows itself within these
# Stamps since 1970 that span five years differ by this share of their size.
_STAMP_SPREAD = 0.1


class Roles(NamedTuple):
    """Columns are given by their positions."""

    times: pd.Index | None
    time_columns: list[int]
    set_aside: dict[int, str]
    """The others that are no measurements, each with the reason."""
    is_guessed: bool = False
    """Whether numbers were taken for the times without a name that says so."""

    def warn(self, names: pd.Index, remedy: str, *, of_labels: bool = True) -> None:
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
    times: pd.Index | None = None,
) -> Roles:
    """The roles of the columns; those named in ``kept`` are measurements.

    With ``by_name_only`` so is any column of numbers whose name hints at nothing else.
    The ``times`` are sought unless they are given.
    """
    names = frame.columns
    if len(names) < 2 or not len(frame):
        return Roles(None, [], {})
    table = _Table(frame, kept, by_name_only, source)
    times, used, is_guessed = (
        table.find_times() if times is None else (times, [], False)
    )
    known = frame.index if times is None else times
    aside = dict.fromkeys([*table.dates, *table.clocks], _PART)
    aside |= dict.fromkeys(table.labels, LABEL)
    for j, x in table.numbers.items():
        if j not in aside and j not in used and (reason := _reason(x, names[j], known)):
            aside[j] = reason
    aside = {j: reason for j, reason in aside.items() if j not in used}
    if len(used) + len(aside) == len(names):
        # With nothing else to segment, the straight columns are what was meant.
        straight = [j for j, reason in aside.items() if reason == _COUNTER]
        unnamed = [j for j in straight if not _is_hinted(names[j])]
        for j in unnamed or straight[-1:]:
            del aside[j]
        if not straight and is_guessed:
            return Roles(None, [], aside)
    return Roles(times, used, aside, is_guessed)


def joined_times(parts: pd.DataFrame, source: str) -> pd.Index | None:
    """The times that all these columns make up; None if they do not."""
    table = _Table(parts, (), False, source)
    table.are_all_parts = True
    times, used, _ = table.find_times()
    return times if len(used) == parts.shape[1] else None


def _is_hinted(name: Hashable) -> bool:
    return _names.may_be_time(name) or _names.hints_at_counter(name)


def _reason(x: FloatArray, name: Hashable, times: pd.Index) -> str | None:
    """Why a column of numbers is no measurement, if it is none."""
    if repeats_a_field(x, times, name):
        return _PART
    is_named = _names.hints_at_counter(name)
    if not (
        is_named or _is_hinted(name) or _number_times.is_mostly_ordered(x[:_FIRST_ROWS])
    ):
        return None
    if _spells_dates(x, name):
        return _PART
    if len(np.unique(x)) < len(x):
        return None
    is_ordered = _number_times.is_mostly_ordered(x)
    if (
        is_named
        and _number_times.is_whole(x)
        and (is_ordered or _number_times.is_sorted(x))
    ):
        return _COUNTER
    return _COUNTER if _number_times.is_even(x) and (is_named or is_ordered) else None


def _spells_dates(x: FloatArray, name: Hashable) -> bool:
    """Whether the numbers are years, dates in digits or seconds since 1970."""
    if not np.isfinite(x).all():
        return False
    is_hinted = _names.hints_at_time(name) or _names.is_saved_index(name)
    is_ordered = _number_times.is_mostly_ordered(x)
    if _number_times.are_years(x):
        if _number_times.dotted_months(x) is not None:
            return True
        is_yearly = _number_times.is_even(x) and 0 < np.diff(np.unique(x)).min() <= 1
        return is_yearly and is_ordered and not _names.hints_at_counter(name)
    is_telling = is_hinted or is_ordered or _number_times.is_even(x)
    if is_telling and _number_times.coded_dates(x) is not None:
        return is_hinted or not _names.hints_at_counter(name)
    if not is_telling or (stamps := _number_times.epoch_dates(x)) is None:
        return False
    is_named = _names.names_time(name) or (is_hinted and is_ordered)
    is_clock = is_ordered and np.ptp(x) < _STAMP_SPREAD * x.min()
    is_by_minutes = (stamps == stamps.floor("min")).all() and len(
        x
    ) >= _number_times.MIN_ROWS
    return is_named or (
        (is_clock or is_by_minutes) and not _names.hints_at_counter(name)
    )


class _Table:
    """The columns that may be other than measurements, by the kind of their cells."""

    def __init__(
        self,
        frame: pd.DataFrame,
        kept: Collection[Hashable],
        by_name_only: bool,
        source: str,
    ) -> None:
        self.frame = frame
        self.names = frame.columns
        self.source = source
        self.by_name_only = by_name_only
        self.are_all_parts = False
        self.dates: dict[int, pd.Index] = {}
        self.clocks: dict[int, pd.TimedeltaIndex] = {}
        self.labels: list[int] = []
        self.numbers: dict[int, FloatArray] = {}
        self.fields: dict[int, FloatArray] = {}
        """Those that may be part of a time, which a gap does not rule out."""
        for j, (name, cells) in enumerate(frame.items()):
            if name not in kept:
                self._sort(j, name, cells)

    def _sort(self, j: int, name: Hashable, cells: pd.Series) -> None:
        if cells.dtype.kind in "bc":
            return
        if cells.dtype.kind not in "iuf":
            if (clock := times_of_day(cells)) is not None:
                self.clocks[j] = clock
                return
            if (
                dates := as_dates(cells, f"Column {name!r} of {self.source}")
            ) is not None:
                self.dates[j] = dates
                return
            if holds_labels(cells):
                self.labels.append(j)
                if (numbers := named_fields(cells)) is not None:
                    self.fields[j] = numbers
                return
            cells = pd.to_numeric(cells.astype(object), errors="coerce")
        if _is_hinted(name) or not self.by_name_only:
            x = cells.to_numpy(dtype=float, na_value=np.nan)
            if np.isfinite(x).all():
                self.numbers[j] = self.fields[j] = x
            elif _names.calendar_field(name) or _names.names_time(name):
                self.fields[j] = x

    def find_times(self) -> tuple[pd.Index | None, list[int], bool]:
        """The times, the columns that make them up, and whether that is a guess."""
        if self.dates:
            j = self._date_column()
            return *self._with_time_of_day(self.dates[j], j), False
        index = self.frame.index
        if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
            return None, [], False
        if found := self._from_fields():
            return found
        if len(self.clocks) == 1 and index.dtype.kind != "m":
            [(j, clock)] = self.clocks.items()
            return clock, [j], False
        return self._from_numbers() or self._from_labels() or (None, [], False)

    def _date_column(self) -> int:
        """Of several, the one that tells the rows apart."""
        counts = {j: dates.nunique() for j, dates in self.dates.items()}
        first, *others = [j for j in counts if counts[j] == max(counts.values())]
        if rivals := [j for j in others if not self.dates[j].equals(self.dates[first])]:
            raise ValueError(
                f"{self.source} has several date columns, and {self.names[first]!r} and "
                f"{self.names[rivals[0]]!r} could each date its rows. Drop one, or choose "
                "with read_table(time_column=...)."
            )
        return first

    def _with_time_of_day(self, dates: pd.Index, j: int) -> tuple[pd.Index, list[int]]:
        """Whole days, with the hours that other columns give."""
        if not isinstance(dates, pd.DatetimeIndex) or dates.tz or dates.hasnans:
            return dates, [j]
        needs_hours = not dates.is_unique or any(
            _names.names_time(self.names[k]) for k in self.clocks
        )
        if not (needs_hours or self.are_all_parts) or not dates.is_normalized:
            return dates, [j]
        for k, clock in self.clocks.items():
            if clock.max() <= pd.Timedelta(1, "D"):
                return (dates + clock).rename(dates.name), [j, k]
        days = dates.to_numpy().astype("M8[D]")
        times, used = refine(days, "day", self.fields, self.names, self.are_all_parts)
        if not used:
            return dates, [j]
        return pd.DatetimeIndex(times.astype("M8[us]"), name=dates.name), [j, *used]

    def _from_fields(self) -> tuple[pd.Index, list[int], bool] | None:
        """Dates from a column of years and columns of finer fields."""
        for j, x in self.fields.items():
            is_named = _names.calendar_field(self.names[j]) == "year"
            is_year = _number_times.are_years(x[:1]) and _number_times.is_whole(x[:1])
            if not is_year or not (is_named or _number_times.is_sorted(x)):
                continue
            is_valid = np.isfinite(x) & (x == np.round(x))
            years = (np.where(is_valid, x, x[0]).astype(np.int64) - 1970).view("M8[Y]")
            others = {k: each for k, each in self.fields.items() if k != j}
            times, used = refine(years, "year", others, self.names, self.are_all_parts)
            if used:
                times = np.where(
                    is_valid, times.astype("M8[us]"), np.datetime64("NaT", "us")
                )
                dates = pd.DatetimeIndex(times, name="date")
                if self.clocks:
                    dates, (_, *more) = self._with_time_of_day(dates, j)
                    used += more
                is_hinted = all(_is_hinted(self.names[k]) for k in [j, *used])
                return dates, [j, *used], not is_hinted
        return None

    def _from_numbers(self) -> tuple[pd.Index, list[int], bool] | None:
        """Numbers that spell dates, or else a column that is named and ordered as time is."""
        ranks = {j: self._rank(x, self.names[j]) for j, x in self.fields.items()}
        if not any(ranks.values()):
            return None
        j = max(ranks, key=ranks.__getitem__)
        name = self.names[j]
        is_named = _names.hints_at_time(name) or _names.is_saved_index(name)
        if not is_named and self.frame.index.name is not None:
            return None
        numbers = as_numbers(self.frame.iloc[:, j])
        times = pd.Index(self.fields[j], name=name) if numbers is None else numbers
        return numeric_times(times), [j], not is_named

    def _rank(self, x: FloatArray, name: Hashable) -> int:
        """How surely the column is the time; 0 if it is not."""
        seen = x[np.isfinite(x)]
        if name in self.names[self.labels] or 2 * len(seen) <= len(x):
            return 0
        may_be_dates = _is_hinted(name) or _number_times.is_mostly_ordered(
            x[:_FIRST_ROWS]
        )
        if may_be_dates and _spells_dates(seen, name):
            return 5 if _names.hints_at_time(name) else 3
        is_regular = _number_times.is_mostly_ordered(seen) and _number_times.is_even(
            seen
        )
        if _names.names_time(name):
            is_year = _names.calendar_field(name) == "year"
            return 4 * (is_year or is_regular or _number_times.is_sorted(seen))
        if _names.is_saved_index(name):
            return int((np.diff(x) > 0).all())
        return 2 * (_names.hints_at_time(name) and is_regular)

    def _from_labels(self) -> tuple[pd.Index, list[int], bool] | None:
        """Text under the name of a time, such as financial years, if its order is plain."""
        for j in self.labels:
            cells = self.frame.iloc[:, j]
            if _names.names_time(self.names[j]) and cells.nunique() > 1:
                times = pd.Index(cells.astype(str))
                if times.is_monotonic_increasing or times.is_monotonic_decreasing:
                    return times, [j], False
                raise ValueError(
                    f"Column {self.names[j]!r} of {self.source} holds text such as "
                    f"{times[0]!r}, which is no date that skcpd can read. Convert it with "
                    "pd.to_datetime, or use read_table(date_format=...)."
                )
        return None


def holds_labels(cells: pd.Series) -> bool:
    """Whether most cells are words. A few words among numbers are mistakes instead."""
    present = cells.dropna()
    sample = present.iloc[:: len(present) // _SAMPLED_CELLS + 1]
    filled = [c for c in sample if not (isinstance(c, str) and is_missing_text(c))]
    words = sum(isinstance(cell, str) and not looks_numeric(cell) for cell in filled)
    return 2 * words > len(filled)
