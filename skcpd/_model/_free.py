"""Effects of any shape: what was observed, less what the other rows lead one to expect."""

import numpy as np

from skcpd._model._effect import (
    Effects,
    as_mixture,
    checkpoints_among,
    irregular_spreads,
)
from skcpd._model._events import Background, Event
from skcpd._model._placebo import widening_in_windows
from skcpd._typing import FloatArray


def free_effects(background: Background, z: FloatArray, events: list[Event]) -> Effects:
    """``z`` is on the model's scale. The ``events`` are in order, and do not overlap."""
    n, column = len(z), background.column
    scale, unit = column.scale, column.unit
    windows = np.column_stack([event.flags(n) for event in events])
    is_touched = windows.any(axis=1) & ~np.isnan(z)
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
    for odds, parameters in zip(noise.odds, noise.parameters, strict=True):
        fit = noise.best.with_parameters(parameters)
        size = fit.scale * unit**2
        rows = size * np.abs(fit.sum_variances(np.ones(n), single))
        variances = np.interp(np.arange(n), checkpoints, rows)
        expected = column.center + unit * (fit.smoothed + background.known) - top
        weights = np.where(is_touched, scale.rate(expected), 0.0)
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
    everywhere = np.append(widening, np.full(len(checkpoints), widening.max()))
    signal = best.smoothed - best.components.irregular + background.known
    is_inside = windows.any(axis=1)
    expected = np.where(is_inside, top + moments[0], column.center + unit * signal)
    spreads = widening.max() * np.sqrt(np.abs(moments[1] - moments[0] ** 2))
    return Effects(
        None,
        None,
        as_mixture(noise.odds, np.array(readings), best, everywhere),
        checkpoints,
        windows * np.nan_to_num(z - expected)[:, None],
        expected,
        np.where(is_inside, spreads, unit * irregular_spreads(best)),
        unit * best.components.level,
        widening.max(),
    )
