"""The Kalman filter and smoother of the structural model (Durbin and Koopman 2012).

The state is a level, a slope, a transient that decays, an AR(2) irregular with its lag,
and one coefficient for each column of a design matrix. A row is the level, the transient,
the irregular and the design's row times the coefficients, plus white noise.

A term such as a step is a shock of very large variance at one row. So a pass takes the
same time however many terms there are, and the smoother gives the score of every kind of
term at every row (de Jong and Penzer 1998).
"""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._jit import bare_vector_kernel, unsigned, vector_inner
from skcpd._utils._typing import FloatArray

# Places in the state. The coefficients follow them.
LEVEL, SLOPE, TRANSIENT, IRREGULAR, LAGGED, N_DYNAMIC = range(6)
# Kinds of term. The first three are shocks to the state of the same number.
STEP, BEND, DECAY, OUTLIER, SEASON, N_KINDS = range(6)
# Places in the parameters: five variances, two partial autocorrelations of the irregular,
# and the share of a transient that is left after a step of time.
WHITE_VAR, AR_VAR, LEVEL_VAR, SLOPE_VAR, DRIFT_VAR = range(5)
PACF_1, PACF_2, DECAY_RATE, N_PARAMETERS = range(5, 9)
N_VARIANCES = PACF_1

WHITE_NOISE = np.isin(range(N_PARAMETERS), [WHITE_VAR, DECAY_RATE]).astype(float)
"""The parameters of independent noise about a constant level."""
DIFFUSE = 1e7
"""The variance that stands for an unknown size. More would cost the smoother its digits."""
UNINFORMATIVE = DIFFUSE**0.5
"""A row whose forecast has more variance than this is spent on an unknown."""
_LONGEST_MEMORY = 512  # steps of time after which the irregular has forgotten


class System(NamedTuple):
    """A series as the filter reads it. All but the last array run along it."""

    values: FloatArray
    """NaN in a gap."""
    elapsed: FloatArray
    """The time since the row before, in usual steps."""
    variance_factors: FloatArray
    """The factor on the variances of the irregular and of the level's shock."""
    white_factors: FloatArray
    """The further factor on the variance of the white noise: one over the weight."""
    terms: np.ndarray
    """Of type uint8; bit ``kind`` is set where a term of that kind begins."""
    design: FloatArray
    """Of shape ``(n_rows, n_coefficients)``."""
    drifts: FloatArray
    """For each coefficient, its variance for a step of time over ``DRIFT_VAR``; negative for
    one that is no part of a season that may drift or change."""


@bare_vector_kernel
def run_filter(
    rows: System,
    parameters: FloatArray,
    state: FloatArray,
    P: FloatArray,
    predictions: FloatArray,
    variances: FloatArray,
    gains: FloatArray,
) -> None:
    """Carry ``state`` and its covariance ``P`` through ``rows``, in place.

    ``predictions`` and ``variances`` get each row's one-step forecast. ``gains``
    gets the covariance of the state with each row, or is a single row of workspace.
    """
    m = unsigned(len(state))
    first = unsigned(N_DYNAMIC)
    last_elapsed = -1.0
    a = b = c = d = q00 = q01 = q11 = decay = 0.0
    for t in range(len(predictions)):
        dt = rows.elapsed[t]
        if dt != last_elapsed:
            a, b, c, d, q00, q01, q11 = irregular_transition(parameters, dt)
            decay = parameters[DECAY_RATE] ** dt
            last_elapsed = dt
        state[LEVEL] += dt * state[SLOPE]
        state[TRANSIENT] *= decay
        state[IRREGULAR], state[LAGGED] = (
            a * state[IRREGULAR] + b * state[LAGGED],
            c * state[IRREGULAR] + d * state[LAGGED],
        )
        _transform(P, LEVEL, SLOPE, dt, decay, a, b, c, d)
        scale = rows.variance_factors[t]
        level, shared, slope = _trend_shocks(parameters, dt, scale)
        P[LEVEL, LEVEL] += level
        P[LEVEL, SLOPE] += shared
        P[SLOPE, LEVEL] += shared
        P[SLOPE, SLOPE] += slope
        P[IRREGULAR, IRREGULAR] += scale * q00
        P[IRREGULAR, LAGGED] += scale * q01
        P[LAGGED, IRREGULAR] += scale * q01
        P[LAGGED, LAGGED] += scale * q11
        terms = rows.terms[t]
        for j in range(first, m):
            if rows.drifts[j - first] >= 0:
                drift = parameters[DRIFT_VAR] * rows.drifts[j - first]
                P[j, j] += dt * drift + DIFFUSE * (terms >> SEASON & 1)
        variance = parameters[WHITE_VAR] * scale * rows.white_factors[t]
        if terms:
            for kind in range(OUTLIER):
                P[kind, kind] += DIFFUSE * (terms >> kind & 1)
            variance += DIFFUSE * (terms >> OUTLIER & 1)

        gain = gains[min(t, len(gains) - 1)]
        loadings = rows.design[t]
        for i in range(m):
            total = P[i, LEVEL] + P[i, TRANSIENT] + P[i, IRREGULAR]
            for j in range(m - first):
                total += P[i, j + first] * loadings[j]
            gain[i] = total
        prediction = state[LEVEL] + state[TRANSIENT] + state[IRREGULAR]
        variance += gain[LEVEL] + gain[TRANSIENT] + gain[IRREGULAR]
        for j in range(m - first):
            prediction += state[j + first] * loadings[j]
            variance += gain[j + first] * loadings[j]
        predictions[t] = prediction
        variances[t] = variance
        error = rows.values[t] - prediction
        if not np.isnan(error):
            precision = 1.0 / variance
            for i in range(m):
                weight = gain[i] * precision
                state[i] += weight * error
                for j in range(m):
                    P[i, j] -= weight * gain[j]
        # Rounding leaves P lopsided, and the slope would pile that error onto the level.
        for j in range(m):
            P[SLOPE, j] = P[j, SLOPE]


