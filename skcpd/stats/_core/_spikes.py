"""Lone spikes: single rows far from everything around them."""

import numpy as np

from skcpd._typing import FloatArray
from skcpd.stats._core._jit import kernel
from skcpd.stats._core._order import median
from skcpd.stats._core._sums import moments

_MIN_ROWS = 10
_DEVIATIONS = 20.0
_LEAD_OVER_REST = 3.0
_MAX_SPIKES = 4
# In median steps between rows; for normal noise one step is 0.95 deviations.
_SPIKE_STEPS = 6.0
_SAMPLED_STEPS = 4096


def dominant_spike(x: FloatArray) -> int | None:
    """The largest of a few rows that dwarf all others, or None. Gaps are passed over."""
    if len(x) < _MIN_ROWS:
        return None
    high, low = int(x.argmax()), int(x.argmin())
    if np.isnan(x[high]):
        seen = np.flatnonzero(~np.isnan(x))
        row = dominant_spike(x[seen])
        return None if row is None else int(seen[row])
    mean, deviation = moments(np.ascontiguousarray(x))
    row = high if x[high] - mean >= mean - x[low] else low
    most = min(len(x) // 20 + 1, _MAX_SPIKES)
    # Spikes inflate the deviation; this limit undoes that, and spares most series.
    limit = _DEVIATIONS / np.sqrt(1 + most * _DEVIATIONS**2 / (len(x) - most))
    if abs(x[row] - mean) <= 0.9 * limit * deviation:
        return None
    sizes = np.sort(np.abs(x - np.median(x)))
    sizes /= sizes[-1]
    for count in range(1, most + 1):
        least, rest = sizes[-count], sizes[:-count]
        far = least > _DEVIATIONS * np.sqrt(np.mean(rest**2))
        # A few events among zeros are data.
        if far and least > _LEAD_OVER_REST * rest[-1] and (count == 1 or rest[-1] > 0):
            return row
    return None


def surviving_spike(x: FloatArray) -> int | None:
    """A dominant spike that `without_spikes` leaves, as one of two in a row; or None."""
    if dominant_spike(x) is None:
        return None
    seen = np.flatnonzero(~np.isnan(x))
    left = without_spikes(x[seen, None])[:, 0]
    row = dominant_spike(left)
    return None if row is None or left[row] != x[seen[row]] else int(seen[row])


def without_spikes(X: FloatArray) -> FloatArray:
    """``X`` with lone spikes cut back, not levelled: heavy tails must stay visible.

    ``X`` is copied only when it has a spike.
    """
    cleaned = X
    for j in range(X.shape[1] if len(X) >= _MIN_ROWS else 0):
        x = np.ascontiguousarray(X[:, j])
        rows, values = _find_spikes(x, _SPIKE_STEPS * _typical_step(x))
        if len(rows):
            cleaned = X.copy() if cleaned is X else cleaned
            cleaned[rows, j] = values
    return cleaned


@kernel
def _typical_step(x: FloatArray) -> float:
    """The median size of the steps that are not zero, so that rare counts survive.

    The two largest are left out: they may be all that a spike has for company.
    """
    steps, count = np.empty(_SAMPLED_STEPS + 2), 0
    stride, i = len(x) // _SAMPLED_STEPS + 1, 1
    while i < len(x):
        if x[i] == x[i - 1]:
            i += 1
            continue
        steps[count] = abs(x[i] - x[i - 1])
        count, i = count + 1, i + (stride if count > 16 else 1)
        if count == len(steps):
            break
    for last in range(count - 1, max(count - 3, -1), -1):
        for i in range(last):
            if steps[i] > steps[last]:
                steps[i], steps[last] = steps[last], steps[i]
    return median(steps[: count - 2]) if count > 2 else 0.0


@kernel
def _find_spikes(x: FloatArray, limit: float) -> tuple[np.ndarray, FloatArray]:
    """The rows beyond both neighbours by more than ``limit``, and their new values."""
    n, count = len(x), 0
    rows, values = np.empty(n, np.int64), np.empty(n)
    for i in range(n):
        a, b = x[i - 1 if i > 0 else 2], x[i + 1 if i < n - 1 else n - 3]
        nearest = min(max(x[i], min(a, b)), max(a, b))
        if abs(x[i] - nearest) > limit:
            rows[count], values[count] = i, nearest + np.copysign(limit, x[i] - nearest)
            count += 1
    return rows[:count], values[:count]
