"""STL that keeps level shifts out of the seasonal pattern.

Plain STL spreads a step over every cycle: the step shrinks, and echoes a period before
and after. So the steps and the periods are first found as AutoSegmenter finds them.
"""

from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray
from skcpd.stats._seasons._multiple_stl import Smoothing, multiple_stl
from skcpd.stats._seasons._period_search import MIN_ROWS
from skcpd.stats._structure import _decompose
from skcpd.stats._structure._lines import line_values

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
    parts = _decompose.decompose(x[:, None], times, periods, tentative, 1.0)
    found = parts.seasons[0].each if parts.seasons else ()
    if tentative:
        periods = tuple(p for p in periods if p in {each.period for each in found})
        if not periods:
            return Decomposition((), np.zeros(n), x)
    lines = parts.lines
    level = line_values(lines.starts, lines.levels, lines.slopes, times)[0]
    rows = lines.steps.rows
    slopes = lines.slopes[0, lines.starts.searchsorted(rows) - 1]
    steps = np.bincount(rows, level[rows] - level[rows - 1] - slopes, n).cumsum()
    if smoothing.robust and n < _FEW_CYCLES * periods[-1]:
        # STL's weights cannot tell which of two or three values is the outlier.
        x = level + parts.residuals[0] + sum(each.values(times) for each in found)
    seasons, trend = multiple_stl(x - steps, periods, smoothing)
    for i, period in enumerate(periods):
        is_long_and_rare = max(_SHORT_PERIOD, n / _FEW_CYCLES) < period <= (n + 1) / 2
        if smoothing.degree is None and is_long_and_rare:
            seasons[i] = sum(s.values(times) for s in found if s.period == period)
    return Decomposition(periods, seasons.sum(axis=0), trend + steps)
