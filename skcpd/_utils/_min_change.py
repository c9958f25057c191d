"""The smallest change that matters, as a user writes it: "5%" or a number."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np


@dataclass(frozen=True)
class MinChange:
    """The smallest change that matters, up or down.

    Attributes
    ----------
    amount : float
        Not negative. A share of the level before the change if `relative`, so 0.05
        for "5%", and otherwise a size in the units of the series.
    relative : bool
        Whether `amount` is a share.
    """

    amount: float
    relative: bool


def read_min_change(value: str | float | None) -> MinChange | None:
    """Return what the parameter ``min_change`` asks for, or None if it is None.

    Parameters
    ----------
    value : str, float or None
        A percentage such as ``"5%"``, or a number in the units of the series.

    Raises
    ------
    ValueError
        For anything else, and for an amount that is negative or not finite.
    """
    if value is None:
        return None
    amount = _amount(value)
    if amount is None:
        raise ValueError(
            f"min_change={value!r} is neither a percentage nor a number. Pass text "
            "such as '5%' for a share of the level, or a number such as 20, without "
            "quotes, for a size in the units of the series."
        )
    if not math.isfinite(amount) or amount < 0:
        raise ValueError(
            f"min_change={value!r} is negative or not finite. It is the smallest size "
            "that matters, up or down: pass for example '5%' or 20."
        )
    return MinChange(amount, relative=isinstance(value, str))


def _amount(value: object) -> float | None:
    """Return a number as it is and a percentage as a share, and None for the rest."""
    if isinstance(value, bool | np.bool_):
        return None
    if isinstance(value, Real):
        return float(value)
    if not isinstance(value, str) or not value.strip().endswith("%"):
        return None
    try:
        return float(value.strip()[:-1]) / 100
    except ValueError:
        return None
