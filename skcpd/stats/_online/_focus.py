"""FOCuS (Romano et al., 2023): the likeliest shift of an unknown mean, row by row.

The likelihood ratio of a shift after ``k`` scores is convex in the point (``k``, their
sum). So only the corners of the convex hull of those points can win, and a random
walk has about log(n) of them.

The state is a tuple of plain arrays with an entry for each column, so it can be stored.
"""

from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._jit import bare_kernel, inner

CLIP = 2.0
"""In deviations. It costs normal noise 1% of its power, and a spike cannot raise an alarm."""
# In deviations: a row this far out may be an outlier, which the next row tells.
_SPIKE = 4.0
MOST_SQUARE = 9.0
"""In variances: the most that one row adds to a cluster of volatility."""
_MOST_CORNERS = 64  # only a steady trend makes more, and then the oldest go
# The entries of `Model.constants`, of `State.running` and of a corner.
LEVEL, SCALE, CLUSTER_SHARE, CLUSTER_MEMORY, FIRST_WEIGHT = range(5)
COUNT, TOTAL, ENERGY, SUSPECT = range(4)
RISE, FALL = range(2)


class Model(NamedTuple):
    constants: FloatArray
    """The level, the deviation of the clipped scores, the volatility's two weights, and
    that of a shift's first row, where persistent noise shows most of it."""
    filters: FloatArray
    """The weights that turn a row and those before it into an innovation of variance 1."""
    discounts: FloatArray
    """The factor on the ratio of a rise, or a fall, that rests on 1, 2, 4... rows."""


class State(NamedTuple):
    running: FloatArray
    """The scores' count and sum, the recent squares, and the size of a suspected spike."""
    lags: FloatArray
    """The latest rows less the level and the season, newest first."""
    corners: FloatArray
    """For rises and for falls, the count and the sum at each corner, and the next score."""
    labels: IntArray
    """The position and the time stamp of the row that follows each corner."""
    sizes: IntArray

    @classmethod
    def empty(cls, n_columns: int, n_lags: int) -> "State":
        shape = (n_columns, 2, _MOST_CORNERS)
        return cls(
            np.zeros((n_columns, 4)),
            np.zeros((n_columns, n_lags)),
            np.zeros((*shape, 3)),
            np.zeros((*shape, 2), np.int64),
            np.zeros(shape[:2], np.int64),
        )


@bare_kernel
def watch(
    values: FloatArray,
    stamps: IntArray,
    position: int,
    constants: FloatArray,
    filters: FloatArray,
    discounts: FloatArray,
    running: FloatArray,
    lags: FloatArray,
    corners: FloatArray,
    labels: IntArray,
    sizes: IntArray,
    threshold: float,
    statistics: FloatArray,
) -> tuple[int, int, int, int]:
    """Take rows without their season until one passes ``threshold``.

    ``position`` is that of the first. Each row's ratios for a rise and for a fall go
    into ``statistics``. Returns the number of rows taken, and the column, the direction
    and the corner of the alarm; the column is -1 if there was none.
    """
    for t in range(len(values)):
        top = threshold
        column = -1
        direction = 0
        corner = 0
        statistics[t, RISE] = statistics[t, FALL] = np.nan
        for j in range(values.shape[1]):
            if np.isnan(values[t, j]):
                continue
            own = running[j]
            score = _score(values[t, j], constants[j], filters[j], own, lags[j])
            for side in range(2):
                if own[COUNT] > 0:
                    sizes[j, side] = _add_corner(
                        corners[j, side], labels[j, side], sizes[j, side], own, side
                    )
                    newest = sizes[j, side] - 1
                    corners[j, side, newest, 2] = score
                    labels[j, side, newest, 0] = position + t
                    labels[j, side, newest, 1] = stamps[t]
            own[COUNT] += 1
            own[TOTAL] += score
            for side in range(2):
                ratio, best = best_corner(
                    corners[j, side],
                    sizes[j, side],
                    own,
                    side,
                    constants[j, FIRST_WEIGHT],
                    discounts[j, side],
                )
                if not ratio <= statistics[t, side]:
                    statistics[t, side] = ratio
                if ratio > top:
                    top = ratio
                    column = j
                    direction = side
                    corner = best
        if column >= 0:
            return t + 1, column, direction, corner
    return len(values), -1, 0, 0


@inner
def _score(
    value: float,
    constants: FloatArray,
    weights: FloatArray,
    own: FloatArray,
    lags: FloatArray,
) -> float:
    """The row's innovation, clipped about the running mean, with a variance of 1."""
    mean = own[TOTAL] / max(own[COUNT], 1.0)
    value -= constants[LEVEL]
    error = weights[0] * value - mean
    for lag in range(1, len(weights)):
        error += weights[lag] * lags[lag - 1]
    if len(weights) > 1:
        # An outlier is taken out of the lags, unless this row carries on from it.
        cleaned = error - weights[1] * own[SUSPECT]
        if abs(cleaned) < abs(error) or weights[1] == 0:
            error = cleaned
            lags[0] -= own[SUSPECT]
        for lag in range(len(weights) - 2, 0, -1):
            lags[lag] = lags[lag - 1]
    lags[0] = value
    share = constants[CLUSTER_SHARE]
    size = np.sqrt(1 - share + share * own[ENERGY])
    own[SUSPECT] = error / weights[0] if abs(error) > _SPIKE * size else 0.0
    square = min(error * error, MOST_SQUARE)
    own[ENERGY] = square + constants[CLUSTER_MEMORY] * (own[ENERGY] - square)
    return mean + min(max(error / size, -CLIP), CLIP) / constants[SCALE]


@inner
def _add_corner(
    corners: FloatArray, labels: IntArray, size: int, own: FloatArray, side: int
) -> int:
    """Put the present point on the hull, drop those that it hides, and give the new size."""
    sign = 1 - 2 * side
    while size > 1:
        last = (corners[size - 1, 1] - corners[size - 2, 1]) * (
            own[COUNT] - corners[size - 1, 0]
        )
        new = (own[TOTAL] - corners[size - 1, 1]) * (
            corners[size - 1, 0] - corners[size - 2, 0]
        )
        if sign * (new - last) > 0:
            break
        size -= 1
    if size == len(corners):
        size -= 1
        for i in range(size):
            for k in range(3):
                corners[i, k] = corners[i + 1, k]
            for k in range(2):
                labels[i, k] = labels[i + 1, k]
    corners[size, 0] = own[COUNT]
    corners[size, 1] = own[TOTAL]
    return size + 1


@bare_kernel
def best_corner(
    corners: FloatArray,
    size: int,
    own: FloatArray,
    side: int,
    first: float,
    discounts: FloatArray,
) -> tuple[float, int]:
    """The greatest log likelihood ratio for a shift in this direction, and its corner."""
    share = 1 / own[COUNT]
    top = 0.0
    best = 0
    for i in range(size):
        before = corners[i, 0]
        excess = own[TOTAL] * before * share - corners[i, 1]
        excess += (first - 1) * (corners[i, 2] - own[TOTAL] * share)
        excess *= 1 - 2 * side
        # The squares of the shift's weights, less what a constant explains of them.
        after = own[COUNT] - before - 1
        rows = after + first * first - (after + first) ** 2 * share
        if excess > 0 and excess * excess > 2 * rows * top:
            octave = 0
            while 2 << octave <= rows and octave < len(discounts) - 1:
                octave += 1
            ratio = discounts[octave] * excess * excess / (2 * rows)
            if ratio > top:
                top = ratio
                best = i
    return top, best
