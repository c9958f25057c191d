"""Effects of a given shape, as columns of the model's regression."""

import numpy as np

from skcpd._model._effect import (
    Effects,
    as_mixture,
    checkpoints_among,
)
from skcpd._model._events import Background, Event, windows_of
from skcpd._model._fit import Fit
from skcpd._model._kalman import BEND, STEP
from skcpd._model._mixture import Mixture
from skcpd._model._placebo import widening_at_dates, widening_in_windows
from skcpd._model._posterior import Posterior, probabilities_of
from skcpd._model._scale import Scale
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_HALF_LIVES = 9  # in each round of their search, from coarse to fine


def shaped_effects(
    background: Background,
    z: FloatArray,
    times: FloatArray,
    events: list[Event],
    shape: str,
) -> Effects:
    """The effects of ``shape`` "step", "ramp" or "decay" on ``z``, which is on the scale."""
    n, k = len(z), len(events)
    scale, unit = background.column.scale, background.column.unit
    lasting = [e for e in events if shape == "step" and e.stop == n]
    bends = np.reshape([event.ramp(times) for event in lasting], (-1, n)).T
    if shape == "decay":
        half_lives, chances, noise = _decays(background, times, events)
        shapes = [_shapes(times, events, shape, each) for each in half_lives]
        half_life = float(np.exp(chances @ np.log(half_lives)))
    else:
        shapes, chances, half_life = [_shapes(times, events, shape)], np.ones(1), np.nan
        noise = background.posterior(bends, shapes[0])
    slopes = None
    if lasting or shape == "ramp":
        slopes = _slopes(background, noise, times, events, lasting)

    seen = ~np.isnan(z)
    windows = windows_of(events, n) & seen[:, None]
    checkpoints = checkpoints_among(windows.sum(axis=1) > 0)
    odds = probabilities_of(-2 * np.log(np.outer(chances, noise.probabilities)))
    sizes, means = [], []
    paths, variances = np.zeros((n, k)), np.zeros(n)
    for i, j in zip(*odds.nonzero(), strict=True):
        own = shapes[i]
        fit = Fit(background.with_columns(np.hstack([bends, own])), noise.parameters[j])
        size, covariance = _last_coefficients(fit, k, unit)
        sizes.append([size, np.sqrt(_variances(np.eye(k), covariance))])
        means.append(_means(scale, z, windows, checkpoints, own, size, covariance))
        paths += odds[i, j] * own * size
        variances += odds[i, j] * _variances(own, covariance)

    rows = background.with_columns(bends)
    untouched = rows.values - paths.sum(axis=1) / unit
    rest = Fit(rows._replace(values=untouched), noise.best.parameters)
    widening = np.array([_widening(noise.best, rest, e, shape) for e in events])
    bent = bends @ rest.state.mean[len(rest.state.mean) - len(lasting) :]
    at_start = as_mixture(odds[odds > 0], sizes, noise.best, widening)
    expected, spreads = background.signal(rest)
    return Effects(
        jumps=None if shape == "ramp" else at_start,
        slopes=slopes,
        means=as_mixture(odds[odds > 0], means, noise.best, widening),
        checkpoints=checkpoints,
        paths=paths,
        expected=expected,
        deviations=np.sqrt(variances * widening.max() ** 2 + spreads**2),
        trend=unit * (rest.components.level + bent),
        widening=widening.max(),
        half_life=half_life,
    )


def _variances(loadings: FloatArray, covariance: FloatArray) -> FloatArray:
    """Of the sum of the coefficients that each row of ``loadings`` weighs."""
    return np.abs(((loadings @ covariance) * loadings).sum(axis=1))


def _shapes(
    times: FloatArray, events: list[Event], shape: str, half_life: float = np.inf
) -> FloatArray:
    if shape == "ramp":
        return np.column_stack([event.ramp(times) for event in events])
    return np.column_stack([event.decay(times, half_life) for event in events])


