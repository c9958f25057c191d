"""The likelihood ratio for one mean shift in autoregressive noise.

A shift at ``k`` is judged on the rows ``[left, right)`` between its neighbours, by
generalised least squares. ``sums`` holds prefix sums, a row a column; ``filters``
and ``orders`` hold each column's whitening filters (see `Autoregression`).
"""

import numpy as np

from skcpd._typing import BoolArray, FloatArray, IntArray
from skcpd.stats._core._jit import inlined, kernel, unsigned
from skcpd.stats._core._ties import TIE_FACTOR

# A long stretch is searched at this many rows, then closely around the best.
_COARSE_ROWS = 512
_MAX_DOUBT = 0.3


@kernel
def _products(
    sums: FloatArray, filters: FloatArray, order: int, left: int, start: int, stop: int
) -> tuple[float, float, float]:
    """Whitened inner products over ``[start, stop)``, in a stretch from ``left``.

    They are those of a step up at ``start`` with itself, with a constant and with
    the series.
    """
    itself, constant, series = 0.0, 0.0, 0.0
    settled = min(start + order, stop)
    for t in range(start, settled):
        depth = min(t - left, order)
        step, level, value = 0.0, 0.0, 0.0
        for lag in range(depth + 1):
            weight = filters[depth, lag]
            level += weight
            step += weight if t - lag >= start else 0.0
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
    size, _, total = _products(sums, filters, order, left, left, right)
    # Away from the ends the products are linear in the row and in the sums around it.
    begin = min(max(-((first - left - order) // stride), 0), len(ratios))
    end = max(min((right - order - first) // stride + 1, len(ratios)), begin)
    for i in range(len(ratios)):
        if not begin <= i < end:
            itself, constant, series = _products(
                sums, filters, order, left, first + i * stride, right
            )
            ratios[i] += _ratio(itself, constant, series, size, total)
    if begin == end:
        return
    anchor = first + begin * stride
    itself, constant, series = _products(sums, filters, order, left, anchor, right)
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
    """Move each stale inner bound in turn to the likeliest row between its neighbours."""
    for b in range(1, len(bounds) - 1):
        left, guess, right = bounds[b - 1], bounds[b], bounds[b + 1]
        low, high, best = left + margin, right - margin, -1.0
        stride = (high - low) // _COARSE_ROWS + 1
        # Under dependence the peak is one row wide, so look around the guess as well.
        for stage in range(stale[b] * (1 if stride == 1 else 3)):
            first, last = low, high
            step = stride if stage == 0 else 1
            if stage > 0:
                middle, reach = bounds[b] if stage == 1 else guess, stride + 128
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
def evidence(
    sums: FloatArray,
    bounds: IntArray,
    filters: FloatArray,
    orders: IntArray,
    energy: FloatArray,
    variances: FloatArray,
    inflation: FloatArray,
    jump_weights: FloatArray,
) -> FloatArray:
    """The ratio of each bound, discounted for what the model leaves out.

    It is infinite for the two ends. See `Noise` for the arrays.
    """
    ratios = np.empty(len(bounds))
    ratios[0] = ratios[-1] = np.inf
    for b in range(1, len(bounds) - 1):
        left, k, right = bounds[b - 1], bounds[b], bounds[b + 1]
        cell = k * variances.shape[1] // (sums.shape[1] - 1)
        before, after = float(k - left), float(right - k)
        pooled = 0.0
        for j in range(len(sums)):
            row, order = sums[j], orders[j]
            size, _, total = _products(row, filters[j], order, left, left, right)
            itself, constant, series = _products(row, filters[j], order, left, k, right)
            ratio = _ratio(itself, constant, series, size, total)
            # Without the step between the two sides, only their levels speak.
            size_a, _, total_a = _products(row, filters[j], order, left, left, k)
            size_b, _, total_b = _products(row, filters[j], order, k, k, right)
            levels = (total_a / size_a - total_b / size_b) ** 2 / (
                1 / size_a + 1 / size_b
            )
            ratio -= (1.0 - jump_weights[j]) * max(ratio - levels, 0.0)
            # Each side's own variance, weighted as in Welch's test.
            own = (energy[j, k] - energy[j, left]) * after / before
            own += (energy[j, right] - energy[j, k]) * before / after
            variance = max(own / (before + after), variances[j, cell])
            ratio /= variance * inflation[j, cell]
            # Under heavy tails a few rows in a burst can pass for a segment, so the
            # ratio of a short side grows only logarithmically, like that of a t test.
            shortness = (4 / (before - 1)) ** 2 + (4 / (after - 1)) ** 2
            doubt = min((1.0 - jump_weights[j]) * shortness, _MAX_DOUBT)
            pooled += np.log1p(ratio * doubt) / doubt if doubt > 0 else ratio
        ratios[b] = pooled
    return ratios
