"""Numbers as people and spreadsheets write them: 1.234,5 or $1,234.50 or 12%."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from skcpd._input._errors import RowError
from skcpd._typing import FloatArray

_MISSING_WORDS = {"", "na", "n/a", "n.a.", "nan", "<na>", "nat", "null", "none", "\\n"}
# Statistical offices print dots, a colon or a dash for a figure that they lack.
_MISSING_SIGNS = re.compile(r"[.:?…\N{EN DASH}\N{EM DASH}-]{1,3}")
# #DIV/0!, #NAME?, #N/A and their translations, and LibreOffice's Err:502.
_SPREADSHEET_ERROR = re.compile(r"#\S+[!?]|#n[/.]?[abdv]|err:\d{3}")
_CURRENCY = r"[A-Z]{0,2}\$|[€£¥₹₩₽₺₪]|(?:USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD)\b"
# Spaces of any width and apostrophes only ever separate thousands.
_SPACERS = r"\s'\N{RIGHT SINGLE QUOTATION MARK}"
_PARTS = re.compile(
    rf"(?P<sign>[+-]?)\s*(?P<currency>{_CURRENCY})?\s*(?P<inner_sign>[+-]?)"
    rf"(?P<digits>[.,]?\d(?:[\d.,{_SPACERS}]*\d)?[.,]?(?:[eE][+-]?\d+)?)"
    r"(?P<late_sign>-?)\s*(?P<unit>(?:[%‰°€£¥₹₩₽₺₪$]|[^\W\d_])[^\s\d]{0,6}[23]?)?"
)
_BRACKETS = re.compile(rf"({_CURRENCY})?\s*\((.+)\)")
_DIGITS = {
    mark: re.compile(
        rf"(?:[1-9]\d{{0,2}}(?:[{other}]\d\d)*(?:[{other}{_SPACERS}]\d{{3}})+|\d*)"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
# Full-width digits and signs, as East Asian keyboards type them.
_PLAIN_FORMS = {code + 0xFEE0: code for code in range(ord("!"), ord("9") + 1)}
_PLAIN_FORMS[ord("\N{MINUS SIGN}")] = ord("-")
_BOUND = re.compile(r"^[<>≤≥~]=?\s*")
_WORDS = {"true": 1.0, "false": 0.0, "inf": np.inf, "-inf": -np.inf}
_WORDS |= {"+inf": np.inf, "infinity": np.inf, "-infinity": -np.inf}


def is_missing_text(cell: str) -> bool:
    """Whether ``cell`` is a word or sign for a gap, or a spreadsheet's error value."""
    word = cell.strip().lower()
    if word[:1].isdigit():
        return False
    return word in _MISSING_WORDS or bool(
        _MISSING_SIGNS.fullmatch(word) or _SPREADSHEET_ERROR.fullmatch(word)
    )


def looks_numeric(cell: str) -> bool:
    """Whether ``cell`` is meant as a number, even one such as "<0.5" that has no value."""
    cell = _BOUND.sub("", cell.strip())
    return cell.lower() in _WORDS or _parts(cell) is not None


def _parts(cell: str) -> tuple[int, str, str] | None:
    """The sign, the digits with their marks, and the unit."""
    cell = cell.translate(_PLAIN_FORMS).strip()
    if negative := _BRACKETS.fullmatch(cell):
        cell = f"-{negative[1] or ''}{negative[2]}"
    if (found := _PARTS.fullmatch(cell)) is None:
        return None
    signs = found["sign"] + found["inner_sign"] + found["late_sign"]
    if len(signs) > 1:
        return None
    unit = (found["currency"] or "") + (found["unit"] or "")
    return -1 if signs == "-" else 1, found["digits"], unit


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of ``cells`` prove; None if none does."""
    votes = {".": 0, ",": 0}
    padded = set()
    has_plain = False
    for cell in cells:
        if (parts := _parts(cell)) is None:
            continue
        _, digits, unit = parts
        has_plain |= digits.isdecimal() and digits != "0"
        fits = [mark for mark in votes if _DIGITS[mark].fullmatch(digits)]
        if len(fits) == 1:
            votes[fits[0]] += 1
        elif either := _EITHER.fullmatch(digits):
            votes["."] += unit in ("$", "£")
            padded |= {either[1]} if digits.endswith("0") else set()
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if has_plain and len(padded) == 1:
        # Whoever wrote 1.2 as 1.200 would have written 950 as 950.000.
        return "," if "." in padded else "."
    return None


def text_to_floats(
    cells: np.ndarray, label: str, mark: str | None = None
) -> FloatArray:
    """An array of text as floats; ``label`` names it in messages.

    Without a decimal ``mark`` the cells decide it. They may all carry one unit.
    """
    codes, distinct = pd.factorize(cells)
    mark = mark or decimal_mark(distinct)
    values = np.full(len(distinct), np.nan)
    unit = ""
    for i, cell in enumerate(distinct):
        if is_missing_text(cell):
            continue
        try:
            values[i], own = _read(cell, mark)
            if own and unit and own != unit:
                raise ValueError(f"but other rows are in {unit!r}. Give all one unit.")
        except ValueError as error:
            row = int(np.argmax(codes == i))
            message = f"{label} holds the text {cell!r} in row {row}, {error}"
            raise RowError(message, row) from None
        unit = unit or own
    _refuse_stray_letters(distinct, codes, values, unit, label)
    return values[codes]


def _read(cell: str, mark: str | None) -> tuple[float, str]:
    """The value and the unit; an error says what is wrong with the cell."""
    if (word := cell.strip().lower()) in _WORDS:
        return _WORDS[word], ""
    if (parts := _parts(cell)) is None:
        if looks_numeric(cell):
            raise ValueError(
                "which is only a bound. Replace it with a number or a gap."
            )
        raise ValueError("which is not a number. Correct it, or make it a gap.")
    sign, digits, unit = parts
    if mark is None and "," in digits and _EITHER.fullmatch(digits):
        raise ValueError(
            f"which may be {digits.replace(',', '')} or {digits.replace(',', '.')}. Say "
            "which mark is the decimal one with read_table(decimal=...)."
        )
    mark = mark or "."
    if not _DIGITS[mark].fullmatch(digits):
        raise ValueError(
            f"which is no number with {mark!r} as the decimal mark. Write all alike."
        )
    return sign * float(
        re.sub(rf"[^\deE{mark}+-]", "", digits).replace(mark, ".")
    ), unit


def _refuse_stray_letters(
    distinct: np.ndarray, codes: np.ndarray, values: FloatArray, unit: str, label: str
) -> None:
    """Letters after only some numbers, as in "12k", may be a factor and no unit."""
    if not unit.isalpha():
        return
    has_unit = np.array([unit in cell for cell in distinct])
    if (~has_unit & (np.abs(values) > 0)).any():
        row = int(has_unit[codes].argmax())
        raise RowError(
            f"{label} holds the text {distinct[codes[row]]!r} in row {row}, but other rows "
            f"have no {unit!r}. Write it as a plain number.",
            row,
        )
