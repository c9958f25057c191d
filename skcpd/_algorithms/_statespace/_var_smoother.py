"""The smoother of a vector autoregression, in information form.

Given the observed cells, the missing ones are jointly normal, and their precision
matrix links only cells at most ``order`` rows apart. Solving that banded system gives
the Kalman smoother's means and variances, at a cost that depends on the number of
missing cells instead of the size of the state.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._jit import kernel
from skcpd._algorithms._statespace._companion_filter import stationary_covariance
from skcpd._algorithms._statespace._envelope_matrix import (
    factor_and_solve,
    invert_factored,
)
from skcpd._algorithms._statespace._var import Var
from skcpd._utils._typing import FloatArray, IntArray

MAX_BAND_ENTRIES = 2**25
"""256 MB. A larger system is solved in overlapping windows of about this size."""


class Smoothed(NamedTuple):
    values: FloatArray
    variances: FloatArray
    products: FloatArray
    """The expected mean outer product of ``(x[t], ... x[t-reach])``, if asked for."""


def band_heights(rows: IntArray, reach: int) -> IntArray:
    """For each missing cell, itself and the later ones within ``reach`` rows."""
    return np.searchsorted(rows, rows + reach, side="right") - np.arange(len(rows))


def smooth_var(X: FloatArray, var: Var, reach: int | None = None) -> Smoothed:
    """Smooth the gaps of ``X``, which has mean zero, from a stationary start.

    ``reach``, at least the order, asks for the products that refit the model.
    Raises ValueError when rounding defeats the solution.
    """
    n, k = X.shape
    lags = var.order if reach is None else reach
    values, variances = np.where(np.isnan(X), 0.0, X), np.zeros((n, k))
    products = np.zeros((0, 0) if reach is None else ((lags + 1) * k,) * 2)
    polynomial = var.lag_polynomial
    weighted = np.linalg.solve(var.covariance, polynomial).astype(np.float64)
    interior, initial = polynomial.T @ weighted, _initial_precision(var, n)
    for window, core in _windows(X, lags, var.order):
        gaps = np.isnan(X[window])
        rows, columns = np.divmod(np.flatnonzero(gaps), k)
        starts = np.append(0, np.cumsum(band_heights(rows, lags)))
        band = _precision(interior, initial, rows, columns, starts, len(gaps), k)
        known = np.where(gaps, 0.0, X[window])
        means = -_times_precision(known, polynomial, weighted, initial)[gaps]
        if not (factor_and_solve(band, starts, means) and np.isfinite(means).all()):
            raise ValueError("the smoother lost its precision")
        invert_factored(band, starts)
        rows += window.start
        kept = (core.start <= rows) & (rows < core.stop)
        values[rows[kept], columns[kept]] = means[kept]
        variances[rows[kept], columns[kept]] = np.maximum(band[starts[:-1][kept]], 0)
        if reach is not None:
            first = max(core.start, reach)
            _add_covariances(products, band, rows, columns, starts, first, core.stop, k)
        del band
    if reach is not None:
        products /= n - reach
        products += products.T + lagged_products(values, reach)
    return Smoothed(values, variances, products)


def lagged_products(X: FloatArray, reach: int) -> FloatArray:
    """The mean outer product of ``(x[t], ... x[t-reach])``, over ``t >= reach``."""
    n, k = X.shape
    products = np.empty((reach + 1, k, reach + 1, k))
    for lag in range(reach + 1):
        products[0, :, lag] = X[reach:].T @ X[reach - lag : n - lag]
        products[lag, :, 0] = products[0, :, lag].T
    # Each further lag moves the sum back by a row: one term enters and one leaves.
    enters, leaves = X[:reach][::-1], X[n - reach :][::-1]
    for lag in range(reach):
        products[lag + 1, :, 1:] = (
            products[lag, :, :-1]
            + np.multiply.outer(enters[lag], enters)
            - np.multiply.outer(leaves[lag], leaves)
        )
    return products.reshape((reach + 1) * k, -1) / (n - reach)


def _windows(X: FloatArray, reach: int, order: int) -> Iterator[tuple[slice, slice]]:
    """The rows to smooth together, and those among them whose results are kept."""
    n, rows = len(X), np.nonzero(np.isnan(X))[0]
    entries = np.cumsum(band_heights(rows, reach))
    if not len(rows) or entries[-1] <= MAX_BAND_ENTRIES:
        yield slice(0, n), slice(0, n)
        return
    quarter = MAX_BAND_ENTRIES // 4
    cuts = rows[np.searchsorted(entries, np.arange(quarter, entries[-1], quarter))]
    edges = [0, *np.unique(cuts[cuts > 0]).tolist(), n]
    last = len(edges) - 1
    for i in range(0, last, 2):
        start = max(edges[max(i - 1, 0)] - reach - order, 0)
        stop = min(edges[min(i + 3, last)] + order, n)
        yield slice(start, stop), slice(edges[i], edges[min(i + 2, last)])


def _initial_precision(var: Var, n_rows: int) -> FloatArray:
    """The inverse covariance of the first ``order`` rows, oldest first."""
    k, transition = len(var.covariance), var.transition
    shocks = np.zeros_like(transition)
    shocks[:k, :k] = var.covariance
    covariance = stationary_covariance(transition, shocks)
    cells = np.arange(len(shocks)).reshape(-1, k)[::-1][:n_rows].ravel()
    eigenvalues, axes = np.linalg.eigh(covariance[np.ix_(cells, cells)])
    return (
        axes / np.maximum(eigenvalues, np.finfo(float).eps * eigenvalues[-1]) @ axes.T
    )


def _times_precision(
    X: FloatArray, polynomial: FloatArray, weighted: FloatArray, initial: FloatArray
) -> FloatArray:
    """The precision matrix of all cells, times ``X``."""
    n, k = X.shape
    order = polynomial.shape[1] // k - 1
    result = np.zeros((n, k))
    result[:order] = (initial @ X[:order].ravel()).reshape(-1, k)
    if n > order:
        lagged = [slice(order - lag, n - lag) for lag in range(order + 1)]
        shocks = np.zeros((n - order, k))
        for rows, block in zip(lagged, np.hsplit(polynomial, order + 1), strict=True):
            shocks += X[rows] @ block.T
        for rows, block in zip(lagged, np.hsplit(weighted, order + 1), strict=True):
            result[rows] += shocks @ block
    return result


@kernel
def _precision(
    interior: FloatArray,
    initial: FloatArray,
    rows: IntArray,
    columns: IntArray,
    starts: IntArray,
    n: int,
    k: int,
) -> FloatArray:
    """The band for the missing cells: a term for each shock that two cells share."""
    order = len(interior) // k - 1
    band = np.empty(starts[-1])
    for i in range(len(rows)):
        early, a = rows[i], columns[i]
        for offset in range(starts[i + 1] - starts[i]):
            late, b = rows[i + offset], columns[i + offset]
            total = initial[early * k + a, late * k + b] if late < order else 0.0
            for t in range(max(late, order), min(early + order + 1, n)):
                total += interior[(t - early) * k + a, (t - late) * k + b]
            band[starts[i] + offset] = total
    return band


@kernel
def _add_covariances(
    products: FloatArray,
    band: FloatArray,
    rows: IntArray,
    columns: IntArray,
    starts: IntArray,
    first: int,
    stop: int,
    k: int,
) -> None:
    """Add the covariances of rows ``first`` to ``stop``; the transpose completes them."""
    reach = len(products) // k - 1
    for i in range(len(rows)):
        early, a = rows[i], columns[i]
        for offset in range(starts[i + 1] - starts[i]):
            late, b = rows[i + offset], columns[i + offset]
            covariance = band[starts[i] + offset] * (1.0 if offset else 0.5)
            for t in range(max(late, first), min(early + reach + 1, stop)):
                products[(t - early) * k + a, (t - late) * k + b] += covariance
