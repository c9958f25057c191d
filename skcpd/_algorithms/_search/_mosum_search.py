"""Moving sums: compare the means of two adjacent windows, at several widths."""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from skcpd._algorithms._core._decorrelation import pooled_threshold
from skcpd._algorithms._core._gain import split_gain
from skcpd._algorithms._core._jit import bare_kernel, kernel, unsigned
from skcpd._algorithms._core._ties import TIE_FACTOR
from skcpd._algorithms._noise._scales import Scales
from skcpd._utils._typing import FloatArray, IntArray


def asymptotic_threshold(n_samples: int, bandwidth: int, alpha: float) -> float:
    """The published critical value for one bandwidth."""
    r = math.log(n_samples / bandwidth)
    shift = 2 * r + math.log(r) / 2 + math.log(1.5) - math.log(math.pi) / 2
    return (shift - math.log(-math.log1p(-alpha) / 2)) / math.sqrt(2 * r)


def moving_contrasts(
    sums: FloatArray, variances: FloatArray, bandwidth: int, margin: int, stride: int
) -> FloatArray:
    """The squared MOSUM statistic, summed over the columns.

    Windows are cut short at the ends of the series.

    Parameters
    ----------
    sums : ndarray of shape (n_columns, n_samples + 1)
    variances : ndarray of shape (n_columns, n_cells)
        The TAVC in equal parts of the series.
    bandwidth : int
        The rows in each of the two windows.
    margin, stride : int
        It is computed at the rows ``margin, margin + stride, ...`` up to ``n - margin``.
    """
    squares = np.zeros((sums.shape[1] - 1 - 2 * margin) // stride + 1)
    _add_contrasts(sums, variances, bandwidth, margin, stride, squares)
    return squares


@bare_kernel
def _add_contrasts(
    sums: FloatArray,
    variances: FloatArray,
    bandwidth: int,
    margin: int,
    stride: int,
    squares: FloatArray,
) -> None:
    n, n_cells = sums.shape[1] - 1, variances.shape[1]
    # Where the windows are whole and the noise is the same, one factor serves all rows.
    first = min(max(-((margin - bandwidth) // stride), 0), len(squares))
    stop = max(min((n - bandwidth - margin) // stride + 1, len(squares)), first)
    stop = stop if n_cells == 1 else first
    for j in range(len(sums)):
        row, factor = sums[j], 1.0 / (2 * bandwidth * variances[j, 0])
        for i in range(first, stop):
            k = margin + i * stride
            outer = row[unsigned(k + bandwidth)] + row[unsigned(k - bandwidth)]
            squares[unsigned(i)] += (outer - 2 * row[unsigned(k)]) ** 2 * factor
        for other in range(len(squares) - (stop - first)):
            i = other if other < first else other + stop - first
            k = margin + i * stride
            left, right = max(k - bandwidth, 0), min(k + bandwidth, n)
            near, length = float(k - left), float(right - left)
            excess = row[k] - row[left] - near * (row[right] - row[left]) / length
            squares[i] += (
                split_gain(excess, near, length) / variances[j, k * n_cells // n]
            )


@kernel
def local_maxima(values: FloatArray, reach: int, floor: float) -> IntArray:
    """Where ``values`` exceeds ``floor`` and is first to peak within ``reach``."""
    found, count = np.empty(len(values) // (reach + 1) + 1, np.int64), 0
    for i in range(len(values)):
        if values[i] > floor:
            low, high = values[i] / TIE_FACTOR, values[i] * TIE_FACTOR
            for step in range(1, reach + 1):
                if (i - step >= 0 and values[i - step] >= low) or (
                    i + step < len(values) and values[i + step] > high
                ):
                    break
            else:
                found[count] = i
                count += 1
    return found[:count]


def published_mosum(
    scales: Scales, bandwidths: Sequence[int], alpha: float, eta: float
) -> tuple[list[tuple[int, float, int]], list[float]]:
    """The multiscale MOSUM procedure, merged from the shortest bandwidth up.

    Parameters
    ----------
    scales : Scales
    bandwidths : sequence of int
        Rising.
    alpha : float
    eta : float
        The share of a bandwidth within which two peaks are one.

    Returns
    -------
    changes : list of (int, float, int)
        The position, the statistic and the bandwidth of each.
    thresholds : list of float
        One for each bandwidth.
    """
    n_columns, n = len(scales.sums), scales.sums.shape[1] - 1
    kept: list[tuple[int, float, int]] = []
    thresholds = []
    for width in bandwidths:
        level = pooled_threshold(asymptotic_threshold(n, width, alpha), n_columns)
        thresholds.append(level)
        squares = moving_contrasts(
            scales.sums, scales.variances(width), width, width, 1
        )
        for i in local_maxima(squares, int(eta * width), level**2):
            k = int(i) + width
            place = bisect.bisect(kept, (k,))
            nearest = kept[max(place - 1, 0) : place + 1]
            if i > 0 and all(abs(k - other[0]) >= eta * width for other in nearest):
                kept.insert(place, (k, math.sqrt(squares[i]), width))
    return kept, thresholds
