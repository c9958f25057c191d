"""Many curves of different lengths, stored end to end so that numpy can treat all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._ties import TIE_TOLERANCE
from skcpd._utils._typing import FloatArray, IntArray


class Curves(NamedTuple):
    positions: IntArray
    values: FloatArray
    counts: IntArray
    """The number of points on each curve, one or more."""

    @classmethod
    def join(cls, parts: Sequence["Curves"]) -> "Curves":
        if len(parts) == 1:
            return parts[0]
        empty = np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64)
        return cls(*map(np.concatenate, zip(empty, *parts, strict=True)))

    @property
    def firsts(self) -> IntArray:
        """The index of each curve's first point."""
        return np.cumsum(self.counts) - self.counts

    def split(self) -> list[tuple[IntArray, FloatArray]]:
        """The positions and the values of each curve."""
        spans = zip(self.firsts.tolist(), np.cumsum(self.counts).tolist(), strict=True)
        return [(self.positions[a:b], self.values[a:b]) for a, b in spans]

    def reduce(self, operation: np.ufunc) -> FloatArray:
        return operation.reduceat(self.values, self.firsts)

    def repeat(self, per_curve: np.ndarray) -> np.ndarray:
        return np.repeat(per_curve, self.counts)

    def first_maxima(self) -> IntArray:
        """The index of the first of each curve's largest values."""
        tops = self.reduce(np.maximum)
        # Written so that a curve of NaN gives its first point.
        high = np.flatnonzero(
            ~(self.values < self.repeat(tops - TIE_TOLERANCE * abs(tops)))
        )
        return high[high.searchsorted(self.firsts)]

    def modes(self) -> IntArray:
        return self.positions[self.first_maxima()]

    def means(self) -> FloatArray:
        """The mean position, for values that are probabilities."""
        return np.add.reduceat(self.positions * self.values, self.firsts)

    def quantiles(self, level: float) -> IntArray:
        """The first position at which probabilities have added up to ``level``."""
        running, firsts = np.cumsum(self.values), self.firsts
        reached = running.searchsorted(running[firsts] - self.values[firsts] + level)
        return self.positions[reached.clip(firsts, firsts + self.counts - 1)]


def ranges(firsts: IntArray, lengths: IntArray) -> IntArray:
    """``range(first, first + length)`` of each pair, end to end."""
    stops = np.cumsum(lengths)
    return np.repeat(firsts - stops + lengths, lengths) + np.arange(stops[-1])
