"""The criterion on which models compete: the deviance plus a penalty for each term."""

import math
from typing import NamedTuple

import numpy as np

from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._selection._significance import critical_score, p_values
from skcpd._model._fit import Fit, count_drifting
from skcpd._model._irregular import Tails
from skcpd._model._kalman import BEND, DECAY, OUTLIER, SEASON, STEP, System
from skcpd._model._terms import has_term, only_breaks
from skcpd._utils._typing import FloatArray

USUAL_CRITICAL = critical_score(0.05)
"""The critical score at the level for which the penalties were set."""
# In deviance. benchmarks/calibrate.py sets the next five on the even-numbered real series.
_LOCATION_PENALTY = 2.6  # times log(n); tails as light as the normal law's would need 2
_BREAK_PENALTY = -0.3
_FURTHER_BREAKS = 1.0  # times log(n): real series have many shocks that look like steps
_DURATION_PENALTY = 1.5  # times the logarithm of the rows of evidence for a step
OUTLIER_PENALTY = 17.0
# A shorter series counts as so many rows: it has fewer places for a break, but a less
# certain noise. benchmarks/calibrate.py sets this on short random walks with a drift.
_FEWEST_PLACES = 50
_FEW_BREAKS = 2  # after so many, each break lowers the penalty of the next
_SEASON_PENALTY = 2.0  # for each coefficient that changes, as in AIC


class Penalties(NamedTuple):
    """What each kind of term adds to the deviance.

    Attributes
    ----------
    n : int
        The rows of the series.
    critical : float
        The score of a change whose p-value is the chosen level.
    """

    n: int
    critical: float

    def of_break(self, count: int = 1) -> float:
        """The penalty of the ``count``-th step, bend or decay."""
        places = max(self.n, _FEWEST_PLACES) / max(count - _FEW_BREAKS, 1)
        location = _LOCATION_PENALTY * math.log(places)
        further = _FURTHER_BREAKS * math.log(self.n) if count > 1 else 0.0
        return location + further + _BREAK_PENALTY + self.critical - USUAL_CRITICAL

    def of_slope(self) -> float:
        """That of a first slope, a new slope at a step or a rate of decay.

        None of them has a location to be found, so this is BIC's penalty.
        """
        return math.log(self.n)

    def of_season(self, n_coefficients: int) -> float:
        """That of a change in a season with so many coefficients."""
        return self.of_break() + _SEASON_PENALTY * n_coefficients

    def p_values(self, net_gains: FloatArray) -> FloatArray:
        """Those of changes that save so much deviance beyond their penalties."""
        return p_values(net_gains + self.critical)

    def total(self, system: System) -> float:
        """The sum over all the terms of ``system``."""
        terms = system.terms
        bends = has_term(terms, BEND)
        n_slopes = np.count_nonzero(bends[1:] & has_term(terms[1:], STEP)) + bends[0]
        n_breaks = int(np.bitwise_count(only_breaks(terms)).sum()) - n_slopes
        total = sum(self.of_break(count + 1) for count in range(n_breaks))
        total += n_slopes * self.of_slope()
        if has_term(terms, DECAY).any():
            total += self.of_slope()
        total += has_term(terms, OUTLIER).sum() * OUTLIER_PENALTY
        total += has_term(terms, SEASON).sum() * self.of_season(count_drifting(system))
        return float(total)


def criterion(fit: Fit, penalties: Penalties) -> float:
    """The deviance with each term at its estimate, plus the penalties of the terms.

    Restricted likelihoods with different terms cannot be compared. So the log determinant
    and the degrees of freedom are those of the model without terms.
    """
    bare = fit.with_system(terms=np.zeros_like(fit.system.terms))
    tails = Tails(fit.innovations**2 * fit.scale + NOISE_FLOOR, bare.dof)
    return tails.deviance + bare.log_determinant + penalties.total(fit.system)


def duration_penalty(fit: Fit) -> float:
    """What the steps and decays of ``fit`` add to the criterion for resting on many rows.

    Persistent noise imitates a step that shows only over many rows.
    """
    terms = fit.system.terms
    jumps = terms & np.uint8(1 << STEP | 1 << DECAY)
    if not jumps.any():
        return 0.0
    without_jumps = fit.with_system(terms=terms ^ jumps)
    log_information = fit.log_determinant - without_jumps.log_determinant
    log_rows = log_information + np.log(fit.typical_variances[jumps > 0]).sum()
    return _DURATION_PENALTY * max(log_rows, 0)


def new_duration_penalties(fit: Fit, kind: int) -> FloatArray:
    """The `duration_penalty` of a new step or decay at each row, of shape ``(n_rows,)``."""
    rows_of_evidence = fit.scan.information[kind] * fit.typical_variances
    return _DURATION_PENALTY * np.log(np.maximum(rows_of_evidence, 1))
