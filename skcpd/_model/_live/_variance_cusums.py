"""The variance of a stream's noise: its running estimate, and CUSUMs for a change in it.

The trackers are the rows of one array. The first is the estimate. Each other is Page's
(1954) CUSUM for one ratio of variances, with its own estimate since it last stood at zero.
"""

import numpy as np

from skcpd._algorithms._core._jit import vector_inner
from skcpd._utils._typing import FloatArray

_RATIOS = np.array([1.0, 6.0, 2.0, 1 / 2, 1 / 6])
_SLOPES = 1 - 1 / _RATIOS
_OFFSETS = np.log(_RATIOS)
N_TRACKERS = len(_RATIOS)
FACTOR, ROWS, SUM, START, TRACKER_FIELDS = range(5)
MOST_SQUARE = 9.0
"""In variances: the most that one row counts for."""
_LONGEST_MEMORY = 5000.0  # rows
# A new estimate is too rough to test against. Its first rows may be wrongly dated or
# clipped, so they count for less and are soon forgotten.
_SETTLING_ROWS, _EARLY_WORTH = 25, 0.4
_SUSPICION = 3.0  # of a CUSUM; a shift of the level alone gives it about 2
_MOST_SUSPECTED = 3.0  # clipped scores cannot have much more variance


@vector_inner
def follow_variance(
    square: float,
    trackers: FloatArray,
    least_factor: float,
    squares_variance: float,
    thresholds: FloatArray,
    position: int,
) -> tuple[float, float, int, int]:
    """Take one squared error, of which at most `MOST_SQUARE` variances count.

    ``squares_variance`` is the long-run variance of such squares over their squared mean.
    Returns the statistics for a rise and a fall; 0 or 1 if that one passed its threshold,
    or else -1; and the position at which that change began.
    """
    factor = trackers[0, FACTOR]
    ratio = min(square / factor, MOST_SQUARE)
    worth = _EARLY_WORTH if trackers[0, ROWS] < _SETTLING_ROWS else 1.0
    trackers[0, ROWS] = min(trackers[0, ROWS] + worth, _LONGEST_MEMORY)
    trackers[0, FACTOR] = max(
        factor * (1 + (ratio - 1) / trackers[0, ROWS]), least_factor
    )
    rise = fall = 0.0
    if trackers[0, ROWS] < _SETTLING_ROWS:
        return rise, fall, -1, 0
    passed = 0
    for i in range(1, N_TRACKERS):
        is_fall = _RATIOS[i] < 1
        total = trackers[i, SUM] + (_SLOPES[i] * ratio - _OFFSETS[i]) / squares_variance
        if total <= 0 or (is_fall and factor * _RATIOS[i] < least_factor):
            trackers[i, SUM] = trackers[i, ROWS] = 0.0
            continue
        if not trackers[i, ROWS]:
            trackers[i, START] = position
            trackers[i, FACTOR] = factor
        trackers[i, SUM] = total
        trackers[i, ROWS] += 1
        own = trackers[i, FACTOR]
        trackers[i, FACTOR] += (
            min(square, MOST_SQUARE * max(own, factor)) - own
        ) / trackers[i, ROWS]
        if total > thresholds[int(is_fall)] and (
            not passed or total > trackers[passed, SUM]
        ):
            passed = i
        if is_fall:
            fall = max(fall, total)
        else:
            rise = max(rise, total)
    if not passed:
        return rise, fall, -1, 0
    trackers[0, FACTOR] = max(trackers[passed, FACTOR], least_factor)
    trackers[0, ROWS] = min(
        1 + _EARLY_WORTH * trackers[passed, ROWS], _SETTLING_ROWS / 2
    )
    # The first row of `trackers` keeps what the variance was before.
    trackers[0, SUM] = factor
    for i in range(1, N_TRACKERS):
        trackers[i, SUM] = trackers[i, ROWS] = 0.0
    return rise, fall, int(_RATIOS[passed] < 1), int(trackers[passed, START])


@vector_inner
def forget_variance(trackers: FloatArray, rows: float) -> None:
    """Let the estimate be worth only so many ``rows``, as at a change that is known."""
    for i in range(N_TRACKERS):
        trackers[i, SUM] = trackers[i, ROWS] = 0.0
    trackers[0, ROWS] = rows


@vector_inner
def suspected_ratio(trackers: FloatArray) -> float:
    """By how much the variance seems to have just grown; 1 if it does not."""
    if trackers[1, SUM] < _SUSPICION:
        return 1.0
    return min(max(trackers[1, FACTOR] / trackers[0, FACTOR], 1.0), _MOST_SUSPECTED)
