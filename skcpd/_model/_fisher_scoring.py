"""Fisher scoring of the restricted likelihood, within bounds on each parameter."""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._jit import bare_vector_kernel, inlined, vector_inner
from skcpd._model._kalman import (
    AR_VAR,
    DIFFUSE,
    N_PARAMETERS,
    N_VARIANCES,
    PACF_1,
    PACF_2,
    UNINFORMATIVE,
    System,
    run_filter,
    start_state,
)
from skcpd._model._numerics import TINY
from skcpd._utils._typing import FloatArray

# These bound the time, and hardly move an answer.
_MAX_ITERATIONS = 20
_TOLERANCE = 0.05  # in deviance
_DIFFERENCE = 1e-3  # of a parameter's size, for its derivative
_BACKTRACKS = 4
_SHRINKAGE = 0.3  # of the step, each time that it overshoots
_SWEEPS = 200
_DAMPING = 1e-3
# The share of its variance that the autoregression may lose in one step, and how far a
# correlation or a rate may move. One that loses all, or leaps to a bound, stays there.
_MAX_AR_LOSS = 0.8
_MAX_MOVE = 0.4
_CURRENT = N_PARAMETERS  # the row of the workspace that belongs to no derivative


class Workspace(NamedTuple):
    """The arrays that the kernels write to, since they allocate none.

    Attributes
    ----------
    trials : ndarray of shape (N_PARAMETERS + 1, N_PARAMETERS)
        The parameters with each in turn nudged, and last the current ones.
    predictions, variances : ndarray of shape (N_PARAMETERS + 1, n_rows)
        The filter's output for each trial.
    covariance : ndarray of shape (n_states, n_states)
    vectors : ndarray of shape (2, n_states)
        The state and the gain.
    curvature : ndarray of shape (N_PARAMETERS, N_PARAMETERS)
        The expected second derivatives of the deviance.
    newton : ndarray of shape (3, N_PARAMETERS)
        The gradient, the step, and the unit in which each parameter is measured.
    """

    trials: FloatArray
    predictions: FloatArray
    variances: FloatArray
    covariance: FloatArray
    vectors: FloatArray
    curvature: FloatArray
    newton: FloatArray

    @classmethod
    def of(cls, n_rows: int, n_states: int) -> "Workspace":
        return cls(
            np.empty((N_PARAMETERS + 1, N_PARAMETERS)),
            np.empty((N_PARAMETERS + 1, n_rows)),
            np.empty((N_PARAMETERS + 1, n_rows)),
            np.empty((n_states, n_states)),
            np.empty((2, n_states)),
            np.empty((N_PARAMETERS, N_PARAMETERS)),
            np.empty((3, N_PARAMETERS)),
        )


@bare_vector_kernel
def maximise_likelihood(
    system: System,
    dof: int,
    limits: FloatArray,
    parameters: FloatArray,
    work: Workspace,
) -> None:
    """Improve the parameters in place. Each step lowers the deviance, so none can diverge.

    Parameters
    ----------
    system : System
    dof : int
        Its residual degrees of freedom.
    limits : ndarray of shape (3, N_PARAMETERS)
        The lower bounds, the upper bounds, and the sizes that no longer matter.
    parameters : ndarray of shape (N_PARAMETERS,)
        Within those bounds.
    work : Workspace
    """
    gradient, steps, units = work.newton[0], work.newton[1], work.newton[2]
    trial = work.trials[_CURRENT]
    deviance = np.inf
    scale = 1.0
    for iteration in range(_MAX_ITERATIONS):
        if iteration:
            _nudge(limits, parameters, work)
            for i in range(N_PARAMETERS):
                if units[i]:
                    nudged, _ = _run_trial(system, dof, i, work)
                    gradient[i] = (nudged - deviance) / _DIFFERENCE
            _curvature(system.values, dof, scale, work)
            _newton_step(limits, parameters, work)
        reached = np.inf
        for _ in range(_BACKTRACKS):
            for i in range(N_PARAMETERS):
                trial[i] = parameters[i] + (steps[i] * units[i] if iteration else 0.0)
                steps[i] *= _SHRINKAGE
            _normalise(trial, limits)
            reached, scale = _run_trial(system, dof, _CURRENT, work)
            if reached < deviance:
                break
        if not reached < deviance:
            return
        for i in range(N_PARAMETERS):
            parameters[i] = trial[i]
        if deviance - reached < _TOLERANCE:
            return
        deviance = reached


@vector_inner
def _normalise(parameters: FloatArray, limits: FloatArray) -> None:
    """Put the largest variance at 1, which keeps `DIFFUSE` large beside it."""
    largest = TINY
    for i in range(N_VARIANCES):
        largest = max(largest, parameters[i])
    for i in range(N_PARAMETERS):
        value = parameters[i] / largest if i < N_VARIANCES else parameters[i]
        parameters[i] = min(max(value, limits[0, i]), limits[1, i])


