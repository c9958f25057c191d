"""Models 1 and 2 of Wu and Chen (2006)."""

from typing import Any

import numpy as np

from skcpd._utils._typing import FloatArray, IntArray
from skcpd.datasets._generator_checks import check_choice, generator
from skcpd.metrics import to_labels


def make_trend_turn(
    model: int = 1, *, random_state: Any = None
) -> tuple[FloatArray, IntArray]:
    """Simulate 400 rows whose trend of 1 a row turns at row 200, in standard normal noise.

    Parameters
    ----------
    model : {1, 2}, default=1
        1 rises and then falls; 2 falls and then rises.
    random_state : int, Generator or RandomState, default=None
        The source of randomness.

    Returns
    -------
    x : ndarray of shape (400,)
        The series; row 199 holds the extreme of the trend.
    labels : ndarray of shape (400,)
        The true segment of each row.

    References
    ----------
    Wu and Chen (2006), section 3.

    Examples
    --------
    >>> from skcpd.datasets import make_trend_turn
    >>> make_trend_turn(random_state=0)[0].shape
    (400,)
    """
    check_choice("model", model, [1, 2])
    distance = np.abs(np.arange(1, 401) - 200)
    trend = 200 - distance if model == 1 else distance
    return trend + generator(random_state).standard_normal(400), to_labels([200], 400)
