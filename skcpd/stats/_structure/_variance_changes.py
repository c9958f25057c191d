"""Lasting changes in the size of the noise, apart from those that follow the level."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._typing import BoolArray, FloatArray, IntArray
from skcpd.stats._core._sums import block_means, bounds_of
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._persistence import persistence
from skcpd.stats._structure._line_search import LineSearch

_MAX_ROWS = 32_768
# A shorter burst of noise is no lasting change.
_MIN_SIZE = 20
# An imputed gap is quieter than its surroundings, so a quiet spell must last longer than
# most gaps do: this share of the series, or this many rows.
_QUIET_SHARE, _QUIET_ROWS = 1 / 6, 250
_SCREEN_BLOCKS = 10
_SCREEN_LEVEL = 0.01
_PATH = 2.0 ** np.arange(6)
# Clustered volatility, as in GARCH models, makes smaller ratios of the deviations last.
_MIN_RATIO = 1.5
_MAX_CHANGES = 24
# Clustered volatility forgets at about this rate in fitted GARCH(1,1) models.
_MEMORY = 0.8
_MEMORY_ROWS = 30
# The changes must beat it by log n each, and by this many more: about one simulated
# GARCH(1,1) series of 200 rows in ten then passes.
_CLUSTER_HANDICAP = 2.0


class VarianceChanges(NamedTuple):
    points: IntArray
    statistics: FloatArray
    p_values: FloatArray


def find_variance_changes(
    residuals: FloatArray,
    fixed: IntArray,
    sloped: BoolArray,
    alpha: float,
    least: float = 0.0,
) -> VarianceChanges:
    """Changes in the size of ``residuals`` within the segments that begin at ``fixed``.

    The size is the root of each absolute innovation, which is close to normal even
    for heavy tails. In a ``sloped`` segment it may also drift along with the level.
    A change moves the innovations' typical size by ``least`` or more.
    """
    n = residuals.shape[1]
    none = VarianceChanges(fixed[:0], np.empty(0), np.empty(0))
    if n < 2 * _MIN_SIZE:
        return none
    stride = (n // _MAX_ROWS) | 1
    sizes = _sizes(residuals, stride)
    spreads = sizes.std(axis=1, keepdims=True)
    noisy = spreads[:, 0] > NOISE_FLOOR**0.25
    sizes, gap = sizes[noisy] / spreads[noisy], least / spreads[noisy] ** 2
    d, m = sizes.shape
    if not d:
        return none
    width = m // _SCREEN_BLOCKS
    unevenness = width * _SCREEN_BLOCKS * block_means(sizes, width).var(axis=1).sum()
    if special.chdtrc(d * (_SCREEN_BLOCKS - 1), unevenness) > _SCREEN_LEVEL:
        return none
    search = LineSearch(sizes, np.arange(m, dtype=float), _MIN_SIZE)
    penalties = special.chdtri(d, min(alpha, 0.5) / m) / 2 * _PATH
    coarse = np.minimum(-(-fixed // stride), m)
    for points in search.partitions(penalties, np.full(len(penalties), np.inf)):
        if len(points) > _MAX_CHANGES:
            continue
        points = np.setdiff1d(search.relocate(points, np.inf), coarse)
        while len(points):
            ratios, large = _evidence(search, sizes, points, coarse, sloped, gap)
            p_values = np.minimum(m * special.chdtrc(d, ratios), 1.0)
            if (p_values <= alpha).all() and large.all():
                if _clusters(search, sizes, points, coarse):
                    return none
                points = _on_rows(residuals, points, stride, fixed)
                return VarianceChanges(points, np.sqrt(ratios), p_values)
            points = np.delete(points, (ratios * large).argmin())
            points = np.setdiff1d(search.relocate(points, np.inf), coarse)
        break
    return none


def _sizes(residuals: FloatArray, stride: int) -> FloatArray:
    now = residuals[:, ::stride]
    before = np.concatenate(
        [residuals[:, 1:2], residuals[:, stride - 1 : -1 : stride]], 1
    )
    weights = (now * before).sum(axis=1) / ((before * before).sum(axis=1) + 1e-300)
    return np.sqrt(np.abs(now - weights[:, None] * before))


def _evidence(
    search: LineSearch,
    sizes: FloatArray,
    points: IntArray,
    fixed: IntArray,
    sloped: BoolArray,
    gap: FloatArray,
) -> tuple[FloatArray, BoolArray]:
    """Each change's likelihood ratio between its neighbours, and whether it is large."""
    bounds = np.unique(bounds_of(np.append(points, fixed), search.n))
    lengths, at = np.diff(bounds), bounds.searchsorted(points)
    means = np.add.reduceat(sizes, bounds[:-1], axis=1) / lengths
    left = sizes - means.repeat(lengths, axis=1)
    own = np.add.reduceat(left**2, bounds[:-1], axis=1)
    variances = (own[:, at - 1] + own[:, at]) / (lengths[at - 1] + lengths[at])
    scaled = left / np.sqrt(own / lengths + NOISE_FLOOR).repeat(lengths, axis=1)
    inflation = np.array(
        [
            [noise.long_run_variance / noise.variance]
            for noise in map(persistence, scaled)
        ]
    )
    level, slope = search.explained(bounds[at - 1], bounds[at + 1])
    split = means**2 * lengths
    drifts = sloped[fixed.searchsorted(points, "right")]
    gains = np.maximum(split[:, at - 1] + split[:, at] - level - drifts * slope, 0)
    ratios = (gains / (variances * np.maximum(inflation, 1) + NOISE_FLOOR)).sum(axis=0)
    before, after = means[:, at - 1] ** 2, means[:, at] ** 2
    low, high = np.minimum(before, after), np.maximum(before, after)
    quiet_rows = np.where(before < after, lengths[at - 1], lengths[at])
    lasts = quiet_rows >= min(_QUIET_SHARE * search.n, _QUIET_ROWS)
    large = (lasts & (high > np.maximum(_MIN_RATIO * low, low + gap))).any(axis=0)
    return ratios, large & (np.minimum(lengths[at - 1], lengths[at]) >= _MIN_SIZE)


