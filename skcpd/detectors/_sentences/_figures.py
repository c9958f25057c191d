"""Numbers and lists as a person writes them."""

import numpy as np

MAX_PERCENTAGE = 10
"""As a share. A larger change is easier to read in the units of the series."""
MAX_CHANGES_LISTED = 20
"""A summary has a sentence on at most this many changes."""
_PLAIN_RANGE = (1e-9, 1e15)  # beyond it, zeros would be harder to read than an exponent
_SMALLEST_P_VALUE = 0.001  # a smaller one is only said to lie below it
_LARGER_UNITS = {
    "second": ("minute", 60),
    "minute": ("hour", 60),
    "hour": ("day", 24),
}


def number(value: float, sign: str = "", extra: int = 0) -> str:
    """Write a number with three significant digits, or with all before the point.

    Parameters
    ----------
    value : float
        The number.
    sign : {"", "+"}, default=""
        With "+", a positive number shows its sign.
    extra : int, default=0
        Further significant digits; it may be negative.

    Returns
    -------
    str
        Such as "1,234" or "0.5", without zeros at the end of its decimals.
    """
    size = abs(value)
    if not size:
        return "0"
    if not _PLAIN_RANGE[0] <= size < _PLAIN_RANGE[1]:
        return f"{value:{sign}.{3 + extra}g}"
    decimals = max(2 + extra - int(np.floor(np.log10(size))), 0)
    text = f"{value:{sign},.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def percent(share: float, sign: str = "+") -> str:
    """A ``share`` such as 0.123 as "+12%"; with an empty ``sign``, as "12%"."""
    return f"{number(100 * share, sign, extra=-1)}%"


def chance(p_value: float) -> str:
    """Such as "p = 0.03" or "p < 0.001"."""
    if p_value < _SMALLEST_P_VALUE:
        return f"p < {_SMALLEST_P_VALUE}"
    return f"p = {p_value:.2g}"


def count(amount: int, noun: str) -> str:
    """Such as "no change", "1 change" or "2 changes"."""
    return f"{amount or 'no'} {noun}{'s' if amount > 1 else ''}"


def listing(parts: list[str]) -> str:
    """Such as "a, b and c"."""
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def duration(amount: float, unit: str, extra: int = 0) -> str:
    """``amount`` of a ``unit`` such as "minute", in a larger unit once it makes two."""
    while unit in _LARGER_UNITS and amount >= 2 * _LARGER_UNITS[unit][1]:
        unit, size = _LARGER_UNITS[unit]
        amount /= size
    text = number(amount, extra=extra)
    return f"{text} {unit}{'' if text == '1' else 's'}"
