"""Scenarios I to III of Cappelli et al. (2015)."""

from typing import Any

import numpy as np

from skcpd._utils._typing import FloatArray, IntArray
from skcpd.datasets._generator_checks import check_choice, generator
from skcpd.metrics import to_labels


def make_interval_series(
    scenario: str = "I", *, random_state: Any = None
) -> tuple[FloatArray, IntArray]:
    """Simulate 200 intervals that change at rows 80 and 150.

    Each interval spans 100 normal draws; the paper does not say how it drew them.

    Parameters
    ----------
    scenario : {"I", "II", "III"}, default="I"
        What changes: the mean (0, 0.5, 1), the variance (1, 1.5, 2), or both.
    random_state : int, Generator or RandomState, default=None
        The source of randomness.

    Returns
    -------
    X : ndarray of shape (200, 2)
        The lower and upper ends.
    labels : ndarray of shape (200,)
        The true segment of each row.

    References
    ----------
    Cappelli et al. (2015).

    Examples
    --------
    >>> from skcpd.datasets import make_interval_series
    >>> make_interval_series("II", random_state=0)[0].shape
    (200, 2)
    """
    check_choice("scenario", scenario, ["I", "II", "III"])
    labels = to_labels([80, 150], 200)
    means = 0.5 * labels * (scenario != "II")
    variances = 1 + 0.5 * labels * (scenario != "I")
    draws = generator(random_state).normal(means, np.sqrt(variances), (100, 200))
    return np.column_stack([draws.min(axis=0), draws.max(axis=0)]), labels
