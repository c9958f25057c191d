"""The steps that a watch has under consideration, and the likeliest of them."""

import numpy as np

from skcpd._algorithms._core._jit import unsigned, vector_inner
from skcpd._utils._typing import FloatArray

LASTING_ROWS = 11
"""A departure that goes on so long is no holiday week. Chosen on the even-numbered daily
series of `python benchmarks/monitor.py real`."""
# Of the threshold: what such a step needs of clipped scores, and of nearly plain ones.
_LASTING_SHARE, _PLAIN_SHARE = 1 / 3, 0.8
N_OCTAVES = 12
N_CANDIDATES = 32  # two for each doubling of the age, up to some 16,000 rows
_MOST_GAIN = 1.25  # of a ratio, against the side to which the scores are skewed
_LEAST_TILT = -0.5  # where the gain is about that
MOST_RARITY = 0.28  # of the threshold, so that a lone event raises no alarm

# The rows of `Filter.candidates`. From MEAN on, the dynamic states before the step.
POSITION, SCORE, PLAIN_SCORE, INFORMATION, WEIGHT, CUBES, LEVEL_VARIANCE, MEAN = range(
    8
)


@vector_inner
def lasting_candidate(candidates: FloatArray, now: int, threshold: float) -> int:
    """The best that has lasted and may pass ``threshold`` in the plain filter; or -1."""
    top = 2 * _LASTING_SHARE * threshold
    best = -1
    for k in range(N_CANDIDATES):
        square = candidates[SCORE, k] ** 2 / (candidates[INFORMATION, k] + 1e-200)
        if square > top:
            top = square
            best = k
    if best < 0 or now - candidates[POSITION, best] < LASTING_ROWS:
        return -1
    plain = candidates[PLAIN_SCORE, best] ** 2 / (2 * candidates[INFORMATION, best])
    return best if plain > _PLAIN_SHARE * threshold else -1


@vector_inner
def best_candidate(
    candidates: FloatArray,
    discounts: FloatArray,
    largest: float,
    threshold: float,
    work: FloatArray,
) -> tuple[float, int]:
    """The greatest log likelihood ratio and its place; roughly, if far from ``threshold``.

    ``largest`` is that of the ``discounts``.
    """
    for k in range(unsigned(candidates.shape[1])):
        work[k] = candidates[SCORE, k] ** 2 / (2 * candidates[INFORMATION, k] + 1e-200)
    top = 0.0
    best = 0
    for k in range(N_CANDIDATES):
        is_higher = work[k] > top
        top = work[k] if is_higher else top
        best = k if is_higher else best
    if top == 0:
        return top, best
    most = largest * _MOST_GAIN
    is_near = top * most > threshold * (1 - MOST_RARITY)
    top = _corrected(work[best], candidates, best, discounts)
    if is_near:
        for k in range(N_CANDIDATES):
            if work[k] * most > top:
                ratio = _corrected(work[k], candidates, k, discounts)
                if ratio > top:
                    top = ratio
                    best = k
    return top, best


@vector_inner
def _corrected(
    ratio: float, candidates: FloatArray, k: int, discounts: FloatArray
) -> float:
    """The normal ``ratio`` of candidate ``k``, for the tails and the skew of the scores."""
    score, information = candidates[SCORE, k], candidates[INFORMATION, k]
    rows = candidates[WEIGHT, k] ** 2 / information
    octave = 0
    while 2 << octave <= rows and octave < N_OCTAVES - 1:
        octave += 1
    ratio *= discounts[int(score < 0), octave]
    # Bennett's rate function, which is exact for Poisson counts; near 0, its expansion.
    tilt = max(candidates[CUBES, k] * score / information**2, _LEAST_TILT)
    if abs(tilt) < 0.1:
        return ratio / (1 + tilt / 3)
    return ratio * 2 * ((1 + tilt) * np.log1p(tilt) - tilt) / tilt**2
