"""A quick, low guess at the noise, against which a scan proposes shifts."""

import numpy as np

from skcpd._typing import FloatArray
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._tavc import window_starts

_CONTRASTS = 1024  # enough to know a variance within a tenth
# The median of a squared normal score, and the mean of its middle half.
_MEDIAN, _TRIMMED_MEAN = 0.4549, 0.5362
_CLEARLY_LOWER = 0.6  # the long scale's pilot is rough, and is often this low by chance
_LOCAL_WINDOWS = 8


def pilot_variances(
    sums: FloatArray, max_block: int, use_median: bool = False, local: bool = False
) -> FloatArray:
    """Each column's pilot TAVC at the shortest scale, which shifts inflate least.

    That of ``max_block`` replaces it under negative autocorrelation. For ``local``
    noise it is the least among parts of the series. The shape is ``(n_columns, 1)``.
    """
    n, result = sums.shape[1] - 1, np.empty((len(sums), 1))
    for j, row in enumerate(sums):
        short, long = _pilot(row, 1, use_median), _pilot(row, max_block, use_median)
        least = long if long < _CLEARLY_LOWER * short else short
        if local and short > 0:
            width = max(n // _LOCAL_WINDOWS, 2 * max_block)
            parts = [
                row[s : s + width + 1] for s in window_starts(n, width, _LOCAL_WINDOWS)
            ]
            least *= min(_pilot(part, 1, use_median) for part in parts) / short
        result[j] = max(least, NOISE_FLOOR)
    return result


def _pilot(sums: FloatArray, block: int, use_median: bool) -> float:
    stride = max(len(sums) // _CONTRASTS + 1, block // 4)
    middle = sums[block:-block:stride]
    squares = sums[2 * block :: stride] - middle
    squares -= middle - sums[: -2 * block : stride]
    squares *= squares
    squares.sort()
    quarter = len(squares) // 4
    if squares[quarter] <= NOISE_FLOOR * squares[-1]:
        # Ties and flat stretches leave many contrasts at zero.
        return squares.mean() / (2 * block)
    if use_median:
        return squares[len(squares) // 2] / (2 * block * _MEDIAN)
    kept = squares[quarter : len(squares) - quarter]
    return kept.sum() / (2 * block * _TRIMMED_MEAN * len(kept))
