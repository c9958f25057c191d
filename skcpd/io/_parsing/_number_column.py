"""Read a column of numbers from text, under one convention for all its cells."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from skcpd._utils._typing import BoolArray, FloatArray
from skcpd.io._errors import RowError
from skcpd.io._parsing._number_text import (
    DIGITS,
    EITHER,
    WORDS,
    is_missing_text,
    looks_numeric,
    split_number,
)

_PARTS_IN_ONE = {"%": 100, "‰": 1000}
# Plain numbers within this factor of the percentages beside them only lack the sign. As
# fractions they would be a hundred times smaller.
_LIKE_FACTOR = 2


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of ``cells`` prove; None if none does."""
    votes = {".": 0, ",": 0}
    padded = set()
    has_plain = False
    for cell in cells:
        if (parts := split_number(cell)) is None:
            continue
        _, digits, unit = parts
        has_plain |= digits.isdecimal() and digits != "0"
        fits = [mark for mark in votes if DIGITS[mark].fullmatch(digits)]
        if len(fits) == 1:
            votes[fits[0]] += 1
        elif either := EITHER.fullmatch(digits):
            votes["."] += unit in ("$", "£")
            padded |= {either[1]} if digits.endswith("0") else set()
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if has_plain and len(padded) == 1:
        # Whoever wrote 1.2 as 1.200 would have written 950 as 950.000.
        return "," if "." in padded else "."
    return None


def text_to_floats(
    cells: np.ndarray, label: str, mark: str | None = None, percent: str | None = None
) -> FloatArray:
    """An array of text as floats; ``label`` names it in messages.

    Without a decimal ``mark`` the cells decide it. They may all carry one unit.
    ``percent`` is the argument of `skcpd.read_table`.
    """
    codes, distinct = pd.factorize(cells)
    mark = mark or decimal_mark(distinct)
    values = np.full(len(distinct), np.nan)
    has_unit = np.zeros(len(distinct), bool)
    unit = ""

    def refusal(i: int, problem: object) -> RowError:
        row = int(np.argmax(codes == i))
        text = distinct[i]
        return RowError(f"{label} holds the text {text!r} in row {row}, {problem}", row)

    for i, cell in enumerate(distinct):
        if is_missing_text(cell):
            continue
        try:
            values[i], own = _read(cell, mark)
        except ValueError as error:
            raise refusal(i, error) from None
        if own and unit and own != unit:
            raise refusal(i, f"but other rows are in {unit!r}. Give all one unit.")
        unit = unit or own
        has_unit[i] = bool(own)
    if unit in _PARTS_IN_ONE and percent == "fraction":
        values[has_unit] /= _PARTS_IN_ONE[unit]
    elif problem := _two_scales(values, has_unit, unit, percent):
        raise refusal(int(has_unit.argmax()), problem)
    return values[codes]


def both_readings(digits: str) -> str:
    """The end of a message about a number such as 8.771."""
    return (
        f"which may be {re.sub('[.,]', '', digits)} or {digits.replace(',', '.')}. Say "
        "which mark is the decimal one with read_table(decimal=...)."
    )


def _read(cell: str, mark: str | None) -> tuple[float, str]:
    """The value and the unit; an error says what is wrong with the cell."""
    if (word := cell.strip().lower()) in WORDS:
        return WORDS[word], ""
    if (parts := split_number(cell)) is None:
        if looks_numeric(cell):
            raise ValueError(
                "which is only a bound. Replace it with a number or a gap."
            )
        raise ValueError("which is not a number. Correct it, or make it a gap.")
    sign, digits, unit = parts
    if mark is None and "," in digits and EITHER.fullmatch(digits):
        raise ValueError(both_readings(digits))
    mark = mark or "."
    if not DIGITS[mark].fullmatch(digits):
        raise ValueError(
            f"which is no number with {mark!r} as the decimal mark. Write all alike."
        )
    return sign * float(
        re.sub(rf"[^\deE{mark}+-]", "", digits).replace(mark, ".")
    ), unit


def _two_scales(
    values: FloatArray, has_unit: BoolArray, unit: str, percent: str | None
) -> str | None:
    """The problem, if a unit on only some numbers may be a factor, as in 12k or 50%."""
    sizes = np.abs(values)
    plain = sizes[~has_unit & (sizes > 0)]
    if not len(plain):
        return None
    if unit.isalpha():
        return f"but other rows have no {unit!r}. Write it as a plain number."
    marked = sizes[has_unit & (sizes > 0)]
    if unit not in _PARTS_IN_ONE or percent is not None or not len(marked):
        return None
    if 1 / _LIKE_FACTOR <= np.median(marked) / np.median(plain) <= _LIKE_FACTOR:
        return None
    return (
        f"but other rows have no {unit!r}, such as {plain[0]:g}. Write all alike, or say "
        "whether 50% is the 'number' 50 or the 'fraction' 0.5 with read_table(percent=...)."
    )
