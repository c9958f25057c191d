"""STL that keeps level shifts out of the seasonal pattern.

Plain STL spreads a step over every cycle: the step shrinks, and echoes a period before
and after. So the steps and the periods are first found as AutoSegmenter finds them.
"""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._seasons._multiple_stl import Smoothing, multiple_stl
from skcpd._algorithms._seasons._period_search import MIN_ROWS
from skcpd._model import _decompose
from skcpd._model._clock import Clock
from skcpd._utils._typing import FloatArray

# On fewer cycles, a fifth or more of whatever happens once passes for STL's pattern.
_FEW_CYCLES = 5
# Up to this, a pattern has too few values for neighbours to be alike.
_SHORT_PERIOD = 24


class Decomposition(NamedTuple):
    periods: tuple[float, ...]
    seasonal: FloatArray
    trend: FloatArray


def decompose(
    x: FloatArray, periods: tuple[float, ...], smoothing: Smoothing, *, tentative: bool
) -> Decomposition:
    """Split standardised ``x``; ``tentative`` periods are kept only if they recur."""
    n = len(x)
    if n < MIN_ROWS:
        if tentative:
            return Decomposition((), np.zeros(n), x)
        seasons, trend = multiple_stl(x, periods, smoothing)
        return Decomposition(periods, seasons.sum(axis=0), trend)
    times = np.arange(n, dtype=float)
    clock = Clock(times, periods, seeks_periods=tentative)
    found = _decompose.decompose(x[:, None], clock, scale="linear")
    if not found.columns:
        return Decomposition(() if tentative else periods, np.zeros(n), x)
    model, rows, _ = found.columns[0]
    column = model.column
    if tentative:
        periods = tuple(p for p in periods if p in column.periods)
        if not periods:
            return Decomposition((), np.zeros(n), x)
    steps = column.unit * np.interp(times, rows, model.step_effects())
    if smoothing.robust and n < _FEW_CYCLES * periods[-1]:
        # STL's weights cannot tell which of two or three values is the outlier.
        fitted = column.center + column.unit * (model.trend() + model.season)
        x = x.copy()
        x[rows[model.outliers]] = fitted[model.outliers]
    seasons, trend = multiple_stl(x - steps, periods, smoothing)
    for i, period in enumerate(periods):
        is_long_and_rare = max(_SHORT_PERIOD, n / _FEW_CYCLES) < period <= (n + 1) / 2
        if smoothing.degree is None and is_long_and_rare:
            seasons[i] = column.unit * sum(
                each.values(times) for each in column.seasons if each.period == period
            )
    return Decomposition(periods, seasons.sum(axis=0), trend + steps)
