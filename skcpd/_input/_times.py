"""Find the times of a frame's rows and check that they run forwards."""

import numpy as np
import pandas as pd

from skcpd._input._calendar._numeric import spelt_dates
from skcpd._input._dates import as_dates
from skcpd._warnings import warn

# A numeric column under one of these names counts rows; it is not a measurement.
_TIME_NAMES = {"year", "date", "time", "timestamp", "datetime", "unnamed: 0"}
# These name measurements too, so the column must spell dates, as 202403 does.
_DATE_CODE_NAMES = {"day", "week", "month", "quarter", "period", "year_month"}
_DATE_CODE_NAMES |= {"yearmonth", "yyyymm", "yyyymmdd"}


def times_of_index(index: pd.Index) -> pd.Index:
    """The index as dates or numbers where it holds them, otherwise unchanged."""
    if isinstance(index, pd.MultiIndex):
        for level in range(index.nlevels):
            dates = as_dates(index.get_level_values(level), "The index of X")
            if dates is not None:
                return dates
        return index.to_flat_index()
    if index.dtype.kind in "iuf":
        return index
    # A view: pandas caches on an index as it is used, which would change the hash
    # that Pipeline(memory=...) keeps of the caller's series.
    if (dates := as_dates(index[:], "The index of X")) is not None:
        return dates
    numbers = _as_numbers(index)
    return index if numbers is None else numbers


def find_time_column(frame: pd.DataFrame) -> tuple[int, pd.Index] | None:
    """The position and the times of the column that dates the rows, if any."""
    if frame.shape[1] < 2:
        return None
    columns = list(enumerate(frame.items()))
    dated = [
        (position, dates)
        for position, (name, cells) in columns
        if (dates := as_dates(cells, f"Column {name!r} of X")) is not None
    ]
    if len(dated) > 1:
        names = [frame.columns[position] for position, _ in dated]
        raise ValueError(
            f"X has several date columns, {names}. Keep the one that dates the rows."
        )
    if dated:
        return dated[0]
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        return None
    elapsed = [(j, cells) for j, (_, cells) in columns if cells.dtype.kind == "m"]
    if len(elapsed) == 1 and frame.index.dtype.kind != "m":
        return elapsed[0][0], pd.TimedeltaIndex(elapsed[0][1])
    for position, (name, cells) in columns:
        key = str(name).strip().lower()
        if key in _DATE_CODE_NAMES and cells.dtype.kind in "iu" and not cells.hasnans:
            codes = cells.to_numpy(dtype=np.int64)
            if len(codes) and spelt_dates(np.unique(codes)) is not None:
                return position, pd.Index(codes, name=cells.name)
        if key in _TIME_NAMES and (times := _as_numbers(cells)) is not None:
            ordered = times.is_monotonic_increasing or times.is_monotonic_decreasing
            if ordered or key == "year":
                return position, times
    return None


def _as_numbers(labels: pd.Index | pd.Series) -> pd.Index | None:
    if labels.dtype.kind in "bcmM":
        return None
    numbers = pd.to_numeric(labels.to_numpy(dtype=object), errors="coerce")
    if not np.isfinite(numbers).all():
        return None
    if (numbers == np.round(numbers)).all():
        numbers = numbers.astype(np.int64)
    return pd.Index(numbers, name=labels.name)


def check_times(times: pd.Index, *, in_column: bool, ordered: bool) -> None:
    """Refuse times that are missing or, if ``ordered``, do not run forwards."""
    numeric = times.dtype.kind in "iuf"
    if not (numeric or times.dtype.kind in "Mm" or isinstance(times, pd.PeriodIndex)):
        # Labels such as (year, quarter) or "2024-W07" sort like the times they name.
        if (
            ordered
            and len(times) > 2
            and times.is_monotonic_decreasing
            and times.is_unique
        ):
            raise ValueError(
                f"X seems to be sorted newest first ({times[0]} down to {times[-1]}). Pass "
                "X.iloc[::-1], or X.reset_index(drop=True) if the order is right."
            )
        return
    if times.hasnans or (times.dtype.kind == "f" and np.isinf(times).any()):
        missing = times.isna() if times.hasnans else np.isinf(times)
        raise ValueError(
            f"Row {missing.argmax()} of X has no time. Drop the rows whose time "
            "is missing."
        )
    if not ordered or (times.is_monotonic_increasing and times.is_unique):
        return
    sort = f"X.sort_values({times.name!r})" if in_column else "X.sort_index()"
    if not times.is_unique:
        problem = (
            f"X has duplicate times: {times[times.duplicated()][0]} occurs more than "
            "once. Combine such rows with skcpd.preprocessing.Resampler; if they come "
            "from a clock change, give the index its time zone; if they are separate "
            "series, use skcpd.benchmark.detect_many, or refit=False in a search."
        )
        if numeric and in_column:
            problem += (
                f" If {times.name!r} is only part of the date, build whole dates."
            )
    elif times.is_monotonic_decreasing:
        problem = (
            f"X is sorted newest first ({times[0]} down to {times[-1]}), but rows "
            f"must run forwards in time. Pass {sort}."
        )
    else:
        row = int(np.argmax(times[1:] < times[:-1])) + 1
        problem = (
            f"X is not sorted by time: {times[row]} in row {row} follows "
            f"{times[row - 1]}. Pass {sort}."
        )
    if not numeric or in_column:
        raise ValueError(problem)
    problem += " If the index is not time, pass X.reset_index(drop=True)."
    if times.name is not None or times.min() >= 1000 or times.dtype.kind == "f":
        raise ValueError(problem)
    # Unnamed and unlike years: probably row numbers left by a sort or a concat.
    warn(f"{problem} The rows are taken in the order given.")