# Pasted into its caller, since each function above the filter compiles the filter anew.
@inlined
def _run_trial(
    system: System, dof: int, i: int, work: Workspace
) -> tuple[float, float]:
    """Run the filter with the parameters ``work.trials[i]``, and return its `_deviance`."""
    state = work.vectors[0]
    predictions = work.predictions[i]
    variances = work.variances[i]
    start_state(system, work.trials[i], state, work.covariance)
    run_filter(
        system,
        work.trials[i],
        state,
        work.covariance,
        predictions,
        variances,
        work.vectors[1:],
    )
    return _deviance(system.values, predictions, variances, dof)


@vector_inner
def _deviance(
    values: FloatArray, predictions: FloatArray, variances: FloatArray, dof: int
) -> tuple[float, float]:
    """The restricted likelihood of one-step forecasts; each array has an entry a row.

    Returns
    -------
    deviance : float
        Up to a constant.
    scale : float
        The estimate of the variances' common factor.
    """
    squares = TINY
    determinant = 1.0
    logs = 0.0
    for t in range(len(predictions)):
        variances[t] = max(variances[t], 1 / DIFFUSE)
        if not np.isnan(values[t]):
            squares += (values[t] - predictions[t]) ** 2 / variances[t]
            determinant *= variances[t]
            if not 1e-100 < determinant < 1e100:
                logs += np.log(determinant)
                determinant = 1.0
    return dof * np.log(squares) + logs + np.log(determinant), squares / dof


@vector_inner
def _nudge(limits: FloatArray, parameters: FloatArray, work: Workspace) -> None:
    """Put in ``work`` each parameter's unit, and a trial for its forward difference.

    A unit of 0 marks a parameter that stays as it is.
    """
    units = work.newton[2]
    largest = 0  # this variance is the unit of the others
    for i in range(N_VARIANCES):
        largest = i if parameters[i] > parameters[largest] else largest
    for i in range(N_PARAMETERS):
        stays = limits[0, i] == limits[1, i] or i == largest
        stays |= PACF_1 <= i <= PACF_2 and parameters[AR_VAR] == 0
        units[i] = 0.0 if stays else limits[2, i] + parameters[i] * (i < N_VARIANCES)
        for j in range(N_PARAMETERS):
            work.trials[i, j] = parameters[j] + _DIFFERENCE * units[i] * (i == j)


@vector_inner
def _curvature(values: FloatArray, dof: int, scale: float, work: Workspace) -> None:
    """Put in ``work`` the expected second derivatives, from the output of the trials.

    ``scale`` is what `_deviance` gave at the current parameters.
    """
    units = work.newton[2]
    n = len(values)
    for i in range(N_PARAMETERS):
        if not units[i]:
            continue
        # From here on they hold the derivatives of the standardised error and log variance.
        shifts, log_variances = work.predictions[i], work.variances[i]
        total = 0.0
        for t in range(n):
            variance = work.variances[_CURRENT, t]
            weight = (not np.isnan(values[t])) / _DIFFERENCE
            shifts[t] -= work.predictions[_CURRENT, t]
            shifts[t] *= weight / np.sqrt(variance * scale)
            log_variances[t] = (
                (log_variances[t] / variance - 1) * weight * (variance < UNINFORMATIVE)
            )
            total += log_variances[t]
        for j in range(i + 1):
            if units[j]:
                product = others = 0.0
                for t in range(n):
                    product += log_variances[t] * work.variances[j, t]
                    product += 2 * shifts[t] * work.predictions[j, t]
                    others += work.variances[j, t]
                # The common factor takes up the mean of the log variances.
                product -= total * others / dof
                work.curvature[i, j] = work.curvature[j, i] = product
        work.curvature[i, i] = abs(work.curvature[i, i]) * (1 + _DAMPING) + _DAMPING


@vector_inner
def _newton_step(limits: FloatArray, parameters: FloatArray, work: Workspace) -> None:
    """Put in ``work`` the step that minimises the quadratic, by bounded coordinate descent."""
    gradient, steps, units = work.newton[0], work.newton[1], work.newton[2]
    for i in range(N_PARAMETERS):
        steps[i] = 0.0
    for _ in range(_SWEEPS):
        for i in range(N_PARAMETERS):
            if units[i]:
                pull = gradient[i]
                for j in range(N_PARAMETERS):
                    if units[j]:
                        pull += work.curvature[i, j] * steps[j]
                least = (limits[0, i] - parameters[i]) / units[i]
                most = (limits[1, i] - parameters[i]) / units[i]
                if i == AR_VAR:
                    least = max(least, -_MAX_AR_LOSS)
                elif i >= N_VARIANCES:
                    least, most = max(least, -_MAX_MOVE), min(most, _MAX_MOVE)
                steps[i] = min(max(steps[i] - pull / work.curvature[i, i], least), most)
