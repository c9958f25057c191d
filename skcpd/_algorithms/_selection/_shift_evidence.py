"""The likelihood ratio for one mean shift in autoregressive noise.

A shift at ``k`` is judged on the rows ``[left, right)`` between its neighbours, by
generalised least squares. ``sums`` holds each column's prefix sums; ``filters``
and ``orders`` hold each column's whitening filters (see `Autoregression`).
"""

import numpy as np

from skcpd._algorithms._core._decorrelation import as_one_column
from skcpd._algorithms._core._jit import (
    bare_kernel,
    inlined,
    inner,
    unsigned,
    vector_inner,
)
from skcpd._algorithms._core._ties import TIE_FACTOR
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_TRIED_ROWS = 512  # a longer stretch is searched at this many rows, then closer
CLEAR_RATIO = 25.0
"""Five standard errors, squared: a ratio that the search alone does not explain."""
_STRADDLE_ROWS = 2


@vector_inner
def _products(
    sums: FloatArray,
    filters: FloatArray,
    order: int,
    left: int,
    first: int,
    last: int,
    stop: int,
) -> tuple[float, float, float]:
    """Whitened inner products in the stretch ``[left, stop)``.

    They are those of a shift with itself, with a constant and with the series. The
    shift is the average of unit steps at rows ``first`` to ``last``.
    """
    itself = 0.0
    constant = 0.0
    series = 0.0
    rise = 1.0 / (last - first + 1)
    t = first
    while t < stop:
        # Once the filter lies wholly on the climb or past it, the whitened shift is a
        # line, and a whole run of rows follows from the sums at its ends.
        depth = min(t - left, order)
        end = t + 1
        slope = 0.0
        if t >= last + order:
            end = stop
        elif first + order <= t < last:
            end = last
            slope = rise
        count = end - t
        inner = 0.0
        for row in range(t + 1, end if slope else t):
            inner += sums[unsigned(row)] - sums[end]
        step = 0.0
        level = 0.0
        total = 0.0
        moment = 0.0
        for lag in range(depth + 1):
            weight = filters[depth, lag]
            level += weight
            step += weight * min(max((t - lag - first + 1) * rise, 0.0), 1.0)
            total += weight * (sums[end - lag] - sums[t - lag])
            if slope:
                moment += weight * ((count - 1) * (sums[end - lag] - sums[end]) - inner)
                inner += sums[t - lag] - sums[end - lag - 1]
        climb = slope * level
        mean = step + climb * (count - 1) / 2
        itself += count * (mean * mean + climb * climb * (count * count - 1.0) / 12)
        constant += count * mean * level
        series += step * total + climb * moment
        t = end
    return itself, constant, series


