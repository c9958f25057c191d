"""The drifting mean between given jumps, and what a jump at each row would gain.

The state is the noise ``x[t] - mean[t]``. Each step of the series observes the step
of that state, blurred by the drift; at a jump the step says nothing about it.
"""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._jit import inlined, kernel
from skcpd._algorithms._noise._drift import DriftModel
from skcpd._utils._typing import BoolArray, FloatArray, IntArray


class DriftingMean(NamedTuple):
    """The best mean of one column, given the rows at which it may jump."""

    values: FloatArray
    cost: float
    """The criterion of DeCAFS, without the penalties."""
    gains: FloatArray
    """How much lower the cost is with a jump at each row than without one."""


def fit_drifting_mean(
    x: FloatArray, change_points: IntArray, model: DriftModel
) -> DriftingMean:
    drift, noise, phi = model
    steps, is_jump = np.diff(x), np.zeros(len(x) - 1, np.bool_)
    is_jump[change_points - 1] = True
    means, variances, cost = _filter(steps, is_jump, *model)
    # Stationary AR(1) noise reads the same backwards, so one filter serves both ways.
    late_means, late_variances, _ = _filter(-steps[::-1], is_jump[::-1].copy(), *model)
    pull = (late_means / late_variances)[::-1]
    precision = 1 / late_variances[::-1] - (1 - phi**2) / noise
    state = (means + variances * pull) / (1 + variances * precision)

    # Each step's mean and variance, given all the other steps.
    means, variances, pull, precision = (
        means[:-1],
        variances[:-1],
        pull[1:],
        precision[1:],
    )
    shrinkage = 1 + precision * (phi**2 * variances + noise)
    covariance = noise - phi * (1 - phi) * variances
    expected = covariance * (pull - precision * phi * means) / shrinkage
    expected -= (1 - phi) * means
    step_variance = ((1 - phi) ** 2 + precision * noise) * variances + noise
    gains = (steps - expected) ** 2 / (step_variance / shrinkage + drift)
    return DriftingMean(x - state, cost, np.append(0.0, gains))


@inlined
def observe_step(
    mean: float, variance: float, step: float, drift: float, noise: float, phi: float
) -> tuple[float, float, float]:
    """Kalman's update: the next state's mean and variance, and the step's cost."""
    precision = 1.0 / ((1 - phi) ** 2 * variance + noise + drift)
    error = step + (1 - phi) * mean
    return (
        phi * mean + (noise - phi * (1 - phi) * variance) * precision * error,
        (noise * variance + drift * (phi**2 * variance + noise)) * precision,
        error**2 * precision,
    )


@kernel
def _filter(
    steps: FloatArray, is_jump: BoolArray, drift: float, noise: float, phi: float
) -> tuple[FloatArray, FloatArray, float]:
    """The state's mean and variance at each row, given the steps up to it; the cost."""
    means, variances = np.empty(len(steps) + 1), np.empty(len(steps) + 1)
    means[0], variances[0], total = 0.0, noise / (1 - phi**2), 0.0
    for t in range(len(steps)):
        if is_jump[t]:
            means[t + 1] = phi * means[t]
            variances[t + 1] = phi**2 * variances[t] + noise
        else:
            means[t + 1], variances[t + 1], cost = observe_step(
                means[t], variances[t], steps[t], drift, noise, phi
            )
            total += cost
    return means, variances, total
