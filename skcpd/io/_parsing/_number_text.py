"""Numbers as people and spreadsheets write them: 1.234,5 or $1,234.50 or 12%."""

import re

import numpy as np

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
DIGITS = {
    mark: re.compile(
        rf"(?:[1-9]\d{{0,2}}(?:[{other}]\d\d)*(?:[{other}{_SPACERS}]\d{{3}})+|\d*)"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
# Full-width digits and signs, as East Asian keyboards type them.
_PLAIN_FORMS = {code + 0xFEE0: code for code in range(ord("!"), ord("9") + 1)}
_PLAIN_FORMS[ord("\N{MINUS SIGN}")] = ord("-")
_LONGEST = 400  # characters: the largest float has 309 digits
_BOUND = re.compile(r"^[<>≤≥~]=?\s*")
WORDS = {"true": 1.0, "false": 0.0, "inf": np.inf, "-inf": -np.inf}
WORDS |= {"+inf": np.inf, "infinity": np.inf, "-infinity": -np.inf}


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
    return cell.lower() in WORDS or split_number(cell) is not None


def is_amount(cell: str) -> bool:
    """Whether ``cell`` is a number with decimals, whatever its sign and its unit."""
    if (parts := split_number(cell)) is None:
        return False
    digits = parts[1]
    return any(mark in digits[:-1] and DIGITS[mark].fullmatch(digits) for mark in ".,")


def split_number(cell: str) -> tuple[int, str, str] | None:
    """The sign, the digits with their marks, and the unit."""
    cell = cell.translate(_PLAIN_FORMS).strip()
    if len(cell) > _LONGEST:
        return None
    if negative := _BRACKETS.fullmatch(cell):
        cell = f"-{negative[1] or ''}{negative[2]}"
    if (found := _PARTS.fullmatch(cell)) is None:
        return None
    signs = found["sign"] + found["inner_sign"] + found["late_sign"]
    if len(signs) > 1:
        return None
    unit = (found["currency"] or "") + (found["unit"] or "")
    return -1 if signs == "-" else 1, found["digits"], unit
