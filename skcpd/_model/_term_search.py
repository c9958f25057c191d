"""The search for the steps, bends and outliers that save more than their penalties.

A term's *gain* is the deviance that it saves, and its *net gain* that less its penalty.
"""

import numpy as np
from scipy import ndimage

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._noise._outliers import shortest_shift
from skcpd._model._estimation import estimate
from skcpd._model._fit import Fit
from skcpd._model._irregular import Tails
from skcpd._model._kalman import BEND, LEVEL_VAR, OUTLIER, STEP
from skcpd._model._numerics import TINY
from skcpd._model._penalties import (
    OUTLIER_PENALTY,
    Penalties,
    criterion,
    duration_penalty,
    new_duration_penalties,
)
from skcpd._model._terms import (
    BREAK_KINDS,
    has_term,
    only_breaks,
    term_rows,
    with_term,
    without_term,
)
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_KEPT_OUTLIER = 0.75  # of its penalty: what an outlier in the model must still save
# In deviance: a term that fails by less is tried with a refitted noise.
_NEAR_MISS = 6.0
_SAME_SHOCK = 2  # terms up to this many rows apart may rest on the same shock
_MIN_DOF = 4  # no term is added at this many degrees of freedom, or at half the rows
# A share of the sum of squares, which keeps an exact fit's gain finite.
_MAX_EXPLAINED = 1 - 1e-9
# These bound the time; nearly every search settles sooner.
_MAX_ROUNDS = 6
_ADDITIONS = 8  # in a round
_MAX_BENDS = 8
_APART = 200  # rows between the steps of a stochastic level that are added together
# Up to the first number of terms are reviewed one by one, and more in so many groups.
_SINGLY = 5
_GROUPS = 3


def search_terms(
    fit: Fit,
    penalties: Penalties,
    stochastic_trend: bool,
    kinds: tuple[int, ...] = (STEP, BEND),
) -> Fit:
    """Improve the terms and estimate the parameters in turn, until the terms stay.

    Parameters
    ----------
    fit : Fit
        The terms and the parameters to start from.
    penalties : Penalties
    stochastic_trend : bool
        Whether the level and the slope may have shocks.
    kinds : tuple of int, default=(STEP, BEND)
        The kinds of break to seek. Outliers are always sought.

    Returns
    -------
    Fit
        At a local minimum of the criterion, or after the last round allowed.
    """
    for _ in range(_MAX_ROUNDS):
        before = fit.system.terms
        fit = _review_terms(fit, penalties, kinds)
        fit = _with_first_rows(_add_terms(fit, penalties, kinds))
        if (fit.system.terms != before).any():
            fit = estimate(fit.system, fit.parameters, stochastic_trend)
        elif tried := _retry_near_miss(fit, penalties, stochastic_trend, kinds):
            fit = tried
        else:
            break
    return fit


