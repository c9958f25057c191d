"""Scenarios M1* to M3* of Haile et al. (2024)."""

from numbers import Real
from typing import Any

import numpy as np
from scipy.signal import lfilter

from skcpd._utils._typing import FloatArray, IntArray
from skcpd.datasets._generator_checks import check_choice, generator
from skcpd.metrics import to_labels

_ROWS = 1000


def _seasonal(coefficient: float) -> list[float]:
    return [1.0, *[0.0] * 11, coefficient]


# Shock deviation, MA and AR polynomials, changes, levels, and share hidden.
_MODELS: dict[str, tuple[Any, ...]] = {
    "M1*": (
        0.05,
        np.convolve([1, -0.4], _seasonal(-0.56)),
        np.convolve([1, -1], _seasonal(-1)),
        [200, 600],
        [0, 10, 20],
        0.2,
    ),
    "M2*": (
        1.0,
        [1, -0.8],
        np.convolve([1, -1.5, 0.5], _seasonal(-1)),
        [300, 700],
        [0, 30, 10],
        0.4,
    ),
    "M3*": (
        1.0,
        [1],
        np.convolve([1, -0.9], _seasonal(-1)),
        [200, 400, 600, 800],
        np.arange(5) * _ROWS / 16,
        0.3,
    ),
}


def make_seasonal_shifts(
    model: str = "M1*", *, missing: float | None = None, random_state: Any = None
) -> tuple[FloatArray, IntArray, FloatArray]:
    """Simulate 1,000 rows of seasonal ARIMA noise with level shifts and random gaps.

    The period is 12, and the noise starts from rest.

    ===== ================================= ============ ================== ======
    model noise                             changes      levels             hidden
    ===== ================================= ============ ================== ======
    M1*   (0,1,1)(0,1,1), MA -0.4 and -0.56 200, 600     0, 10, 20          20%
    M2*   (1,1,1)(0,1,0), AR 0.5, MA -0.8   300, 700     0, 30, 10          40%
    M3*   (1,0,0)(0,1,0), AR 0.9            each 200     0, 62.5, ... 250   30%
    ===== ================================= ============ ================== ======

    The shocks have variance 0.0025 in M1*, and 1 otherwise.

    Parameters
    ----------
    model : {"M1*", "M2*", "M3*"}, default="M1*"
        The scenario.
    missing : float, default=None
        The share of rows to hide; by default the scenario's.
    random_state : int, Generator or RandomState, default=None
        The source of randomness.

    Returns
    -------
    x : ndarray of shape (1000,)
        The series, with NaN at the hidden rows.
    labels : ndarray of shape (1000,)
        The true segment of each row.
    complete : ndarray of shape (1000,)
        The series with nothing hidden.

    References
    ----------
    Haile et al. (2024), section 5.2.

    Examples
    --------
    >>> import numpy as np
    >>> from skcpd.datasets import make_seasonal_shifts
    >>> x, labels, complete = make_seasonal_shifts("M2*", random_state=0)
    >>> int(np.isnan(x).sum())
    400
    """
    check_choice("model", model, _MODELS)
    deviation, ma, ar, points, levels, usual = _MODELS[model]
    share: Any = usual if missing is None else missing
    if not isinstance(share, Real) or not 0 <= float(share) < 1:
        raise ValueError(f"missing must be a share from 0 to below 1; got {missing!r}.")
    rng, labels = generator(random_state), to_labels(points, _ROWS)
    complete = np.take(levels, labels) + lfilter(
        ma, ar, rng.normal(0, deviation, _ROWS)
    )
    x = complete.copy()
    x[rng.choice(_ROWS, round(float(share) * _ROWS), replace=False)] = np.nan
    return x, labels, complete
