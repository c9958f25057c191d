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
"""A row whose forecast has more variance than this is diffuse: it only fixes an unknown."""
_LONGEST_MEMORY = 512  # steps of time after which the irregular has forgotten


class System(NamedTuple):
    """A series as the filter reads it: its values, and all that varies in the model.

    Attributes
    ----------
    values : ndarray of shape (n_rows,)
        Standardised, with NaN in gaps.
    elapsed : ndarray of shape (n_rows,)
        The time since the row before, in steps.
    variance_factors : ndarray of shape (n_rows,)
        The factor on the variances of the irregular and of the level's shock.
    white_factors : ndarray of shape (n_rows,)
        The further factor on the variance of the white noise: one over the row's weight.
    terms : ndarray of uint8, of shape (n_rows,)
        Bit ``kind`` is set where a term of that kind begins.
    design : ndarray of shape (n_rows, n_coefficients)
        The regressors.
    drifts : ndarray of shape (n_coefficients,)
        Each coefficient's variance per step, over the parameter ``DRIFT_VAR``. It is
        negative for one that is no part of a season which may drift or change.
    """

    values: FloatArray
    elapsed: FloatArray
    variance_factors: FloatArray
    white_factors: FloatArray
    terms: np.ndarray
    design: FloatArray
    drifts: FloatArray


@bare_vector_kernel
def run_filter(
    system: System,
    parameters: FloatArray,
    state: FloatArray,
    P: FloatArray,
    predictions: FloatArray,
    variances: FloatArray,
    gains: FloatArray,
) -> None:
    """Run the Kalman filter through ``system``, and write the results in place.

    Parameters
    ----------
    system : System
    parameters : ndarray of shape (N_PARAMETERS,)
    state : ndarray of shape (n_states,)
        The state before the first row; it becomes that after the last.
    P : ndarray of shape (n_states, n_states)
        Likewise its covariance.
    predictions, variances : ndarray of shape (n_rows,)
        They get each row's one-step forecast and the variance of its error.
    gains : ndarray of shape (n_rows, n_states) or (1, n_states)
        It gets the covariance of the predicted state with each row, which is the Kalman
        gain times that variance. A single row serves as workspace.
    """
    m = unsigned(len(state))
    first = unsigned(N_DYNAMIC)
    last_elapsed = -1.0
    a = b = c = d = q00 = q01 = q11 = decay = 0.0
    for t in range(len(predictions)):
        dt = system.elapsed[t]
        if dt != last_elapsed:
            a, b, c, d, q00, q01, q11 = irregular_transition(parameters, dt)
            decay = parameters[DECAY_RATE] ** dt
            last_elapsed = dt
        apply_transition(state, LEVEL, SLOPE, dt, decay, a, b, c, d)
        _transform(P, LEVEL, SLOPE, dt, decay, a, b, c, d)
        scale = system.variance_factors[t]
        level, shared, slope = _trend_shocks(parameters, dt, scale)
        P[LEVEL, LEVEL] += level
        P[LEVEL, SLOPE] += shared
        P[SLOPE, LEVEL] += shared
        P[SLOPE, SLOPE] += slope
        P[IRREGULAR, IRREGULAR] += scale * q00
        P[IRREGULAR, LAGGED] += scale * q01
        P[LAGGED, IRREGULAR] += scale * q01
        P[LAGGED, LAGGED] += scale * q11
        terms = system.terms[t]
        for j in range(first, m):
            if system.drifts[j - first] >= 0:
                drift = parameters[DRIFT_VAR] * system.drifts[j - first]
                P[j, j] += dt * drift + DIFFUSE * (terms >> SEASON & 1)
        variance = parameters[WHITE_VAR] * scale * system.white_factors[t]
        if terms:
            for kind in range(OUTLIER):
                P[kind, kind] += DIFFUSE * (terms >> kind & 1)
            variance += DIFFUSE * (terms >> OUTLIER & 1)

        gain = gains[min(t, len(gains) - 1)]
        loadings = system.design[t]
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
        error = system.values[t] - prediction
        if not np.isnan(error):
            precision = 1.0 / variance
            for i in range(m):
                weight = gain[i] * precision
                state[i] += weight * error
                for j in range(m):
                    P[i, j] -= weight * gain[j]
        # Rounding leaves P asymmetric, and the slope would pile that error onto the level.
        for j in range(m):
            P[SLOPE, j] = P[j, SLOPE]


@bare_vector_kernel
def start_state(
    system: System, parameters: FloatArray, state: FloatArray, P: FloatArray
) -> None:
    """Fill ``state`` and ``P`` for the start of `run_filter`.

    The irregular is stationary, the level and the coefficients are diffuse, and the slope
    and the transient are zero until a term frees them.
    """
    for i in range(len(state)):
        state[i] = 0.0
        for j in range(len(state)):
            P[i, j] = 0.0
        if i == LEVEL or i >= N_DYNAMIC:
            P[i, i] = DIFFUSE
    variance = parameters[AR_VAR] * system.variance_factors[0]
    variance /= (1 - parameters[PACF_1] ** 2) * (1 - parameters[PACF_2] ** 2)
    P[IRREGULAR, IRREGULAR] = P[LAGGED, LAGGED] = variance
    P[IRREGULAR, LAGGED] = P[LAGGED, IRREGULAR] = parameters[PACF_1] * variance


