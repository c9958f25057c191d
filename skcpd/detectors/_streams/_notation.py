"""How a stream writes its numbers and dates, which one row alone may not show."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from skcpd.io._containers import as_pandas
from skcpd.io._dates import as_dates
from skcpd.io._parsing._number_column import decimal_mark, text_to_floats
from skcpd.io._series import TimeSeries

_MONTHS = 12  # a later day of the month shows which field is the day

Spelling = dict[str, Any]
"""Under "marks" the decimal mark of each column of X, or None where no text has shown
it; under "date" a date whose fields can be read in one order only, or None."""


def learn_spelling(series: TimeSeries, known: Spelling | None = None) -> Spelling:
    """What was ``known``, and what the text in ``series`` adds."""
    table = _as_frame(series.source if series.table is None else series.table)
    if table is None:
        return known or {"marks": [], "date": None}
    marks = list(known["marks"]) if known else []
    marks += [None] * (table.shape[1] - len(marks))
    others = {*series.time_columns, *series.set_aside}
    for j, mark in enumerate(marks[: table.shape[1]]):
        if mark is None and j not in others and len(texts := _texts(table.iloc[:, j])):
            # Text that proves neither mark was read with a point.
            has_marks = any("." in each or "," in each for each in texts)
            marks[j] = decimal_mark(texts) or ("." if has_marks else None)
    date = known["date"] if known else None
    cells = _time_cells(table, series.time_columns)
    if date is None and isinstance(series.times, pd.DatetimeIndex) and _is_text(cells):
        telling = np.flatnonzero(series.times.day > _MONTHS)
        date = str(cells[telling[-1]]) if len(telling) else None
    return {"marks": marks, "date": date}


def read_as_before(X: Any, spelling: Spelling, time_columns: list[int]) -> Any:
    """``X`` with its text turned into numbers and dates; itself if the spelling is no help."""
    if not (any(spelling["marks"]) or spelling["date"]):
        return X
    given = X if (table := as_pandas(X)) is None else table
    if (frame := _as_frame(given)) is None:
        return X
    frame = frame.copy()
    for j, mark in enumerate(spelling["marks"][: frame.shape[1]]):
        cells = frame.iloc[:, j].to_numpy(dtype=object, copy=True)
        is_text = np.array([isinstance(cell, str) for cell in cells])
        if mark and is_text.any():
            label = f"Column {frame.columns[j]!r} of X"
            numbers = text_to_floats(np.where(is_text, cells, ""), label, mark)
            frame.isetitem(j, np.where(is_text, numbers, cells))
    is_in_place = max(time_columns, default=-1) < frame.shape[1]
    if (
        spelling["date"]
        and is_in_place
        and _is_text(texts := _time_cells(frame, time_columns))
    ):
        dates = as_dates(texts.insert(0, spelling["date"]), "X")
        if dates is not None and time_columns:
            frame.isetitem(time_columns[0], dates[1:])
        elif dates is not None:
            frame.index = dates[1:]
    if isinstance(given, pd.DataFrame):
        return frame
    if isinstance(given, pd.Series):
        return frame.iloc[:, 0].rename(given.name)
    return frame.to_numpy().reshape(np.shape(given))


def _as_frame(X: Any) -> pd.DataFrame | None:
    """None for an array of numbers, which has no text."""
    if isinstance(X, pd.Series | pd.DataFrame):
        return X.to_frame() if X.ndim == 1 else X
    if isinstance(X, np.ndarray) and X.dtype.kind not in "OUT":
        return None
    cells = np.asarray(X, dtype=object)
    return pd.DataFrame(cells) if cells.ndim in (1, 2) else None


def _texts(cells: pd.Series) -> list[str]:
    if cells.dtype.kind not in "OUT":
        return []
    return [cell for cell in pd.unique(cells) if isinstance(cell, str)]


def _time_cells(table: pd.DataFrame, time_columns: list[int]) -> pd.Index:
    """Empty where several columns make up the time."""
    if not time_columns:
        return table.index
    return pd.Index(table.iloc[:, time_columns[0]] if len(time_columns) == 1 else [])


def _is_text(cells: pd.Index) -> bool:
    return len(cells) > 0 and infer_dtype(cells) == "string"
