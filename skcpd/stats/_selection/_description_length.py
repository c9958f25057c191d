"""The criterion by which the refinement compares whole segmentations."""

import math

import numpy as np

from skcpd._typing import IntArray
from skcpd.stats._core._columns import pooled_threshold
from skcpd.stats._noise._noise import Noise
from skcpd.stats._selection._ramps import ramp_penalty
from skcpd.stats._selection._significance import PERSISTENCE_WEIGHT

# A short run of persistent noise looks like shifts in independent noise. These three
# keep that reading to about one series in twenty, in simulations of 60 to 200 rows.
_PERSISTENCE_CREDIT = 3.0
_MOST_PERSISTENCE = 4.0  # that of AR(1) noise with coefficient 0.86
_SHORT_SERIES = 160.0  # rows; the square of this over the length is added


def description_length(
    bounds: IntArray, ends: IntArray, noise: Noise, critical: float
) -> float:
    """The deviance of a segmentation plus the penalty for its changes.

    That penalty is the smaller of what testing them one by one demands and what it
    takes to write them all down, which is less when they are many.
    """
    n, k = int(bounds[-1]), len(bounds) - 2
    credit = np.minimum(noise.persistence, _MOST_PERSISTENCE).sum()
    length = noise.deviance - _PERSISTENCE_CREDIT * float(credit)
    if k == 0:
        return length
    unevenness = -float(np.log((bounds[1:] - bounds[:-1]) / n).sum())
    each = critical + PERSISTENCE_WEIGHT * float(noise.persistence.mean())
    tested = 2 * unevenness + k * each + 2 * math.lgamma(k + 1)
    written = unevenness + 3 * k * math.log(n) - 2 * math.lgamma(2 * k + 2)
    penalty = max(min(tested, written + (_SHORT_SERIES / n) ** 2), 0.0)
    penalty = k * pooled_threshold(math.sqrt(penalty / k), len(noise.orders)) ** 2
    gradual = ends[ends[:, 1] > ends[:, 0]]
    return length + penalty + sum(ramp_penalty(*pair) for pair in gradual.tolist())


def rules_out_fewer(noise: Noise, best_length: float, best_noise: Noise) -> bool:
    """Whether no subset of the changes that left ``noise`` can beat the best so far.

    Fewer changes only fit worse, unless the noise is so persistent that segment means
    are poor estimates of the levels.
    """
    most_credit = _PERSISTENCE_CREDIT * _MOST_PERSISTENCE * len(noise.orders)
    means_are_sound = best_noise.persistence.max() < _MOST_PERSISTENCE
    return means_are_sound and noise.deviance - most_credit > best_length