@inner
def _add_ratios(
    sums: FloatArray,
    filters: FloatArray,
    order: int,
    left: int,
    right: int,
    first: int,
    stride: int,
    ratios: FloatArray,
    passed: FloatArray,
) -> None:
    """Add one column's ratio for shifts at ``first, first + stride, ...``.

    ``passed`` is scratch space at least as long as ``ratios``.
    """
    # Away from the ends the products are linear in the row and in the sums around it.
    begin = min(max(-((first - left - order) // stride), 0), len(ratios))
    end = max(min((right - order - first) // stride + 1, len(ratios)), begin)
    size, _, total = _products(sums, filters, order, left, left, left, right)
    i = 0
    while i < len(ratios):
        k = first + i * stride
        count = end - i if begin <= i < end else 1
        itself, constant, series = _products(sums, filters, order, left, k, k, right)
        level = 0.0
        for step in range(count):
            passed[step] = 0.0
        for shift in range(-order, order + 1 if count > 1 else -order):
            weight = 0.0
            for lag in range(abs(shift), order + 1):
                weight += filters[order, lag] * filters[order, lag - abs(shift)]
            level += weight
            base = sums[k + shift]
            for step in range(count):
                passed[step] += weight * (
                    sums[unsigned(k + shift + step * stride)] - base
                )
        for step in range(count):
            lost = level * (step * stride)
            ratios[unsigned(i + step)] += _ratio(
                itself - lost, constant - lost, series - passed[step], size, total
            )
        i += count


@inlined
def _ratio(
    itself: float, constant: float, series: float, size: float, total: float
) -> float:
    """The ratio, from the `_products` of the step and those of a constant."""
    return (series * size - constant * total) ** 2 / (
        size * (itself * size - constant**2)
    )


def relocate(
    sums: FloatArray,
    filters: FloatArray,
    orders: IntArray,
    bounds: IntArray,
    stale: BoolArray,
    margin: int,
) -> None:
    """Move each stale inner bound in turn to the likeliest row between its neighbours.

    It keeps ``margin`` rows from them, but one that is that close may step closer:
    else two could straddle one shift for good. A clear shift goes at most halfway to
    the next, lest a flaw in that one's fit draw it away.

    Parameters
    ----------
    sums : ndarray of shape (n_columns, n_samples + 1)
    filters, orders : ndarray
        As in `Noise`.
    bounds : ndarray of shape (n_shifts + 2,)
        Changed in place.
    stale : ndarray of bool, of shape (n_shifts + 2,)
        The bounds that may move.
    margin : int
    """
    _relocate(
        sums, filters, orders, bounds, stale, margin, np.empty((2, _TRIED_ROWS + 1))
    )


@bare_kernel
def _relocate(
    sums: FloatArray,
    filters: FloatArray,
    orders: IntArray,
    bounds: IntArray,
    stale: BoolArray,
    margin: int,
    scratch: FloatArray,
) -> None:
    for b in range(1, len(bounds) - 1):
        left = bounds[b - 1]
        guess = bounds[b]
        right = bounds[b + 1]
        low = guess
        high = guess
        best = -1.0
        reach = 0
        # First the guess alone; then all that is allowed, ever closer around the best.
        # Under dependence the peak is one row wide, so last come the guess's neighbours.
        stage = 0 if stale[b] else 3
        while stage < 3:
            middle = guess if stage == 2 else bounds[b]
            first = max(middle - reach, low)
            last = min(middle + reach, high)
            stride = (last - first - 1) // _TRIED_ROWS + 1 if last > first else 1
            ratios = scratch[0, : (last - first) // stride + 1]
            for i in range(len(ratios)):
                ratios[i] = 0.0
            for j in range(len(sums)):
                _add_ratios(
                    sums[j],
                    filters[j],
                    orders[j],
                    left,
                    right,
                    first,
                    stride,
                    ratios,
                    scratch[1],
                )
            for i in range(len(ratios)):
                if ratios[i] > best * TIE_FACTOR:
                    best = ratios[i]
                    bounds[b] = first + i * stride
            if stage == 0:
                clear = as_one_column(best, len(sums)) > CLEAR_RATIO
                low = left + margin
                high = right - margin
                if b > 1:
                    low = max(low, (left + guess) // 2 * clear)
                    low = max(min(low, guess - _STRADDLE_ROWS), left + 1)
                if b < len(bounds) - 2:
                    high = min(high, (guess + right) // 2 if clear else right)
                    high = min(max(high, guess + _STRADDLE_ROWS), right - 1)
                low = min(low, guess)
                high = max(high, guess)
                stage = 1
                best = -1.0
                reach = right
            elif stride > 1:
                reach = max(2 * stride, _TRIED_ROWS // 4)
            else:
                stage += 1 if high - low > _TRIED_ROWS else 2


@inner
def shift_ratio(
    sums: FloatArray,
    filters: FloatArray,
    orders: IntArray,
    left: int,
    first: int,
    last: int,
    right: int,
) -> float:
    """The columns' summed ratio for a shift spread over rows ``first`` to ``last``."""
    ratio = 0.0
    for j in range(len(sums)):
        row = sums[j]
        order = orders[j]
        size, _, total = _products(row, filters[j], order, left, left, left, right)
        itself, constant, series = _products(
            row, filters[j], order, left, first, last, right
        )
        ratio += _ratio(itself, constant, series, size, total)
    return ratio