def _add_terms(fit: Fit, penalties: Penalties, kinds: tuple[int, ...]) -> Fit:
    """Add the term with the largest net gain, for as long as that is positive.

    Outliers hardly bear on each other, nor do distant steps of a stochastic level. So
    every local peak of those is added at once.
    """
    for _ in range(_ADDITIONS):
        net = _net_gains(fit, penalties, kinds)
        kind, row = divmod(int(net.argmax()), net.shape[1])
        if net[kind, row] <= 0 or fit.dof <= max(penalties.n // 2, _MIN_DOF):
            break
        if kind == OUTLIER:
            rows = _positive_peaks(net, kind, _SAME_SHOCK)
        elif kind == STEP and fit.parameters[LEVEL_VAR]:
            rows = _positive_peaks(net, kind, _APART)
        else:
            rows = np.array([row])
        fit = fit.with_system(terms=with_term(fit.system.terms, kind, rows))
    return fit


def _with_first_rows(fit: Fit) -> Fit:
    """Begin each step a row earlier, if an outlier there only stands in for its first row.

    Under heavy tails a large jump gains more as an outlier than as a step, so the outlier
    is added first, and the step can only follow it.
    """
    terms = fit.system.terms
    rows = term_rows(terms, STEP)
    rows = rows[has_term(terms[rows - 1], OUTLIER)]
    if not len(rows):
        return fit

    def moved(late: IntArray) -> Fit:
        others = without_term(without_term(terms, STEP, late), OUTLIER, late - 1)
        return fit.with_system(terms=with_term(others, STEP, late - 1))

    is_late = _gains(moved(rows))[OUTLIER, rows - 1] < OUTLIER_PENALTY * _KEPT_OUTLIER
    return moved(rows[is_late]) if is_late.any() else fit


def _positive_peaks(net: FloatArray, kind: int, reach: int) -> IntArray:
    """The rows at which one kind of term has a positive net gain that none nearby beats.

    Parameters
    ----------
    net : ndarray of shape (4, n_rows)
        From `_net_gains`.
    kind : int
    reach : int
        The rows on each side within which a term of any kind competes.
    """
    peaks = ndimage.maximum_filter1d(net.max(axis=0), 2 * reach + 1)
    return np.flatnonzero((net[kind] > 0) & (net[kind] == peaks))


def _review_terms(fit: Fit, penalties: Penalties, kinds: tuple[int, ...]) -> Fit:
    """Move each break to its best row or drop it, and then drop the weak outliers."""
    for kind in kinds:
        for group in _separate_groups(fit.system.terms, kind):
            fit = _review_group(fit, penalties, kinds, kind, group)
    is_weak = has_term(fit.system.terms, OUTLIER)
    is_weak &= outlier_squares(fit) < OUTLIER_PENALTY * _KEPT_OUTLIER
    if not is_weak.any():
        return fit
    return fit.with_system(terms=without_term(fit.system.terms, OUTLIER, is_weak))


def _review_group(
    fit: Fit, penalties: Penalties, kinds: tuple[int, ...], kind: int, group: IntArray
) -> Fit:
    """Take some terms out, and put back the best one between the neighbours of each.

    Parameters
    ----------
    kinds : tuple of int
        All the kinds of break that are sought.
    kind : int
        The kind of these terms.
    group : ndarray of int
        Their rows.

    Returns
    -------
    Fit
        Without those whose net gain is no longer positive; ``fit`` if nothing changes.
    """
    n = penalties.n
    terms = without_term(fit.system.terms, kind, group)
    if kind != BEND:
        # An outlier beside a step may be its first row.
        beside = group[:, None] + np.arange(-_SAME_SHOCK, _SAME_SHOCK + 1)
        terms = without_term(terms, OUTLIER, beside.clip(0, n - 1))
    reduced = fit.with_system(terms=terms)
    net = _net_gains(reduced, penalties, kinds)[kind]
    others = term_rows(terms, kind)
    edges = bounds_of(others, n)
    best = np.array(
        [
            edges[i] + net[edges[i] : edges[i + 1]].argmax()
            for i in others.searchsorted(group)
        ]
    )
    if kind == BEND and group[0] == 0 and net[0] > 0:
        best[0] = 0  # the first slope has no other row to move to
    if (best == group).all() and (net[best] > 0).all():
        return fit
    return reduced.with_system(terms=with_term(terms, kind, best[net[best] > 0]))


def _separate_groups(terms: np.ndarray, kind: int) -> list[IntArray]:
    """The rows of the terms of one kind, in groups that hold no two neighbours."""
    rows = term_rows(terms, kind)
    count = len(rows) if len(rows) <= _SINGLY else _GROUPS
    return [rows[first::count] for first in range(count)]


def _retry_near_miss(
    fit: Fit, penalties: Penalties, stochastic_trend: bool, kinds: tuple[int, ...]
) -> Fit | None:
    """Add the best rejected break and estimate the noise again, which may have absorbed it.

    Returns
    -------
    Fit or None
        None unless that lowers the criterion.
    """
    net = _net_gains(fit, penalties, kinds)[:OUTLIER]
    kind, row = divmod(int(net.argmax()), net.shape[1])
    if net[kind, row] < -_NEAR_MISS or (kind, row) == (BEND, 0):
        return None
    system = fit.system._replace(terms=with_term(fit.system.terms, kind, row))
    tried = estimate(system, fit.parameters, stochastic_trend)
    new = criterion(tried, penalties) + duration_penalty(tried)
    old = criterion(fit, penalties) + duration_penalty(fit)
    return tried if new < old else None


def _gains(fit: Fit) -> FloatArray:
    """The gain of one more term at each row.

    One large shock in persistent noise looks like a step. So under heavy tails, the
    evidence in a break's first row counts only for what those tails allow.

    Returns
    -------
    ndarray of shape (4, n_rows)
        For a step, a bend, a decay and an outlier.
    """
    t_values = fit.t_values.copy()
    excess = fit.innovations - Tails.of_bulk(fit).as_normal(fit.innovations)
    if excess.any():
        for kind in BREAK_KINDS:
            t_values[kind] = _discounted_t_values(fit, kind, excess)
    explained = np.minimum(t_values**2 / fit.dof, _MAX_EXPLAINED)
    return -fit.dof * np.log1p(-explained)


def _discounted_t_values(fit: Fit, kind: int, excess: FloatArray) -> FloatArray:
    """The absolute t values of one kind of break, less what heavy tails explain.

    Parameters
    ----------
    excess : ndarray of shape (n_rows,)
        Each innovation less the normal value that is as unlikely.

    Returns
    -------
    ndarray of shape (n_rows,)
    """
    information = np.abs(fit.scan.information[kind]) + TINY
    lag = -1 if kind == BEND else 0  # a bend first shows in the next row
    first_row_share = np.minimum(1 / (np.roll(fit.variances, lag) * information), 1)
    discounted = fit.t_values[kind] - np.sqrt(first_row_share) * np.roll(excess, lag)
    absolute = np.abs(fit.t_values[kind])
    factors = np.minimum(np.abs(discounted), absolute) / (absolute + TINY)
    # The rows around a peak rest on the same shock, and take the peak's discount.
    window = 2 * _SAME_SHOCK + 1
    is_peak = absolute == ndimage.maximum_filter1d(absolute, window)
    return absolute * ndimage.minimum_filter1d(np.where(is_peak, factors, 1), window)


def _net_gains(fit: Fit, penalties: Penalties, kinds: tuple[int, ...]) -> FloatArray:
    """The net gain of one more outlier, or break of these ``kinds``, at each row.

    Returns
    -------
    ndarray of shape (4, n_rows)
        Minus infinity where a term is not allowed.
    """
    terms = fit.system.terms
    gains = _gains(fit)
    net = np.full(gains.shape, -np.inf)
    net[OUTLIER] = gains[OUTLIER] - OUTLIER_PENALTY
    if not kinds:
        return net
    bounds = bounds_of(np.flatnonzero(only_breaks(terms[1:])) + 1, len(terms))
    has_room = _has_room(fit.observed & ~has_term(terms, OUTLIER), bounds)
    penalty = penalties.of_break(len(bounds) - 1)
    for kind in kinds:
        if kind != BEND:
            gains[kind] -= new_duration_penalties(fit, kind)
        net[kind] = np.where(has_room, gains[kind] - penalty, -np.inf)
    if BEND in kinds:
        bends = has_term(terms, BEND)
        if bends.sum() > _MAX_BENDS:
            net[BEND] = -np.inf
        # The first row and each step may get a slope, and each bend may get a step.
        may_slope = has_term(terms, STEP)
        may_slope[0] = True
        may_slope &= ~bends
        net[BEND, may_slope] = gains[BEND, may_slope] - penalties.of_slope()
        bends[0] = False
        net[STEP, bends] = gains[STEP, bends] - penalty
    return net


def _has_room(is_regular: BoolArray, bounds: IntArray) -> BoolArray:
    """Whether a break at each row would leave more than a spike's rows on both sides.

    Parameters
    ----------
    is_regular : ndarray of bool, of shape (n_rows,)
        The rows that count: observed, and no outliers. A break begins at one of them.
    bounds : ndarray of shape (n_breaks + 2,)
        The breaks so far, between 0 and ``n_rows``.
    """
    counts = np.append(0, np.cumsum(is_regular))
    lengths = np.diff(bounds)
    before = counts[:-1] - counts[bounds[:-1]].repeat(lengths)
    after = counts[bounds[1:]].repeat(lengths) - counts[:-1]
    return is_regular & (np.minimum(before, after) >= shortest_shift(len(is_regular)))


def outlier_squares(fit: Fit) -> FloatArray:
    """How clear the outliers in the model are.

    Returns
    -------
    ndarray of shape (n_rows,)
        The squared t value of each, and 0 at the other rows.
    """
    system = fit.system
    is_outlier = has_term(system.terms, OUTLIER)
    if not is_outlier.any():
        return np.zeros(len(is_outlier))
    # The scan has no information left on a fitted outlier, so the other rows' serves.
    factors = system.variance_factors * np.maximum(system.white_factors, 1)
    information = fit.scan.information[OUTLIER] * factors
    typical = np.median(information[fit.observed & ~is_outlier])
    return (
        is_outlier * fit.term_estimates[OUTLIER] ** 2 * typical / (factors * fit.scale)
    )


def gains_of_terms(fit: Fit, kind: int) -> tuple[IntArray, FloatArray]:
    """The evidence for the terms of one kind that the model has.

    Returns
    -------
    rows : ndarray of shape (n_terms,)
    gains : ndarray of shape (n_terms,)
        The deviance that each saves beside the others, at the same parameters.
    """
    terms = fit.system.terms
    gains = np.zeros(len(terms))
    for group in _separate_groups(terms, kind):
        reduced = fit.with_system(terms=without_term(terms, kind, group))
        gains[group] = _gains(reduced)[kind, group]
    rows = term_rows(terms, kind)
    return rows, gains[rows]
