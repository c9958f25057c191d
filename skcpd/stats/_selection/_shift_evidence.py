"""The likelihood ratio for one mean shift in autoregressive noise.

A shift at ``k`` is judged on the rows ``[left, right)`` between its neighbours, by
generalised least squares. ``sums`` holds prefix sums, a row a column; ``filters``
and ``orders`` hold each column's whitening filters (see `Autoregression`).
"""

import numpy as np

from skcpd._typing import BoolArray, FloatArray, IntArray
from skcpd.stats._core._columns import as_one_column
from skcpd.stats._core._jit import inlined, kernel, unsigned
from skcpd.stats._core._ties import TIE_FACTOR

# A long stretch is searched at this many rows, then closely around the best.
_COARSE_ROWS, _CLOSE_ROWS = 512, 128
CLEAR_RATIO = 25.0
"""Five standard errors, squared: a ratio that the search alone does not explain."""
_STRADDLE_ROWS = 2


@kernel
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
    itself, constant, series = 0.0, 0.0, 0.0
    settled, rise = min(last + order, stop), 1.0 / (last - first + 1)
    for t in range(first, settled):
        depth = min(t - left, order)
        step, level, value = 0.0, 0.0, 0.0
        for lag in range(depth + 1):
            weight = filters[depth, lag]
            level += weight
            step += weight * min(max((t - lag - first + 1) * rise, 0.0), 1.0)
            value += weight * (sums[t - lag + 1] - sums[t - lag])
        itself += step * step
        constant += step * level
        series += step * value
    if settled < stop:
        level, value = 0.0, 0.0
        for lag in range(order + 1):
            level += filters[order, lag]
            value += filters[order, lag] * (sums[stop - lag] - sums[settled - lag])
        itself += level * level * (stop - settled)
        constant += level * level * (stop - settled)
        series += level * value
    return itself, constant, series


@kernel
def _add_ratios(
    sums: FloatArray,
    filters: FloatArray,
    order: int,
    left: int,
    right: int,
    first: int,
    stride: int,
    ratios: FloatArray,
) -> None:
    """Add one column's ratio for shifts at ``first, first + stride, ...``."""
    size, _, total = _products(sums, filters, order, left, left, left, right)
    # Away from the ends the products are linear in the row and in the sums around it.
    begin = min(max(-((first - left - order) // stride), 0), len(ratios))
    end = max(min((right - order - first) // stride + 1, len(ratios)), begin)
    for i in range(len(ratios)):
        if not begin <= i < end:
            k = first + i * stride
            itself, constant, series = _products(
                sums, filters, order, left, k, k, right
            )
            ratios[i] += _ratio(itself, constant, series, size, total)
    if begin == end:
        return
    anchor = first + begin * stride
    itself, constant, series = _products(
        sums, filters, order, left, anchor, anchor, right
    )
    passed, level = np.zeros(end - begin), 0.0
    for shift in range(-order, order + 1):
        weight = 0.0
        for lag in range(abs(shift), order + 1):
            weight += filters[order, lag] * filters[order, lag - abs(shift)]
        level += weight
        base = sums[anchor + shift]
        for i in range(len(passed)):
            passed[i] += weight * (sums[unsigned(anchor + shift + i * stride)] - base)
    for i in range(len(passed)):
        lost = level * (i * stride)
        ratios[unsigned(begin + i)] += _ratio(
            itself - lost, constant - lost, series - passed[i], size, total
        )


@inlined
def _ratio(
    itself: float, constant: float, series: float, size: float, total: float
) -> float:
    """The ratio, from the `_products` of the step and those of a constant."""
    return (series * size - constant * total) ** 2 / (
        size * (itself * size - constant**2)
    )


@kernel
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
    """
    for b in range(1, len(bounds) - 1):
        if not stale[b]:
            continue
        left, guess, right = bounds[b - 1], bounds[b], bounds[b + 1]
        low, high, best = left + margin, right - margin, -1.0
        clear = (
            pooled_ratio(sums, filters, orders, left, guess, guess, right) > CLEAR_RATIO
        )
        if b > 1:
            low = max(low, (left + guess) // 2 * clear)
            low = max(min(low, guess - _STRADDLE_ROWS), left + 1)
        if b < len(bounds) - 2:
            high = min(high, (guess + right) // 2 if clear else right)
            high = min(max(high, guess + _STRADDLE_ROWS), right - 1)
        low, high = min(low, guess), max(high, guess)
        stride = (high - low) // _COARSE_ROWS + 1
        # Under dependence the peak is one row wide, so look around the guess as well.
        for stage in range(1 if stride == 1 else 3):
            first, last = low, high
            step = stride if stage == 0 else 1
            if stage > 0:
                middle, reach = bounds[b] if stage == 1 else guess, stride + _CLOSE_ROWS
                first, last = max(middle - reach, low), min(middle + reach, high)
            ratios = np.zeros((last - first) // step + 1)
            for j in range(len(sums)):
                _add_ratios(
                    sums[j], filters[j], orders[j], left, right, first, step, ratios
                )
            for i in range(len(ratios)):
                # Rounding must not decide between equal values.
                if ratios[i] > best * TIE_FACTOR:
                    best, bounds[b] = ratios[i], first + i * step


@kernel
def shift_ratio(
    sums: FloatArray,
    filters: FloatArray,
    order: int,
    left: int,
    first: int,
    last: int,
    right: int,
) -> float:
    """One column's ratio for a shift that is spread over rows ``first`` to ``last``."""
    size, _, total = _products(sums, filters, order, left, left, left, right)
    itself, constant, series = _products(sums, filters, order, left, first, last, right)
    return _ratio(itself, constant, series, size, total)


@kernel
def pooled_ratio(
    sums: FloatArray,
    filters: FloatArray,
    orders: IntArray,
    left: int,
    first: int,
    last: int,
    right: int,
) -> float:
    """The columns' `shift_ratio`, on the scale of one column."""
    ratio = 0.0
    for j in range(len(sums)):
        ratio += shift_ratio(sums[j], filters[j], orders[j], left, first, last, right)
    return as_one_column(ratio, len(sums))
