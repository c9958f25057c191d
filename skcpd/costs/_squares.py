"""What the costs that are a sum of squares share."""

from abc import abstractmethod
from numbers import Real

import numpy as np

from skcpd._algorithms._core._sums import prefix_sums
from skcpd._algorithms._search._squares_sums import LevelSquares, Squares
from skcpd._utils._sklearn import Interval
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.costs._checks import checks_rows
from skcpd.costs._scored import ScoredCost

SCALE_CONSTRAINT = {"scale": [Interval(Real, 0, np.inf, closed="neither"), None]}
_SAMPLED_STEPS = 2048
# In median sizes of a step. For normal noise that is 4.7 deviations.
_LARGEST_STEP = 7.0


class SquaresCost(ScoredCost):
    """The sum of squares of some features of the rows, around each segment's fit."""

    _end_leverage = 1.0
    _squares_type: type[Squares] = LevelSquares

    @abstractmethod
    def _features(self, X: FloatArray) -> FloatArray:
        """One centred, contiguous row for each feature."""

    def _prepare(self, X: FloatArray) -> None:
        self._squares = self._squares_type(self._features(X))

    @checks_rows
    def evaluate(self, starts: IntArray, stops: IntArray) -> FloatArray:
        # The searches leave the squares out: they add up alike in every partition.
        squares = prefix_sums((self._squares.rows**2).sum(axis=0))
        return squares[stops] - squares[starts] + self._squares.evaluate(starts, stops)

    def _searchable(self) -> Squares:
        return self._squares

    def _scores(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        return self._squares.residuals(bounds, at, counts)


def noise_scale(x: FloatArray) -> float:
    """The deviation of independent noise, from the steps that are no jumps; never 0."""
    stride = len(x) // _SAMPLED_STEPS + 1
    sizes = np.abs(x[1::stride] - x[:-1:stride])
    if not sizes.any():
        sizes = np.abs(np.diff(x))
    return scale_of_steps(sizes)


def scale_of_steps(sizes: FloatArray) -> float:
    """`noise_scale`, given the sizes of the steps between rows."""
    moving = sizes[sizes > 0]
    if len(moving) == 0:
        return 1.0
    middle = np.partition(moving, len(moving) // 2)[len(moving) // 2]
    kept = sizes[sizes <= _LARGEST_STEP * middle] / middle
    return float(middle * np.sqrt(kept @ kept / (2 * len(kept))))


def in_noise_units(columns: FloatArray) -> FloatArray:
    """Divide each of ``columns``, in place, by its `noise_scale`."""
    for x in columns:
        x *= 1 / noise_scale(x)
    return columns
