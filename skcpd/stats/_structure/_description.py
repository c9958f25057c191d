"""The turns that a person would name in a plot. No test stands behind them."""

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._sums import block_means, step_signal
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._noise import fit_noise
from skcpd.stats._search._partitions import ExactSearch
from skcpd.stats._search._squares import LevelSquares, LineSquares

# The next four were chosen on the labelled series of benchmarks/leaderboard.py.
# A prominent turn explains this, over the root of the rows, of the whole variance.
_PROMINENCE = 0.6
# A turn may instead save this share of the squares that are left.
_REMAINING_SHARE = 0.5
_SLOPE_SHARE = 0.2  # of a turn's penalty
# The bar grows as this power of the number of columns: between what a turn in one of
# them and a turn in all would ask for.
_COLUMN_POWER = 0.6
INVISIBLE = 0.01
"""The share of the variance that is lost in the width of a plotted line."""
_PLOTTED_ROWS = 512  # a plot shows no more detail than this many rows do
_MIN_SIZE = 3


def prominent_saving(n: int, n_columns: int) -> float:
    """The squares that a change must save to stand out in a plot of standardised rows."""
    return _PROMINENCE * n * n_columns**_COLUMN_POWER / min(n, _PLOTTED_ROWS) ** 0.5


def describe(rows: FloatArray, sensitivity: float, dwarfed: float) -> IntArray:
    """The finest cut of standardised ``rows`` into levels or lines that all stand out.

    A prominent turn saves ``dwarfed`` times the usual squares.
    """
    width = -(-rows.shape[1] // _PLOTTED_ROWS)
    rows = block_means(rows - rows.mean(axis=1, keepdims=True), width)
    d, n = rows.shape
    prominent = prominent_saving(n * width, d) / width / sensitivity
    weights = _column_weights(rows, prominent) if d > 1 else np.ones(1)
    rows = rows * np.sqrt(weights[:, None])
    # However large the steps elsewhere, a turn that halves a column's variance stands out.
    halving = _REMAINING_SHARE * n * rows.var(axis=1).max()
    prominent = min(dwarfed * prominent, max(halving, prominent))
    levels, lines = (
        ExactSearch(kind(rows), _MIN_SIZE) for kind in (LevelSquares, LineSquares)
    )
    # What a break seldom saves in independent noise: BIC's penalty for four parameters.
    chance = 4 * np.log(n) * np.diff(rows).var(axis=1).sum() / 2
    best = np.empty(0, np.int64)
    penalty = prominent
    bar = prominent
    while penalty >= bar / 4:
        slope = _SLOPE_SHARE * penalty
        flat = levels.by_penalty(penalty)
        sloped = lines.by_penalty(penalty + slope)
        extra = (
            (penalty + slope) * len(sloped.points) + slope - penalty * len(flat.points)
        )
        search, found = (
            (levels, flat) if flat.cost < sloped.cost + extra else (lines, sloped)
        )
        remaining = found.cost + INVISIBLE * n * weights.sum()
        bar = min(prominent, max(_REMAINING_SHARE * remaining / sensitivity, chance))
        if len(found.points) and search.costs.gains(found.points).min() >= bar:
            best = found.points
        penalty /= 2
    return best * width


def _column_weights(rows: FloatArray, penalty: float) -> FloatArray:
    """Less weight for a column whose slow swings would otherwise outvote clear steps.

    It is the inverse of the long-run variance about a few levels, scaled so that the
    leading column explains as much as any did before.
    """
    points = ExactSearch(LevelSquares(rows), _MIN_SIZE).by_penalty(penalty).points
    left = rows - step_signal(rows.T, points).T
    explained = np.maximum(1 - left.var(axis=1), NOISE_FLOOR)
    weights = np.minimum(fit_noise(left, len(points) + 1, max_order=4).precisions, 1)
    return weights * explained.max() / (weights * explained).max()
