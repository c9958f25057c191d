"""The rows at which a step may have begun, and the likeliest of them.

A step of 1 at some row leaves a known *signature* in the later innovations. Their
regression on that signature gives the step's log likelihood ratio (Willsky and Jones 1976).
The filter carries that regression for a few dozen *candidates*: each of the latest rows,
and the best of ever longer stretches before those. Each candidate has a *slot*, which is
its column in the arrays of a `FilterState`.
"""

import numpy as np

from skcpd._algorithms._core._jit import unsigned, vector_inner
from skcpd._model._kalman import LEVEL, N_DYNAMIC
from skcpd._model._live._fields import N_OBSERVED, NEXT_CHECK, OUTLIER_RUN, SEGMENT_ROWS
from skcpd._utils._typing import FloatArray, IntArray

# The rows of `FilterState.candidates`. A row's weight is the candidate's signature there,
# over the relative standard deviation of the forecast. Sums are over the rows since the step.
POSITION = 0  # of the step's first row
SCORE = 1  # the sum of the weights times the clipped scores
RAW_SCORE = 2  # the same for innovations that are hardly clipped
INFORMATION = 3  # the sum of the squared weights; 0 in an empty slot
ABSOLUTE_WEIGHT = 4  # the sum of the absolute weights
THIRD_MOMENT = 5  # of SCORE: the sum of the cubed weights times the skewness
LEVEL_VARIANCE = 6  # the relative variance of the filtered level before the step
STATE = 7  # from here on, the N_DYNAMIC filtered states before the step
N_CANDIDATE_FIELDS = STATE + N_DYNAMIC

N_CANDIDATES = 32  # two for each doubling of the age, up to some 16,000 rows
_N_LATEST = 6  # the candidates of the latest rows, none of which is dropped
N_OCTAVES = 12
"""The classes of a step's length, which begin at 1, 2, 4... rows."""
TINY = 1e-200
"""Stands for an information of 0 in a denominator."""

LASTING_ROWS = 11
"""A departure that goes on so long is no holiday week. Chosen on the even-numbered daily
series of `python benchmarks/monitor.py real`."""
# The shares of the threshold that such a step needs of its clipped and of its raw ratio.
_LASTING_SHARE = 1 / 3
_RAW_SHARE = 0.8

# Against the side to which the scores are skewed, the correction for skewness raises a
# ratio. It is bounded at this tilt, where the factor is about the one below.
_MIN_TILT = -0.5
_MAX_SKEW_FACTOR = 1.25
_SMALL_TILT = 0.1  # below it, an expansion takes the place of the logarithm
MAX_RARITY_SHARE = 0.28
"""Rare events lower the threshold by at most this share, so that a lone one is no alarm."""


@vector_inner
def add_candidate(
    candidates: FloatArray,
    signatures: FloatArray,
    order: IntArray,
    scalars: FloatArray,
    mean: FloatArray,
    P: FloatArray,
    position: int,
) -> None:
    """Start a candidate, in the slot of the weaker of two older neighbours.

    The pair of the k-th octave is chosen once in ``2 ** k`` rows.

    Parameters
    ----------
    candidates, signatures, order, scalars : ndarray
        Those of a `FilterState`, which are changed in place.
    mean, P : ndarray
        Its mean and covariance, before the new row.
    position : int
        That of the new row.
    """
    scalars[N_OBSERVED] += 1
    count = int(scalars[N_OBSERVED])
    rank = _N_LATEST
    while not count & 1 and rank < N_CANDIDATES - 2:
        count >>= 1
        rank += 2
    newer, older = order[rank], order[rank + 1]
    # These compare the two ratios without a division.
    newer_evidence = candidates[SCORE, newer] ** 2 * candidates[INFORMATION, older]
    older_evidence = candidates[SCORE, older] ** 2 * candidates[INFORMATION, newer]
    if newer_evidence >= older_evidence:
        rank += 1
    slot = order[rank]
    for i in range(rank, 0, -1):
        order[i] = order[i - 1]
    order[0] = slot
    for i in range(SCORE, LEVEL_VARIANCE):
        candidates[i, slot] = 0.0
    candidates[POSITION, slot] = position
    candidates[LEVEL_VARIANCE, slot] = P[LEVEL, LEVEL]
    for i in range(N_DYNAMIC):
        candidates[STATE + i, slot] = mean[i]
    for i in range(len(signatures)):
        signatures[i, slot] = 0.0
    signatures[LEVEL, slot] = 1.0


