"""The criterion by which the refinement compares whole segmentations."""

import math

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._columns import pooled_threshold
from skcpd.stats._noise._autoregression import MAX_ORDER
from skcpd.stats._noise._noise import Noise
from skcpd.stats._selection._ramps import ramp_penalty

# A run of persistent noise looks like shifts in independent noise. These three keep
# that reading to about one series in twenty, in simulations of 60 to 1,000 rows.
_PERSISTENCE_CREDIT = 3.0
_MOST_PERSISTENCE = 4.0  # that of AR(1) noise with coefficient 0.86
_LIST_PENALTY = 17.0
_SAFETY = 4.0  # a shortcut is taken only this far from where it could matter


def description_length(
    bounds: IntArray, ends: IntArray, noise: Noise, critical: float, unmoved: float
) -> float:
    """The deviance of a segmentation plus the penalty for its changes.

    That penalty is the smaller of what testing them one by one demands and what it
    takes to write them all down, which is less when they are many. With several
    columns each change may instead be put down to one of them, and forgo ``unmoved``,
    what the others gain.
    """
    n, k = int(bounds[-1]), len(bounds) - 2
    persistence = noise.persistence.tolist()
    credit = sum(min(each, _MOST_PERSISTENCE) for each in persistence)
    length = noise.deviance - _PERSISTENCE_CREDIT * credit
    if k == 0:
        return length
    # Both penalties are higher for uneven segments and in persistent noise.
    shared = (
        2 * (k + 1) * math.log(n / (k + 1)) - 2 * np.log(bounds[1:] - bounds[:-1]).sum()
    )
    shared += k * sum(persistence) / len(persistence)
    tested = (
        shared + k * critical + 2 * (k + 1) * math.log(k + 1) + 4 * math.lgamma(k + 1)
    )
    choices = math.lgamma(n) - math.lgamma(k + 1) - math.lgamma(n - k)
    written = shared + 2 * choices + _LIST_PENALTY
    penalty = max(min(tested, written), 0.0)
    if (n_columns := len(noise.orders)) > 1:
        penalty = min(
            k * pooled_threshold(math.sqrt(max(tested, 0.0) / k), n_columns) ** 2,
            written + k * (n_columns - 1) * math.log(n),
            penalty + 2 * k * math.log(n_columns) + unmoved,
        )
    gradual = ends[ends[:, 0] < ends[:, 1]].tolist()
    return (
        length + penalty + sum(ramp_penalty(first, last, n) for first, last in gradual)
    )


def rules_out_fewer(noise: Noise, best_length: float, best_noise: Noise) -> bool:
    """Whether no subset of the changes that left ``noise`` can beat the best so far.

    Fewer changes only fit worse, unless the noise is so persistent that segment means
    are poor estimates of the levels.
    """
    most_credit = _PERSISTENCE_CREDIT * _MOST_PERSISTENCE * len(noise.orders)
    means_are_sound = max(best_noise.persistence.tolist()) < _MOST_PERSISTENCE
    return means_are_sound and noise.deviance - most_credit > best_length


def outweighs_any_noise(bounds: IntArray, scores: FloatArray, noise: Noise) -> bool:
    """Whether each shift is too strong and lasting for an autoregression to absorb.

    One that tries pays about a unit of deviance each time the shift outlasts its memory.
    """
    memory = MAX_ORDER * math.exp(max(noise.persistence.tolist()))
    bar = _SAFETY * (2 * math.log(bounds[-1]) + _LIST_PENALTY) * len(noise.orders)
    return (
        bounds[-1] > bar * memory
        and min(np.diff(bounds).min() / memory, scores.min()) > bar
    )
