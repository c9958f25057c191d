"""Numbers as spreadsheets write them, with the decimal mark decided from the whole file."""

import re

import numpy as np
import pandas as pd

from skcpd._input._numbers import is_missing_text
from skcpd.datasets._delimited import FilePath

# Spaces of any width and apostrophes only ever separate thousands.
_SPACERS = r"\s'\N{RIGHT SINGLE QUOTATION MARK}"
_ACCOUNTING_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{other}{_SPACERS}]\d{{3}})+|\d*)"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def to_numbers(table: pd.DataFrame, path: FilePath) -> pd.DataFrame:
    """The text of ``table`` as floats; a cell that is no number is named."""
    codes, distinct = pd.factorize(table.to_numpy().ravel())
    point, comma = (np.array([_read(cell, mark) for cell in distinct]) for mark in ".,")

    def refuse(is_bad: np.ndarray, remedy: str) -> None:
        if is_bad.any():
            row, column = divmod(int(is_bad[codes].argmax()), table.shape[1])
            raise ValueError(
                f"Line {table.index[row]} of {path} has {table.iat[row, column]!r} in "
                f"column {table.columns[column]!r}. {remedy}"
            )

    only_point, only_comma = (
        np.isinf(comma) & ~np.isinf(point),
        np.isinf(point) & ~np.isinf(comma),
    )
    mark, values = (",", comma) if only_comma.sum() > only_point.sum() else (".", point)
    refuse(
        np.isinf(values),
        f"Write numbers with {mark!r} as the decimal mark, and leave gaps empty.",
    )
    is_either = np.isfinite(point) & np.isfinite(comma) & (point != comma)
    # The publisher writes decimal points, so it takes evidence to read one otherwise.
    if mark == ",":
        is_grouped = np.array(["." in cell for cell in distinct])
        is_unsettled = is_either & is_grouped & (is_grouped[codes].sum() == 1)
    else:
        is_unsettled = is_either & (np.abs(point) > np.abs(comma)) & ~only_point.any()
    refuse(
        is_unsettled,
        "Its separator may mark decimals or thousands. Save the file without thousands "
        "separators.",
    )
    return pd.DataFrame(values[codes].reshape(table.shape), table.index, table.columns)


def _read(cell: str, mark: str) -> float:
    """The number under this decimal mark, NaN for a gap, and infinity for neither."""
    if is_missing_text(cell):
        return np.nan
    cell = cell.replace("\N{MINUS SIGN}", "-")
    if negative := _ACCOUNTING_NEGATIVE.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}"
    if not _PATTERNS[mark].fullmatch(cell):
        return np.inf
    try:
        return float(re.sub(rf"[^\deE{mark}+-]", "", cell).replace(mark, "."))
    except ValueError:
        return np.inf
