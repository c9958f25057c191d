"""How uncertain a weighted sum of unobserved rows is, given all the observed ones."""

import numpy as np

from skcpd._algorithms._core._jit import bare_vector_kernel
from skcpd._model._kalman import (
    DECAY_RATE,
    IRREGULAR,
    LAGGED,
    LEVEL,
    N_DYNAMIC,
    SLOPE,
    TRANSIENT,
    System,
    irregular_transition,
)
from skcpd._utils._typing import FloatArray, IntArray


@bare_vector_kernel
def sum_variances(
    rows: System,
    parameters: FloatArray,
    variances: FloatArray,
    gains: FloatArray,
    weights: FloatArray,
    spans: IntArray,
    cross: FloatArray,
    results: FloatArray,
) -> None:
    """Fill ``results`` with the variance of the sum over each of the ``(k, 2)`` ``spans``.

    The sum is one more state, which the filter's ``variances`` and ``gains`` carry on.
    ``cross`` is workspace for its covariance with the others.
    """
    last_elapsed = -1.0
    a = b = c = d = decay = 0.0
    for k in range(len(spans)):
        for i in range(len(cross)):
            cross[i] = 0.0
        total = 0.0
        for t in range(spans[k, 0], len(variances)):
            dt = rows.elapsed[t]
            if dt != last_elapsed:
                a, b, c, d, _, _, _ = irregular_transition(parameters, dt)
                decay = parameters[DECAY_RATE] ** dt
                last_elapsed = dt
            cross[LEVEL] += dt * cross[SLOPE]
            cross[TRANSIENT] *= decay
            now, before = cross[IRREGULAR], cross[LAGGED]
            cross[IRREGULAR], cross[LAGGED] = a * now + b * before, c * now + d * before
            shared = cross[LEVEL] + cross[TRANSIENT] + cross[IRREGULAR]
            for j in range(N_DYNAMIC, len(cross)):
                shared += cross[j] * rows.design[t, j - N_DYNAMIC]
            if np.isnan(rows.values[t]):
                weight = weights[t] * (t < spans[k, 1])
                total += weight * (weight * variances[t] + 2 * shared)
            else:
                weight = -shared / variances[t]
                total += weight * shared
            for i in range(len(cross)):
                cross[i] += weight * gains[t, i]
        results[k] = total