@bare_vector_kernel
def run_smoother(
    system: System,
    parameters: FloatArray,
    errors: FloatArray,
    variances: FloatArray,
    gains: FloatArray,
    N: FloatArray,
    work: FloatArray,
    scores: FloatArray,
    information: FloatArray,
) -> None:
    """Go backwards through the filter's output, and score each kind of term at each row.

    Parameters
    ----------
    system : System
    parameters : ndarray of shape (N_PARAMETERS,)
    errors, variances : ndarray of shape (n_rows,)
        The one-step errors, with NaN in gaps, and their variances.
    gains : ndarray of shape (n_rows, n_states)
        From `run_filter`. Each row is replaced by the smoother's vector r.
    N : ndarray of shape (n_states, n_states)
        Zeros, as workspace for the covariance of r.
    work : ndarray of shape (3, n_states)
        Zeros. Its first row ends as r before the first row of the series.
    scores, information : ndarray of shape (N_KINDS, n_rows)
        They get the fields of `Scan`. For a change of season the score is a sum of squared
        t values at a scale of 1, and the information is left as it is.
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
                loadings[j + first] = system.design[t, j]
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
            if system.drifts[j - first] >= 0:
                squares += r[j] ** 2 / (abs(N[j, j]) + 1 / DIFFUSE**0.5)
        scores[SEASON, t] = squares
        for i in range(m):
            gain[i] = r[i]

        dt = system.elapsed[t]
        if dt != last_elapsed:
            a, b, c, d, _, _, _ = irregular_transition(parameters, dt)
            decay = parameters[DECAY_RATE] ** dt
            last_elapsed = dt
        apply_transition(r, SLOPE, LEVEL, dt, decay, a, c, b, d)
        _transform(N, SLOPE, LEVEL, dt, decay, a, c, b, d)


@bare_vector_kernel
def smooth_states(
    system: System,
    parameters: FloatArray,
    state: FloatArray,
    r: FloatArray,
) -> None:
    """Turn the smoother's vectors r into the smoothed states, in a forward pass.

    Parameters
    ----------
    system : System
    parameters : ndarray of shape (N_PARAMETERS,)
    state : ndarray of shape (n_states,)
        The smoothed state before the first row; it is overwritten.
    r : ndarray of shape (n_rows, n_states)
        From `run_smoother`. Each row is replaced by its smoothed state.
    """
    last_elapsed = -1.0
    a = b = c = d = q00 = q01 = q11 = decay = 0.0
    for t in range(len(r)):
        dt = system.elapsed[t]
        if dt != last_elapsed:
            a, b, c, d, q00, q01, q11 = irregular_transition(parameters, dt)
            decay = parameters[DECAY_RATE] ** dt
            last_elapsed = dt
        scale = system.variance_factors[t]
        level, shared, slope = _trend_shocks(parameters, dt, scale)
        state[LEVEL] += dt * state[SLOPE] + level * r[t, LEVEL] + shared * r[t, SLOPE]
        state[SLOPE] += shared * r[t, LEVEL] + slope * r[t, SLOPE]
        state[TRANSIENT] *= decay
        now, before = scale * r[t, IRREGULAR], scale * r[t, LAGGED]
        state[IRREGULAR], state[LAGGED] = (
            a * state[IRREGULAR] + b * state[LAGGED] + q00 * now + q01 * before,
            c * state[IRREGULAR] + d * state[LAGGED] + q01 * now + q11 * before,
        )
        terms = system.terms[t]
        for kind in range(OUTLIER):
            state[kind] += DIFFUSE * (terms >> kind & 1) * r[t, kind]
        for j in range(N_DYNAMIC, len(state)):
            if system.drifts[j - N_DYNAMIC] >= 0:
                drift = parameters[DRIFT_VAR] * system.drifts[j - N_DYNAMIC]
                state[j] += (dt * drift + DIFFUSE * (terms >> SEASON & 1)) * r[t, j]
        for i in range(len(state)):
            r[t, i] = state[i]


@vector_inner
def apply_transition(
    x: FloatArray,
    target: int,
    source: int,
    dt: float,
    decay: float,
    a: float,
    b: float,
    c: float,
    d: float,
) -> None:
    """``x = T @ x``, where ``T`` is the transition over ``dt`` steps or its transpose.

    Parameters
    ----------
    x : ndarray of shape (n_states,)
    target, source : int
        `LEVEL` and `SLOPE`; the other way round for the transpose.
    dt : float
    decay : float
        The share of a transient that is left.
    a, b, c, d : float
        The irregular's 2 by 2 block of ``T``, row by row.
    """
    x[target] += dt * x[source]
    x[TRANSIENT] *= decay
    now, before = x[IRREGULAR], x[LAGGED]
    x[IRREGULAR] = a * now + b * before
    x[LAGGED] = c * now + d * before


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
    """``P = T @ P @ T.T``, with ``T`` and the other arguments as in `apply_transition`."""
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
    """The covariance of the trend's shocks, summed over ``dt`` steps.

    ``scale`` is the row's factor on the variance of the level's own shock.

    Returns
    -------
    level, shared, slope : float
        The level's variance, the covariance, and the slope's variance.
    """
    slope = parameters[SLOPE_VAR] * dt
    lag = max(dt - 1, 0.0)
    level = parameters[LEVEL_VAR] * dt * scale + slope * lag * (2 * dt - 1) / 6
    return level, slope * lag / 2, slope


@vector_inner
def irregular_transition(
    parameters: FloatArray, dt: float
) -> tuple[float, float, float, float, float, float, float]:
    """How the AR(2) irregular and its lag move over ``dt`` steps.

    They move in whole steps: at least one, unless ``dt`` is 0.

    Returns
    -------
    a, b, c, d : float
        The 2 by 2 transition matrix, row by row.
    q00, q01, q11 : float
        The covariance matrix of the shocks.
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
