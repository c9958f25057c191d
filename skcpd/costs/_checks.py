"""Checks on what a caller hands to a cost, whose compiled kernels check nothing."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from sklearn.exceptions import NotFittedError

from skcpd._utils._typing import FloatArray, IntArray

Evaluate = TypeVar("Evaluate", bound=Callable[..., FloatArray])


def checked_series(X: Any, may_have_gaps: bool = False) -> FloatArray:
    """``X`` as finite floats of shape ``(n_samples, n_columns)``."""
    values = np.asarray(X, dtype=float)
    if values.ndim not in (1, 2) or values.size == 0:
        raise ValueError(
            "A cost needs X of shape (n_samples,) or (n_samples, n_columns), with at "
            f"least one value; got shape {values.shape}."
        )
    if (np.isinf(values) if may_have_gaps else ~np.isfinite(values)).any():
        raise ValueError("X contains NaN or infinity; fill gaps with KalmanImputer.")
    return values[:, None] if values.ndim == 1 else values


def checks_rows(evaluate: Evaluate) -> Evaluate:
    """Refuse rows outside the fitted series. The searches call ``unchecked`` instead."""

    @wraps(evaluate)
    def checked(cost: Any, starts: Any, stops: Any) -> FloatArray:
        if not hasattr(cost, "n_samples"):
            raise NotFittedError(f"Call {type(cost).__name__}.fit(X) before evaluate.")
        starts, stops = _checked_rows(starts, stops, cost.n_samples)
        if cost._weight_column() is not None:
            return cost._with_weights.evaluate(starts, stops)
        costs = np.zeros(len(starts))
        if (has_rows := starts < stops).any():
            costs[has_rows] = evaluate(cost, starts[has_rows], stops[has_rows])
        return costs

    checked.unchecked = evaluate  # type: ignore[attr-defined]
    return cast(Evaluate, checked)


def _checked_rows(starts: Any, stops: Any, n_samples: int) -> tuple[IntArray, IntArray]:
    starts = np.atleast_1d(starts)
    stops = np.atleast_1d(stops)
    if starts.ndim != 1 or starts.shape != stops.shape:
        raise ValueError(
            "starts and stops need one entry each for every segment; got shapes "
            f"{starts.shape} and {stops.shape}."
        )
    if starts.size and not {starts.dtype.kind, stops.dtype.kind} <= set("iu"):
        raise ValueError(
            "starts and stops must be integer row numbers; got "
            f"{starts.dtype} and {stops.dtype}."
        )
    if (is_outside := (starts < 0) | (starts > stops) | (stops > n_samples)).any():
        first = is_outside.argmax()
        raise ValueError(
            f"The segment [{starts[first]}, {stops[first]}) is not within the "
            f"{n_samples} fitted rows. Keep 0 <= start <= stop <= {n_samples}."
        )
    return starts.astype(np.int64), stops.astype(np.int64)
