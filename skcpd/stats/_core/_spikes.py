"""Spikes: up to three rows that leave the series far behind and return to it."""

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._jit import kernel, unsigned
from skcpd.stats._core._order import select
from skcpd.stats._core._sums import column, moments

_MIN_ROWS = 10
_DEVIATIONS = 20.0
_LEAD_OVER_REST = 3.0
_MAX_SPIKES = 4
# In median steps between rows; for normal noise one step is 0.95 deviations. Less
# will do for the few rows at the ends, which are otherwise taken for a shift.
_SPIKE_STEPS, _END_STEPS = 6.0, 4.0
_STEP_ERROR = 5.0  # over the number of rows: how far too low their median may well be
_SAMPLED_STEPS = 1024
_NEARBY_STEPS = 15  # on each side: a spike must stand out where it lies, too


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
    """A dominant spike that `without_spikes` leaves, as one of a longer run; or None."""
    if dominant_spike(x) is None:
        return None
    seen = np.flatnonzero(~np.isnan(x))
    left = without_spikes(x[seen, None])[:, 0]
    row = dominant_spike(left)
    return None if row is None or left[row] != x[seen[row]] else int(seen[row])


def longest_spike(n_samples: int) -> int:
    """The most rows that a spike has: three, and no more than a tenth of the series."""
    return min(n_samples // _MIN_ROWS, 3)


def shortest_shift(n_samples: int) -> int:
    """The fewest rows that are a shift and not a spike, at an end of the series."""
    return min(max(longest_spike(n_samples), 1), 2) + 1


def without_spikes(X: FloatArray) -> FloatArray:
    """``X`` with each spike replaced by the running median; a copy only if it has any."""
    n, cleaned = len(X), X
    for j in range(X.shape[1] if n >= _MIN_ROWS else 0):
        x = column(X, j)
        step = _typical_step(x, 0, n) * (1 + _STEP_ERROR / n)
        rows = _beside_large_steps(x, _SPIKE_STEPS * step, longest_spike(n))
        if len(rows):
            values = _running_medians(
                x, rows, step, longest_spike(n), shortest_shift(n)
            )
            if (values != x[rows]).any():
                cleaned = X.copy() if cleaned is X else cleaned
                cleaned[rows, j] = values
    return cleaned


@kernel
def _typical_step(x: FloatArray, start: int, stop: int) -> float:
    """The median size of the steps that are not zero, so that rare counts survive.

    The two largest are left out: they may be all that a spike has for company.
    """
    steps, count = np.empty(2 * _SAMPLED_STEPS), 0
    stride, i = (stop - start) // _SAMPLED_STEPS + 1, start + 1
    while i < stop and count < len(steps):
        steps[count] = abs(x[i] - x[i - 1])
        moves = steps[count] > 0
        count += moves
        # The first few are all taken, lest the stride pass over most of them.
        i += stride if moves and count > _NEARBY_STEPS else 1
    return select(steps[:count], (count - 3) // 2) if count > 2 else 0.0


@kernel
def _beside_large_steps(x: FloatArray, limit: float, length: int) -> IntArray:
    """The rows within ``length`` of a step large enough to lead to a spike."""
    rows, count, done = np.empty(len(x), np.int64), 0, 0
    for i in range(1, len(x)):
        size = limit / 2 if min(i, len(x) - i) > length else limit / 4
        if abs(x[unsigned(i)] - x[unsigned(i - 1)]) > size:
            for row in range(max(i - length, done), min(i + length, len(x))):
                rows[count], count, done = row, count + 1, row + 1
    return rows[:count]


@kernel
def _running_medians(
    x: FloatArray, rows: IntArray, step: float, length: int, end_rows: int
) -> FloatArray:
    """For each of ``rows`` its value, or the running median if it is a spike."""
    n, values, window = len(x), np.empty(len(rows)), np.empty(2 * length + 1)
    for i in range(len(rows)):
        row = rows[i]
        # At the ends the window narrows, so that ``end_rows`` rows are its majority.
        reach = length if length <= row < n - length else end_rows - 1
        start = min(max(row - reach, 0), n - 2 * reach - 1)
        for offset in range(2 * reach + 1):
            window[offset] = x[start + offset]
        middle = select(window[: 2 * reach + 1], reach)
        steps = _SPIKE_STEPS if reach <= row < n - reach else _END_STEPS
        distance, values[i] = abs(x[row] - middle) / steps, x[row]
        if distance > step and distance > _typical_step(
            x, max(row - _NEARBY_STEPS, 0), min(row + _NEARBY_STEPS, n)
        ):
            values[i] = middle
    return values
