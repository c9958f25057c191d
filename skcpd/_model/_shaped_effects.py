"""Effects of a given shape, as regressors in the model."""

import numpy as np

from skcpd._model._effect import Effects, as_mixture, checkpoints_among
from skcpd._model._events import Background, Event, windows_of
from skcpd._model._fit import Fit
from skcpd._model._kalman import BEND, STEP
from skcpd._model._mixture import Mixture
from skcpd._model._placebo import widening_at_dates, widening_in_windows
from skcpd._model._posterior import Posterior, probabilities_of
from skcpd._model._scale import Scale
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

# The search for a decay's half-life: its least value in steps, and the points of a grid
# that is narrowed so many times.
_MIN_HALF_LIFE = 0.5
_HALF_LIVES = 9
_ROUNDS = 3
_ROUNDING = 1e-9  # on the log scale: a smaller mean effect is none


def shaped_effects(
    background: Background,
    z: FloatArray,
    times: FloatArray,
    events: list[Event],
    shape: str,
) -> Effects:
    """Regress on the events' shapes, under each plausible noise and half-life.

    A step that lasts to the end may change the slope too. That is fitted beside it, and is
    no part of its path.

    Parameters
    ----------
    background : Background
    z : ndarray of shape (n_rows,)
        The column on the model's scale.
    times : ndarray of shape (n_rows,)
    events : list of Event
    shape : {"step", "ramp", "decay"}

    Returns
    -------
    Effects
    """
    n, k = len(z), len(events)
    scale, unit = background.column.scale, background.column.unit
    lasting = [event for event in events if shape == "step" and event.stop == n]
    bends = np.reshape([event.ramp(times) for event in lasting], (-1, n)).T
    if shape == "decay":
        half_lives, design_probabilities, noise = _decays(background, times, events)
        designs = [_regressors(times, events, shape, each) for each in half_lives]
        half_life = float(np.exp(design_probabilities @ np.log(half_lives)))
    else:
        designs = [_regressors(times, events, shape)]
        design_probabilities = np.ones(1)
        half_life = np.nan
        noise = background.posterior(np.hstack([bends, designs[0]]))
    slopes = None
    if lasting or shape == "ramp":
        slopes = _slopes(background, noise, times, events, lasting)

    windows = windows_of(events, n) & ~np.isnan(z)[:, None]
    checkpoints = checkpoints_among(windows.sum(axis=1) > 0)
    joint = np.outer(design_probabilities, noise.probabilities)
    joint = probabilities_of(-2 * np.log(joint))
    jumps, means = [], []
    paths, variances = np.zeros((n, k)), np.zeros(n)
    for i, j in zip(*joint.nonzero(), strict=True):
        design = designs[i]
        fit = Fit(
            background.with_columns(np.hstack([bends, design])), noise.parameters[j]
        )
        estimates, covariance = _last_coefficients(fit, k, unit)
        jumps.append([estimates, np.sqrt(_variances(np.eye(k), covariance))])
        means.append(
            _means(scale, z, windows, checkpoints, design, estimates, covariance)
        )
        paths += joint[i, j] * design * estimates
        variances += joint[i, j] * _variances(design, covariance)
    probabilities = joint[joint > 0]

    system = background.with_columns(bends)
    without_paths = system.values - paths.sum(axis=1) / unit
    rest = Fit(system._replace(values=without_paths), noise.best.parameters)
    widening = np.array([_widening(noise.best, rest, event, shape) for event in events])
    bend_effects = bends @ rest.state.mean[len(rest.state.mean) - len(lasting) :]
    expected, deviations = background.signal(rest)
    at_start = None
    if shape != "ramp":
        at_start = as_mixture(probabilities, jumps, noise.best, widening)
    return Effects(
        jumps=at_start,
        slopes=slopes,
        means=as_mixture(probabilities, means, noise.best, widening),
        checkpoints=checkpoints,
        paths=paths,
        expected=expected,
        deviations=np.sqrt(variances * widening.max() ** 2 + deviations**2),
        trend=unit * (rest.components.level + bend_effects),
        widening=widening.max(),
        half_life=half_life,
    )


def _variances(loadings: FloatArray, covariance: FloatArray) -> FloatArray:
    """The variance of each row of ``loadings`` times coefficients with this covariance."""
    return np.abs(((loadings @ covariance) * loadings).sum(axis=1))


def _regressors(
    times: FloatArray, events: list[Event], shape: str, half_life: float = np.inf
) -> FloatArray:
    """Of shape ``(n_rows, n_events)``. A step is a decay with an infinite half-life."""
    if shape == "ramp":
        return np.column_stack([event.ramp(times) for event in events])
    return np.column_stack([event.decay(times, half_life) for event in events])


