"""Effects of a given shape, as columns of the model's regression."""

import numpy as np

from skcpd._model._effect import (
    Effects,
    as_mixture,
    checkpoints_among,
    irregular_spreads,
)
from skcpd._model._events import Background, Event
from skcpd._model._fit import Fit, has_term
from skcpd._model._kalman import BEND, STEP
from skcpd._model._mixture import Mixture
from skcpd._model._placebo import widening_at_dates, widening_in_windows
from skcpd._model._posterior import Posterior, odds_of
from skcpd._model._scale import Scale
from skcpd._typing import BoolArray, FloatArray, IntArray

_HALF_LIVES = 9  # in each round of their search, from coarse to fine
_PLAIN_BEND = (
    0.05  # the p-value under which a model with no slope takes an event's bend
)


def shaped_effects(
    background: Background,
    z: FloatArray,
    times: FloatArray,
    events: list[Event],
    shape: str,
) -> Effects:
    """The effects of ``shape`` "step", "ramp" or "decay" on ``z``, which is on the scale."""
    n, k, unit = len(z), len(events), background.column.unit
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
    is_bent = slopes is not None and np.nanmin(slopes.p_values) < _PLAIN_BEND
    if lasting and not is_bent and not has_term(background.rows.terms, BEND).any():
        # Controls carry the trend here, and a needless bend would double the error.
        bends = bends[:, :0]
        noise = background.posterior(shapes[0])

    seen = ~np.isnan(z)
    checkpoints = checkpoints_among(seen & np.any([e.flags(n) for e in events], axis=0))
    windows = np.column_stack([event.flags(n) & seen for event in events])
    joint = odds_of(-2 * np.log(np.outer(chances, noise.odds)))
    sizes, means = [], []
    paths = np.zeros((n, k))
    variances = np.zeros(n)
    for i, j in zip(*joint.nonzero(), strict=True):
        rows = background.with_columns(np.hstack([bends, shapes[i]]))
        size, covariance = _last_coefficients(Fit(rows, noise.parameters[j]), k, unit)
        sizes.append([size, np.sqrt(np.abs(covariance.diagonal()))])
        scale = background.column.scale
        means.append(
            _means(scale, z, windows, checkpoints, shapes[i], size, covariance)
        )
        paths += joint[i, j] * shapes[i] * size
        variances += joint[i, j] * np.abs(
            ((shapes[i] @ covariance) * shapes[i]).sum(axis=1)
        )

    rows = background.with_columns(bends)
    rest = Fit(
        rows._replace(values=rows.values - paths.sum(axis=1) / unit),
        noise.best.parameters,
    )
    widening = np.array([_widening(noise.best, rest, e, shape) for e in events])
    odds = joint[joint > 0]
    trend = (
        rest.components.level
        + bends @ rest.state.mean[len(rest.state.mean) - bends.shape[1] :]
    )
    signal = rest.smoothed - rest.components.irregular + background.known
    everywhere = np.append(widening, np.full(len(checkpoints), widening.max()))
    return Effects(
        None
        if shape == "ramp"
        else as_mixture(odds, np.array(sizes), noise.best, widening),
        slopes,
        as_mixture(odds, np.array(means), noise.best, everywhere),
        checkpoints,
        paths,
        background.column.center + unit * signal,
        np.sqrt(
            variances * widening.max() ** 2 + (unit * irregular_spreads(rest)) ** 2
        ),
        unit * trend,
        widening.max(),
        half_life,
    )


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
        odds = odds_of(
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
    readings = np.full((len(noise.odds), 2, k), np.nan)
    for reading, parameters in zip(readings, noise.parameters, strict=True):
        fit = best.with_parameters(parameters)
        size, covariance = _last_coefficients(
            fit, len(lasting) + k, background.column.unit
        )
        errors = np.sqrt(np.abs(covariance.diagonal()))
        reading[:, places] = size[: len(places)], errors[: len(places)]
    readings /= [event.span(times) for event in events]
    return as_mixture(noise.odds, readings, best, widening_at_dates(best, BEND))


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
    weights = np.where(is_touched, scale.rate(z - np.nanmax(z)), 0.0)
    shares = windows * weights[:, None] / (weights @ windows)
    masses = weights.cumsum()[checkpoints]
    running = (weights[:, None] * shapes).cumsum(axis=0)[checkpoints] / masses[:, None]
    loadings = np.vstack([np.diag((shares * shapes).sum(axis=0)), running])
    means = loadings @ sizes
    errors = np.sqrt(np.abs(((loadings @ covariance) * loadings).sum(axis=1)))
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
