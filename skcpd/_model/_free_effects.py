"""Effects of any shape: what was observed, less what the other rows lead one to expect."""

import numpy as np

from skcpd._model._effect import (
    Effects,
    as_mixture,
    checkpoints_among,
)
from skcpd._model._events import Background, Event, windows_of
from skcpd._model._placebo import widening_in_windows
from skcpd._utils._typing import FloatArray


def free_effects(background: Background, z: FloatArray, events: list[Event]) -> Effects:
    """``z`` is on the model's scale. The ``events`` are in order, and do not overlap."""
    n, column = len(z), background.column
    scale, unit = column.scale, column.unit
    windows = windows_of(events, n)
    is_inside = windows.any(axis=1)
    is_touched = is_inside & ~np.isnan(z)
    checkpoints = checkpoints_among(is_touched)
    spans = np.array([*events, *((events[0].start, row + 1) for row in checkpoints)])
    single = np.column_stack([checkpoints, checkpoints + 1])
    top = np.nanmax(z)

    def sums(values: FloatArray) -> FloatArray:
        totals = np.append(0, np.where(is_touched, values, 0.0).cumsum())
        return totals[spans[:, 1]] - totals[spans[:, 0]]

    noise = background.posterior()
    readings = []
    moments = np.zeros((2, n))
    for odds, parameters in zip(noise.probabilities, noise.parameters, strict=True):
        fit = noise.best.with_parameters(parameters)
        size = fit.scale * unit**2
        rows = size * np.abs(fit.sum_variances(np.ones(n), single))
        variances = np.interp(np.arange(n), checkpoints, rows)
        expected = column.center + unit * (fit.smoothed + background.known) - top
        weights = np.where(is_touched, scale.derivative(expected), 0.0)
        masses = sums(weights)
        shared = size * np.abs(fit.sum_variances(weights, spans)) / masses**2
        means = sums(z - top - expected) / masses
        if scale.is_log:
            # Noise that the rows do not share raises a sum of values above that of medians.
            excess = (sums(weights * variances) / masses - shared) / 2
            means = np.log(sums(np.exp(z - top)) / masses) - excess
        readings.append([means, np.sqrt(shared)])
        moments += odds * np.array([expected, expected**2 + variances])

    best = noise.best
    widening = np.array([widening_in_windows(best, event) for event in events])
    expected, spreads = background.signal(best)
    mean, square = moments[:, is_inside]
    expected[is_inside] = top + mean
    spreads[is_inside] = widening.max() * np.sqrt(np.abs(square - mean**2))
    return Effects(
        jumps=None,
        slopes=None,
        means=as_mixture(noise.probabilities, readings, best, widening),
        checkpoints=checkpoints,
        paths=windows * np.nan_to_num(z - expected)[:, None],
        expected=expected,
        deviations=spreads,
        trend=unit * best.components.level,
        widening=widening.max(),
    )
