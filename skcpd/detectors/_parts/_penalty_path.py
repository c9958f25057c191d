"""The table that ``penalty_path`` returns."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skcpd._algorithms._search._path import Solver, partitions_between, tie_penalty
from skcpd._algorithms._search._seeded_search import SeededSearch
from skcpd._utils._typing import IntArray

# By default a path goes this many changes past the calibrated answer, which shows the
# flat arm of the elbow. Its penalty falls by the factor until it gets there.
_FURTHER_CHANGES, _FACTOR, _MAX_STEPS = 10, 0.8, 20


def checked_range(low: Any, high: Any) -> tuple[float | None, float]:
    ends = [end for end in (low, high) if end is not None]
    if not all(isinstance(end, Real) for end in ends) or not (
        all(end > 0 for end in ends) and ends == sorted(ends) and low != np.inf
    ):
        raise ValueError(
            "min_penalty and max_penalty must be positive numbers in that order, or "
            f"None; got {low!r} and {high!r}."
        )
    return low, np.inf if high is None else float(high)


def path_table(
    solve: Solver,
    seeded: SeededSearch,
    auto: float,
    points: IntArray,
    low: float | None,
    high: float,
    times: pd.Index,
) -> pd.DataFrame:
    """The path from ``high`` to ``low``; ``auto`` is the penalty that gave ``points``."""
    if low is None:
        low = min(auto, high) * _FACTOR
        for _ in range(_MAX_STEPS):
            if len(seeded.by_penalty(low).points) >= len(points) + _FURTHER_CHANGES:
                break
            low *= _FACTOR
    few = solve(high) if high < np.inf else seeded.partition(points[:0])
    path = partitions_between(solve, few, solve(low))
    limits = np.array([high, *map(tie_penalty, path[:-1], path[1:]), low])
    limits = limits.clip(low, high)
    return pd.DataFrame(
        {
            "n_changes": [len(each.points) for each in path],
            "cost": [each.cost for each in path],
            "min_penalty": limits[1:],
            "max_penalty": limits[:-1],
            "auto": (limits[1:] <= auto) & (auto < limits[:-1]),
            "change_points": [tuple(each.points.tolist()) for each in path],
            "change_times": [tuple(times[each.points]) for each in path],
        }
    )