@bare_vector_kernel
def start_state(
    rows: System, parameters: FloatArray, state: FloatArray, P: FloatArray
) -> None:
    """Fill in the state at the first row: a stationary irregular and an unknown level."""
    for i in range(len(state)):
        state[i] = 0.0
        for j in range(len(state)):
            P[i, j] = 0.0
        if i == LEVEL or i >= N_DYNAMIC:
            P[i, i] = DIFFUSE
    variance = parameters[AR_VAR] * rows.variance_factors[0]
    variance /= (1 - parameters[PACF_1] ** 2) * (1 - parameters[PACF_2] ** 2)
    P[IRREGULAR, IRREGULAR] = P[LAGGED, LAGGED] = variance
    P[IRREGULAR, LAGGED] = P[LAGGED, IRREGULAR] = parameters[PACF_1] * variance


@bare_vector_kernel
def run_smoother(
    rows: System,
    parameters: FloatArray,
    errors: FloatArray,
    variances: FloatArray,
    gains: FloatArray,
    N: FloatArray,
    work: FloatArray,
    scores: FloatArray,
    information: FloatArray,
) -> None:
    """Go back through what `run_filter` left, and score each kind of term at each row.

    A term's size is its entry in ``scores`` over that in ``information``; both have the
    shape ``(N_KINDS, n_rows)``. For a season the score is a sum of squared t values. Each
    row of ``gains`` is replaced by the smoother's vector r. ``N``, shaped like the state's
    covariance, and the three rows of ``work`` must be zero.
    """
    m = unsigned(len(N))
    first = unsigned(N_DYNAMIC)
    r, pulled, loadings = work[0], work[1], work[2]
    loadings[LEVEL] = loadings[TRANSIENT] = loadings[IRREGULAR] = 1.0
    last_elapsed = -1.0
    a = b = c = d = decay = 0.0
    for t in range(len(errors) - 1, -1, -1):
        gain = gains[t]
        residual = weight = 0.0
        if not np.isnan(errors[t]):
            precision = 1.0 / variances[t]
            for j in range(m - first):
                loadings[j + first] = rows.design[t, j]
            residual = errors[t] * precision
            weight = precision
            for i in range(m):
                total = 0.0
                for j in range(m):
                    total += N[i, j] * gain[j]
                pulled[i] = total * precision
                residual -= gain[i] * precision * r[i]
                weight += gain[i] * precision * pulled[i]
            for i in range(m):
                r[i] += loadings[i] * residual
                own = loadings[i]
                other = weight * own - pulled[i]
                for j in range(m):
                    N[i, j] += other * loadings[j] - own * pulled[j]
        for kind in range(OUTLIER):
            scores[kind, t] = r[kind]
            information[kind, t] = N[kind, kind]
        scores[OUTLIER, t] = residual
        information[OUTLIER, t] = weight
        squares = 0.0
        for j in range(first, m):
            if rows.drifts[j - first] >= 0:
                squares += r[j] ** 2 / (abs(N[j, j]) + 1 / DIFFUSE**0.5)
        scores[SEASON, t] = squares
        for i in range(m):
            gain[i] = r[i]

        dt = rows.elapsed[t]
        if dt != last_elapsed:
            a, b, c, d, _, _, _ = irregular_transition(parameters, dt)
            decay = parameters[DECAY_RATE] ** dt
            last_elapsed = dt
        r[SLOPE] += dt * r[LEVEL]
        r[TRANSIENT] *= decay
        r[IRREGULAR], r[LAGGED] = (
            a * r[IRREGULAR] + c * r[LAGGED],
            b * r[IRREGULAR] + d * r[LAGGED],
        )
        _transform(N, SLOPE, LEVEL, dt, decay, a, c, b, d)


