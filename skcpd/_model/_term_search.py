"""The search for the steps, bends and outliers that pay their price under one noise."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._noise._outliers import shortest_shift
from skcpd._algorithms._selection._significance import critical_score
from skcpd._model._estimation import estimate
from skcpd._model._fit import Fit, has_term
from skcpd._model._irregular import Tails
from skcpd._model._kalman import BEND, DECAY, LEVEL_VAR, OUTLIER, SEASON, STEP
from skcpd._utils._typing import FloatArray, IntArray

_BREAKS = (STEP, BEND, DECAY)
USUAL_CRITICAL = critical_score(0.05)
# Prices in deviance. benchmarks/calibrate.py sets them on the even-numbered real series.
_LOCATION_PENALTY = 2.6  # times log(n); tails as light as the normal law's would need 2
_BREAK_PENALTY = -0.3
_FURTHER_BREAKS = 1.0  # times log(n): real series have many shocks that look like steps
_FEW_BREAKS = 2  # after so many, each break makes the next one cheaper
_SEASON_PENALTY = 2.0  # for each coefficient that changes, as in AIC
_DURATION_PENALTY = 1.5  # times the logarithm of the rows of evidence for a step
OUTLIER_PENALTY = 17.0
_KEPT_OUTLIER = 0.75  # of that price: what an outlier in the model must still save
# These bound the time; nearly every search settles sooner.
_MAX_ROUNDS = 6
_ADDITIONS = 8  # in a round
_MAX_BENDS = 8
_APART = 200  # rows between steps of a wandering level that are added together
_NEAR_MISS = 6.0  # a term that fails by less is tried with a refitted noise
_SINGLY = 5  # up to so many terms are reviewed one by one, and more in turns


class Penalties(NamedTuple):
    """What each term adds to the deviance, in a series of ``n`` rows."""

    n: int
    critical: float
    """The score of a change whose p-value is the chosen level."""

    def of_break(self, count: int = 1) -> float:
        """One of ``count`` steps, bends or decays; each is cheaper where they abound."""
        places = _LOCATION_PENALTY * math.log(self.n / max(count - _FEW_BREAKS, 1))
        further = _FURTHER_BREAKS * (count > 1) * math.log(self.n)
        return places + further + _BREAK_PENALTY + self.critical - USUAL_CRITICAL

    def of_slope(self) -> float:
        """The slope from the first row, or a new one at a step: neither has a place to find."""
        return math.log(self.n)

    def of_season(self, n_coefficients: int) -> float:
        return self.of_break() + _SEASON_PENALTY * n_coefficients

    def total(self, fit: Fit) -> float:
        terms = fit.system.terms
        bends = has_term(terms, BEND)
        slopes = np.count_nonzero(bends[1:] & has_term(terms[1:], STEP)) + bends[0]
        breaks = (
            sum(np.count_nonzero(has_term(terms, kind)) for kind in _BREAKS) - slopes
        )
        return float(
            sum(self.of_break(count + 1) for count in range(breaks))
            + slopes * self.of_slope()
            + has_term(terms, DECAY).any() * self.of_slope()
            + has_term(terms, OUTLIER).sum() * OUTLIER_PENALTY
            + has_term(terms, SEASON).sum()
            * self.of_season(sum(fit.system.drifts >= 0))
        )


def criterion(fit: Fit, prices: Penalties) -> float:
    """The deviance with each term at its best size, plus the terms' prices."""
    bare = fit.with_system(terms=np.zeros_like(fit.system.terms))
    tails = Tails(fit.innovations**2 * fit.scale + NOISE_FLOOR, bare.dof)
    return tails.deviance + bare.log_determinant + prices.total(fit)


def gains(fit: Fit) -> FloatArray:
    """The deviance that one more term would save, shaped ``(SEASON, n_rows)``.

    The part of a step's evidence that lies in its first row is weighed by the series' own
    tails, since one large shock in persistent noise looks like a step.
    """
    t_values = fit.t_values.copy()
    excess = fit.innovations - Tails.of_bulk(fit).as_normal(fit.innovations)
    for kind in _BREAKS if excess.any() else ():
        information = np.abs(fit.scan.information[kind]) + 1e-200
        lag = -int(kind == BEND)  # a bend first shows in the next row
        share = np.minimum(1 / (np.roll(fit.variances, lag) * information), 1)
        tempered = t_values[kind] - np.sqrt(share) * np.roll(excess, lag)
        plain = np.abs(t_values[kind])
        # A term a row or two away rests on the same shock.
        kept = np.minimum(np.abs(tempered), plain) / (plain + 1e-200)
        kept = np.where(plain == ndimage.maximum_filter1d(plain, 5), kept, 1)
        t_values[kind] = plain * ndimage.minimum_filter1d(kept, 5)
    return -fit.dof * np.log1p(-np.minimum(t_values**2 / fit.dof, 1 - 1e-9))


