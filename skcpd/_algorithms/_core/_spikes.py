"""Rows so extreme that they would mislead a method that is not robust."""

import numpy as np

from skcpd._algorithms._core._sums import moments
from skcpd._utils._typing import FloatArray

_MIN_ROWS = 10
_DEVIATIONS = 20.0  # of the other rows: the least distance of a spike
_LEAD_OVER_REST = 3.0  # times the distance of the farthest other row
_MAX_SPIKES = 4
_ROWS_PER_SPIKE = 20  # that each spike beyond the first needs
_SCREEN_MARGIN = 0.9  # keeps the first, rough test on the safe side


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
    max_count = min(len(x) // _ROWS_PER_SPIKE + 1, _MAX_SPIKES)
    # Spikes inflate the deviation; this limit undoes that, and spares most series.
    limit = _DEVIATIONS / np.sqrt(1 + max_count * _DEVIATIONS**2 / (len(x) - max_count))
    if abs(x[row] - mean) <= _SCREEN_MARGIN * limit * deviation:
        return None
    distances = np.sort(np.abs(x - np.median(x)))
    distances /= distances[-1]
    for count in range(1, max_count + 1):
        least, rest = distances[-count], distances[:-count]
        far = least > _DEVIATIONS * np.sqrt(np.mean(rest**2))
        # A few events among zeros are data.
        if far and least > _LEAD_OVER_REST * rest[-1] and (count == 1 or rest[-1] > 0):
            return row
    return None
