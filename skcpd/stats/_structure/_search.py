"""The steps, bends and slope that, with the noise they leave, describe a series best."""

import math
from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._columns import pooled_scores
from skcpd.stats._core._jit import bare_kernel
from skcpd.stats._core._ties import first_maximum
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._noise import Noise, fit_noise
from skcpd.stats._noise._outliers import shortest_shift
from skcpd.stats._selection._significance import tail_weight
from skcpd.stats._structure._regression import Regression

# In deviance; benchmarks/calibrate.py sets them. The first two multiply log(n).
_SLOPE_PENALTY = 1.1
_BEND_PENALTY = 1.75
# Stairs can follow any curve, so beside a slope, a bend or a drift a step pays this more.
_STAIR_PENALTY = 6.0
_SHOCK_WEIGHT = 20.0  # on the tails of persistent noise; see `_shock_allowance`
_LIKELY_STEPS = 4  # few series that are searched from no step have more plain ones
# Of the series: a step is about as precise as the mean of this much.
_USUAL_SIZE = 1 / 8
MOST_TERMS = 40
"""More take long to fit. Shifts of level alone may be any number."""
# These bound the time; nearly every fit settles sooner.
_MOST_SWEEPS = 6
_MOST_ROUNDS = 6
_TERMS_EACH_ROUND = 12  # with fewer, the steps still left out make the noise a walk
_LEAST_IMPROVEMENT = 0.1  # in deviance: a term moves for no less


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


def _improve(fit: Regression, noise: Noise, critical: float) -> None:
    """Drop or move each term, and add the best, for as long as that helps."""
    most = min(len(fit.terms) + _TERMS_EACH_ROUND, MOST_TERMS, fit.n // 3)
    penalties = _Penalties(fit.n, noise, critical)
    for _ in range(_MOST_SWEEPS):
        before = set(fit.terms.tolist())
        weakest_first = fit.own_gains().sum(axis=0)[1:].argsort(kind="stable")
        for term in fit.terms[1:][weakest_first].tolist():
            net = penalties.net(fit.gains(without=term), fit.terms[fit.terms != term])
            best = first_maximum(net)
            if net[best] <= 0 or net[best] > net[term] + _LEAST_IMPROVEMENT:
                fit.drop(term)
                if net[best] > 0:
                    fit.add(best)
        for _ in range(most - len(fit.terms)):
            net = penalties.net(fit.gains(), fit.terms)
            if net.max() <= 0:
                break
            fit.add(first_maximum(net))
        if set(fit.terms.tolist()) == before and not _absorb_step(fit, penalties):
            return


def _absorb_step(fit: Regression, penalties: "_Penalties") -> bool:
    """Drop a step that only makes up for a misplaced bend; whether there was one."""
    terms = fit.terms[1:]
    steps = terms[terms < fit.n]
    for bend in terms[terms > fit.n] if len(steps) else ():
        step = steps[np.abs(bend - fit.n - steps).argmin()]
        fit.drop(step)
        loss = penalties.net(fit.gains(), fit.terms)[step]
        net = penalties.net(fit.gains(without=bend), fit.terms[fit.terms != bend])
        if net.max() - net[bend] > loss:
            fit.drop(bend)
            fit.add(first_maximum(net))
            return True
        fit.add(step)
    return False


class _Penalties:
    """What each term pays in ``n`` rows of this noise."""

    def __init__(self, n: int, noise: Noise, critical: float) -> None:
        self._base = np.repeat([step_allowance(n), bend_allowance(n)], n) + critical
        self._base[n] = _SLOPE_PENALTY * math.log(n)
        self._tails = tail_weight(n) * noise.tails.mean()
        self._least = shortest_shift(n)
        self._shocks = _shock_allowance(n, noise)[:, None]

    def net(self, gains: FloatArray, others: IntArray) -> FloatArray:
        """Every term's gain in all columns less its penalty, beside the ``others``."""
        if self._shocks.any():
            steps, bends = np.split(gains, 2, axis=1)
            # A shock strikes one column, so it can explain only the largest gain.
            shocks = self._shocks * (steps == steps.max(axis=0))
            gains = np.hstack([np.maximum(steps - shocks, 0), bends])
        net = pooled_scores(gains) - self._base
        _allow_for_neighbours(np.sort(others), self._tails, self._least, net)
        return net


def _shock_allowance(n: int, noise: Noise) -> FloatArray:
    """What a large shock can add to the gain of a step in each column.

    In persistent noise that gain comes partly from one row. The tails are judged without
    the largest few innovations, which may be steps that are not yet in the fit.
    """
    if noise.energy.shape[1] == 0:
        return np.zeros(len(noise.orders))
    squares = np.sort(np.diff(noise.energy))[:, :-_LIKELY_STEPS] + NOISE_FLOOR
    excess = np.maximum((squares**2).mean(axis=1) / squares.mean(axis=1) ** 2 - 3, 0)
    long_run = np.exp(noise.persistence)
    one_row = (long_run / (long_run + n * _USUAL_SIZE)) ** 1.5
    return _SHOCK_WEIGHT * tail_weight(n) * np.log1p(excess) * one_row


@bare_kernel
def _allow_for_neighbours(
    terms: IntArray, tails: float, least: int, net: FloatArray
) -> None:
    """A term near another of its kind rests on few rows, where heavy tails count most."""
    n = len(net) // 2
    start = 0
    for i in range(1, len(terms) + 1):
        stop = terms[i] if i < len(terms) else 2 * n
        for first, last in ((start, min(stop, n)), (max(start, n), stop)):
            for term in range(first + (first == n), last):
                before = term - first
                after = last - term
                is_clear = min(before, after) >= least
                net[term] -= tails * (1 / before + 1 / after) if is_clear else np.inf
        start = stop


def descend(
    rows: FloatArray,
    times: FloatArray,
    weights: FloatArray | None,
    terms: IntArray,
    noise: Noise,
    critical: float,
) -> Explanation:
    """Improve the terms under the noise, and refit the noise, until they agree."""
    n = len(times)
    # The noise that is given was fitted around the steps, unless it was only guessed.
    around = set(terms[terms < n]) if np.isfinite(noise.deviance) else None
    for _ in range(_MOST_ROUNDS):
        fit = Regression(rows, times, noise, terms, weights)
        _improve(fit, noise, critical)
        terms = fit.terms[1:]
        is_settled = set(fit.terms[1:]) == around
        noise = fit_noise(fit.residuals(), len(fit.terms))
        around = set(terms)
        if is_settled:
            break
    # A term's penalty is what its gain in all the columns exceeds its net gain by.
    penalties = _Penalties(n, noise, critical)
    own = np.zeros(len(fit.terms))
    for i, term in enumerate(terms.tolist(), start=1):
        gains = fit.gains(without=term)
        own[i] = (
            gains[:, term].sum() - penalties.net(gains, np.delete(fit.terms, i))[term]
        )
    return Explanation(fit, noise, own)
