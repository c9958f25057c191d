"""Put the rows of a table in order of time, where its times can be trusted to give it."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from skcpd._utils._warnings import warn
from skcpd.io._errors import RowError
from skcpd.io._files._cells import DIGIT
from skcpd.io._parsing import _names
from skcpd.io._parsing._column_kinds import LEADING_COLUMNS
from skcpd.io._parsing._number_times import is_even
from skcpd.io._parsing._partial_times import may_be_coded
from skcpd.io._parsing._plausibility import (
    MAX_DISORDER,
    MIN_ROWS,
    disorder,
    fills_a_grid,
)
from skcpd.io._parsing._time_labels import label_direction

_DAY = pd.Timedelta(1, "D")
_REMEDY = "Give their format with read_table(date_format=...)."


def in_order(table: pd.DataFrame, labels: pd.DataFrame, name: str) -> pd.DataFrame:
    """Sort the rows from oldest to newest, and object if their order shows a misreading.

    Parameters
    ----------
    table : DataFrame
        It is indexed by time, in the file's order.
    labels : DataFrame
        Its columns of text, any of which may name series.
    name : str
        The name by which messages call the file.

    Returns
    -------
    DataFrame
        Rows of one time keep their order.
    """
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
    steps = np.diff(ticks)
    sign = 1 if np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0) else -1
    is_against = sign * steps < 0
    # Where labels name series, the times start again for each.
    if labels.shape[1]:
        is_against &= ~times.duplicated()[1:]
    for _, cells in labels.items() if is_against.any() else ():
        codes, names = pd.factorize(cells, use_na_sentinel=False)
        changes = np.diff(codes) != 0
        # A series may begin at any time, but a label that changes all along names none.
        if changes.sum() < len(names) <= len(times) / 2:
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
    is_shuffled = disorder(ticks) > MAX_DISORDER or len(times) < MIN_ROWS
    if times.dtype.kind == "m" and is_shuffled and _may_span_days(times):
        raise RowError(
            f"{problem}. Add the date of each time of day, or sort the rows.", row
        )
    if (
        times.dtype.kind in "iuf"
        and is_against.sum() > 1
        and not fills_a_grid(ticks)
        and may_be_coded(times)
    ):
        raise RowError(f"{problem}. {_REMEDY}", row)
    if not is_shuffled or (times.dtype.kind in "iufm" and not fills_a_grid(ticks)):
        warn(
            f"The times in {name} step back in {is_against.sum()} places, first where "
            f"{times[row]} follows {times[row - 1]}. The rows are sorted by time; check "
            "that those times are right, and that the table holds one series."
        )


def _have_swapped_fields(times: pd.DatetimeIndex) -> bool:
    """Whether the times would run one way with their days up to 12 read as months."""
    wall = times.tz_localize(None).to_numpy()
    gap = np.where(times.day <= 12, times.day - times.month, 0).astype(np.int64)
    months = wall.astype("M8[M]")
    swapped = months + gap.view("m8[M]") + (wall - months) - gap.view("m8[D]")
    is_mended = disorder(swapped.view(np.int64)) == 0 < disorder(times.asi8)
    return len(times) >= MIN_ROWS and is_mended


def _may_span_days(times: pd.Index) -> bool:
    """Whether they are times of day that need not be those of one day."""
    ticks = np.unique(times)
    if len(ticks) < MIN_ROWS or times.max() > _DAY:
        return False
    over_midnight = _DAY - (times.max() - times.min())
    return not fills_a_grid(ticks) or bool(np.diff(ticks).max() > over_midnight)


def check_unread_times(table: pd.DataFrame, name: str) -> None:
    """In a table that keeps the file's order, speak of a column that may hold its times."""
    for j, (column, cells) in enumerate(table.items()):
        is_leading = j < LEADING_COLUMNS
        if not (is_leading or _names.may_be_time(column)) or cells.nunique() < 2:
            continue
        first = cells.dropna().iloc[0]
        is_number = cells.dtype.kind in "iuf"
        if is_number and _names.names_date(column):
            raise ValueError(
                f"Column {column!r} of {name} holds numbers such as {first:.10g}, which "
                f"run one way under no reading as dates. {_REMEDY}"
            )
        if is_number:
            is_like_times = (
                _names.names_period(column)
                or may_be_coded(cells)
                or _repeats_a_count(cells)
            )
        else:
            is_like_times = _names.may_be_time(column) or bool(DIGIT.search(str(first)))
        if is_like_times:
            _warn_of_file_order(column, first, name)
            return


def check_counters(counters: pd.DataFrame, name: str) -> None:
    """A count that falls, in a table without times, may be one of periods, newest first."""
    for column, cells in counters.items():
        if len(cells) > 1 and cells.is_monotonic_decreasing:
            _warn_of_file_order(column, cells.iloc[0], name)
            return


def _repeats_a_count(cells: pd.Series) -> bool:
    """Whether each series of a long table seems to have the same even run of numbers."""
    x = pd.unique(cells.to_numpy(float))
    counts = cells.value_counts()
    return counts.min() == counts.max() > 1 and disorder(x) == 0 and is_even(x)


def _warn_of_file_order(column: Hashable, example: object, name: str) -> None:
    warn(
        f"Column {column!r} of {name} has cells such as {str(example)!r}, which skcpd "
        "cannot put in order of time. The rows keep the file's order, and the first is "
        f"taken for the oldest. If these are times: {_REMEDY[0].lower()}{_REMEDY[1:]}"
    )
