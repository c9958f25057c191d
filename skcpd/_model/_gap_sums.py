"""How uncertain a weighted sum of unobserved rows is, given all the observed ones."""

import numpy as np

from skcpd._algorithms._core._jit import bare_vector_kernel
from skcpd._model._kalman import (
    DECAY_RATE,
    IRREGULAR,
    LEVEL,
    N_DYNAMIC,
    SLOPE,
    TRANSIENT,
    System,
    apply_transition,
    irregular_transition,
)
from skcpd._utils._typing import FloatArray, IntArray


@bare_vector_kernel
def sum_variances(
    system: System,
    parameters: FloatArray,
    variances: FloatArray,
    gains: FloatArray,
    weights: FloatArray,
    spans: IntArray,
    cross: FloatArray,
    results: FloatArray,
) -> None:
    """Compute `Fit.sum_variances`, by carrying each sum along as one more state.

    Parameters
    ----------
    system : System
    parameters : ndarray of shape (N_PARAMETERS,)
    variances, gains : ndarray of shape (n_rows,) and (n_rows, n_states)
        From `run_filter`.
    weights : ndarray of shape (n_rows,)
    spans : ndarray of shape (n_sums, 2)
        The start and the stop of each sum.
    cross : ndarray of shape (n_states,)
        Workspace for the covariance of the sum with the other states.
    results : ndarray of shape (n_sums,)
        It gets the variances.
    """
    last_elapsed = -1.0
    a = b = c = d = decay = 0.0
    for k in range(len(spans)):
        for i in range(len(cross)):
            cross[i] = 0.0
        total = 0.0
        for t in range(spans[k, 0], len(variances)):
            dt = system.elapsed[t]
            if dt != last_elapsed:
                a, b, c, d, _, _, _ = irregular_transition(parameters, dt)
                decay = parameters[DECAY_RATE] ** dt
                last_elapsed = dt
            apply_transition(cross, LEVEL, SLOPE, dt, decay, a, b, c, d)
            shared = cross[LEVEL] + cross[TRANSIENT] + cross[IRREGULAR]
            for j in range(N_DYNAMIC, len(cross)):
                shared += cross[j] * system.design[t, j - N_DYNAMIC]
            if np.isnan(system.values[t]):
                weight = weights[t] * (t < spans[k, 1])
                total += weight * (weight * variances[t] + 2 * shared)
            else:
                weight = -shared / variances[t]
                total += weight * shared
            for i in range(len(cross)):
                cross[i] += weight * gains[t, i]
        results[k] = total
