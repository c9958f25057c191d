"""What one cell of a file holds, as far as the layout needs to know."""

import re
from typing import Any, Self

from skcpd.io._dates import spells_date
from skcpd.io._parsing._number_text import looks_numeric
from skcpd.io._parsing._time_labels import FOOTNOTE

Row = list[str]
Rows = dict[int, Row]
"""The cells of each line that has any, by the line's number."""
DIGIT = re.compile(r"\d")
# Digits among signs, as in a time of day or a date that is mistyped.
_FIGURES = re.compile(r"\d[\d\s:./T+-]*")


class Typed(str):
    """A workbook's number or date. No convention for text applies to its ``value``."""

    value: Any

    def __new__(cls, value: Any) -> Self:
        cell = super().__new__(cls, value)
        cell.value = value
        return cell


class Uncomputed(str):
    """A formula whose value the workbook does not hold. The layout sees a number."""


def cell_at(row: Row, j: int) -> str:
    return row[j] if j < len(row) else ""


def is_value(cell: str) -> bool:
    """Whether it is a number or a time, perhaps with a footnote."""
    if not DIGIT.search(cell):
        return looks_numeric(cell)
    cell = FOOTNOTE.sub("", cell)
    return bool(_FIGURES.fullmatch(cell) or looks_numeric(cell) or spells_date(cell))


def has_number(row: Row) -> bool:
    return any(DIGIT.search(cell) and looks_numeric(cell.rstrip("*")) for cell in row)


def pattern(cell: str) -> str:
    """Its shape, which "dic 2019" shares with "ene 2020"."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+\.?", "a", cell))