def _last_coefficients(fit: Fit, k: int, unit: float) -> tuple[FloatArray, FloatArray]:
    """The estimates of the last ``k`` coefficients, and their covariance."""
    mean, covariance = fit.state
    return unit * mean[-k:], unit**2 * fit.scale * covariance[-k:, -k:]


def _decays(
    background: Background, times: FloatArray, events: list[Event]
) -> tuple[FloatArray, FloatArray, Posterior]:
    """The plausible half-lives, which the events share; their odds; and the noise."""
    low, high = 0.5, max(event.span(times) for event in events)
    for _ in range(3):
        half_lives = np.geomspace(low, high, _HALF_LIVES)
        rows = [
            background.with_columns(_shapes(times, events, "decay", h))
            for h in half_lives
        ]
        odds = probabilities_of(
            np.array([Fit(each, background.parameters).deviance for each in rows])
        )
        kept = np.flatnonzero(odds)
        low, high = half_lives[np.clip([kept[0] - 1, kept[-1] + 1], 0, _HALF_LIVES - 1)]
    noise = background.posterior(
        _shapes(times, events, "decay", half_lives[odds.argmax()])
    )
    return half_lives[kept], odds[kept], noise


def _slopes(
    background: Background,
    noise: Posterior,
    times: FloatArray,
    events: list[Event],
    lasting: list[Event],
) -> Mixture:
    """From the bends of the ``lasting`` steps, which precede them, or else from the ramps."""
    k, best = len(events), noise.best
    places = [events.index(event) for event in lasting or events]
    readings = np.full((len(noise.probabilities), 2, k), np.nan)
    for reading, parameters in zip(readings, noise.parameters, strict=True):
        fit = best.with_parameters(parameters)
        size, covariance = _last_coefficients(
            fit, len(lasting) + k, background.column.unit
        )
        errors = np.sqrt(np.abs(covariance.diagonal()))
        reading[:, places] = size[: len(places)], errors[: len(places)]
    readings /= [event.span(times) for event in events]
    return as_mixture(
        noise.probabilities, readings, best, np.array([widening_at_dates(best, BEND)])
    )


def _widening(fit: Fit, rest: Fit, event: Event, shape: str) -> float:
    """``rest`` is ``fit`` without the effects."""
    if event.stop < len(fit.errors) and shape != "decay":
        return widening_in_windows(rest, event)
    return widening_at_dates(fit, BEND if shape == "ramp" else STEP)


def _means(
    scale: Scale,
    z: FloatArray,
    windows: BoolArray,
    checkpoints: IntArray,
    shapes: FloatArray,
    sizes: FloatArray,
    covariance: FloatArray,
) -> FloatArray:
    """One model's `Effects.means`, and their standard errors.

    ``windows`` flags each event's observed rows, and is shaped like the ``shapes``.
    """
    is_touched = windows.any(axis=1)
    weights = np.where(is_touched, scale.derivative(z - np.nanmax(z)), 0.0)
    shares = windows * weights[:, None] / (weights @ windows)
    masses = weights.cumsum()[checkpoints]
    running = (weights[:, None] * shapes).cumsum(axis=0)[checkpoints] / masses[:, None]
    loadings = np.vstack([np.diag((shares * shapes).sum(axis=0)), running])
    means = loadings @ sizes
    errors = np.sqrt(_variances(loadings, covariance))
    if not scale.is_log:
        return np.array([means, errors])
    # The mean of percentages is only nearly that of their logarithms.
    own = (shares * np.expm1(-shapes * sizes)).sum(axis=0)
    together = (weights * np.expm1(-shapes @ sizes)).cumsum()[checkpoints] / masses
    exact = -np.log1p(np.append(own, together).clip(-1 + 1e-15))
    ratios = np.divide(
        exact, means, out=np.ones(len(means)), where=np.abs(means) > 1e-9
    )
    return np.array([exact, errors * (np.abs(ratios) if len(sizes) == 1 else 1)])
