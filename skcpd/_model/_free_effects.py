"""Effects of any shape: what was observed, less what the other rows lead one to expect."""

import numpy as np

from skcpd._model._effect import Effects, as_mixture, checkpoints_among
from skcpd._model._events import Background, Event, windows_of
from skcpd._model._placebo import widening_in_windows
from skcpd._utils._typing import FloatArray


def free_effects(background: Background, z: FloatArray, events: list[Event]) -> Effects:
    """Smooth across the events as across gaps, under each plausible set of parameters.

    Parameters
    ----------
    background : Background
        With a gap at each event.
    z : ndarray of shape (n_rows,)
        The column on the model's scale.
    events : list of Event
        In order, and without overlap.

    Returns
    -------
    Effects
    """
    n, column = len(z), background.column
    scale, unit = column.scale, column.unit
    windows = windows_of(events, n)
    is_inside = windows.any(axis=1)
    is_affected = is_inside & ~np.isnan(z)
    checkpoints = checkpoints_among(is_affected)
    # The rows of each mean effect, and each checkpoint alone.
    spans = np.array([*events, *((events[0].start, row + 1) for row in checkpoints)])
    single_rows = np.column_stack([checkpoints, checkpoints + 1])
    # Heights are measured from here, so that no exponential overflows.
    top = np.nanmax(z)

    def span_sums(values: FloatArray) -> FloatArray:
        totals = np.append(0, np.where(is_affected, values, 0.0).cumsum())
        return totals[spans[:, 1]] - totals[spans[:, 0]]

    noise = background.posterior()
    readings = []
    raw_moments = np.zeros((2, n))
    for probability, parameters in zip(
        noise.probabilities, noise.parameters, strict=True
    ):
        fit = noise.best.with_parameters(parameters)
        factor = fit.scale * unit**2
        at_checkpoints = factor * np.abs(fit.sum_variances(np.ones(n), single_rows))
        variances = np.interp(np.arange(n), checkpoints, at_checkpoints)
        expected = column.center + unit * (fit.smoothed + background.known) - top
        weights = np.where(is_affected, scale.derivative(expected), 0.0)
        masses = span_sums(weights)
        mean_variances = factor * np.abs(fit.sum_variances(weights, spans)) / masses**2
        if scale.is_log:
            # Noise that the rows do not share raises a sum of values above that of medians.
            bias = (span_sums(weights * variances) / masses - mean_variances) / 2
            means = np.log(span_sums(np.exp(z - top)) / masses) - bias
        else:
            means = span_sums(z - top - expected) / masses
        readings.append([means, np.sqrt(mean_variances)])
        raw_moments += probability * np.array([expected, expected**2 + variances])

    best = noise.best
    widening = np.array([widening_in_windows(best, event) for event in events])
    expected, deviations = background.signal(best)
    mean, square = raw_moments[:, is_inside]
    expected[is_inside] = top + mean
    deviations[is_inside] = widening.max() * np.sqrt(np.abs(square - mean**2))
    return Effects(
        jumps=None,
        slopes=None,
        means=as_mixture(noise.probabilities, readings, best, widening),
        checkpoints=checkpoints,
        paths=windows * np.nan_to_num(z - expected)[:, None],
        expected=expected,
        deviations=deviations,
        trend=unit * best.components.level,
        widening=widening.max(),
    )
