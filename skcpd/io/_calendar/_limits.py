"""Refuse a grid that stray times, or too short a step, would make too large."""

import numpy as np
import pandas as pd

MAX_CELLS = 50_000_000
"""The most values that a grid may hold: 400 MB of floats."""
# A grid may have ten slots for each row, or any number up to a small size.
_MAX_GROWTH = 10
_SMALL_GRID = 250_000
# Growth that a few stray rows cause is never wanted, so it is refused earlier.
_MAX_STRAY_GROWTH = 2
_TINY_GRID = 1000
_STRAY_SHARE = 0.01


def size_problem(
    times: pd.Index,
    positions: np.ndarray,
    n_columns: int = 1,
    *,
    slots_per_row: float = 1.0,
    rows: np.ndarray | None = None,
) -> str | None:
    """Why a grid with increasing ``times`` at ``positions`` is too large, or None.

    ``slots_per_row`` is the growth that was asked for, by a step finer than the
    series' own. ``rows`` gives the caller's number of each row, if it differs.
    """
    n, size = len(times), int(positions[-1]) + 1
    too_many_cells = size > n and size * n_columns > MAX_CELLS
    growth = size / (n * slots_per_row)
    if not too_many_cells and (growth <= _MAX_STRAY_GROWTH or size <= _TINY_GRID):
        return None
    steps = np.diff(positions)
    after = int(steps.argmax()) + 1
    is_long = steps[after - 1] > size / _MAX_GROWTH
    is_stray = is_long and min(after, n - after) <= max(_STRAY_SHARE * n, 1)
    excesses = int(growth > _MAX_GROWTH) + int(size > _SMALL_GRID) + int(is_stray)
    if not too_many_cells and excesses < 2:
        return None
    outcome = f"its {n:,} times would become {size:,} rows"
    if too_many_cells:
        outcome += f", over the limit of {MAX_CELLS:,} values"
    if not is_long:
        return (
            f"X is too sparse for its step: from {times[0]} to {times[-1]}, {outcome}. "
            "Use a longer step, with Resampler(freq=...)."
        )
    row, other = (after - 1, after) if after < n - after else (after, after - 1)
    remedy = "Correct or drop that row" if is_stray else "Split the series there"
    if times.dtype.kind in "iuf":
        remedy += ", or pass X.reset_index(drop=True) if the index is not time"
    return (
        f"The time of row {row if rows is None else rows[row]} of X, {times[row]}, is "
        f"far from its neighbour, {times[other]}: {outcome}, mostly empty. {remedy}."
    )
