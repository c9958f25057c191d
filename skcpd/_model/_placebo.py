"""How much too sure the model is, judged at dates of the series where nothing is claimed."""

import numpy as np
from scipy import special

from skcpd._model._events import Event
from skcpd._model._fit import Fit, has_term
from skcpd._model._kalman import UNINFORMATIVE
from skcpd._utils._typing import FloatArray

_LEVEL = 0.05
SIGNIFICANT_SHARE = 0.04
"""Of the other dates, which may be significant at that level. It is less than the level,
since the noise was fitted to suit them, and not the event's date."""
_WINDOWS = 24
_WINDOW_SHARE = 1 / 3  # of the untouched rows: the most that one placebo may hide


def widening_at_dates(fit: Fit, kind: int) -> float:
    """The factor on standard errors at which few other rows show a term of that ``kind``."""
    sizes = np.abs(fit.t_values[kind])
    sizes[1:][has_term(fit.system.terms[1:], kind)] = sizes.max()
    sizes = sizes[fit.observed & (sizes > 0)]
    if not len(sizes):
        return 1.0
    usual = special.stdtrit(fit.dof, 1 - _LEVEL / 2)
    return max(
        float(np.quantile(sizes, 1 - SIGNIFICANT_SHARE, method="higher") / usual), 1.0
    )


def widening_in_windows(fit: Fit, event: Event) -> float:
    """The factor by which hidden windows like the event's miss more than they should.

    Where the event lasts to the end, all rows after a window are hidden too.
    """
    values = fit.system.values
    is_open = not fit.observed[event.stop :].any()
    rows = np.flatnonzero(fit.observed)
    length = max(min(event.stop - event.start, int(_WINDOW_SHARE * len(rows))), 1)
    firsts = np.linspace(_WINDOW_SHARE * len(rows), len(rows) - length, _WINDOWS)
    scores = []
    for first in np.unique(firsts.astype(np.int64)):
        window = rows[first : first + length]
        weights = np.zeros(len(values))
        weights[window] = fit.system.terms[window] == 0
        hidden = values.copy()
        hidden[window] = np.nan
        if is_open:
            hidden[window[0] :] = np.nan
        blind = fit.with_system(values=hidden)
        variance = blind.sum_variances(
            weights, np.array([[window[0], window[-1] + 1]])
        )[0]
        # A window that has a break in it cannot be foreseen, and tests nothing.
        if 0 < variance < UNINFORMATIVE * length**2:
            miss = weights[window] @ (values - blind.smoothed)[window]
            scores.append(miss / np.sqrt(variance * fit.scale))
    return _excess(np.array(scores), len(rows) * (1 - _WINDOW_SHARE) / length)


def _excess(scores: FloatArray, n_apart: float) -> float:
    """The root mean square of ``scores``, worth ``n_apart`` independent ones and one 1."""
    if not len(scores):
        return 1.0
    count = min(n_apart, len(scores))
    return max(float(np.sqrt((count * np.mean(scores**2) + 1) / (count + 1))), 1.0)
