"""Rows so extreme that they would mislead a method that is not robust."""

import numpy as np

from skcpd._algorithms._core._sums import moments
from skcpd._utils._typing import FloatArray

_MIN_ROWS = 10
_DEVIATIONS = 20.0
_LEAD_OVER_REST = 3.0
_MAX_SPIKES = 4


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
