"""The steps, bends and slope that, with the noise they leave, describe a series best."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._columns import pooled_scores
from skcpd.stats._core._ties import first_maximum
from skcpd.stats._noise._noise import Noise, fit_noise
from skcpd.stats._noise._outliers import shortest_shift
from skcpd.stats._selection._significance import tail_weight
from skcpd.stats._structure._regression import Regression

# In deviance; benchmarks/calibrate.py sets them. The first two multiply log(n).
_SLOPE_PENALTY = 1.5
_BEND_PENALTY = 1.5
# Stairs can follow any curve, so beside a slope, a bend or a drift a step pays this more.
_STAIR_PENALTY = 4.0
MOST_TERMS = 40
"""More take long to fit. Shifts of level alone may be any number."""
# These bound the time; nearly every fit settles sooner.
_MOST_SWEEPS = 6
_MOST_ROUNDS = 6
_TERMS_EACH_ROUND = 12
_LEAST_IMPROVEMENT = 0.1  # in deviance: a term moves for no less

NetGains = Callable[[FloatArray, IntArray], FloatArray]
"""From the gains in each column and the other terms, every term's gain less its penalty."""


class Explanation(NamedTuple):
    fit: Regression
    noise: Noise
    penalties: FloatArray
    """What each term pays."""

    @property
    def length(self) -> float:
        return self.noise.deviance + self.penalties.sum()


def step_allowance(n: int) -> float:
    return 2 * math.log(n) + _STAIR_PENALTY


def bend_allowance(n: int) -> float:
    return _BEND_PENALTY * math.log(n)


def improve(fit: Regression, net_gains: NetGains, fixed: int = 1) -> None:
    """Drop or move each term but the first ``fixed``, and add the best, while that helps."""
    most = min(len(fit.terms) + _TERMS_EACH_ROUND, MOST_TERMS, fit.n // 3)
    for _ in range(_MOST_SWEEPS):
        before = set(fit.terms.tolist())
        weakest_first = fit.own_gains().sum(axis=0)[fixed:].argsort(kind="stable")
        for term in fit.terms[fixed:][weakest_first].tolist():
            net = net_gains(fit.gains(without=term), fit.terms[fit.terms != term])
            best = first_maximum(net)
            if net[best] <= 0 or net[best] > net[term] + _LEAST_IMPROVEMENT:
                fit.drop(term)
                if net[best] > 0:
                    fit.add(best)
        for _ in range(most - len(fit.terms)):
            net = net_gains(fit.gains(), fit.terms)
            if net.max() <= 0:
                break
            fit.add(first_maximum(net))
        if set(fit.terms.tolist()) == before:
            return


def room(terms: IntArray, n: int) -> tuple[FloatArray, FloatArray]:
    """The rows from each term back to the last of its kind, and on to the next."""
    edges = np.sort(np.concatenate([terms[terms != n], [n, 2 * n]]))
    lengths, index = edges[1:] - edges[:-1], np.arange(2.0 * n)
    return index - edges[:-1].repeat(lengths), edges[1:].repeat(lengths) - index


def penalties(terms: IntArray, n: int, noise: Noise, critical: float) -> FloatArray:
    """What every term would pay beside ``terms``."""
    before, after = room(terms, n)
    # A term is as precise as the mean of this many rows.
    sizes = np.maximum(before * after / (before + after), 0.5)
    result = critical + tail_weight(n) * noise.tails.mean() / sizes
    result[:n] += step_allowance(n) + noise.persistence.mean()
    result[n:] += bend_allowance(n)
    result[np.minimum(before, after) < shortest_shift(n)] = np.inf
    result[n] = _SLOPE_PENALTY * math.log(n)
    return result


def descend(
    rows: FloatArray, times: FloatArray, terms: IntArray, noise: Noise, critical: float
) -> Explanation:
    """Improve the terms under the noise, and refit the noise, until they agree."""
    n = len(times)

    def net_gains(gains: FloatArray, others: IntArray) -> FloatArray:
        return pooled_scores(gains) - penalties(others, n, noise, critical)

    for n_rounds in range(_MOST_ROUNDS):
        fit = Regression(rows, times, noise, terms)
        improve(fit, net_gains)
        noise = fit_noise(fit.residuals(), len(fit.terms))
        is_settled = n_rounds and set(fit.terms[1:]) == set(terms)
        terms = fit.terms[1:]
        if is_settled:
            break
    own = [penalties(fit.terms[fit.terms != t], n, noise, critical)[t] for t in terms]
    # A gain in several columns counts for less than their sum; that is paid here.
    gains = fit.own_gains()[:, 1:]
    unpooled = gains.sum(axis=0) - pooled_scores(gains)
    return Explanation(fit, noise, np.append(0.0, own + unpooled))
