"""Series shaped like real ones, each drawn at its own length, size and noise."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from skcpd._utils._typing import FloatArray, IntArray
from skcpd.datasets._generator_checks import check_choice, check_length, generator
from skcpd.metrics import to_labels

_BURN_IN = 300
_MIN_ROWS = 20
_Drawn = tuple[FloatArray, list[int]]


def _noise(rng: Generator, n: int, phi: float) -> FloatArray:
    """AR(1) noise of unit variance."""
    shocks = rng.standard_normal(n + _BURN_IN)
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks)[_BURN_IN:]


def _rows(n: int, *shares: float) -> list[int]:
    return [round(share * n) for share in shares]


def _collapse(rng: Generator, n: int, size: float, noise: float) -> _Drawn:
    t, low = np.arange(n), 100 * 0.15**size
    start, stop, rise, risen = _rows(n, 0.667, 0.677, 0.82, 0.86)
    stop = max(stop, start + 1)
    level = np.interp(t, [start, stop, rise, risen], [100, low, low, 55])
    x = level * np.exp(noise * np.where(t < start, 0.08, 0.45) * _noise(rng, n, 0.95))
    x = x * (1 + 0.15 * np.sin(2 * np.pi * t / 7)) + rng.normal(0, 2 * noise, n)
    return x, [(start + stop + 1) // 2]


def _drop_in_growth(rng: Generator, n: int, size: float, noise: float) -> _Drawn:
    t, (point,) = np.arange(n), _rows(n, 0.693)
    drift = np.cumsum(rng.normal(0, 1.5 * np.sqrt(290 / n), n))
    x = 170 + 290 * t / n + noise * (drift + rng.normal(0, 3, n))
    return x - 45 * size * np.clip((t - point + 2) / 4, 0, 1), [point]


def _seasonal_growth(rng: Generator, n: int, size: float, noise: float) -> _Drawn:
    t, points = np.arange(n), _rows(n, 0.357, 0.738)
    level = 100 + 168 * t / n - size * (45 * (t >= points[0]) + 55 * (t >= points[1]))
    season = 0.14 * np.sin(np.pi * t / 6)
    return level * (1 + season + 0.025 * noise * _noise(rng, n, 0.6)), points


def _short_hump(rng: Generator, n: int, size: float, noise: float) -> _Drawn:
    points = _rows(n, 0.346, 0.577)
    trend = np.interp(np.arange(n), [0, *points, n - 1], [2, 0, 72, 27])
    return 18 + size * trend + 2 * noise * _noise(rng, n, 0.6), points


def _plateaus(rng: Generator, n: int, size: float, noise: float) -> _Drawn:
    points = _rows(n, 0.214, 0.464, 0.643)
    trend = np.interp(np.arange(n), [0, *points, n - 1], [88, 56, 56, 3, 0])
    return 12 + size * trend + 1.5 * noise * _noise(rng, n, 0.8), points


def _take_off(rng: Generator, n: int, size: float, noise: float) -> _Drawn:
    points = _rows(n, 0.417)
    trend = size * 240 / n * np.maximum(np.arange(n) - points[0], 0)
    x = trend * (1 + 0.06 * noise * _noise(rng, n, 0.8))
    return x + rng.normal(0, 0.2 * noise, n), points


def _variance(rng: Generator, n: int, size: float, noise: float) -> _Drawn:
    points = _rows(n, 1 / 3, 2 / 3)
    deviations = np.array([3**size, 1, 3**size])[to_labels(points, n)]
    return noise * deviations * rng.standard_normal(n), points


# Each shape's function and usual length.
SHAPES: dict[str, tuple[Callable[[Generator, int, float, float], _Drawn], int]] = {
    "collapse": (_collapse, 1500),
    "drop_in_growth": (_drop_in_growth, 290),
    "seasonal_growth_with_drops": (_seasonal_growth, 420),
    "short_hump": (_short_hump, 26),
    "plateaus_in_decline": (_plateaus, 140),
    "take_off": (_take_off, 240),
    "variance": (_variance, 600),
}


def make_shape(
    shape: str = "collapse",
    *,
    n_samples: int | None = None,
    size: float = 1.0,
    noise: float = 1.0,
    random_state: Any = None,
) -> tuple[FloatArray, IntArray]:
    """Simulate a series that imitates a common kind of real one.

    Parameters
    ----------
    shape : str, default="collapse"
        One of:

        - "collapse": 1,500 daily counts with a weekly pattern fall by 85%, and then
          recover unevenly. Only the fall is labelled.
        - "drop_in_growth": 290 months of growth lose 45 months' worth in four.
        - "seasonal_growth_with_drops": 420 months with two drops, and a season that
          grows with the level.
        - "short_hump": 26 smooth values that are flat, rise steeply and fall.
        - "plateaus_in_decline": 140 rows of a decline that pauses twice.
        - "take_off": 240 rows of nothing and then of noisy growth.
        - "variance": 600 rows whose deviation goes from 3 to 1 and back.
    n_samples : int, default=None
        The number of rows, over which the shape is stretched; by default as above.
    size : float, default=1.0
        Scales the changes. For "collapse" and "variance", whose changes are ratios,
        it scales their logarithms.
    noise : float, default=1.0
        Scales the noise.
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
    >>> from skcpd.datasets import make_shape
    >>> from skcpd.metrics import to_change_points
    >>> x, labels = make_shape("plateaus_in_decline", random_state=0)
    >>> to_change_points(labels)
    array([30, 65, 90])
    """
    check_choice("shape", shape, SHAPES)
    draw, usual = SHAPES[shape]
    n = usual if n_samples is None else n_samples
    check_length(n, _MIN_ROWS)
    if not (0 < size < np.inf and 0 <= noise < np.inf):
        raise ValueError(
            f"size must be positive and noise must not be negative; got {size!r} and "
            f"{noise!r}."
        )
    x, points = draw(generator(random_state), n, size, noise)
    return x, to_labels(points, n)
