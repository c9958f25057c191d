"""Which columns of a series carry information about each other."""

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from skcpd._algorithms._core._gaps import interpolate_gaps
from skcpd._algorithms._noise._autoregression import fit_autoregression
from skcpd._utils._typing import BoolArray, FloatArray

MIN_SHARED_ROWS = 12
"""Two columns must be observed together this often for a relation to be tested."""
# The chance that a column is linked to any of the unrelated ones.
_FALSE_LINK_RATE = 0.005
# A weaker correlation lowers the error of a filled value by under half a percent.
_MIN_CORRELATION = 0.1
_MAX_LAG = 24
# Sums over these many rows show a slow common signal under separate noise.
_BLOCKS = (4, 16, 64)
# Shocks are cut back to this many deviations, so that no one row makes a link.
_CLIP = 3.0


def related_groups(X: FloatArray) -> list[list[int]]:
    """The sets of two or more columns that are linked by correlated shocks.

    Each column of ``X`` has mean zero and varies. It is first whitened by its own
    autoregression, as in Haugh (1976), since persistent series correlate by chance.
    """
    (n, k), seen = X.shape, ~np.isnan(X)
    shocks = np.column_stack([_shocks(x) for x in X.T])
    lags = range(min(_MAX_LAG, n // 10) + 1)
    n_tests = (k - 1) * (2 * len(lags) - 1 + len(_BLOCKS))
    critical = -ndtri(_FALSE_LINK_RATE / (2 * n_tests))
    linked = _correlated(shocks, seen, lags, critical)
    for size in _BLOCKS:
        if (count := n // size) >= MIN_SHARED_ROWS:
            sums, counts = (
                part[: count * size].reshape(count, size, k).sum(axis=1)
                for part in (shocks, seen)
            )
            linked |= _correlated(sums, counts > 0, range(1), critical)
    n_groups, labels = connected_components(linked, directed=False)
    groups = [np.flatnonzero(labels == g).tolist() for g in range(n_groups)]
    return [group for group in groups if len(group) > 1]


def _shocks(x: FloatArray) -> FloatArray:
    """The errors of predicting ``x`` from its past, and zeros at its gaps."""
    seen, bridged = ~np.isnan(x), interpolate_gaps(x)
    weights = fit_autoregression(x[seen] / np.sqrt(np.mean(x[seen] ** 2))).filters[-1]
    padded = np.append(np.full(len(weights) - 1, bridged[0]), bridged)
    errors = np.convolve(padded, weights, "valid")[seen]
    limit = _CLIP * errors.std()
    errors = np.clip(errors - errors.mean(), -limit, limit)
    shocks = np.zeros(len(x))
    shocks[seen] = errors - errors.mean()
    return shocks


def _correlated(
    shocks: FloatArray, seen: BoolArray, lags: range, critical: float
) -> BoolArray:
    """Whether each pair correlates at any lag, by Fisher's z on their shared rows."""
    n, k = shocks.shape
    present, squares = seen.astype(float), shocks**2
    # What autocorrelation is left raises the variance of a correlation (Bartlett).
    tiny, inflation = np.finfo(float).tiny, np.ones((k, k))
    for lag in range(1, min(_MAX_LAG, n // 10) + 1):
        own = (shocks[lag:] * shocks[:-lag]).sum(axis=0) / (squares.sum(axis=0) + tiny)
        inflation += 2 * np.outer(own, own)
    linked = np.zeros((k, k), dtype=bool)
    for lag in lags:
        late, early = slice(lag, n), slice(n - lag)
        shared = present[late].T @ present[early]
        sizes = (squares[late].T @ present[early]) * (present[late].T @ squares[early])
        r = np.abs(shocks[late].T @ shocks[early]) / np.sqrt(sizes + tiny)
        dof = np.maximum(shared / np.maximum(inflation, 1) - 3, 1)
        least = np.maximum(np.tanh(critical / np.sqrt(dof)), _MIN_CORRELATION)
        linked |= (shared >= MIN_SHARED_ROWS) & (r > least)
    return linked
