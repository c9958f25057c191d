"""Shifts in the mean of a waveform's features, judged against their own unevenness.

Within one regime the features still swing with the phase and from beat to beat, and no
autoregression tells how much. So a change's gain is compared with the average gain of a
split within its two sides, which is the same quantity where nothing changes.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._pruning import weakest
from skcpd._algorithms._core._sums import bounds_of, standardize
from skcpd._algorithms._search._local import relocate
from skcpd._algorithms._search._seeded_search import SeededSearch
from skcpd._algorithms._search._squares_sums import LevelSquares
from skcpd._algorithms._selection._null_gain import critical_gain
from skcpd._algorithms._waveforms._features import Features
from skcpd._utils._typing import FloatArray, IntArray

_WINDOW_BLOCKS = 400  # a longer series is searched in windows that overlap by half
_WIDEST_BLOCK = 50  # in rows, so that a long series may still have short segments
_NARROWEST_BLOCK = 4
_MIN_BLOCKS = 8
_BLOCKS_IN_MIN_SIZE = (4, 32)  # the fewest and the most, where min_size is given
_RIDGE = 0.3  # in a feature's variance: directions with less are mostly noise
# The gain within the sides is itself uncertain. benchmarks/waveforms.py sets this factor.
_ALLOWANCE = 1.17


class WaveformChanges(NamedTuple):
    points: IntArray
    ratios: FloatArray
    """Each one's gain over the average gain within its two sides."""
    min_size: int


class _Whitened(NamedTuple):
    squares: LevelSquares
    mixing: FloatArray
    """From the features to the rows of ``squares``."""


def block_width(n_samples: int, min_size: int | None) -> int:
    width = min(max(-(-n_samples // _WINDOW_BLOCKS), _NARROWEST_BLOCK), _WIDEST_BLOCK)
    if min_size is not None:
        fewest, most = _BLOCKS_IN_MIN_SIZE
        width = max(min(width, min_size // fewest), min_size // most, 1)
    return width


def find_waveform_changes(
    X: FloatArray,
    alpha: float,
    n_changes: int | None,
    min_size: int | None,
    rng: np.random.Generator,
) -> WaveformChanges:
    Z, _, _, varies = standardize(X)
    features = Features(Z[:, varies], rng)
    width = block_width(len(X), min_size)
    shares = features.shares(width)
    m = len(shares)
    least = _MIN_BLOCKS if min_size is None else -(-min_size // width)
    least = min(least, m // ((n_changes or 1) + 1))
    size = m if n_changes is not None else min(m, _WINDOW_BLOCKS)
    starts = np.unique(np.minimum(np.arange(0, m, max(size // 2, 1)), m - size))
    # Each window answers for the blocks that are nearer to its middle than to another's.
    cores = np.concatenate([[0], (starts[1:] + starts[:-1] + size) // 2, [m]])
    found: list[tuple[int, float]] = []
    for start, (first, last) in zip(starts, pairwise(cores), strict=True):
        window = shares[start : start + size]
        white = _whiten(window)
        search = SeededSearch(white.squares, least)
        if n_changes is None:
            points = _select(search, white.squares, alpha * size / m)
        else:
            points = (
                search.by_count(n_changes).points
                if n_changes
                else np.empty(0, np.int64)
            )
        ratios = _ratios(white.squares, points)
        means = [part.mean(axis=0) for part in np.split(window, points)]
        for point, ratio, pair in zip(
            start + points, ratios, pairwise(means), strict=True
        ):
            # Two windows may place one change on either side of their border.
            if first - least / 2 <= point < last + least / 2:
                found.append(
                    (
                        _exact_row(features, white.mixing, pair, point * width, width),
                        ratio,
                    )
                )
    return _spaced(found, len(X), min_size or max(least - 2, 1) * width)


def _whiten(shares: FloatArray) -> _Whitened:
    Z, _, scale, _ = standardize(shares)
    variances, axes = np.linalg.eigh(Z.T @ Z / len(Z))
    # Among few blocks a small ridge would make every direction alike.
    ridge = _RIDGE * max(_WINDOW_BLOCKS / len(Z), 1)
    mixing = axes / np.sqrt(np.maximum(variances, 0) + ridge)
    return _Whitened(
        LevelSquares(np.ascontiguousarray((Z @ mixing).T)), mixing / scale[:, None]
    )


def _select(search: SeededSearch, squares: LevelSquares, alpha: float) -> IntArray:
    """From too many changes, drop the weakest until each stands out from its two sides."""
    m = squares.n_samples
    # What a split gains by chance among independent blocks.
    if not (by_chance := squares.offset / m):
        return np.empty(0, np.int64)
    points = search.by_penalty(by_chance).points
    while len(points):
        bounds = bounds_of(points, m)
        dof = _effective_dof(squares.residuals(bounds, np.arange(m), np.diff(bounds)))
        critical = critical_gain(dof, 0.0, m, search.min_size, alpha) / dof
        if (_ratios(squares, points) > _ALLOWANCE * critical).all():
            break
        points = points[~weakest(squares.gains(points), np.inf, len(points))]
        points = relocate(squares, bounds_of(points, m), search.min_size)
    return points


def _effective_dof(residuals: FloatArray) -> float:
    """How many equal and independent components the residuals are worth."""
    products = residuals @ residuals.T
    total = np.trace(products)
    return float(
        max(round(total**2 / max((products**2).sum(), np.finfo(float).tiny)), 1)
    )


def _ratios(squares: LevelSquares, points: IntArray) -> FloatArray:
    bounds = bounds_of(points, squares.n_samples)
    lengths = np.diff(bounds)
    left = squares.residuals(bounds, np.arange(squares.n_samples), lengths)
    # The running totals return to zero at the end of each segment.
    cusum_squares = np.add.reduceat((left.cumsum(axis=1) ** 2).sum(axis=0), bounds[:-1])
    usual = cusum_squares / np.maximum((lengths**2 - 1) / 6, 1)
    # The mean of the shorter side has the larger error.
    pooled = (usual[1:] * lengths[:-1] + usual[:-1] * lengths[1:]) / (
        lengths[1:] + lengths[:-1]
    )
    return squares.gains(points) / np.maximum(pooled, np.finfo(float).eps)


def _exact_row(
    features: Features,
    mixing: FloatArray,
    means: tuple[FloatArray, FloatArray],
    row: int,
    width: int,
) -> int:
    """The row within a block of ``row`` from which the features are nearer the later mean."""
    before, after = means
    start = max(row - width, 0)
    near = features.at(start, min(row + width, features.n_samples))
    leanings = (near - (before + after) / 2) @ (mixing @ ((after - before) @ mixing))
    return start + 1 + int(leanings.cumsum()[:-1].argmin())


def _spaced(
    found: list[tuple[int, float]], n_samples: int, min_size: int
) -> WaveformChanges:
    """Keep ``min_size`` rows between changes; one that two windows found counts once."""
    points = [0]
    ratios = []
    for row, ratio in sorted(found):
        if row - points[-1] >= min_size / 2:
            points.append(max(row, points[-1] + min_size))
            ratios.append(ratio)
    ends = n_samples - min_size * np.arange(len(ratios), 0, -1)
    return WaveformChanges(
        np.minimum(points[1:], ends).astype(np.int64), np.array(ratios), min_size
    )