def _last_coefficients(fit: Fit, k: int, unit: float) -> tuple[FloatArray, FloatArray]:
    """Read the last ``k`` coefficients from the filter's final state.

    Parameters
    ----------
    fit : Fit
    k : int
    unit : float
        What one standardised unit is on the model's scale.

    Returns
    -------
    estimates : ndarray of shape (k,)
        On that scale.
    covariance : ndarray of shape (k, k)
    """
    mean, covariance = fit.state
    return unit * mean[-k:], unit**2 * fit.scale * covariance[-k:, -k:]


def _decays(
    background: Background, times: FloatArray, events: list[Event]
) -> tuple[FloatArray, FloatArray, Posterior]:
    """Search for the half-life that the events share.

    Returns
    -------
    half_lives, probabilities : ndarray of shape (n_plausible,)
        The first are in steps.
    noise : Posterior
        At the likeliest of them.
    """
    low, high = _MIN_HALF_LIFE, max(event.span(times) for event in events)
    for _ in range(_ROUNDS):
        half_lives = np.geomspace(low, high, _HALF_LIVES)
        designs = [_regressors(times, events, "decay", each) for each in half_lives]
        fits = (Fit(background.with_columns(d), background.parameters) for d in designs)
        probabilities = probabilities_of(np.array([fit.deviance for fit in fits]))
        kept = np.flatnonzero(probabilities)
        low, high = half_lives[np.clip([kept[0] - 1, kept[-1] + 1], 0, _HALF_LIVES - 1)]
    noise = background.posterior(designs[probabilities.argmax()])
    return half_lives[kept], probabilities[kept], noise


def _slopes(
    background: Background,
    noise: Posterior,
    times: FloatArray,
    events: list[Event],
    lasting: list[Event],
) -> Mixture:
    """`Effects.slopes`.

    Parameters
    ----------
    noise : Posterior
        Its last regressors are a ramp for each lasting step, and then one for each event.
    lasting : list of Event
        The steps that last to the end. If there are none, the events are ramps.
    """
    k, best = len(events), noise.best
    places = [events.index(event) for event in lasting or events]
    readings = np.full((len(noise.probabilities), 2, k), np.nan)
    for reading, parameters in zip(readings, noise.parameters, strict=True):
        fit = best.with_parameters(parameters)
        rises, covariance = _last_coefficients(
            fit, len(lasting) + k, background.column.unit
        )
        errors = np.sqrt(np.abs(covariance.diagonal()))
        reading[:, places] = rises[: len(places)], errors[: len(places)]
    readings /= [event.span(times) for event in events]
    widening = np.array([widening_at_dates(best, BEND)])
    return as_mixture(noise.probabilities, readings, best, widening)


def _widening(fit: Fit, rest: Fit, event: Event, shape: str) -> float:
    """The factor on an event's standard errors, from the placebos that resemble it.

    Parameters
    ----------
    fit : Fit
        With the events as regressors.
    rest : Fit
        With their effects subtracted instead.
    """
    if event.stop < len(fit.errors) and shape != "decay":
        return widening_in_windows(rest, event)
    return widening_at_dates(fit, BEND if shape == "ramp" else STEP)


def _means(
    scale: Scale,
    z: FloatArray,
    windows: BoolArray,
    checkpoints: IntArray,
    design: FloatArray,
    estimates: FloatArray,
    covariance: FloatArray,
) -> FloatArray:
    """One model's `Effects.means`.

    Parameters
    ----------
    windows : ndarray of bool, of shape (n_rows, n_events)
        Each event's observed rows.
    design : ndarray of shape (n_rows, n_events)
    estimates : ndarray of shape (n_events,)
        The coefficients of the design, on the ``scale``.
    covariance : ndarray of shape (n_events, n_events)

    Returns
    -------
    ndarray of shape (2, n_events + n_checkpoints)
        The mean effects, and their standard errors.
    """
    weights = np.where(windows.any(axis=1), scale.derivative(z - np.nanmax(z)), 0.0)
    shares = windows * weights[:, None] / (weights @ windows)
    masses = weights.cumsum()[checkpoints]
    running = (weights[:, None] * design).cumsum(axis=0)[checkpoints] / masses[:, None]
    loadings = np.vstack([np.diag((shares * design).sum(axis=0)), running])
    means = loadings @ estimates
    errors = np.sqrt(_variances(loadings, covariance))
    if not scale.is_log:
        return np.array([means, errors])
    # The mean of percentages is only nearly that of their logarithms.
    of_each = (shares * np.expm1(-design * estimates)).sum(axis=0)
    of_all = (weights * np.expm1(-design @ estimates)).cumsum()[checkpoints] / masses
    exact = -np.log1p(np.append(of_each, of_all).clip(-1 + 1e-15))
    if len(estimates) == 1:
        # The errors scale with the means, which keeps the one coefficient's t value.
        is_clear = np.abs(means) > _ROUNDING
        errors[is_clear] *= np.abs(exact[is_clear] / means[is_clear])
    return np.array([exact, errors])
