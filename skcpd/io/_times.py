"""Read the times of an index, and check that they run forwards."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from skcpd._utils._warnings import warn
from skcpd.io._dates import as_dates
from skcpd.io._parsing._number_times import dotted_months
from skcpd.io._parsing._time_labels import label_direction


def times_of_index(index: pd.Index) -> pd.Index:
    """The index as dates or numbers where it holds them, otherwise unchanged."""
    if isinstance(index, pd.MultiIndex):
        for level in range(index.nlevels):
            dates = as_dates(index.get_level_values(level), "The index of X")
            if dates is not None:
                return dates
        return index.to_flat_index()
    if index.dtype.kind in "iuf":
        return numeric_times(index)
    # A view: pandas caches on an index as it is used, which would change the hash
    # that Pipeline(memory=...) keeps of the caller's series.
    if (dates := as_dates(index[:], "The index of X")) is not None:
        return dates
    numbers = as_numbers(index)
    return index if numbers is None else numeric_times(numbers)


def numeric_times(numbers: pd.Index) -> pd.Index:
    """Numbers as they are, but for months such as 2000.01, whose steps they misstate."""
    if numbers.dtype.kind != "f":
        return numbers
    months = dotted_months(numbers.to_numpy(dtype=float, na_value=np.nan))
    return numbers if months is None else months.rename(numbers.name)


def as_numbers(labels: pd.Index | pd.Series) -> pd.Index | None:
    if labels.dtype.kind in "bcmM":
        return None
    numbers = pd.to_numeric(labels.to_numpy(dtype=object), errors="coerce")
    if not np.isfinite(numbers).all():
        return None
    if (numbers == np.round(numbers)).all() and (np.abs(numbers) < 2**63).all():
        numbers = numbers.astype(np.int64)
    return pd.Index(numbers, name=labels.name)


def check_times(times: pd.Index, columns: list[Hashable], *, ordered: bool) -> None:
    """Refuse times that are missing or, if ``ordered``, do not run forwards.

    ``columns`` are those that hold them; none for an index.
    """
    in_column = bool(columns)
    numeric = times.dtype.kind in "iuf"
    if not (numeric or times.dtype.kind in "Mm" or isinstance(times, pd.PeriodIndex)):
        # Labels such as (year, quarter) or "2024-W07" sort like the times they name.
        if ordered and len(times) > 2 and times.is_unique and _fall(times, in_column):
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
    sort = "X.sort_index()"
    if in_column:
        sort = f"X.sort_values({columns if len(columns) > 1 else columns[0]!r})"
    remedy = (
        f"Sort it by time, as with {sort} in pandas, or put skcpd.preprocessing.Resampler() "
        "first, which also sorts dates that are held as text."
    )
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
            f"must run forwards in time. {remedy}"
        )
    else:
        row = int(np.argmax(times[1:] < times[:-1])) + 1
        problem = (
            f"X is not sorted by time: {times[row]} in row {row} follows "
            f"{times[row - 1]}. {remedy}"
        )
    if not numeric or in_column:
        raise ValueError(problem)
    problem += " If the index is not time, pass X.reset_index(drop=True)."
    if times.name is not None or times.min() >= 1000 or times.dtype.kind == "f":
        raise ValueError(problem)
    # Unnamed and unlike years: probably row numbers left by a sort or a concat.
    warn(f"{problem} The rows are taken in the order given.")


def _fall(labels: pd.Index, in_column: bool) -> bool:
    """A column is known to hold times, so its numbers tell; an index may hold any labels."""
    direction = label_direction(labels) if in_column else 0
    return direction < 0 if direction else bool(labels.is_monotonic_decreasing)
