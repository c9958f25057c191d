"""From an innovation to a score that no outlier can dominate."""

import numpy as np

from skcpd._algorithms._core._jit import vector_inner
from skcpd._model._live._fields import (
    CLUSTER_MEMORY,
    CLUSTER_SHARE,
    MEAN_SQUARE,
    N_OBSERVED,
    OUTLIER_RUN,
    SCORE_BIAS,
)
from skcpd._model._live._variance_cusums import MAX_SQUARE
from skcpd._utils._typing import FloatArray

CLIP = 2.0
"""In standard deviations. It costs normal noise 1% of its power, and no spike can alarm."""
OUTLIER_LIMIT = 3.5
"""In standard deviations: the filter learns nothing from a row that lies further out."""
_PRIOR_ROWS = 64  # the bias of the scores starts at 0, as if from this many rows


@vector_inner
def clipped_score(
    innovation: float, skewness: float, scalars: FloatArray, constants: FloatArray
) -> tuple[float, bool]:
    """Scale an innovation by the recent volatility, clip it, and remove the bias of that.

    Parameters
    ----------
    innovation : float
        The forecast error over its standard deviation.
    skewness : float
        That of a count, which widens the limits on its long side; otherwise 0.
    scalars : ndarray of shape (N_SCALARS,)
        Its MEAN_SQUARE, OUTLIER_RUN and SCORE_BIAS are brought up to date.
    constants : ndarray of shape (N_CONSTANTS,)
        Those of the `LiveModel`.

    Returns
    -------
    score : float
        In standard deviations.
    is_outlier : bool
        Whether the filter must learn nothing from this row.
    """
    share, mean_square = constants[CLUSTER_SHARE], scalars[MEAN_SQUARE]
    z = innovation / np.sqrt(1 - share + share * mean_square)
    square = min(innovation**2, MAX_SQUARE)
    scalars[MEAN_SQUARE] = square + constants[CLUSTER_MEMORY] * (mean_square - square)
    sign = 1.0 if z > 0 else -1.0
    clipped = sign * min(abs(z), _skewed_limit(CLIP, sign * skewness))
    is_outlier = abs(z) > _skewed_limit(OUTLIER_LIMIT, sign * skewness)
    # The level follows neither outliers nor the clip, so in skewed noise the scores have a
    # mean of their own, which would add up to a shift.
    if is_outlier:
        scalars[OUTLIER_RUN] += 1
        bias = clipped if scalars[OUTLIER_RUN] == 1 else 0.0
    else:
        scalars[OUTLIER_RUN] = 0
        bias = clipped - z
    n_rows = scalars[N_OBSERVED] + _PRIOR_ROWS
    scalars[SCORE_BIAS] += (bias - scalars[SCORE_BIAS]) / n_rows
    return clipped - scalars[SCORE_BIAS], is_outlier


@vector_inner
def _skewed_limit(limit: float, skewness: float) -> float:
    """About what a skewed law exceeds as seldom as the normal law exceeds ``limit``."""
    return limit + max(skewness, 0.0) * limit * limit / 4