def _log_reach(fit: Fit, kind: int) -> FloatArray:
    """The logarithm of the rows' worth of evidence for a term at each row."""
    return np.log(np.maximum(fit.scan.information[kind] * fit.typical_variances, 1))


def duration_penalty(fit: Fit) -> float:
    """What the steps pay for resting on many rows, as slow noise would let them do."""
    terms = fit.system.terms
    steps = terms & np.uint8(1 << STEP | 1 << DECAY)
    if not steps.any():
        return 0.0
    logs = fit.log_determinant - fit.with_system(terms=terms ^ steps).log_determinant
    return _DURATION_PENALTY * max(
        logs + np.log(fit.typical_variances[steps > 0]).sum(), 0
    )


def _net_gains(fit: Fit, prices: Penalties, kinds: tuple[int, ...]) -> FloatArray:
    """`gains` less the prices; minus infinity where a term is not allowed."""
    terms = fit.system.terms
    saved = gains(fit)
    net = np.full(saved.shape, -np.inf)
    net[OUTLIER] = saved[OUTLIER] - OUTLIER_PENALTY
    if not kinds:
        return net
    # A segment has a few rows that are no outliers.
    least = shortest_shift(prices.n)
    sound = np.append(0, np.cumsum(fit.observed & ~has_term(terms, OUTLIER)))
    is_break = (terms & ~np.uint8(1 << OUTLIER | 1 << SEASON)) > 0
    bounds = np.concatenate([[0], np.flatnonzero(is_break[1:]) + 1, [len(terms)]])
    lengths = np.diff(bounds)
    room = np.minimum(
        sound[:-1] - sound[bounds[:-1]].repeat(lengths),
        sound[bounds[1:]].repeat(lengths) - sound[:-1],
    )
    is_open = (room >= least) & fit.observed & ~has_term(terms, OUTLIER)
    price = prices.of_break(len(bounds) - 1)
    bends = has_term(terms, BEND)
    for kind in kinds:
        if kind != BEND:
            saved[kind] -= _DURATION_PENALTY * _log_reach(fit, kind)
        net[kind] = np.where(is_open, saved[kind] - price, -np.inf)
    if BEND in kinds:
        if bends.sum() > _MAX_BENDS:
            net[BEND] = -np.inf
        placed = has_term(terms, STEP)
        placed[0] = True
        placed &= ~bends
        net[BEND, placed] = saved[BEND, placed] - prices.of_slope()
        bends[0] = False
        net[STEP, bends] = saved[STEP, bends] - price
    return net


def with_term(terms: np.ndarray, kind: int, rows: IntArray | int) -> np.ndarray:
    terms = terms.copy()
    terms[rows] |= 1 << kind
    return terms


