"""STL that keeps level shifts out of the seasonal pattern."""

from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray
from skcpd.stats._seasons._patterns import Smoothing, multiple_stl, recurring_periods
from skcpd.stats._seasons._steps import find_steps


class Decomposition(NamedTuple):
    periods: tuple[float, ...]
    seasonal: FloatArray
    trend: FloatArray


def decompose(
    x: FloatArray, periods: tuple[float, ...], smoothing: Smoothing, *, tentative: bool
) -> Decomposition:
    """Split standardised ``x``; ``tentative`` periods are kept only if they recur."""
    steps = find_steps(x, periods, smoothing.window)
    if tentative and (kept := recurring_periods(x - steps, periods)) != periods:
        if not kept:
            return Decomposition((), np.zeros(len(x)), x)
        periods, steps = kept, find_steps(x, kept, smoothing.window)
    seasonal, trend = multiple_stl(x - steps, periods, smoothing)
    return Decomposition(periods, seasonal, trend + steps)
