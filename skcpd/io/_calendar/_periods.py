"""The ``period`` parameter that the imputer and the seasonal adjuster share."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from skcpd._utils._sklearn import Interval
from skcpd.io._calendar import Grid

PERIOD_CONSTRAINT = [Interval(Real, 2, None, closed="left"), "array-like", None]


def resolve_periods(period: Any, grid: Grid | None) -> tuple[float, ...]:
    """The periods given, else the calendar's that fit twice; shortest first."""
    if period is None:
        if grid is None:
            return ()
        periods = [length for length in grid.periods if 2 * length <= grid.size + 1]
    else:
        periods = list(np.ravel(np.asarray(period, dtype=object)))
        if not all(isinstance(p, Real) and 2 <= float(p) < np.inf for p in periods):
            raise ValueError(
                "The 'period' parameter must be a number of rows, 2 or more, or a "
                f"list of such numbers. Got {period!r} instead."
            )
    return sorted_periods(periods)


def sorted_periods(periods: Iterable[Any]) -> tuple[float, ...]:
    """The distinct ``periods``, shortest first, with an int for each whole number."""
    return tuple(sorted({int(p) if p == int(p) else float(p) for p in periods}))
