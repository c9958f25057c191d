"""The variance of a stream's noise: its running estimate, and CUSUMs for a change in it.

They are the rows of one array, `FilterState.cusums`. The first row is the estimate. Each
other is Page's (1954) CUSUM for one ratio of the new variance to the old, with an estimate
of its own from the rows since it last stood at zero.
"""

import numpy as np

from skcpd._algorithms._core._jit import vector_inner
from skcpd._model._live._fields import NO_CHANGE, VARIANCE_DOWN, VARIANCE_UP
from skcpd._utils._typing import FloatArray

# The rows of the array, and the ratio of variances that each stands for.
ESTIMATE = 0
_LARGE_RISE = 1
_RATIOS = np.array([1.0, 6.0, 2.0, 1 / 2, 1 / 6])
N_CUSUM_ROWS = len(_RATIOS)
# Twice the log likelihood ratio of a squared error is a line with these coefficients.
_SLOPES = 1 - 1 / _RATIOS
_OFFSETS = np.log(_RATIOS)

# The columns of the array.
VARIANCE = 0  # the estimate of the noise variance
N_ROWS = 1  # the number of rows that this estimate is worth
CUSUM = 2
START = 3  # the position at which the CUSUM last left zero
N_CUSUM_FIELDS = 4
OLD_VARIANCE = CUSUM
"""The row ESTIMATE has no CUSUM, and keeps here the variance before the latest change."""

MAX_SQUARE = 9.0
"""The most that one squared error counts for, in variances."""
_MAX_ROWS = 5000.0  # the estimate is worth no more, so it forgets older rows
# A new estimate is too rough to test against until it is worth this many rows. Its first
# rows may be wrongly dated or clipped, so they have less weight and are soon forgotten.
_SETTLING_ROWS = 25
_EARLY_WEIGHT = 0.4
# From this CUSUM on, a rise is suspected. A shift of the level alone gives it about 2.
_SUSPECT_CUSUM = 3.0
_MAX_SUSPECTED_RATIO = 3.0  # clipped scores cannot have much more variance


@vector_inner
def update_cusums(
    square: float,
    cusums: FloatArray,
    min_variance: float,
    squares_variance: float,
    thresholds: FloatArray,
    position: int,
) -> tuple[float, float, int, int]:
    """Take one squared error, and start afresh from the new variance if a CUSUM passes.

    Parameters
    ----------
    square : float
        A square whose mean is the noise variance.
    cusums : ndarray of shape (N_CUSUM_ROWS, N_CUSUM_FIELDS)
        It is changed in place.
    min_variance : float
        The floor under the estimate.
    squares_variance : float
        The long-run variance of such squares, over their squared mean.
    thresholds : ndarray of shape (N_KINDS,)
        The threshold of each kind of change.
    position : int
        That of this row.

    Returns
    -------
    rise, fall : float
        The largest CUSUM in each direction.
    kind : int
        VARIANCE_UP or VARIANCE_DOWN if that passed its threshold, and else NO_CHANGE.
    start : int
        The position at which that change began.
    """
    variance = cusums[ESTIMATE, VARIANCE]
    ratio = min(square / variance, MAX_SQUARE)
    weight = _EARLY_WEIGHT if cusums[ESTIMATE, N_ROWS] < _SETTLING_ROWS else 1.0
    n_rows = min(cusums[ESTIMATE, N_ROWS] + weight, _MAX_ROWS)
    cusums[ESTIMATE, N_ROWS] = n_rows
    updated = variance * (1 + (ratio - 1) / n_rows)
    cusums[ESTIMATE, VARIANCE] = max(updated, min_variance)
    rise = fall = 0.0
    if n_rows < _SETTLING_ROWS:
        return rise, fall, NO_CHANGE, 0

    passed = 0
    passed_kind = NO_CHANGE
    for i in range(1, N_CUSUM_ROWS):
        is_fall = _RATIOS[i] < 1
        total = cusums[i, CUSUM] + (_SLOPES[i] * ratio - _OFFSETS[i]) / squares_variance
        if total <= 0 or (is_fall and variance * _RATIOS[i] < min_variance):
            cusums[i, CUSUM] = cusums[i, N_ROWS] = 0.0
            continue
        if not cusums[i, N_ROWS]:
            cusums[i, START] = position
            cusums[i, VARIANCE] = variance
        cusums[i, CUSUM] = total
        cusums[i, N_ROWS] += 1
        own = cusums[i, VARIANCE]
        clipped = min(square, MAX_SQUARE * max(own, variance))
        cusums[i, VARIANCE] += (clipped - own) / cusums[i, N_ROWS]
        kind = VARIANCE_DOWN if is_fall else VARIANCE_UP
        if total > thresholds[kind] and (not passed or total > cusums[passed, CUSUM]):
            passed, passed_kind = i, kind
        if is_fall:
            fall = max(fall, total)
        else:
            rise = max(rise, total)
    if not passed:
        return rise, fall, NO_CHANGE, 0

    n_rows = min(1 + _EARLY_WEIGHT * cusums[passed, N_ROWS], _SETTLING_ROWS / 2)
    reset_cusums(cusums, n_rows)
    cusums[ESTIMATE, VARIANCE] = max(cusums[passed, VARIANCE], min_variance)
    cusums[ESTIMATE, OLD_VARIANCE] = variance
    return rise, fall, passed_kind, int(cusums[passed, START])


@vector_inner
def reset_cusums(cusums: FloatArray, n_rows: float) -> None:
    """Set each CUSUM to zero, and let the estimate be worth only ``n_rows`` rows."""
    for i in range(N_CUSUM_ROWS):
        cusums[i, CUSUM] = cusums[i, N_ROWS] = 0.0
    cusums[ESTIMATE, N_ROWS] = n_rows


@vector_inner
def suspected_ratio(cusums: FloatArray) -> float:
    """Tell whether the variance may have just grown, before any CUSUM has passed.

    Parameters
    ----------
    cusums : ndarray of shape (N_CUSUM_ROWS, N_CUSUM_FIELDS)
        Those of a `FilterState`.

    Returns
    -------
    float
        The new variance over the estimate, within bounds; 1 if no rise is suspected.
    """
    if cusums[_LARGE_RISE, CUSUM] < _SUSPECT_CUSUM:
        return 1.0
    ratio = cusums[_LARGE_RISE, VARIANCE] / cusums[ESTIMATE, VARIANCE]
    return min(max(ratio, 1.0), _MAX_SUSPECTED_RATIO)