def _extend(fit: Fit, prices: Penalties, kinds: tuple[int, ...]) -> Fit:
    """Add the best term, and those of its kind that lie far from it, while they pay."""
    for _ in range(_ADDITIONS):
        net = _net_gains(fit, prices, kinds)
        kind, row = divmod(int(net.argmax()), net.shape[1])
        if net[kind, row] <= 0 or fit.dof <= max(prices.n // 2, 4):
            break
        rows: IntArray | int = row
        if kind == OUTLIER or (kind == STEP and fit.parameters[LEVEL_VAR]):
            reach = 2 if kind == OUTLIER else _APART
            rivals = net.max(axis=0)
            peaks = ndimage.maximum_filter1d(rivals, 2 * reach + 1)
            rows = np.flatnonzero((net[kind] > 0) & (net[kind] == peaks))
        fit = fit.with_system(terms=with_term(fit.system.terms, kind, rows))
    return fit


def _turns(terms: np.ndarray, kind: int) -> list[IntArray]:
    """The rows of the terms of one ``kind``, in groups that hardly bear on each other."""
    rows = np.flatnonzero(has_term(terms, kind))
    count = len(rows) if len(rows) <= _SINGLY else 3
    return [rows[first::count] for first in range(count)]


def _review(fit: Fit, prices: Penalties, kinds: tuple[int, ...]) -> Fit:
    """Take out each term, and put back the best one between its neighbours if that pays."""
    for kind in kinds:
        for group in _turns(fit.system.terms, kind):
            terms = fit.system.terms.copy()
            terms[group] &= ~np.uint8(1 << kind)
            if kind != BEND:
                # An outlier beside a step may be its first row.
                beside = np.clip(group[:, None] + np.arange(-2, 3), 0, prices.n - 1)
                terms[beside.astype(np.int64)] &= ~np.uint8(1 << OUTLIER)
            without = fit.with_system(terms=terms)
            net = _net_gains(without, prices, kinds)[kind]
            others = np.flatnonzero(has_term(terms, kind))
            edges = np.concatenate([[0], others, [prices.n]])
            places = others.searchsorted(group)
            best = np.array(
                [edges[i] + net[edges[i] : edges[i + 1]].argmax() for i in places]
            )
            if kind == BEND and group[0] == 0 and net[0] > 0:
                best[0] = 0
            if (best == group).all() and (net[best] > 0).all():
                continue
            fit = without.with_system(terms=with_term(terms, kind, best[net[best] > 0]))
    return _without_weak_outliers(fit)


def outlier_squares(fit: Fit) -> FloatArray:
    """The squared t value of each outlier in the model, and 0 at the other rows."""
    flagged = has_term(fit.system.terms, OUTLIER)
    if not flagged.any():
        return np.zeros(len(flagged))
    spreads = fit.system.variance_factors * np.maximum(fit.system.white_factors, 1)
    usual = np.median(
        (fit.scan.information[OUTLIER] * spreads)[fit.observed & ~flagged]
    )
    return flagged * fit.term_estimates[OUTLIER] ** 2 * usual / (spreads * fit.scale)


def _without_weak_outliers(fit: Fit) -> Fit:
    terms = fit.system.terms
    weak = has_term(terms, OUTLIER) & (
        outlier_squares(fit) < OUTLIER_PENALTY * _KEPT_OUTLIER
    )
    if not weak.any():
        return fit
    return fit.with_system(terms=terms & ~(weak.astype(np.uint8) << OUTLIER))


def search_terms(
    fit: Fit,
    prices: Penalties,
    stochastic_trend: bool,
    kinds: tuple[int, ...] = (STEP, BEND),
) -> Fit:
    """Improve the terms under the noise of ``fit``, and refit the noise, until they agree.

    Outliers are always sought, beside the given ``kinds``.
    """
    for _ in range(_MAX_ROUNDS):
        before = fit.system.terms
        fit = _extend(_review(fit, prices, kinds), prices, kinds)
        if (fit.system.terms != before).any():
            fit = estimate(fit.system, fit.parameters, stochastic_trend)
        elif tried := _with_refitted_term(fit, prices, stochastic_trend, kinds):
            fit = tried
        else:
            break
    return fit


def _with_refitted_term(
    fit: Fit, prices: Penalties, stochastic_trend: bool, kinds: tuple[int, ...]
) -> Fit | None:
    """The fit with the best rejected term, if that pays once the noise no longer absorbs it."""
    net = _net_gains(fit, prices, kinds)[:OUTLIER]
    kind, row = divmod(int(net.argmax()), net.shape[1])
    if net[kind, row] < -_NEAR_MISS or (kind, row) == (BEND, 0):
        return None
    rows = fit.system._replace(terms=with_term(fit.system.terms, kind, row))
    tried = estimate(rows, fit.parameters, stochastic_trend)
    new, old = (
        criterion(each, prices) + duration_penalty(each) for each in (tried, fit)
    )
    return tried if new < old else None


def gains_of_terms(fit: Fit, kind: int) -> tuple[IntArray, FloatArray]:
    """The rows of the terms of one ``kind``, and the deviance that each saves."""
    saved = np.zeros(len(fit.system.terms))
    for group in _turns(fit.system.terms, kind):
        terms = fit.system.terms.copy()
        terms[group] &= ~np.uint8(1 << kind)
        saved[group] = gains(fit.with_system(terms=terms))[kind, group]
    rows = np.flatnonzero(has_term(fit.system.terms, kind))
    return rows, saved[rows]
