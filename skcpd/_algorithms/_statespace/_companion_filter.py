"""Kalman filter and smoother for a state in companion form.

The model is ``y[t] = state[0]`` and ``state <- shift(state) + ar * y[t] + ma * shock``,
with shocks of variance 1. The transition only shifts and adds, so a step costs the
square of the state's size rather than its cube. Several columns run through one
filter, which is how regressors are estimated.
"""

import numpy as np

from skcpd._algorithms._core._jit import inlined, unsigned, vector_kernel
from skcpd._algorithms._core._sums import dot
from skcpd._utils._typing import BoolArray, FloatArray

MAX_STATE_SIZE = 200
"""Time and memory grow with the square of the state, or faster."""
SMALL_STATE = 4
"""States padded to this size, with one regressor, get loops of constant length."""
# Each doubles the horizon; these are ample for any root that a fit allows.
_DOUBLINGS = 40


def stationary_covariance(transition: FloatArray, shocks: FloatArray) -> FloatArray:
    """The ``P`` with ``P = transition @ P @ transition.T + shocks``, by doubling."""
    covariance = shocks.copy()
    for _ in range(_DOUBLINGS):
        covariance += transition @ covariance @ transition.T
        transition = transition @ transition
        if np.abs(transition).max() < 1e-8:
            break
    return covariance


@vector_kernel
def kalman_filter(
    ar: FloatArray,
    ma: FloatArray,
    initial: FloatArray,
    Y: FloatArray,
    observed: BoolArray,
    errors: FloatArray,
    covariances: FloatArray,
) -> None:
    """Fill ``errors`` with each row of ``Y`` less its one-step prediction.

    Row ``t`` of ``covariances`` gets the covariances of the predicted state with
    its first entry, as many as fit; one column holds just the prediction variance.
    """
    size, width = len(ar), Y.shape[1]
    if size == SMALL_STATE and width == 2:
        _filter(ar, ma, initial, Y, observed, errors, covariances, SMALL_STATE, 2)
    else:
        _filter(ar, ma, initial, Y, observed, errors, covariances, size, width)


@inlined
def _filter(
    ar: FloatArray,
    ma: FloatArray,
    initial: FloatArray,
    Y: FloatArray,
    observed: BoolArray,
    errors: FloatArray,
    covariances: FloatArray,
    size: int,
    width: int,
) -> None:
    # A spare row and column of zeros are what the shift pulls in.
    state = np.zeros((size + 1, width))
    P = np.zeros((size + 1, size + 1))
    for i in range(size):
        for j in range(size):
            P[i, j] = initial[i, j]
    lead = np.empty(size)
    for t in range(len(Y)):
        variance = P[0, 0]
        for i in range(covariances.shape[1]):
            covariances[t, i] = P[0, i]
        for i in range(size):
            lead[i] = P[0, i + 1]
        for c in range(width):
            errors[t, c] = Y[t, c] - state[0, c]
        # Only the upper triangle of P is kept.
        for i in range(size):
            first, one = unsigned(i), unsigned(1)
            weight, shock = ar[i], ma[i]
            if observed[t]:
                gain = lead[i] / variance
                for c in range(width):
                    state[i, c] = (
                        state[i + 1, c] + weight * Y[t, c] + gain * errors[t, c]
                    )
                for k in range(first, unsigned(size)):
                    P[i, k] = P[i + 1, k + one] - gain * lead[k] + shock * ma[k]
            else:
                for c in range(width):
                    state[i, c] = state[i + 1, c] + weight * (Y[t, c] - errors[t, c])
                carried = weight * variance + lead[i]
                for k in range(first, unsigned(size)):
                    P[i, k] = (
                        P[i + 1, k + one]
                        + carried * ar[k]
                        + weight * lead[k]
                        + shock * ma[k]
                    )


@vector_kernel
def kalman_smoother(
    ar: FloatArray,
    observed: BoolArray,
    errors: FloatArray,
    covariances: FloatArray,
    variances: FloatArray,
) -> None:
    """Turn the filter's output at the gaps into smoothed errors and variances.

    This is the backward recursion of Durbin and Koopman, for the first entry of
    the state alone. ``errors`` is updated in place.
    """
    size, width = len(ar), errors.shape[1]
    r = np.zeros((size, width))
    N = np.zeros((size, size))
    feedback, pulled, head = np.zeros(size), np.empty(size), np.empty(width)
    for t in range(len(errors) - 1, -1, -1):
        precision = 1.0 / covariances[t, 0] if observed[t] else 0.0
        for i in range(size):
            following = covariances[t, i + 1] if i + 1 < size else 0.0
            feedback[i] = -following * precision if observed[t] else ar[i]
        for c in range(width):
            head[c] = errors[t, c] * precision
        corner = precision
        for i in range(size):
            for c in range(width):
                head[c] += feedback[i] * r[i, c]
            total = 0.0
            for j in range(size):
                total += N[i, j] * feedback[j]
            pulled[i] = total
            corner += feedback[i] * total
        for i in range(size - 1, 0, -1):
            for c in range(width):
                r[i, c] = r[i - 1, c]
            for j in range(size - 1):
                N[i, j + 1] = N[i - 1, j]
        for i in range(1, size):
            N[i, 0] = N[0, i] = pulled[i - 1]
        N[0, 0] = corner
        for c in range(width):
            r[0, c] = head[c]
        if not observed[t]:
            variance = covariances[t, 0]
            for i in range(size):
                for c in range(width):
                    errors[t, c] -= covariances[t, i] * r[i, c]
                for j in range(size):
                    variance -= covariances[t, i] * N[i, j] * covariances[t, j]
            variances[t] = max(variance, 0.0)


@vector_kernel
def whitened_gram(
    errors: FloatArray, covariances: FloatArray, observed: BoolArray, shocks: FloatArray
) -> tuple[FloatArray, float]:
    """Fill ``shocks`` with the transposed errors at unit variance, and 0 at gaps.

    Returns their inner products and the sum of the log variances. BLAS would
    spend longer waking its threads than on these thin products.
    """
    n, width = errors.shape
    log_determinant, product = 0.0, 1.0
    for t in range(n):
        weight = 0.0
        if observed[t]:
            weight = 1.0 / np.sqrt(covariances[t, 0])
            product *= covariances[t, 0]
            if product > 1e100:
                log_determinant, product = log_determinant + np.log(product), 1.0
        for c in range(width):
            shocks[c, t] = errors[t, c] * weight
    gram = np.empty((width, width))
    for a in range(width):
        for b in range(a + 1):
            gram[a, b] = gram[b, a] = dot(shocks[a], shocks[b])
    return gram, log_determinant + np.log(product)
