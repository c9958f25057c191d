"""Placebo tests: how much too sure the model is, at dates where no event is claimed."""

import numpy as np
from scipy import special

from skcpd._model._events import Event
from skcpd._model._fit import Fit
from skcpd._model._kalman import UNINFORMATIVE
from skcpd._model._terms import has_term
from skcpd._utils._typing import IntArray

_LEVEL = 0.05
SIGNIFICANT_SHARE = 0.04
"""The share of the other dates that may be significant at that level. It is less than the
level, since the noise was fitted to suit them and not the event's date.
benchmarks/calibrate.py sets it."""
_WINDOWS = 24
# Of the observed rows: the most that one placebo may hide, and the least that precedes it.
_WINDOW_SHARE = 1 / 3


def widening_at_dates(fit: Fit, kind: int) -> float:
    """The factor on standard errors at which few other rows show a significant term.

    Parameters
    ----------
    fit : Fit
    kind : int
        `STEP` or `BEND`. A row that has such a term counts as significant.

    Returns
    -------
    float
        At least 1.
    """
    t_values = np.abs(fit.t_values[kind])
    t_values[1:][has_term(fit.system.terms[1:], kind)] = t_values.max()
    t_values = t_values[fit.observed & (t_values > 0)]
    if not len(t_values):
        return 1.0
    empirical = np.quantile(t_values, 1 - SIGNIFICANT_SHARE, method="higher")
    nominal = special.stdtrit(fit.dof, 1 - _LEVEL / 2)
    return max(float(empirical / nominal), 1.0)


def widening_in_windows(fit: Fit, event: Event) -> float:
    """The factor by which hidden windows are predicted worse than the model expects.

    Parameters
    ----------
    fit : Fit
        To values without the event's effect.
    event : Event
        It gives the length of the windows. If no row after it is observed, all rows after
        a window are hidden too.

    Returns
    -------
    float
        At least 1.
    """
    rows = np.flatnonzero(fit.observed)
    hides_rest = not fit.observed[event.stop :].any()
    length = max(min(event.stop - event.start, int(_WINDOW_SHARE * len(rows))), 1)
    firsts = np.linspace(_WINDOW_SHARE * len(rows), len(rows) - length, _WINDOWS)
    scores = []
    for first in np.unique(firsts.astype(np.int64)):
        score = _window_score(fit, rows[first : first + length], hides_rest)
        if score is not None:
            scores.append(score)
    if not scores:
        return 1.0
    # The root mean square of the scores, shrunk to 1 as if by one more separate window.
    count = min(len(rows) * (1 - _WINDOW_SHARE) / length, len(scores))
    return max(
        float(np.sqrt((count * np.mean(np.square(scores)) + 1) / (count + 1))), 1.0
    )


def _window_score(fit: Fit, window: IntArray, hides_rest: bool) -> float | None:
    """The standardised error with which the other rows predict the sum of some rows.

    Parameters
    ----------
    fit : Fit
    window : ndarray of int
        Successive observed rows. Those at which a term begins are left out of the sum.
    hides_rest : bool
        Whether all later rows are hidden too.

    Returns
    -------
    float or None
        None for a window that cannot be predicted, because it has a break in it.
    """
    values = fit.system.values
    weights = np.zeros(len(values))
    weights[window] = fit.system.terms[window] == 0
    start, stop = window[0], window[-1] + 1
    hidden = values.copy()
    hidden[start : None if hides_rest else stop] = np.nan
    blind = fit.with_system(values=hidden)
    (variance,) = blind.sum_variances(weights, np.array([[start, stop]]))
    if not 0 < variance < UNINFORMATIVE * len(window) ** 2:
        return None
    error = weights[window] @ (values - blind.smoothed)[window]
    return error / np.sqrt(variance * fit.scale)
