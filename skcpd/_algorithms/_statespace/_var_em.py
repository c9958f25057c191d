"""Fit a vector autoregression to a series with gaps, by expectation-maximisation."""

import numpy as np

from skcpd._algorithms._core._gaps import interpolate_gaps
from skcpd._algorithms._statespace._companion_filter import MAX_STATE_SIZE
from skcpd._algorithms._statespace._var import (
    Var,
    VarStructure,
    fit_var,
    var_structures,
)
from skcpd._algorithms._statespace._var_smoother import (
    band_heights,
    lagged_products,
    smooth_var,
)
from skcpd._utils._typing import FloatArray

# Long orders differ little from their neighbours; 13 and 26 pass a cycle of 12 or 24.
_ORDERS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 18, 26)
# The multiplications that one smoothing may cost, and all those of a fit.
_PASS_BUDGET = 1e9
_FIT_BUDGET = 2e9
_MIN_PASSES, _MAX_PASSES = 4, 100
# A pass that changes the shocks' variances by less than this share is the last.
_TOLERANCE = 2e-3


def estimate_var(
    X: FloatArray, order: int | None = None, start: Var | None = None
) -> tuple[Var, VarStructure, FloatArray]:
    """A model of ``X``, which has mean zero; its structure; and the covariance of ``X``.

    Without ``order``, BIC chooses it afresh in each pass: from all orders at first,
    and then from those up to twice the last choice.
    """
    (n, k), gaps = X.shape, np.isnan(X)
    n_rows, rows = float((~gaps).sum() / k), np.nonzero(gaps)[0]
    costs = {
        p: float(np.square(band_heights(rows, p), dtype=float).sum())
        for p in ([order] if order else _ORDERS)
    }
    orders = [
        p
        for p, cost in costs.items()
        if p == min(costs)
        or (p * k <= MAX_STATE_SIZE and cost <= _PASS_BUDGET and 4 * p <= n)
    ]
    if 2 * orders[0] >= n:
        raise ValueError("too few observations")
    var = start or _first_guess(X, orders[0], n_rows)
    spent = 0.0
    for passes in range(1, _MAX_PASSES + 1):
        tried = orders
        if start or passes > 1:
            tried = [p for p in orders if p <= max(2 * var.order, orders[0])]
        reach = max(tried[-1], var.order)
        products = smooth_var(X, var, reach).products
        before = var
        var, structure = fit_var(products, k, n_rows, var_structures(tried, k, n_rows))
        spent += costs[tried[-1]] + n * reach * k**2 + (reach * k) ** 3
        settled = var.order == before.order and _change(before, var) < _TOLERANCE
        if settled or (spent > _FIT_BUDGET and passes >= _MIN_PASSES):
            break
    return var, structure, products[:k, :k]


def _first_guess(X: FloatArray, order: int, n_rows: float) -> Var:
    """A fit to the rows that are complete with their lags, if there are enough."""
    k, gaps = X.shape[1], np.isnan(X).any(axis=1)
    windows = np.lib.stride_tricks.sliding_window_view(gaps, order + 1)
    rows = order + np.flatnonzero(~windows.any(axis=1))
    if len(rows) >= 10 * k * order:
        lags = np.hstack([X[rows - lag] for lag in range(order + 1)])
        products, n_rows = lags.T @ lags / len(rows), len(rows)
    if len(rows) < 10 * k * order or not np.diag(products).all():
        products = lagged_products(interpolate_gaps(X), order)
    return fit_var(products, k, n_rows, var_structures([order], k, n_rows))[0]


def _change(before: Var, after: Var) -> float:
    """The largest relative change in the variance of a shock, given the others."""
    old, new = (np.diag(np.linalg.inv(var.covariance)) for var in (before, after))
    return float(np.abs(new / old - 1).max())
