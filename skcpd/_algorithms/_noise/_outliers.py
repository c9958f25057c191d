"""Spikes: up to three rows that leave the series and return, beyond its noise's tail.

A value that the noise often takes is no spike, however far it lies. So a second mode
and a skewed tail stay in the series, and the test of a shift allows for them.
"""

import math

import numpy as np

from skcpd._algorithms._core._jit import bare_kernel, unsigned
from skcpd._algorithms._core._spikes import dominant_spike
from skcpd._algorithms._core._sums import column
from skcpd._utils._typing import FloatArray, IntArray

_MIN_ROWS = 10
_LONGEST_SPIKE = 3
# In median steps between rows; for normal noise one step is 0.95 deviations.
_SPIKE_STEPS = 6.0
_SAMPLED_STEPS = 1024
_BLOCK = 128
_NEARBY_STEPS = 15  # on each side: a spike must stand out where it lies, too
# Four spikes among seven rows capture the running median, and would be read as a shift.
# A row completes such a group in this many ways, and this share of series may have one.
_WAYS_TO_CAPTURE = 20
_CAPTURE_CHANCE = 0.03
_TAIL_SPAN = 4  # the tail is fitted between a share of the rows and this many times it
_EXPECTED_SPIKES = 0.1  # in a whole series of noise whose tail is exponential
_TAIL_ROWS = 4096


def surviving_spike(x: FloatArray) -> int | None:
    """A dominant spike that `without_spikes` leaves, as one of a longer run; or None."""
    if dominant_spike(x) is None:
        return None
    seen = np.flatnonzero(~np.isnan(x))
    left = without_spikes(x[seen, None])[:, 0]
    row = dominant_spike(left)
    return None if row is None or left[row] != x[seen[row]] else int(seen[row])


def longest_spike(n_samples: int) -> int:
    """The most rows that a spike has: three, and no more than a tenth of the series."""
    return min(n_samples // _MIN_ROWS, _LONGEST_SPIKE)


def shortest_shift(n_samples: int) -> int:
    """The fewest rows that are a shift and not a spike, at an end of the series."""
    return min(max(longest_spike(n_samples), 1), 2) + 1


def without_spikes(X: FloatArray) -> FloatArray:
    """Replace each spike by the running median.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_columns)
        Without gaps.

    Returns
    -------
    ndarray of shape (n_samples, n_columns)
        ``X`` itself if it has no spike.
    """
    n = len(X)
    cleaned = X
    if n < _MIN_ROWS:
        return X
    for j in range(X.shape[1]):
        x = column(X, j)
        rows = np.empty(n, np.int64)
        step = _typical_step(x)
        if count := _far_from_neighbours(x, step, rows):
            step = max(step, _tail_limit(x) / _SPIKE_STEPS)
            rows, medians = _spikes_among(x, rows[:count], step)
            if len(rows):
                if cleaned is X:
                    cleaned = X.copy()
                cleaned[rows, j] = medians
    return cleaned


def _tail_limit(x: FloatArray) -> float:
    """The distance from the running median that the noise's own tail seldom reaches.

    The tail is exponential, and is fitted to distances too common to be those of spikes.
    """
    n = len(x)
    length = longest_spike(len(x))
    rows = np.arange(0, n, n // _TAIL_ROWS + 1)
    medians = np.sort(_windows(x, rows, length))[:, length]
    distances = np.sort(np.abs(x[rows] - medians))[::-1]
    most_spikes = (_CAPTURE_CHANCE / (_WAYS_TO_CAPTURE * n)) ** 0.25
    outer = max(round(most_spikes * len(rows)), length) + 1
    inner = min(_TAIL_SPAN * outer, len(rows))
    decay = (distances[inner - 1] - distances[outer - 1]) / math.log(outer / inner)
    n_beyond = outer * n / len(rows)
    return distances[outer - 1] + decay * math.log(n_beyond / _EXPECTED_SPIKES)


def _typical_step(x: FloatArray) -> float:
    """The median size of the steps that are not zero, so that rare counts survive.

    The two largest are left out: in a flat series they may be those of the spike itself.
    """
    stride = len(x) // _SAMPLED_STEPS + 1
    steps = x[1::stride] - x[:-1:stride]
    if stride > 1 and np.count_nonzero(steps) < _SAMPLED_STEPS // 4:
        steps = np.diff(x)
    steps = np.abs(steps[steps != 0])
    if len(steps) < 3:
        return 0.0
    steps.partition(middle := (len(steps) - 3) // 2)
    return steps[middle]


@bare_kernel
def _far_from_neighbours(x: FloatArray, step: float, rows: IntArray) -> int:
    """Fill ``rows`` with those that may be spikes, and return their number.

    A row that is far from the median of seven is far from one of any three others.
    """
    n = len(x)
    count = 0
    limit = step * _SPIKE_STEPS
    for start in range(0, n, _BLOCK):
        # Most blocks have none, which a loop without branches shows quickly.
        suspects = start < 2 or start + _BLOCK + 2 > n
        for i in range(start, start if suspects else start + _BLOCK):
            suspects |= abs(x[unsigned(i + 1)] - x[unsigned(i)]) > limit
            suspects |= abs(x[unsigned(i + 2)] - x[unsigned(i)]) > limit
            suspects |= abs(x[unsigned(i - 1)] - x[unsigned(i)]) > limit
        for i in range(start, min(start + _BLOCK, n) if suspects else start):
            inner = 2 <= i < n - 2
            before = i - 1 if i else 2
            after = i + 1 if i < n - 1 else n - 3
            distance = max(abs(x[i] - x[before]), abs(x[i] - x[after]))
            distance = max(distance, abs(x[i] - x[i + 2 if inner else after]))
            if distance > limit:
                rows[count] = i
                count += 1
    return count


def _spikes_among(
    x: FloatArray, rows: IntArray, step: float
) -> tuple[IntArray, FloatArray]:
    """Those of some rows that lie far from the running median, by any nearby differences too.

    Parameters
    ----------
    x : ndarray of shape (n_samples,)
    rows : ndarray of int
    step : float
        The typical absolute difference between successive rows.

    Returns
    -------
    rows, medians : ndarray of shape (n_spikes,)
    """
    n = len(x)
    length = longest_spike(len(x))
    reach = shortest_shift(len(x)) - 1
    medians = np.sort(_windows(x, rows, length))[:, length]
    if (near_end := (rows < length) | (rows >= n - length)).any():
        # There the window narrows, so that the shortest shift is its majority.
        medians[near_end] = np.sort(_windows(x, rows[near_end], reach))[:, reach]
    distances = np.abs(x[rows] - medians) / _SPIKE_STEPS
    if (far := distances > step).any():
        windows = _windows(x, rows[far], min(_NEARBY_STEPS, (n - 1) // 2))
        steps = np.sort(np.abs(np.diff(windows)))
        middle = steps.shape[1] - 3 - (np.count_nonzero(steps, axis=1) - 2) // 2
        nearby = steps[np.arange(len(steps)), np.maximum(middle, 0)]
        far[far] = distances[far] > np.where(steps[:, -3] > 0, nearby, 0.0)
    return rows[far], medians[far]


def _windows(x: FloatArray, rows: IntArray, reach: int) -> FloatArray:
    """The values within ``reach`` of each row; a window at an end is pushed inside."""
    starts = np.minimum(np.maximum(rows - reach, 0), len(x) - 2 * reach - 1)
    return x[starts[:, None] + np.arange(2 * reach + 1)]
