"""Restricted maximum likelihood for the model's parameters, by Fisher scoring."""

import numpy as np

from skcpd._model._fisher_scoring import Workspace, maximise_likelihood
from skcpd._model._fit import Fit, degrees_of_freedom, has_term
from skcpd._model._kalman import (
    BEND,
    DECAY,
    DECAY_RATE,
    LEVEL_VAR,
    N_DYNAMIC,
    OUTLIER,
    SLOPE_VAR,
    STEP,
    System,
)
from skcpd._utils._typing import FloatArray

_START = np.array([0.1, 0.5, 0.2, 1e-3, 0.02, 0.5, 0.0, 0.9])
_START_ROWS = 100
# The irregular's lag-one correlation stays under the larger of the first and one less the
# second over the rows; a random walk seldom shows less, so it is left to the level.
_MAX_CORRELATION = 0.9
_WALK_LIMIT = 25.0
_MIN_WHITE = 1e-5  # no row is known exactly
_FASTEST_DECAY = 0.7  # what fades sooner is a burst of outliers
# The smallest series in which the irregular has one lag, and two.
ROWS_FOR_LAGS = (12, 20)
_EXCERPTS = 12
_EXCERPT_ROWS = 500


def first_guess(n: int) -> FloatArray:
    """A little of everything, with a trend that moves as far over any ``n`` rows."""
    guess = _START.copy()
    guess[[LEVEL_VAR, SLOPE_VAR]] *= min(_START_ROWS / n, 1) ** np.array([1, 3])
    return guess


def estimate(
    rows: System,
    start: FloatArray,
    stochastic_trend: bool,
    without: tuple[int, ...] = (),
) -> Fit:
    """Fit the parameters from ``start``. Unless it ``wanders``, the trend has no shocks.

    ``without`` names further parameters that are as near zero as they may be. A search
    that stalls keeps the best that it saw.
    """
    sample = _excerpts(rows)
    freedom = degrees_of_freedom(sample)
    limits = _limits(sample, freedom, len(rows.values))
    if not stochastic_trend:
        limits[1, LEVEL_VAR] = limits[1, SLOPE_VAR] = 0
    limits[:2, list(without)] = np.maximum(limits[0, list(without)], 0)
    parameters = np.minimum(np.maximum(start, limits[0]), limits[1])
    work = Workspace.of(len(sample.values), N_DYNAMIC + len(rows.drifts))
    maximise_likelihood(sample, freedom, limits, parameters, work)
    return Fit(rows, parameters)


def _limits(sample: System, freedom: int, n: int) -> FloatArray:
    """Each parameter's two bounds, and the size under which it no longer matters.

    The bounds meet for a part that the model lacks. The whole series has ``n`` rows.
    """
    first, second = (_MAX_CORRELATION * (freedom >= least) for least in ROWS_FOR_LAGS)
    most = max(_MAX_CORRELATION, 1 - _WALK_LIMIT / n) if first else 0.0
    drift = np.inf if sample.drifts.max(initial=0) > 0 else 0.0
    rates = (_START[DECAY_RATE],) * 2
    if has_term(sample.terms, DECAY).any():
        rates = _FASTEST_DECAY, max(1 - 6 / n, 0.8)
    return np.array(
        [
            [_MIN_WHITE, 0, 0, 0, 0, -first, -second, rates[0]],
            [np.inf, np.inf, np.inf, np.inf, drift, most, second, rates[1]],
            [1e-2, 1e-2, 10 / n**2, 100 / n**4, 1 / n**2, 1, 1, 0.1],
        ]
    )


def _excerpts(rows: System) -> System:
    """Stretches of a long series, with the time between them, in which the trend moves on."""
    n = len(rows.values)
    if n <= _EXCERPTS * _EXCERPT_ROWS:
        return rows
    starts = np.linspace(0, n - _EXCERPT_ROWS, _EXCERPTS).astype(np.int64)
    taken = (starts[:, None] + np.arange(_EXCERPT_ROWS)).ravel()
    sample = System._make([*(each[taken] for each in rows[:-1]), rows.drifts])
    times = rows.elapsed.cumsum()
    for row in range(_EXCERPT_ROWS, len(taken), _EXCERPT_ROWS):
        last, first = taken[row - 1], taken[row]
        # A break in the last rows of a stretch has had no time to show its size.
        passed = np.bitwise_or.reduce(rows.terms[last - 2 : first + 1])
        sample.terms[row] |= passed & ~np.uint8(1 << OUTLIER)
        if passed & (1 << BEND | 1 << DECAY):
            sample.terms[row] |= 1 << STEP
        else:
            sample.elapsed[row] = times[first] - times[last]
    return sample
