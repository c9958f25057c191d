"""Arrays and columns of any dtype to floats."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from skcpd._utils._typing import FloatArray
from skcpd.io._parsing._number_column import text_to_floats

_COMPLEX = "Complex data not supported; pass the real part or the modulus."


def array_to_floats(X: Any) -> FloatArray:
    """A new C-ordered float copy of a 1-D or 2-D array-like; masked cells are NaN."""
    if sparse.issparse(X):
        raise TypeError("X is sparse, but a series must be dense; pass X.toarray().")
    try:
        array = np.asarray(X)
    except ValueError as error:
        raise ValueError(
            "The rows of X differ in length. Pass one series, with a row for each "
            "time; for many series use skcpd.benchmark.detect_many."
        ) from error
    if array.ndim not in (1, 2):
        found = f"has shape {array.shape}" if array.ndim else f"is a {type(X).__name__}"
        raise ValueError(
            f"X must be a 1-D or 2-D array, list or frame whose rows are time, but it "
            f"{found}."
        )
    if array.dtype.kind in "biuf":
        values = np.array(array, dtype=np.float64, order="C")
    elif array.size == 0:
        values = np.empty(array.shape)
    else:
        columns = [
            column_to_floats(pd.Series(cells), f"Column {j} of X")
            for j, cells in enumerate(array.reshape(len(array), -1).T)
        ]
        values = np.column_stack(columns).reshape(array.shape)
    if isinstance(X, np.ma.MaskedArray):
        values[np.ma.getmaskarray(X)] = np.nan
    return values


def column_to_floats(cells: pd.Series, label: str) -> FloatArray:
    """A new float copy of a pandas column; ``label`` names it in messages."""
    kind = cells.dtype.kind
    if kind in "biuf":
        return cells.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    if kind == "c":
        raise ValueError(_COMPLEX)
    if kind in "Mm" or isinstance(cells.dtype, pd.PeriodDtype):
        raise ValueError(
            f"{label} holds dates or durations, not numbers. Pass the measurements, "
            "with the dates as their index; turn durations into seconds first."
        )
    objects = cells.to_numpy(dtype=object)
    is_text = np.array([isinstance(cell, str) for cell in objects], dtype=bool)
    values = text_to_floats(np.where(is_text, objects, ""), label)
    for row in np.flatnonzero(cells.notna().to_numpy() & ~is_text):
        values[row] = _cell_to_float(objects[row], label, int(row))
    return values


def _cell_to_float(cell: Any, label: str, row: int) -> float:
    if isinstance(cell, complex):
        raise ValueError(_COMPLEX)
    try:
        return float(cell)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"{label} holds {cell!r} in row {row}: {error}. Drop or convert the column."
        ) from None