@vector_inner
def clear_candidates(
    candidates: FloatArray, signatures: FloatArray, scalars: FloatArray
) -> None:
    """Empty every slot of a `FilterState`, as at the start of a new segment."""
    for k in range(N_CANDIDATES):
        for i in range(len(candidates)):
            candidates[i, k] = 0.0
        for i in range(len(signatures)):
            signatures[i, k] = 0.0
    scalars[SEGMENT_ROWS] = scalars[OUTLIER_RUN] = scalars[NEXT_CHECK] = 0


@vector_inner
def lasting_candidate(candidates: FloatArray, n_seen: int, threshold: float) -> int:
    """Find a step that has lasted, and whose ratio may pass without clipping.

    Parameters
    ----------
    candidates : ndarray of shape (N_CANDIDATE_FIELDS, N_CANDIDATES)
        Those of a `FilterState`.
    n_seen : int
        The rows of the stream so far.
    threshold : float
        The log likelihood ratio that raises an alarm.

    Returns
    -------
    int
        The slot of the best candidate if it is such a step, and otherwise -1.
    """
    top = 2 * _LASTING_SHARE * threshold
    best = -1
    for k in range(N_CANDIDATES):
        square = candidates[SCORE, k] ** 2 / (candidates[INFORMATION, k] + TINY)
        if square > top:
            top = square
            best = k
    if best < 0 or n_seen - candidates[POSITION, best] < LASTING_ROWS:
        return -1
    raw_ratio = candidates[RAW_SCORE, best] ** 2 / (2 * candidates[INFORMATION, best])
    return best if raw_ratio > _RAW_SHARE * threshold else -1


@vector_inner
def best_candidate(
    candidates: FloatArray,
    ratio_factors: FloatArray,
    max_factor: float,
    threshold: float,
    ratios: FloatArray,
) -> tuple[float, int]:
    """Find the candidate with the greatest corrected log likelihood ratio.

    Parameters
    ----------
    candidates : ndarray of shape (N_CANDIDATE_FIELDS, N_CANDIDATES)
        Those of a `FilterState`.
    ratio_factors : ndarray of shape (2, N_OCTAVES)
        Those of the `LiveModel`.
    max_factor : float
        The largest of them.
    threshold : float
        The ratio that raises an alarm. While no correction could reach it, only the
        candidate with the greatest uncorrected ratio is corrected.
    ratios : ndarray of at least N_CANDIDATES floats
        Workspace.

    Returns
    -------
    ratio : float
        The corrected ratio.
    slot : int
        Its candidate.
    """
    for k in range(unsigned(candidates.shape[1])):
        ratios[k] = candidates[SCORE, k] ** 2 / (2 * candidates[INFORMATION, k] + TINY)
    top = 0.0
    best = 0
    for k in range(N_CANDIDATES):
        is_higher = ratios[k] > top
        top = ratios[k] if is_higher else top
        best = k if is_higher else best
    if top == 0:
        return top, best
    max_correction = max_factor * _MAX_SKEW_FACTOR
    is_near = top * max_correction > threshold * (1 - MAX_RARITY_SHARE)
    top = _corrected(ratios[best], candidates, best, ratio_factors)
    if is_near:
        for k in range(N_CANDIDATES):
            if ratios[k] * max_correction > top:
                ratio = _corrected(ratios[k], candidates, k, ratio_factors)
                if ratio > top:
                    top = ratio
                    best = k
    return top, best


@vector_inner
def _corrected(
    ratio: float, candidates: FloatArray, slot: int, ratio_factors: FloatArray
) -> float:
    """Correct a ratio for the tails and the skew of the scores.

    Parameters
    ----------
    ratio : float
        A candidate's log likelihood ratio for normal scores.
    candidates, ratio_factors : ndarray
        As for `best_candidate`.
    slot : int
        That candidate.

    Returns
    -------
    float
        The ratio to compare with the threshold.
    """
    score, information = candidates[SCORE, slot], candidates[INFORMATION, slot]
    effective_rows = candidates[ABSOLUTE_WEIGHT, slot] ** 2 / information
    octave = 0
    while 2 << octave <= effective_rows and octave < N_OCTAVES - 1:
        octave += 1
    ratio *= ratio_factors[int(score < 0), octave]
    # This is Bennett's rate function, which is exact for Poisson counts.
    tilt = max(candidates[THIRD_MOMENT, slot] * score / information**2, _MIN_TILT)
    if abs(tilt) < _SMALL_TILT:
        return ratio / (1 + tilt / 3)
    return ratio * 2 * ((1 + tilt) * np.log1p(tilt) - tilt) / tilt**2
