"""The information criterion of Cappelli et al., and the partition that minimises it."""

import math
from typing import Any, NamedTuple

import numpy as np

from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._search._partitions import ExactSearch, Partition
from skcpd._algorithms._search._squares_sums import Squares
from skcpd._algorithms._search._tree import SPLIT, grow_tree
from skcpd._utils._typing import FloatArray

EXHAUSTIVE_ROWS = 5_000
"""Up to this length the criterion's minimum over all counts is proven."""
_PAPERS_COLUMNS = 2  # the papers' formula is for a series or its centre and radius
_SAMPLED_STEPS = 2_000
# Columns worth this share of their number count in full: the estimate is noisy.
_NEARLY_INDEPENDENT = 0.75
_COARSE_LEAVES = 1_000
_SETTLED = 0.999  # a penalty that falls by less than this factor has converged


class Criterion(NamedTuple):
    """``log(SSR / n) + weight * (n_changes + 1) / n``, for a standardised series."""

    n_samples: int
    weight: float
    """The penalty of a segment: of its levels, its slopes and its position."""
    max_changes: int
    """Beyond this the parameters outnumber the rows, and SSR falls to nothing."""

    @classmethod
    def of(cls, name: str, columns: FloatArray, n_coefficients: int = 1) -> "Criterion":
        """The criterion for a series.

        Beyond two columns the fit term counts all ``n * d`` values, which divides the weight
        by ``d``.

        Parameters
        ----------
        name : {"bic", "aic"}
        columns : ndarray of shape (n_columns, n_samples)
        n_coefficients : int, default=1
            Those of one column in one segment.
        """
        n_columns, n = max(len(columns), 1), columns.shape[1]
        parameters = n_coefficients * n_columns + 1.0
        if n_columns > _PAPERS_COLUMNS:
            parameters = n_coefficients + 1 / _effective_columns(columns)
        each = math.log(n) if name == "bic" else 2.0
        return cls(n, each * parameters, max(n // (n_coefficients + 1) - 1, 0))

    def __call__(self, ssr: Any, n_changes: Any) -> Any:
        variance = np.maximum(ssr / self.n_samples, NOISE_FLOOR)
        return np.log(variance) + self.weight * (n_changes + 1) / self.n_samples

    def penalty(self, ssr: float) -> float:
        """The sum of squares that one change is worth at a partition with this SSR."""
        return self.weight * max(ssr / self.n_samples, NOISE_FLOOR)


def _effective_columns(columns: FloatArray) -> float:
    """How many independent, equally noisy columns these are worth (Satterthwaite).

    Counting copies of one column, or columns dwarfed by one, would let noise pass.
    """
    at = np.arange(1, columns.shape[1], columns.shape[1] // _SAMPLED_STEPS + 1)
    steps = columns[:, at] - columns[:, at - 1]
    products = steps @ steps.T if len(steps) <= len(at) else steps.T @ steps
    # A step's product with itself says nothing of correlation, so it is left out.
    own = (steps**2).sum(axis=0)
    squared_trace = own.sum() ** 2 - (own**2).sum()
    trace_of_square = (products**2).sum() - (own**2).sum()
    if squared_trace >= _NEARLY_INDEPENDENT * len(columns) * trace_of_square:
        return len(columns)
    return max(float(squared_trace / trace_of_square), 1.0)


def minimize_criterion(
    squares: Squares, min_size: int, criterion: Criterion
) -> Partition:
    """The partition with the least criterion.

    The logarithm is concave, so that partition is also the best for a linear
    penalty: its own `Criterion.penalty`. Going from penalty to partition and
    back never raises the criterion, and ends in a local minimum.
    """

    def value(found: Partition) -> float:
        allowed = len(found.points) <= criterion.max_changes
        return criterion(found.cost, len(found.points)) if allowed else np.inf

    search = ExactSearch(squares, min_size)
    best = _tree_partition(squares, min_size, criterion)
    while True:
        penalty = criterion.penalty(best.cost)
        found = search.by_penalty(penalty)
        best = min(found, best, key=value)
        if criterion.penalty(best.cost) > _SETTLED * penalty:
            break
    if squares.n_samples > EXHAUSTIVE_ROWS:
        return best
    # Walk the lower hull of (count, SSR), but only where it could still win.
    finest = search.by_penalty(criterion.penalty(0.0))
    coarsest = search.partition(best.points[:0])
    best = min(best, coarsest, finest, key=value)
    gaps = [(coarsest, np.inf, found, penalty), (found, penalty, finest, 0.0)]
    while gaps:
        few, steep, many, shallow = gaps.pop()
        counts = np.arange(len(few.points) + 1, len(many.points))
        floor = np.maximum(
            few.cost - steep * (counts - len(few.points)),
            many.cost + shallow * (len(many.points) - counts),
        )
        allowed = counts <= criterion.max_changes
        if (criterion(floor, counts)[allowed] < value(best)).any():
            penalty = (few.cost - many.cost) / (len(counts) + 1)
            found = search.by_penalty(penalty)
            best = min(best, found, key=value)
            if len(found.points) in counts:
                gaps += [(few, steep, found, penalty), (found, penalty, many, shallow)]
    return best


def _tree_partition(squares: Squares, min_size: int, criterion: Criterion) -> Partition:
    """A starting point: the best pruning of a coarse regression tree."""
    leaf = max(min_size, squares.n_samples // _COARSE_LEAVES)
    tree = grow_tree(squares.sums, squares.offset, leaf)
    gains = np.append(0.0, tree.gains[: criterion.max_changes])
    count = criterion(squares.offset - gains.cumsum(), np.arange(len(gains))).argmin()
    points = np.sort(tree.nodes[:count, SPLIT])
    return Partition(points, squares.total(points))
