"""Running sums of products of columns, for regressions and covariance matrices."""

import numpy as np

from skcpd._algorithms._core._jit import kernel, unsigned, vector_kernel
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_MAX_CELLS = 250_000_000  # 2 GB
_BATCH = 64  # matrices factorised side by side, so that the loops vectorise
_WORK_AT_ONCE = 1e8  # nanoseconds in the kernel, during which Ctrl-C is not heard
COLLINEAR = 1e-10
"""A standardised column that keeps less variance than this repeats earlier ones."""


class GramSums:
    """The matrix ``Z.T @ Z`` of any stretch of the rows of ``Z``."""

    def __init__(self, Z: FloatArray, ridge: FloatArray | None = None) -> None:
        """``ridge`` is added to the diagonal once for each row."""
        n, self.size = Z.shape
        self._lower = np.tril_indices(self.size)
        if n * len(self._lower[0]) > _MAX_CELLS:
            raise ValueError(
                f"This cost keeps a sum for every pair of columns in every row, and "
                f"stops at {_MAX_CELLS:,} sums. Use fewer columns, or shorten X with "
                "Resampler."
            )
        self._sums = np.empty((n + 1, len(self._lower[0])))
        ridge = np.zeros(self.size) if ridge is None else ridge
        _accumulate(np.ascontiguousarray(Z), ridge, self._sums)

    def matrices(self, bounds: IntArray) -> FloatArray:
        """Each segment's matrix, of shape ``(n_segments, size, size)``."""
        matrices = np.empty((len(bounds) - 1, self.size, self.size))
        (i, j), totals = self._lower, np.diff(self._sums[bounds], axis=0)
        matrices[:, i, j] = matrices[:, j, i] = totals
        return matrices

    def pivots(self, starts: IntArray, stops: IntArray) -> FloatArray:
        """Each column's sum of squares after regression on the columns before it.

        The shape is ``(size, len(starts))``. Their product is the determinant.
        """
        step = max(int(_WORK_AT_ONCE / self.work), _BATCH)
        if len(starts) <= step:
            return _pivots(self._sums, self.size, starts, stops)
        parts = (slice(first, first + step) for first in range(0, len(starts), step))
        return np.hstack([self.pivots(starts[part], stops[part]) for part in parts])

    @property
    def work(self) -> float:
        """Roughly the nanoseconds that the pivots of one segment take."""
        return self.size**2 * (1 + self.size / 20)


def independent_columns(moments: FloatArray) -> BoolArray:
    """Which columns are no combination of earlier ones, given their mean products."""
    packed = moments[np.tril_indices(len(moments))]
    sums, first = np.array([np.zeros_like(packed), packed]), np.zeros(1, np.int64)
    return _pivots(sums, len(moments), first, first + 1)[:, 0] > COLLINEAR


def inverse_roots(matrices: FloatArray) -> FloatArray:
    """The symmetric inverse square root of each; 0 in directions without variance."""
    values, axes = np.linalg.eigh(matrices)
    roots = np.where(values > COLLINEAR, np.maximum(values, COLLINEAR) ** -0.5, 0.0)
    return (axes * roots[:, None, :]) @ axes.transpose(0, 2, 1)


def transform_rows(matrices: FloatArray, counts: IntArray, Z: FloatArray) -> FloatArray:
    """Each run of ``counts[s]`` rows of ``Z``, multiplied by ``matrices[s]``."""
    runs = np.split(Z, counts.cumsum()[:-1])
    return np.concatenate([run @ m for run, m in zip(runs, matrices, strict=True)])


@kernel
def _accumulate(Z: FloatArray, ridge: FloatArray, sums: FloatArray) -> None:
    for k in range(sums.shape[1]):
        sums[0, k] = 0.0
    for t in range(len(Z)):
        k = 0
        for i in range(Z.shape[1]):
            for j in range(i + 1):
                sums[t + 1, unsigned(k)] = sums[t, unsigned(k)] + Z[t, i] * Z[t, j]
                k += 1
            sums[t + 1, unsigned(k - 1)] += ridge[i]


@vector_kernel
def _pivots(
    sums: FloatArray, size: int, starts: IntArray, stops: IntArray
) -> FloatArray:
    pivots = np.empty((size, len(starts)))
    work, inverse = np.empty((sums.shape[1], _BATCH)), np.empty(_BATCH)
    for first in range(0, len(starts), _BATCH):
        count = min(_BATCH, len(starts) - first)
        for b in range(count):
            start, stop = unsigned(starts[first + b]), unsigned(stops[first + b])
            for k in range(len(work)):
                work[k, b] = sums[stop, k] - sums[start, k]
        for p in range(size):
            for b in range(count):
                pivot = work[p * (p + 3) // 2, b]
                least = COLLINEAR * (stops[first + b] - starts[first + b])
                pivots[p, first + b] = max(pivot, 0.0)
                inverse[b] = 1.0 / pivot if pivot > least else 0.0
            for i in range(p + 1, size):
                row = i * (i + 1) // 2
                for j in range(p + 1, i + 1):
                    ij, ip = unsigned(row + j), unsigned(row + p)
                    jp = unsigned(j * (j + 1) // 2 + p)
                    for b in range(count):
                        work[ij, b] -= work[ip, b] * work[jp, b] * inverse[b]
    return pivots
