"""Rows of unequal precision, whose noise may also have a part that no weight reduces.

With that part a row's variance is ``1 / weight + excess``, in some unit. Taking the
weights at their word would then let the heaviest rows raise false alarms.
"""

import numpy as np

from skcpd._algorithms._core._sums import block_means, segment_moments
from skcpd._utils._typing import FloatArray, IntArray

Weights = FloatArray | None
"""None where all rows weigh the same."""
_LAGS = (
    1,
    2,
    3,
    5,
    8,
)  # differences over these rows see the noise and few of the changes
_SAMPLED_PAIRS = 4096
_HEAVY_SHARE = 0.8  # of the total weight
_CANDIDATES = 25
_T_DOF = 6.0  # of Student's t, under which a change weighs little
_SCALE_ROUNDS = 6
# The pairs share their rows, and are worth about this many for each row.
_EFFECTIVE_PAIRS = 1.5
_EVIDENCE = 2.0  # AIC's penalty


def effective_weights(rows: FloatArray, weights: FloatArray) -> FloatArray:
    """The precisions that neighbouring ``rows`` bear out, with the total of ``weights``."""
    seen = np.flatnonzero(weights)
    rows = rows[:, seen]
    inverses = weights.max() / weights[seen]
    early, late = _pairs(weights[seen])
    squares = (rows[:, late] - rows[:, early]) ** 2
    squares = squares[squares.any(axis=1)]
    if not len(squares):
        return weights
    excesses = np.append(0, np.geomspace(0.1, 10 * inverses.max(), _CANDIDATES))
    pairs = inverses[early] + inverses[late]
    deviances = np.array([_deviance(squares, pairs + 2 * each) for each in excesses])
    deviances *= _EFFECTIVE_PAIRS / len(_LAGS)
    deviances[0] -= _EVIDENCE
    effective = np.zeros(len(weights))
    effective[seen] = 1 / (inverses + excesses[deviances.argmin()])
    return effective * (weights.sum() / effective.sum())


def _pairs(weights: FloatArray) -> IntArray:
    """Rows that lie near each other; and the heavy ones in turn, which tell the excess."""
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
    """Of each row of ``squares`` under ``variances`` times the best factor for it."""
    ratios = squares / variances
    scales = ratios.mean(axis=1, keepdims=True)
    least = scales / _T_DOF**2  # else ties, as among rare counts, would shrink it to 0
    for _ in range(_SCALE_ROUNDS):
        shares = (_T_DOF + 1) / (_T_DOF + ratios / scales)
        scales = np.maximum((shares * ratios).mean(axis=1, keepdims=True), least)
    fits = (_T_DOF + 1) * np.log1p(ratios / (_T_DOF * scales))
    return float((fits + np.log(scales * variances)).sum())


def segment_means(rows: FloatArray, bounds: IntArray, weights: Weights) -> FloatArray:
    """Of shape ``(n_rows, n_segments)``."""
    if weights is None:
        return segment_moments(rows.T, bounds)[0].T
    totals = np.add.reduceat(rows * weights, bounds[:-1], axis=1)
    return totals / np.add.reduceat(weights, bounds[:-1])


def weighted_blocks(
    rows: FloatArray, weights: Weights, width: int
) -> tuple[FloatArray, Weights]:
    """`block_means`, and the weights of the blocks."""
    if weights is None:
        return block_means(rows, width), None
    masses = block_means(weights, width)
    return block_means(rows * weights, width) / masses, masses