def _clusters(
    search: LineSearch, sizes: FloatArray, points: IntArray, fixed: IntArray
) -> bool:
    """Whether the recent sizes predict the next as well as the changes do, as in GARCH."""
    m = sizes.shape[1]
    bounds = np.unique(bounds_of(np.append(points, fixed), m))
    by_changes = (sizes**2).sum(axis=1) - search.explained(bounds[:-1], bounds[1:])[
        0
    ].sum(1)
    bounds = np.unique(bounds_of(fixed, m))
    lengths = np.diff(bounds)
    left = sizes - (np.add.reduceat(sizes, bounds[:-1], axis=1) / lengths).repeat(
        lengths, 1
    )
    lags, gain = np.arange(_MEMORY_ROWS), 0.0
    for row, stepped in zip(left, by_changes, strict=True):
        recent = np.append(0.0, np.convolve(row, _MEMORY**lags)[: m - 1])
        by_recent = row @ row - (row @ recent) ** 2 / (recent @ recent + NOISE_FLOOR)
        gain += m * np.log(
            (by_recent + NOISE_FLOOR) / (max(stepped, 0.0) + NOISE_FLOOR)
        )
    return bool(gain < (len(points) + _CLUSTER_HANDICAP) * np.log(m))


def _on_rows(
    residuals: FloatArray, points: IntArray, stride: int, fixed: IntArray
) -> IntArray:
    """Place each change by the normal likelihood, on the rows around its sample."""
    bounds = np.union1d(bounds_of(points * stride, residuals.shape[1]), fixed)
    placed = points * stride
    for i, at in enumerate(bounds.searchsorted(placed)):
        reach = 5 * _MIN_SIZE * stride
        first = max(bounds[at - 1], bounds[at] - reach)
        squares = (
            _sizes(residuals[:, first : min(bounds[at + 1], bounds[at] + reach)], 1)
            ** 4
        )
        sums, size = squares.cumsum(axis=1), squares.shape[1]
        cuts = np.arange(_MIN_SIZE, size - _MIN_SIZE + 1)
        if len(cuts):
            before, after = sums[:, cuts - 1], sums[:, -1:] - sums[:, cuts - 1]
            costs = cuts * np.log(before / cuts + NOISE_FLOOR)
            costs += (size - cuts) * np.log(
                np.maximum(after, 0) / (size - cuts) + NOISE_FLOOR
            )
            placed[i] = bounds[at] = first + cuts[costs.sum(axis=0).argmin()]
    return placed
