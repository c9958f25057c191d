"""Restricted maximum likelihood for the model's parameters, by Fisher scoring."""

import numpy as np

from skcpd._model._fisher_scoring import Workspace, maximise_likelihood
from skcpd._model._fit import Fit, degrees_of_freedom
from skcpd._model._kalman import (
    BEND,
    DECAY,
    DECAY_RATE,
    DRIFT_VAR,
    LEVEL_VAR,
    N_DYNAMIC,
    N_PARAMETERS,
    OUTLIER,
    PACF_1,
    PACF_2,
    SLOPE_VAR,
    STEP,
    WHITE_VAR,
    System,
)
from skcpd._model._terms import has_term
from skcpd._utils._typing import FloatArray

# A first guess at each parameter, for a series of up to `_START_ROWS` rows.
_START = np.array([0.1, 0.5, 0.2, 1e-3, 0.02, 0.5, 0.0, 0.9])
_START_ROWS = 100
# The irregular's first partial autocorrelation stays under the larger of the first and one
# less the second over the rows. A random walk seldom shows less, so it is left to the level.
_MAX_CORRELATION = 0.9
_WALK_LIMIT = 25.0
_MIN_WHITE = 1e-5  # no row is known exactly
_FASTEST_DECAY = 0.7  # what fades sooner is a burst of outliers
# The rate of decay stays under the larger of the first and one less the second over the rows.
_SLOWEST_DECAY = 0.8
_DECAYS_IN_SERIES = 6
ROWS_FOR_LAGS = (12, 20)
"""The degrees of freedom that the irregular needs for its first lag, and for its second."""
# Each parameter's size under which it no longer matters, before it is divided by this
# power of the rows: the shocks of a trend or a season add up along the series.
_NEGLIGIBLE = np.array([1e-2, 1e-2, 10, 100, 1, 1, 1, 0.1])
_NEGLIGIBLE_POWERS = (0, 0, 2, 4, 2, 0, 0, 0)
_EXCERPTS = 12
_EXCERPT_ROWS = 500
# Before an excerpt's last: a break there has not yet shown its size.
_UNSETTLED_ROWS = 2


def first_guess(n: int) -> FloatArray:
    """Starting parameters for ``n`` rows, with a trend that moves as far at any length."""
    guess = _START.copy()
    guess[[LEVEL_VAR, SLOPE_VAR]] *= min(_START_ROWS / n, 1) ** np.array([1, 3])
    return guess


def estimate(
    system: System,
    start: FloatArray,
    stochastic_trend: bool,
    without: tuple[int, ...] = (),
) -> Fit:
    """Estimate the parameters; those of a long series from excerpts of it.

    Parameters
    ----------
    system : System
    start : ndarray of shape (N_PARAMETERS,)
        Where the search begins.
    stochastic_trend : bool
        Whether the level and the slope may have shocks.
    without : tuple of int, default=()
        The places of further parameters to hold as near zero as their bounds allow.

    Returns
    -------
    Fit
        To the whole system, at the best parameters that the search reached.
    """
    sample = _excerpts(system)
    dof = degrees_of_freedom(sample)
    limits = _limits(sample, dof, len(system.values))
    lower, upper, _ = limits
    if not stochastic_trend:
        upper[LEVEL_VAR] = upper[SLOPE_VAR] = 0
    for place in without:
        lower[place] = upper[place] = max(lower[place], 0)
    parameters = np.minimum(np.maximum(start, lower), upper)
    work = Workspace.of(len(sample.values), N_DYNAMIC + len(system.drifts))
    maximise_likelihood(sample, dof, limits, parameters, work)
    return Fit(system, parameters)


def _limits(sample: System, dof: int, n: int) -> FloatArray:
    """The bounds of the parameters, which meet for a component that the model lacks.

    Parameters
    ----------
    sample : System
        The rows on which the likelihood is computed.
    dof : int
        Their degrees of freedom.
    n : int
        The rows of the whole series.

    Returns
    -------
    ndarray of shape (3, N_PARAMETERS)
        The lower bounds, the upper bounds, and the sizes that no longer matter.
    """
    limits = np.zeros((3, N_PARAMETERS))
    lower, upper, negligible = limits
    lower[WHITE_VAR] = _MIN_WHITE
    upper[:DRIFT_VAR] = np.inf
    if sample.drifts.max(initial=0) > 0:
        upper[DRIFT_VAR] = np.inf
    if dof >= ROWS_FOR_LAGS[0]:
        lower[PACF_1] = -_MAX_CORRELATION
        upper[PACF_1] = max(_MAX_CORRELATION, 1 - _WALK_LIMIT / n)
    if dof >= ROWS_FOR_LAGS[1]:
        lower[PACF_2] = -_MAX_CORRELATION
        upper[PACF_2] = _MAX_CORRELATION
    if has_term(sample.terms, DECAY).any():
        lower[DECAY_RATE] = _FASTEST_DECAY
        upper[DECAY_RATE] = max(1 - _DECAYS_IN_SERIES / n, _SLOWEST_DECAY)
    else:
        lower[DECAY_RATE] = upper[DECAY_RATE] = _START[DECAY_RATE]
    negligible[:] = _NEGLIGIBLE / [float(n**power) for power in _NEGLIGIBLE_POWERS]
    return limits


def _excerpts(system: System) -> System:
    """Evenly spread stretches of a long series, end to end.

    Returns
    -------
    System
        The first row of each stretch carries the time and the breaks that were skipped. A
        short ``system`` is returned as it is.
    """
    n = len(system.values)
    if n <= _EXCERPTS * _EXCERPT_ROWS:
        return system
    starts = np.linspace(0, n - _EXCERPT_ROWS, _EXCERPTS).astype(np.int64)
    taken = (starts[:, None] + np.arange(_EXCERPT_ROWS)).ravel()
    sample = System._make([*(each[taken] for each in system[:-1]), system.drifts])
    times = system.elapsed.cumsum()
    for row in range(_EXCERPT_ROWS, len(taken), _EXCERPT_ROWS):
        last, first = taken[row - 1], taken[row]
        skipped = np.bitwise_or.reduce(system.terms[last - _UNSETTLED_ROWS : first + 1])
        sample.terms[row] |= skipped & ~np.uint8(1 << OUTLIER)
        if skipped & (1 << BEND | 1 << DECAY):
            # These have moved the level by an unknown amount since.
            sample.terms[row] |= 1 << STEP
        else:
            sample.elapsed[row] = times[first] - times[last]
    return sample
