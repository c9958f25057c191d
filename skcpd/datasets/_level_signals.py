"""Test signals whose level shifts: often, weakly, briefly or near the end."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skcpd._utils._typing import FloatArray, IntArray
from skcpd.datasets._generator_checks import check_choice, generator
from skcpd.datasets._shapes import _noise
from skcpd.metrics import to_labels


class _Signal(NamedTuple):
    n_samples: int
    change_points: Sequence[int]
    levels: Sequence[float]
    deviation: float = 1.0
    autocorrelation: float = 0.0


SIGNALS = {
    "blocks": _Signal(
        2048,
        [204, 266, 307, 471, 511, 819, 901, 1331, 1556, 1597, 1658],
        [0, 14.64, -3.66, 7.32, -7.32, 10.98, -4.39, 3.29, 19.03, 7.68, 15.37, 0],
        10,
    ),
    "fms": _Signal(
        497,
        [138, 225, 242, 299, 308, 332],
        [-0.18, 0.08, 1.07, -0.53, 0.16, -0.69, -0.16],
        0.3,
    ),
    "mix": _Signal(
        560,
        [10, 20, 40, 60, 90, 120, 160, 200, 250, 300, 360, 420, 490],
        [7, -7, 6, -6, 5, -5, 4, -4, 3, -3, 2, -2, 1, -1],
        4,
    ),
    "teeth10": _Signal(140, range(10, 140, 10), [0, 1] * 7, 0.4),
    "stairs10": _Signal(150, range(10, 150, 10), range(1, 16), 0.3),
    "dense": _Signal(1000, range(20, 1000, 20), [0, 3] * 25),
    "dense_ar": _Signal(1000, range(40, 1000, 40), [0, 3] * 12 + [0], 1, 0.5),
    "dense_huge": _Signal(1000, range(10, 1000, 10), [0, 10] * 50),
    "dense_long": _Signal(5000, range(50, 5000, 50), [0, 3] * 50),
    "weak": _Signal(1000, [500], [0, 0.3]),
    "weak_ar5": _Signal(1000, [500], [0, 0.5], 1, 0.5),
    "weak_ar9": _Signal(1000, [500], [0, 1.2], 1, 0.9),
    "recent": _Signal(200, [196], [0, 8]),
    "recent_after_old": _Signal(75, [15, 71], [27, 23.5, 28.3], 0.15),
    "twelve_rows": _Signal(12, [2], [3, 46]),
    "pulse": _Signal(300, [140, 144], [0, 15, 0]),
}


def make_level_signal(
    name: str, *, random_state: Any = None
) -> tuple[FloatArray, IntArray]:
    """Simulate a test signal whose level shifts at known rows.

    The first five are the standard signals of Fryzlewicz (2014). The noise is normal,
    and independent unless stated. Sizes are in standard deviations of the noise.

    Parameters
    ----------
    name : str
        One of:

        - "blocks": 11 uneven shifts in 2,048 rows.
        - "fms": 6 uneven shifts in 497 rows.
        - "mix": 13 shifts in 560 rows, from large and close to small and far apart.
        - "teeth10": 140 rows that go up or down by 2.5 every 10 rows.
        - "stairs10": 150 rows that go up by 3.3 every 10 rows.
        - "dense": 1,000 rows that go up or down by 3 every 20 rows.
        - "dense_ar": the same every 40 rows, in AR(1) noise with coefficient 0.5.
        - "dense_huge": 1,000 rows that go up or down by 10 every 10 rows.
        - "dense_long": 5,000 rows that go up or down by 3 every 50 rows.
        - "weak": one shift of 0.3 in the middle of 1,000 rows.
        - "weak_ar5": one of 0.5, in AR(1) noise with coefficient 0.5.
        - "weak_ar9": one of 1.2, in AR(1) noise with coefficient 0.9.
        - "recent": a shift of 8 in the last 4 of 200 rows.
        - "recent_after_old": one of 32 in the last 4 of 75 rows, after one of 23.
        - "twelve_rows": a shift of 43 after the first 2 of 12 rows.
        - "pulse": 4 of 300 rows are higher by 15.
    random_state : int, Generator or RandomState, default=None
        The source of randomness.

    Returns
    -------
    x : ndarray of shape (n_samples,)
        The series.
    labels : ndarray of shape (n_samples,)
        The true segment of each row.

    Examples
    --------
    >>> from skcpd.datasets import make_level_signal
    >>> from skcpd.metrics import to_change_points
    >>> x, labels = make_level_signal("pulse", random_state=0)
    >>> to_change_points(labels)
    array([140, 144])
    """
    check_choice("name", name, SIGNALS)
    signal = SIGNALS[name]
    labels = to_labels(list(signal.change_points), signal.n_samples)
    noise = _noise(generator(random_state), len(labels), signal.autocorrelation)
    return np.array(signal.levels)[labels] + signal.deviation * noise, labels
