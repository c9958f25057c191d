"""A long series as the means of bins, which are narrow where a transition may be sharp.

Least squares on these means, weighted by their counts, is nearly least squares on the
rows, at a cost that does not grow with their number.
"""

from typing import NamedTuple

import numpy as np

from skcpd._utils._typing import FloatArray

_UNBINNED_ROWS = 4000
_EVEN_BINS = 1000
# Beside a centre each bin is this much wider than the last, so that a logistic curve
# of any width is nearly straight within a bin.
_WIDENING = 1.15


class Grid(NamedTuple):
    times: FloatArray
    """The middle row of each bin."""
    roots: FloatArray
    """The square root of each bin's number of rows."""
    columns: FloatArray
    """For each column, the bins' means times ``roots``."""
    within: float
    """The sum of squares about those means."""
    n_samples: int

    @property
    def is_binned(self) -> bool:
        return len(self.times) < self.n_samples


def every_row(columns: FloatArray) -> Grid:
    n = columns.shape[1]
    return Grid(np.arange(n, dtype=float), np.ones(n), columns, 0.0, n)


def grid_around(columns: FloatArray, centers: FloatArray) -> Grid:
    """Single rows beside each of ``centers`` and wide bins elsewhere, in a long series."""
    n = columns.shape[1]
    if n <= _UNBINNED_ROWS:
        return every_row(columns)
    reach = n / _EVEN_BINS / (_WIDENING - 1)
    offsets = _WIDENING ** np.arange(np.log(reach) / np.log(_WIDENING))
    near = np.floor(centers)[:, None] + 1 + np.concatenate([-offsets, [0], offsets])
    edges = np.append(np.linspace(0, n, _EVEN_BINS + 1), near)
    edges = np.unique(edges.round().clip(0, n)).astype(np.int64)
    counts = np.diff(edges)
    means = np.add.reduceat(columns, edges[:-1], axis=1) / counts
    within = float(((columns - np.repeat(means, counts, axis=1)) ** 2).sum())
    roots = np.sqrt(counts)
    return Grid(edges[:-1] + (counts - 1) / 2, roots, means * roots, within, n)
