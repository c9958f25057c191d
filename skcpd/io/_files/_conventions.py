"""Read one of a file's columns as floats, under the file's conventions for numbers."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray
from skcpd.io._errors import RowError
from skcpd.io._files._cells import Typed
from skcpd.io._parsing._number_column import both_readings, decimal_mark, text_to_floats
from skcpd.io._parsing._number_text import EITHER, split_number


class Conventions(NamedTuple):
    """How a file's numbers are written.

    Attributes
    ----------
    decimal, percent : str or None
        The arguments of `read_table`.
    implies_point : bool
        Whether the format speaks for a decimal point, as commas between the cells do.
    has_types : bool
        Whether some cells may be `Typed`.
    """

    decimal: str | None
    percent: str | None
    implies_point: bool
    has_types: bool


def untyped(cells: pd.Series) -> set[str]:
    """The distinct cells that the file stored as text."""
    return {cell for cell in cells.to_numpy() if not isinstance(cell, Typed)}


def sure_mark(cells: pd.Series, label: str) -> str | None:
    """The mark that any cell proves. Without one, a number such as 8.771 is refused."""
    dotted = [cell for cell in untyped(cells) if "." in cell]
    if not dotted:
        return None
    if mark := decimal_mark(untyped(cells)):
        return mark
    for row, cell in enumerate(cells):
        parts = None if isinstance(cell, Typed) else split_number(cell)
        if parts and EITHER.fullmatch(parts[1]):
            problem = both_readings(parts[1])
            raise RowError(
                f"{label} holds the text {cell!r} in row {row}, {problem}", row
            )
    return None


def to_floats(
    cells: np.ndarray, label: str, mark: str | None, conventions: Conventions
) -> FloatArray:
    """Read a column of text as numbers.

    Parameters
    ----------
    cells : ndarray of str, of shape (n_rows,)
        The text.
    label : str
        The words by which messages call the column.
    mark : {".", ","} or None
        Its decimal mark, if that is known.
    conventions : Conventions
        Those of the file.

    Returns
    -------
    ndarray of shape (n_rows,)
        NaN at gaps.
    """
    if mark != "," and "_" not in "".join(cells):
        # Plain numbers need no closer look, which is a hundred times slower.
        with suppress(ValueError):
            return cells.astype(float)
        with suppress(ValueError):
            return np.where(np.isin(cells, ["", "NA"]), "nan", cells).astype(float)
    if conventions.has_types:
        cells = np.array([_spelt(cell) for cell in cells], object)
    return text_to_floats(cells, label, mark, conventions.percent)


def _spelt(cell: str) -> str:
    """A typed number in a form that has no marks, and so suits either convention."""
    if not isinstance(cell, Typed) or not isinstance(cell.value, float):
        return cell
    digits, exponent = f"{cell.value:.16e}".replace(".", "").split("e")
    return f"{digits}e{int(exponent) - 16}"
