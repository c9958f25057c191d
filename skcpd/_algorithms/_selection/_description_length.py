"""The criterion by which the refinement compares whole segmentations."""

import math

import numpy as np

from skcpd._algorithms._core._decorrelation import pooled_threshold
from skcpd._algorithms._noise._autoregression import MAX_ORDER
from skcpd._algorithms._noise._memory import MAX_PERSISTENCE, max_credit
from skcpd._algorithms._noise._noise import Noise
from skcpd._algorithms._selection._ramps import ramp_penalties, ramp_penalty
from skcpd._algorithms._selection._shifts import Shifts, ShiftTest
from skcpd._utils._typing import IntArray

# In deviance; benchmarks/calibrate.py sets both.
_LIST_PENALTY = 17.0
# What a variance for each segment may save. More would let a change of
# variance carry a segmentation whose shifts are runs of persistent noise.
_MAX_VARIANCE_SAVING = 4.0
# A segment's variance is drawn to the series' as if by this many rows, so that a very
# short one cannot fit perfectly.
_SHARED_ROWS = 2.0
_SHORTCUT_MARGIN = 4.0  # a shortcut is taken only this far from where it could matter


def description_length(shifts: Shifts, noise: Noise, test: ShiftTest) -> float:
    """The deviance of a segmentation plus the penalty for its changes.

    With several columns each change may be put down to one of them, and forgo what the
    others gain.

    Parameters
    ----------
    shifts : Shifts
    noise : Noise
        Fitted around those shifts.
    test : ShiftTest
    """
    bounds = shifts.bounds
    ends = shifts.ends
    n = int(bounds[-1])
    k = len(bounds) - 2
    if k == 0:
        return noise.deviance
    persistence = float(noise.persistence.mean())
    tested, written = step_penalties(bounds, persistence, test.critical)
    penalty = max(min(tested, written), 0.0)
    if (n_columns := len(noise.orders)) > 1:
        unmoved = test.scores(bounds, ends, noise)[1, 1:-1].sum()
        penalty = min(
            k * pooled_threshold(math.sqrt(max(tested, 0.0) / k), n_columns) ** 2,
            written + k * (n_columns - 1) * math.log(n),
            penalty + 2 * k * math.log(n_columns) + unmoved,
        )
    gradual = ends[ends[:, 0] < ends[:, 1]].tolist()
    each = ramp_penalties(n)
    penalty += sum(ramp_penalty(first, last, each) for first, last in gradual)
    saving = 0.0 if test.window else variance_saving(bounds, noise)
    return noise.deviance + penalty - saving


def step_penalties(
    bounds: IntArray, persistence: float, critical: float
) -> tuple[float, float]:
    """Two penalties for a set of sudden shifts, in deviance.

    Both are higher for uneven segments and in persistent noise.

    Parameters
    ----------
    bounds : ndarray of shape (n_shifts + 2,)
    persistence : float
        See `Noise`.
    critical : float
        The score that one shift needs.

    Returns
    -------
    tested : float
        What it takes for each shift to pass its own test.
    written : float
        What it takes to encode their positions, which is less when they are many.
    """
    n = int(bounds[-1])
    k = len(bounds) - 2
    lengths = bounds[1:] - bounds[:-1]
    shared = k * persistence - 2 * np.log(lengths * ((k + 1) / n)).sum()
    tests = k * critical + 2 * (k + 1) * math.log(k + 1) + 4 * math.lgamma(k + 1)
    choices = math.lgamma(n) - math.lgamma(k + 1) - math.lgamma(n - k)
    return shared + tests, shared + 2 * choices + _LIST_PENALTY


def variance_saving(bounds: IntArray, noise: Noise) -> float:
    """What a variance for each segment saves beyond chance, as in counts and waits.

    Autocorrelation never makes the variance follow the level, so this is evidence for a
    shift against persistent noise. It is discounted under heavy tails, which make a
    variance vary more by chance.
    """
    k = len(bounds) - 2
    lengths = bounds[1:] - bounds[:-1]
    square_sums = noise.square_sums.take(bounds, axis=1)
    squares = (
        square_sums[:, 1:]
        - square_sums[:, :-1]
        + _SHARED_ROWS * square_sums[:, -1:] / bounds[-1]
    )
    variances = np.maximum(squares / (lengths + _SHARED_ROWS), np.finfo(float).tiny)
    dispersions = 1 + np.maximum(noise.kurtosis, noise.tails) / 2
    savings = -(np.log(variances) @ lengths) / dispersions - k
    return min(max(savings.sum(), 0.0), _MAX_VARIANCE_SAVING)


def rules_out_fewer(noise: Noise, best_length: float, best_noise: Noise) -> bool:
    """Whether no subset of the changes that left ``noise`` can beat the best so far.

    Fewer changes only fit worse, unless the noise is so persistent that segment means
    are poor estimates of the levels.
    """
    credit = max_credit() * len(noise.orders) + _MAX_VARIANCE_SAVING
    means_are_sound = best_noise.persistence.max() < MAX_PERSISTENCE
    return bool(means_are_sound and noise.deviance - credit > best_length)


def outweighs_any_noise(shifts: Shifts, noise: Noise) -> bool:
    """Whether each shift is too strong and lasting for any memory to absorb.

    A memory that tried would lose about a unit of deviance each time the shift outlasts it.
    """
    n = shifts.bounds[-1]
    memory = MAX_ORDER * math.exp(noise.persistence.max())
    bar = _SHORTCUT_MARGIN * (2 * math.log(n) + _LIST_PENALTY) * len(noise.orders)
    return bool(
        n > bar * memory
        and min(np.diff(shifts.bounds).min() / memory, shifts.scores.min()) > bar
    )