@bare_vector_kernel
def smooth_states(
    rows: System,
    parameters: FloatArray,
    state: FloatArray,
    r: FloatArray,
) -> None:
    """Replace each row of the smoother's ``r`` by the smoothed state.

    ``state`` is the smoothed state before the first row, and is overwritten.
    """
    last_elapsed = -1.0
    a = b = c = d = q00 = q01 = q11 = decay = 0.0
    for t in range(len(r)):
        dt = rows.elapsed[t]
        if dt != last_elapsed:
            a, b, c, d, q00, q01, q11 = irregular_transition(parameters, dt)
            decay = parameters[DECAY_RATE] ** dt
            last_elapsed = dt
        scale = rows.variance_factors[t]
        level, shared, slope = _trend_shocks(parameters, dt, scale)
        state[LEVEL] += dt * state[SLOPE] + level * r[t, LEVEL] + shared * r[t, SLOPE]
        state[SLOPE] += shared * r[t, LEVEL] + slope * r[t, SLOPE]
        state[TRANSIENT] *= decay
        now, before = scale * r[t, IRREGULAR], scale * r[t, LAGGED]
        state[IRREGULAR], state[LAGGED] = (
            a * state[IRREGULAR] + b * state[LAGGED] + q00 * now + q01 * before,
            c * state[IRREGULAR] + d * state[LAGGED] + q01 * now + q11 * before,
        )
        terms = rows.terms[t]
        for kind in range(OUTLIER):
            state[kind] += DIFFUSE * (terms >> kind & 1) * r[t, kind]
        for j in range(N_DYNAMIC, len(state)):
            if rows.drifts[j - N_DYNAMIC] >= 0:
                drift = parameters[DRIFT_VAR] * rows.drifts[j - N_DYNAMIC]
                state[j] += (dt * drift + DIFFUSE * (terms >> SEASON & 1)) * r[t, j]
        for i in range(len(state)):
            r[t, i] = state[i]


@vector_inner
def _transform(
    P: FloatArray,
    target: int,
    source: int,
    dt: float,
    decay: float,
    a: float,
    b: float,
    c: float,
    d: float,
) -> None:
    """``P = T @ P @ T.T``, for the transition or its transpose."""
    m = unsigned(len(P))
    for j in range(m):
        P[target, j] += dt * P[source, j]
        P[TRANSIENT, j] *= decay
        now, before = P[IRREGULAR, j], P[LAGGED, j]
        P[IRREGULAR, j] = a * now + b * before
        P[LAGGED, j] = c * now + d * before
    for i in range(m):
        P[i, target] += dt * P[i, source]
        P[i, TRANSIENT] *= decay
        now, before = P[i, IRREGULAR], P[i, LAGGED]
        P[i, IRREGULAR] = a * now + b * before
        P[i, LAGGED] = c * now + d * before


@vector_inner
def _trend_shocks(
    parameters: FloatArray, dt: float, scale: float
) -> tuple[float, float, float]:
    """Over ``dt`` steps: the level's variance, the covariance, and the slope's variance."""
    slope = parameters[SLOPE_VAR] * dt
    lag = max(dt - 1, 0.0)
    level = parameters[LEVEL_VAR] * dt * scale + slope * lag * (2 * dt - 1) / 6
    return level, slope * lag / 2, slope


@vector_inner
def irregular_transition(
    parameters: FloatArray, dt: float
) -> tuple[float, float, float, float, float, float, float]:
    """The 2 by 2 transition over ``dt`` steps, and the three entries of its shock's covariance.

    The irregular moves in whole steps, at least one for each row.
    """
    second = parameters[PACF_2]
    first = parameters[PACF_1] * (1 - second)
    a, b, c, d = 1.0, 0.0, 0.0, 1.0
    q00 = q01 = q11 = 0.0
    for _ in range(min(max(int(dt + 0.5), 1), _LONGEST_MEMORY) if dt else 0):
        q00 += parameters[AR_VAR] * a * a
        q01 += parameters[AR_VAR] * a * c
        q11 += parameters[AR_VAR] * c * c
        a, b, c, d = first * a + second * c, first * b + second * d, a, b
    return a, b, c, d, q00, q01, q11
