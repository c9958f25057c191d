"""Restricted maximum likelihood for the model's parameters, by Fisher scoring."""

import numpy as np

from skcpd._model._fit import Fit, freedom_of, has_term
from skcpd._model._kalman import (
    AR_VAR,
    BEND,
    DECAY,
    DECAY_RATE,
    LEVEL_VAR,
    N_DYNAMIC,
    SEASON,
    SLOPE_VAR,
    STEP,
    Rows,
)
from skcpd._model._scoring import Workspace, maximise_likelihood
from skcpd._typing import FloatArray

START = np.array([0.3, 0.3, 0.2, 1e-3, 0.02, 0.3, 0.0, 0.9])
"""Parameters with a little of everything."""
# The irregular's lag-one correlation stays under the larger of the first and one less the
# second over the rows; a random walk seldom shows less, so it is left to the level.
_MOST_CORRELATION = 0.9
_WALK_LIMIT = 25.0
_LEAST_WHITE = 1e-5  # no row is known exactly
_FASTEST_DECAY = 0.7  # what fades sooner is a burst of outliers
# The smallest series in which the irregular has one lag, and two.
ROWS_FOR_LAGS = (12, 20)
_EXCERPTS = 4
_EXCERPT_ROWS = 1500


def estimate(
    rows: Rows, start: FloatArray, wanders: bool, has_memory: bool = True
) -> Fit:
    """Fit the parameters from ``start``. Unless it ``wanders``, the trend has no shocks.

    Without memory the irregular is white. A search that stalls keeps the best that it saw.
    """
    sample = _excerpts(rows)
    freedom = freedom_of(sample)
    limits = _limits(sample, freedom, len(rows.values))
    if not wanders:
        limits[1, LEVEL_VAR] = limits[1, SLOPE_VAR] = 0
    if not has_memory:
        limits[1, AR_VAR] = 0
    parameters = np.minimum(np.maximum(start, limits[0]), limits[1])
    work = Workspace.of(len(sample.values), N_DYNAMIC + len(rows.drifts))
    maximise_likelihood(sample, freedom, limits, parameters, work)
    return Fit(rows, parameters)


def _limits(sample: Rows, freedom: int, n: int) -> FloatArray:
    """Each parameter's two bounds, and the size under which it no longer matters.

    The bounds meet for a part that the model lacks. The whole series has ``n`` rows.
    """
    first, second = (_MOST_CORRELATION * (freedom >= least) for least in ROWS_FOR_LAGS)
    most = max(_MOST_CORRELATION, 1 - _WALK_LIMIT / n) if first else 0.0
    drift = np.inf if sample.drifts.max(initial=0) > 0 else 0.0
    rates = (START[DECAY_RATE],) * 2
    if has_term(sample.terms, DECAY).any():
        rates = _FASTEST_DECAY, max(1 - 6 / n, 0.8)
    m = len(sample.values)
    return np.array(
        [
            [_LEAST_WHITE, 0, 0, 0, 0, -first, -second, rates[0]],
            [np.inf, np.inf, np.inf, np.inf, drift, most, second, rates[1]],
            [1e-2, 1e-2, 10 / m**2, 100 / m**4, 1 / m**2, 1, 1, 0.1],
        ]
    )


def _excerpts(rows: Rows) -> Rows:
    """A few stretches of a long series, end to end, with a fresh start at each."""
    n = len(rows.values)
    if n <= _EXCERPTS * _EXCERPT_ROWS:
        return rows
    starts = np.linspace(0, n - _EXCERPT_ROWS, _EXCERPTS).astype(np.int64)
    taken = (starts[:, None] + np.arange(_EXCERPT_ROWS)).ravel()
    sample = Rows._make([*(each[taken] for each in rows[:-1]), rows.drifts])
    sample.terms[::_EXCERPT_ROWS] |= 1 << BEND
    sample.terms[_EXCERPT_ROWS::_EXCERPT_ROWS] |= 1 << STEP | 1 << SEASON
    return sample
