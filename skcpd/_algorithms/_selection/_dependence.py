"""Whether residuals are plainly not independent."""

import numpy as np

from skcpd._algorithms._core._sums import dot, standardize
from skcpd._utils._typing import FloatArray

# At this lag-1 autocorrelation the variance of a mean is already half as large again.
_HARMFUL_CORRELATION = 0.2
_STANDARD_ERRORS = 4.0
_ROUNDING = 1e-9  # of the levels: residuals below this are those of an exact fit


def significant_autocorrelation(
    residuals: FloatArray, levels: FloatArray
) -> float | None:
    """The columns' mean lag-1 autocorrelation if it is harmful and certain, else None.

    ``levels`` holds each segment's means.
    """
    Z, _, scale, varies = standardize(np.nan_to_num(residuals))
    varies &= scale > _ROUNDING * np.ptp(np.nan_to_num(levels), axis=0)
    if not varies.any():
        return None
    columns = np.ascontiguousarray(Z.T[varies])
    correlation = sum(dot(x[1:], x[:-1]) for x in columns) / columns.size
    least = max(_HARMFUL_CORRELATION, _STANDARD_ERRORS / np.sqrt(len(Z)))
    return correlation if correlation > least else None
