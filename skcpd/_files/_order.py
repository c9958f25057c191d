"""Put the rows of a table in order of time, where its times can be trusted to give it."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from skcpd._files._cells import DIGIT
from skcpd._input import _names
from skcpd._input._errors import RowError
from skcpd._input._plausibility import (
    LIKE_FACTOR,
    MIN_ROWS,
    MOST_DISORDER,
    disorder,
    fills_a_grid,
)
from skcpd._input._time_labels import label_direction
from skcpd._warnings import warn

_DAY = pd.Timedelta(1, "D")
_REMEDY = "Give their format with read_table(date_format=...)."


def in_order(table: pd.DataFrame, labels: pd.DataFrame, name: str) -> pd.DataFrame:
    """``table`` from oldest to newest. Any column of ``labels`` may name series."""
    times = table.index
    if times.dtype.kind not in "iufMm" and not isinstance(times, pd.PeriodIndex):
        return _in_order_of_labels(table, name)
    if not (times.is_monotonic_increasing or times.is_monotonic_decreasing):
        _check_order(table, labels, name)
    return table.sort_index(kind="stable")


def _in_order_of_labels(table: pd.DataFrame, name: str) -> pd.DataFrame:
    direction = label_direction(table.index)
    if direction < 0:
        return table.iloc[np.argsort(-pd.factorize(table.index)[0], kind="stable")]
    if direction == 0:
        _warn_of_file_order(table.index.name, table.index[0], name)
    return table


def _check_order(table: pd.DataFrame, labels: pd.DataFrame, name: str) -> None:
    """Rows that mostly run one way were meant to, so the others show a misreading or a slip."""
    times = table.index
    ticks = times.to_numpy(float) if times.dtype.kind in "iuf" else times.asi8
    is_first = ~times.duplicated()
    steps = np.diff(ticks)
    sign = 1 if np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0) else -1
    is_against = (sign * steps < 0) & is_first[1:]
    for _, cells in labels.items():
        changes = np.diff(pd.factorize(cells)[0]) != 0
        # A series may begin at any time, but a label that changes all along names none.
        if changes.sum() < cells.nunique(dropna=False) <= len(times) / 2:
            is_against &= ~changes
    if not is_against.any():
        return
    row = int(is_against.argmax()) + 1
    problem = (
        f"The times in {name} do not run one way: {times[row]} in row {row} follows "
        f"{times[row - 1]}"
    )
    if isinstance(times, pd.DatetimeIndex) and _have_swapped_fields(times):
        raise RowError(
            f"{problem}. They would if the day and the month were swapped wherever both "
            "are under 13, which a spreadsheet does to dates of another country. Export "
            "them again as text, and give their format with read_table(date_format=...).",
            row,
        )
    if _may_be_misread(times) and is_against.sum() > 1:
        raise RowError(f"{problem}. {_REMEDY}", row)
    is_shuffled = disorder(ticks) > MOST_DISORDER or len(times) < MIN_ROWS
    if not is_shuffled or (times.dtype.kind in "iufm" and not fills_a_grid(ticks)):
        warn(
            f"The times in {name} step back in {is_against.sum()} places, first where "
            f"{times[row]} follows {times[row - 1]}. The rows are sorted by time; check "
            "that those times are right."
        )


def _have_swapped_fields(times: pd.DatetimeIndex) -> bool:
    wall = times.tz_localize(None).to_numpy()
    gap = np.where(times.day <= 12, times.day - times.month, 0).astype(np.int64)
    months = wall.astype("M8[M]")
    swapped = months + gap.view("m8[M]") + (wall - months) - gap.view("m8[D]")
    return len(times) >= MIN_ROWS and disorder(swapped.view(np.int64)) == 0


def _may_be_misread(times: pd.Index) -> bool:
    """Numbers in the place of dates, or times of day that may lie on both sides of midnight."""
    gaps = np.diff(np.unique(times)) if times.dtype.kind in "iufm" else None
    if gaps is None:
        return False
    if times.dtype.kind == "m":
        return bool(times.max() <= _DAY and gaps.max() > _DAY / 2)
    return _names.names_date(times.name) and gaps.max() > LIKE_FACTOR * np.median(gaps)


def check_unread_times(table: pd.DataFrame, name: str) -> None:
    """In a table that keeps the file's order, speak of a column that may hold its times."""
    for column, cells in table.items():
        first = next(iter(cells.dropna()), None)
        is_numbered = isinstance(first, str) and DIGIT.search(first)
        if not (is_numbered or _names.may_be_time(column)) or cells.nunique() < 2:
            continue
        if _names.names_date(column) and cells.dtype.kind in "iuf":
            raise ValueError(
                f"Column {column!r} of {name} holds numbers such as {first:.10g}, which "
                f"run one way under no reading as dates. {_REMEDY}"
            )
        if (
            _names.names_time(column)
            or _names.calendar_field(column) in ("month", "week")
            or isinstance(first, str)
        ):
            _warn_of_file_order(column, first, name)
            return


def _warn_of_file_order(column: Hashable, example: object, name: str) -> None:
    warn(
        f"Column {column!r} of {name} has cells such as {str(example)!r}, which skcpd "
        "cannot put in order of time. The rows keep the file's order, and the first is "
        f"taken for the oldest. If these are times: {_REMEDY[0].lower()}{_REMEDY[1:]}"
    )
