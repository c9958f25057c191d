"""Numbers as a person writes them."""

import numpy as np

_PLAIN_RANGE = (1e-9, 1e15)  # beyond it, zeros would be harder to read than an exponent
_SMALLEST_P_VALUE = 0.001
_LARGER_UNITS = {
    "second": ("minute", 60),
    "minute": ("hour", 60),
    "hour": ("day", 24),
}


def number(value: float, sign: str = "", extra: int = 0) -> str:
    """Three significant digits and ``extra``; with a ``sign`` of "+", that is shown."""
    size = abs(value)
    if not size:
        return "0"
    if not _PLAIN_RANGE[0] <= size < _PLAIN_RANGE[1]:
        return f"{value:{sign}.{3 + extra}g}"
    decimals = max(2 + extra - int(np.floor(np.log10(size))), 0)
    text = f"{value:{sign},.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def chance(p_value: float) -> str:
    if p_value < _SMALLEST_P_VALUE:
        return f"p < {_SMALLEST_P_VALUE}"
    return f"p = {p_value:.2g}"


def count(amount: int, noun: str) -> str:
    return f"{amount or 'no'} {noun}{'s' if amount > 1 else ''}"


def duration(amount: float, unit: str, extra: int = 0) -> str:
    """``amount`` of a ``unit`` such as "minute", in a larger unit once it makes two."""
    while unit in _LARGER_UNITS and amount >= 2 * _LARGER_UNITS[unit][1]:
        unit, size = _LARGER_UNITS[unit]
        amount /= size
    text = number(amount, extra=extra)
    return f"{text} {unit}{'' if text == '1' else 's'}"
