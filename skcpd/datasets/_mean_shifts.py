"""Scenarios M1 to M6 of Haile et al. (2024)."""

from typing import Any

import numpy as np
from scipy.signal import lfilter

from skcpd._utils._typing import FloatArray, IntArray
from skcpd.datasets._generator_checks import check_choice, check_length, generator
from skcpd.metrics import to_labels

_BURN_IN = 500
# The moving-average and autoregressive polynomials of the linear models.
_FILTERS = {
    "M1": ([1.0], [1.0]),
    "M2": ([1.0], [1.0]),
    "M3": ([0.4359], [1.0, -0.9]),
    "M4": ([0.6676], [1.0, -0.5, -0.3]),
    "M5": ([1.0, -0.9], [1.0]),
}


def make_mean_shifts(
    model: str = "M1",
    *,
    n_samples: int = 1000,
    shifts: bool = True,
    random_state: Any = None,
) -> tuple[FloatArray, IntArray]:
    """Simulate four evenly spaced shifts of the mean in one of six kinds of noise.

    The levels are 0, 2, -2, 2, -2, and for M3 0, 2, -1, 2, -1.

    Parameters
    ----------
    model : {"M1", "M2", "M3", "M4", "M5", "M6"}, default="M1"
        The noise: standard normal; t with 5 degrees of freedom; AR(1) with
        coefficient 0.9; AR(2) with 0.5 and 0.3; MA(1) with -0.9; ARCH(1).
    n_samples : int, default=1000
        The number of rows.
    shifts : bool, default=True
        False gives the noise alone.
    random_state : int, Generator or RandomState, default=None
        The source of randomness.

    Returns
    -------
    x : ndarray of shape (n_samples,)
        The series.
    labels : ndarray of shape (n_samples,)
        The true segment of each row.

    References
    ----------
    Haile et al. (2024), section 5.2.

    Examples
    --------
    >>> from skcpd.datasets import make_mean_shifts
    >>> from skcpd.metrics import to_change_points
    >>> x, labels = make_mean_shifts("M3", random_state=0)
    >>> to_change_points(labels)
    array([200, 400, 600, 800])
    """
    check_choice("model", model, [*_FILTERS, "M6"])
    check_length(n_samples, 5)
    rng, size = generator(random_state), n_samples + _BURN_IN
    noise = rng.standard_t(5, size) if model == "M2" else rng.standard_normal(size)
    if model == "M6":
        for t in range(1, size):
            noise[t] *= (0.5 + 0.4 * noise[t - 1] ** 2) ** 0.5
    else:
        noise = lfilter(*_FILTERS[model], noise)
    labels = to_labels(np.arange(1, 5) * n_samples // 5 if shifts else [], n_samples)
    low = -1.0 if model == "M3" else -2.0
    return np.array([0.0, 2.0, low, 2.0, low])[labels] + noise[_BURN_IN:], labels
