"""Rows of unequal precision, whose noise may also have a part that no weight reduces.

With that part a row's variance is ``1 / weight + excess``, in some unit. Trusting the
weights would then let the heaviest rows raise false alarms.
"""

import numpy as np

from skcpd._algorithms._core._sums import block_means, segment_moments
from skcpd._utils._typing import FloatArray, IntArray

Weights = FloatArray | None
"""None where all rows weigh the same."""
# Differences at these lags see the noise and few of the changes.
_LAGS = (1, 2, 3, 5, 8)
_SAMPLED_PAIRS = 4096
_HEAVY_SHARE = 0.8  # of the total weight
# The excess variances to try, from the first times the least variance of a row to the
# second times the greatest.
_CANDIDATES = 25
_EXCESS_RANGE = (0.1, 10)
_T_DOF = 6.0  # of Student's t, under which a change weighs little
_SCALE_ROUNDS = 6
# The pairs share their rows, and are worth about this many for each row.
_EFFECTIVE_PAIRS = 1.5
_EVIDENCE = 2.0  # AIC's penalty


def effective_weights(columns: FloatArray, weights: FloatArray) -> FloatArray:
    """The precisions that the differences between nearby rows bear out.

    Parameters
    ----------
    columns : ndarray of shape (n_columns, n_samples)
        Standardised.
    weights : ndarray of shape (n_samples,)
        As the user gave them; zeros stay zero.

    Returns
    -------
    ndarray of shape (n_samples,)
        With the same total.
    """
    seen = np.flatnonzero(weights)
    columns = columns[:, seen]
    inverses = weights.max() / weights[seen]
    early, late = _pairs(weights[seen])
    squares = (columns[:, late] - columns[:, early]) ** 2
    squares = squares[squares.any(axis=1)]
    if not len(squares):
        return weights
    low, high = _EXCESS_RANGE
    excesses = np.append(0, np.geomspace(low, high * inverses.max(), _CANDIDATES))
    pairs = inverses[early] + inverses[late]
    deviances = np.array([_deviance(squares, pairs + 2 * each) for each in excesses])
    deviances *= _EFFECTIVE_PAIRS / len(_LAGS)
    deviances[0] -= _EVIDENCE
    effective = np.zeros(len(weights))
    effective[seen] = 1 / (inverses + excesses[deviances.argmin()])
    return effective * (weights.sum() / effective.sum())


def _pairs(weights: FloatArray) -> IntArray:
    """Pairs of nearby rows, and of successive heavy ones, which show the excess best.

    Returns
    -------
    ndarray of shape (2, n_pairs)
        The earlier row of each pair, and the later.
    """
    every = np.arange(len(weights))
    order = np.argsort(-weights, kind="stable")
    shares = np.cumsum(weights[order]) / weights.sum()
    heavy = np.sort(order[: shares.searchsorted(_HEAVY_SHARE) + 1])
    groups = [(every, lag) for lag in _LAGS] + [(heavy, lag) for lag in _LAGS[:2]]
    return np.hstack(
        [
            np.array([rows[:-lag], rows[lag:]])[:, :: len(rows) // _SAMPLED_PAIRS + 1]
            for rows, lag in groups
        ]
    )


def _deviance(squares: FloatArray, variances: FloatArray) -> float:
    """The deviance under Student's t, with a fitted scale for each column.

    Parameters
    ----------
    squares : ndarray of shape (n_columns, n_pairs)
        The squared differences.
    variances : ndarray of shape (n_pairs,)
        Their variances, up to that scale.
    """
    ratios = squares / variances
    scales = ratios.mean(axis=1, keepdims=True)
    # Without a floor, ties such as those among rare counts would shrink a scale to 0.
    least = scales / _T_DOF**2
    for _ in range(_SCALE_ROUNDS):
        shares = (_T_DOF + 1) / (_T_DOF + ratios / scales)
        scales = np.maximum((shares * ratios).mean(axis=1, keepdims=True), least)
    fits = (_T_DOF + 1) * np.log1p(ratios / (_T_DOF * scales))
    return float((fits + np.log(scales * variances)).sum())


def segment_means(
    columns: FloatArray, bounds: IntArray, weights: Weights
) -> FloatArray:
    """The weighted mean of each segment.

    Parameters
    ----------
    columns : ndarray of shape (n_columns, n_samples)
    bounds : ndarray of shape (n_segments + 1,)
    weights : ndarray of shape (n_samples,) or None

    Returns
    -------
    ndarray of shape (n_columns, n_segments)
    """
    if weights is None:
        return segment_moments(columns.T, bounds)[0].T
    totals = np.add.reduceat(columns * weights, bounds[:-1], axis=1)
    return totals / np.add.reduceat(weights, bounds[:-1])


def weighted_blocks(
    columns: FloatArray, weights: Weights, width: int
) -> tuple[FloatArray, Weights]:
    """The weighted means of whole blocks of ``width`` rows.

    Returns
    -------
    means : ndarray of shape (n_columns, n_blocks)
    weights : ndarray of shape (n_blocks,) or None
        The mean weight in each block.
    """
    if weights is None:
        return block_means(columns, width), None
    masses = block_means(weights, width)
    return block_means(columns * weights, width) / masses, masses
