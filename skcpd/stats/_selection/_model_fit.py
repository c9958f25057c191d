"""How well a segmentation fits, once its residuals may be autocorrelated."""

from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._sums import dot, step_signal
from skcpd.stats._noise._autoregression import (
    NOISE_FLOOR,
    deviance,
    fit_autoregression,
)
from skcpd.stats._trend._lines import line_signal


class Fit(NamedTuple):
    points: IntArray
    bic: float
    independent_rows: float
    """How many independent rows the residuals are worth, in the worst column."""


def assess_residuals(residuals: FloatArray, points: IntArray, per_segment: int) -> Fit:
    """Judge the residuals of a standardised series, a row a column.

    In the BIC a level or slope costs ``log(n)``, and a position twice that, as it is
    chosen among ``n``.
    """
    n_columns, n = residuals.shape
    parameters = (len(points) + 1) * per_segment * n_columns + 2 * len(points)
    bic, worth = parameters * float(np.log(n)), float(n)
    for row in np.ascontiguousarray(residuals):
        model = fit_autoregression(row, len(points) + 1)
        worth = min(
            worth, max(dot(row, row), NOISE_FLOOR * n) / model.long_run_variance
        )
        bic += deviance(row, model)
    return Fit(points, bic, worth)


def assess(rows: FloatArray, points: IntArray, linear: bool) -> Fit:
    """Judge constants or lines between ``points`` on standardised ``rows``."""
    signal = (line_signal if linear else step_signal)(rows.T, points)
    return assess_residuals(
        np.subtract(rows, signal.T, out=signal.T), points, 1 + linear
    )
