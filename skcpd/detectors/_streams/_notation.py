"""How a stream writes its numbers and dates, which one row alone may not show."""

from typing import Any, TypedDict

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from skcpd.io._containers import as_pandas
from skcpd.io._dates import as_dates
from skcpd.io._parsing._number_column import decimal_mark, text_to_floats
from skcpd.io._series import TimeSeries

_MONTHS = 12  # a later day of the month shows which field is the day


class Notation(TypedDict):
    """What the text in a stream has shown so far.

    Attributes
    ----------
    decimal_marks : list of str or None
        The mark of each column of X, or None where no text has shown it.
    example_date : str or None
        A date whose day and month can be read in one order only.
    """

    decimal_marks: list[str | None]
    example_date: str | None


def unknown_notation() -> Notation:
    return {"decimal_marks": [], "example_date": None}


def learn_notation(series: TimeSeries, known: Notation) -> Notation:
    """Add what the text in a batch shows.

    Parameters
    ----------
    series : TimeSeries
        The batch, which keeps the table that it was read from.
    known : Notation
        What the earlier batches showed. It is not changed, and not overruled.

    Returns
    -------
    Notation
        The two together.
    """
    table = _as_frame(series.source if series.table is None else series.table)
    if table is None:
        return known
    marks = list(known["decimal_marks"])
    marks += [None] * (table.shape[1] - len(marks))
    others = {*series.time_columns, *series.set_aside}
    for j in range(table.shape[1]):
        if marks[j] is None and j not in others:
            marks[j] = _decimal_mark_of(table.iloc[:, j])
    date = known["example_date"]
    cells = _time_cells(table, series.time_columns)
    if date is None and isinstance(series.times, pd.DatetimeIndex) and _is_text(cells):
        unambiguous = np.flatnonzero(series.times.day > _MONTHS)
        if len(unambiguous):
            date = str(cells[unambiguous[-1]])
    return {"decimal_marks": marks, "example_date": date}


def read_as_before(X: Any, notation: Notation, time_columns: list[int]) -> Any:
    """Turn the text in a batch into numbers and dates, as the earlier batches wrote them.

    Parameters
    ----------
    X : array-like
        The batch, as the user gave it.
    notation : Notation
        What the earlier batches showed.
    time_columns : list of int
        The positions of the columns that hold the times; none for an index.

    Returns
    -------
    array-like
        A copy of the same shape, or ``X`` itself if the notation is no help.
    """
    marks, date = notation["decimal_marks"], notation["example_date"]
    if not (any(marks) or date):
        return X
    given = X if (table := as_pandas(X)) is None else table
    if (frame := _as_frame(given)) is None:
        return X
    frame = frame.copy()
    for j, mark in enumerate(marks[: frame.shape[1]]):
        cells = frame.iloc[:, j].to_numpy(dtype=object, copy=True)
        is_text = np.array([isinstance(cell, str) for cell in cells])
        if mark and is_text.any():
            label = f"Column {frame.columns[j]!r} of X"
            numbers = text_to_floats(np.where(is_text, cells, ""), label, mark)
            frame.isetitem(j, np.where(is_text, numbers, cells))
    if date and max(time_columns, default=-1) < frame.shape[1]:
        _read_dates(frame, time_columns, date)
    if isinstance(given, pd.DataFrame):
        return frame
    if isinstance(given, pd.Series):
        return frame.iloc[:, 0].rename(given.name)
    return frame.to_numpy().reshape(np.shape(given))


def _read_dates(frame: pd.DataFrame, time_columns: list[int], example: str) -> None:
    """Replace times in text by dates, if they can be read like an earlier one.

    Parameters
    ----------
    frame : DataFrame
        It is changed in place.
    time_columns : list of int
        As for `read_as_before`.
    example : str
        That earlier date, which settles the order of the day and the month.
    """
    texts = _time_cells(frame, time_columns)
    if not _is_text(texts):
        return
    if (dates := as_dates(texts.insert(0, example), "X")) is None:
        return
    if time_columns:
        frame.isetitem(time_columns[0], dates[1:])
    else:
        frame.index = dates[1:]


def _decimal_mark_of(cells: pd.Series) -> str | None:
    """The mark with which a column's text was read; None if it has no mark."""
    if cells.dtype.kind not in "OUT":
        return None
    texts = [cell for cell in pd.unique(cells) if isinstance(cell, str)]
    if mark := decimal_mark(texts):
        return mark
    # Text that proves neither mark was read with a point.
    return "." if any("." in text or "," in text for text in texts) else None


def _as_frame(X: Any) -> pd.DataFrame | None:
    """``X`` as a frame; None for an array of numbers, which has no text."""
    if isinstance(X, pd.Series | pd.DataFrame):
        return X.to_frame() if X.ndim == 1 else X
    if isinstance(X, np.ndarray) and X.dtype.kind not in "OUT":
        return None
    cells = np.asarray(X, dtype=object)
    return pd.DataFrame(cells) if cells.ndim in (1, 2) else None


def _time_cells(table: pd.DataFrame, time_columns: list[int]) -> pd.Index:
    """The index or the column that holds the times; empty if several columns do."""
    if not time_columns:
        return table.index
    return pd.Index(table.iloc[:, time_columns[0]] if len(time_columns) == 1 else [])


def _is_text(cells: pd.Index) -> bool:
    return len(cells) > 0 and infer_dtype(cells) == "string"
