"""The choice among a stochastic trend, straight lines and constant levels."""

import math
from typing import NamedTuple

import numpy as np

from skcpd._algorithms._noise._weighted_noise import segment_means
from skcpd._algorithms._selection._significance import critical_score
from skcpd._model._column import DIGITS, Column
from skcpd._model._estimation import estimate, first_guess
from skcpd._model._fit import Fit
from skcpd._model._irregular import lag_one_correlation
from skcpd._model._kalman import (
    AR_VAR,
    BEND,
    DECAY,
    DECAY_RATE,
    LEVEL_VAR,
    OUTLIER,
    PACF_1,
    SEASON,
    SLOPE_VAR,
    STEP,
)
from skcpd._model._levels import Levels, find_levels
from skcpd._model._numerics import TINY
from skcpd._model._penalties import Penalties, criterion, duration_penalty
from skcpd._model._season_changes import with_season_changes
from skcpd._model._stochastic_trend import fit_stochastic_trend
from skcpd._model._term_search import search_terms
from skcpd._model._terms import (
    has_term,
    only_breaks,
    term_rows,
    with_term,
    without_breaks,
    without_term,
)
from skcpd._utils._typing import FloatArray, IntArray

# In deviance. benchmarks/calibrate.py sets the next seven. A pair is a constant and a
# multiple of log(n).
_STOCHASTIC_PENALTY = (2.0, 1.5)
_LINES_PENALTY = (3.0, 1.3)  # the second only where the lines break
_BEND_PENALTY = 4.0  # more for a trend that bends, as a random walk seems to
# An extra shift is one that constant levels have and their rival, the best other trend, lacks.
_EXTRA_IN_SEASON = 9.0  # for each, since a season's drift looks like shifts
_EXTRA_ON_SLOPE = 4.5  # once, since a staircase can follow any slope
_EXTRA_CREDIT = 3.5  # elsewhere, since the search for levels has already tested them
# For each after the first few, times the rival's persistence.
_EXTRA_IF_PERSISTENT = 8.0
_FEW_EXTRA = 2
# Lines beat a stochastic trend with the same breaks if they lose by less.
_LINES_MARGIN = 3.0
_SAME_STEP = 2  # rows between a shift and the rival's step that are one change
_DECIMALS = 3  # criteria that agree to so many are tied, and the simpler trend wins
# A step may be a decay if the level gives back this share of it before the next step.
_RETURNED_SHARE = 0.5
# So may a shift of which the next two take back the first share, give or take the second.
_TAKEN_BACK = (0.8, 0.4)
# A decay must leave more after this many steps than a shock to the noise does after one.
_DECAY_STEPS = 4
# Where the trend's shocks are given to the irregular, its search starts from this much
# more variance, and from at least this partial autocorrelation.
_START_VARIANCE = 0.1
_START_CORRELATION = 0.5


class Candidate(NamedTuple):
    """One kind of trend, fitted.

    Attributes
    ----------
    fit : Fit
    criterion : float
        The deviance with all penalties; the least wins.
    levels : Levels or None
        For constant levels, the shifts. They were subtracted from the values of ``fit``.
    """

    fit: Fit
    criterion: float
    levels: Levels | None = None


def choose_trend(column: Column, fit: Fit, alpha: float) -> Candidate:
    """The kind of trend with the least criterion, with its terms and changes of season.

    Parameters
    ----------
    column : Column
    fit : Fit
        A stochastic trend without terms, as `choose_scale` gives it.
    alpha : float
        The level at which changes are tested.

    Returns
    -------
    Candidate
    """
    penalties = Penalties(len(column.values), critical_score(alpha))
    fit = fit_stochastic_trend(column, fit, penalties)
    best = _compete(column, fit, penalties, alpha)
    changed = with_season_changes(best.fit, penalties, min(column.periods, default=0))
    if changed is best.fit:
        return best
    # Steps may have made up for a season that could only drift across its change.
    terms = with_term(fit.system.terms, SEASON, term_rows(changed.system.terms, SEASON))
    fit = estimate(
        fit.system._replace(terms=terms), fit.parameters, stochastic_trend=True
    )
    fit = search_terms(fit, penalties, stochastic_trend=True)
    return _compete(column, fit, penalties, alpha)


def _compete(column: Column, fit: Fit, penalties: Penalties, alpha: float) -> Candidate:
    """The best of the stochastic trend in ``fit`` and of the fixed ones that start from it.

    The arguments are those of `choose_trend`, but ``fit`` has its terms.

    Returns
    -------
    Candidate
        Of tied ones, constant levels come before lines, and lines before a stochastic trend.
    """
    adjusted = (column.adjusted - fit.regression_effect).round(DIGITS)
    levels = find_levels(adjusted[None], column.weights, alpha)
    lines = _line_candidates(column, fit, levels, penalties)
    best = _least([*lines, _penalised(fit, penalties)])
    if best.fit.has_stochastic_trend:
        breaks = only_breaks(best.fit.system.terms)
        for each in lines:
            has_same_breaks = (only_breaks(each.fit.system.terms) == breaks).all()
            if has_same_breaks and each.criterion < best.criterion + _LINES_MARGIN:
                best = each
    if levels.has_wide_ramps:
        return best
    return _least([_constant_levels(fit, levels, penalties, best.fit), best])


def _least(candidates: list[Candidate]) -> Candidate:
    """The candidate with the least criterion; of tied ones, the first."""
    return min(candidates, key=lambda each: round(each.criterion, _DECIMALS))


def _line_candidates(
    column: Column, fit: Fit, levels: Levels, penalties: Penalties
) -> list[Candidate]:
    """Straight lines, sought from up to three sets of breaks.

    Parameters
    ----------
    fit : Fit
        The stochastic trend, whose breaks are the first set.
    levels : Levels
        Their shifts are the second. The third is the jumps of either that seem to decay.

    Returns
    -------
    list of Candidate
    """
    terms = fit.system.terms
    slope_moves = bool(fit.parameters[SLOPE_VAR])
    candidates = [_lines(fit, terms, penalties, may_bend=slope_moves)]
    shifts = levels.shifts.positions
    if not has_term(candidates[0].fit.system.terms[shifts], STEP).all():
        candidates.append(
            _lines(fit, with_term(without_breaks(terms), STEP, shifts), penalties)
        )
    decays = np.union1d(_decaying_steps(fit), _decaying_shifts(column, levels))
    if len(decays):
        decaying = _lines(
            fit, with_term(without_breaks(terms), DECAY, decays), penalties
        )
        parameters = decaying.fit.parameters
        # Where all the noise dies away like that, the jump was only a large shock.
        if lag_one_correlation(parameters) < parameters[DECAY_RATE] ** _DECAY_STEPS:
            candidates.append(decaying)
    return candidates


def _lines(
    fit: Fit, terms: np.ndarray, penalties: Penalties, may_bend: bool = False
) -> Candidate:
    """Search for straight lines in stationary noise.

    Parameters
    ----------
    fit : Fit
        The stochastic trend, which gives the system and the starting parameters.
    terms : ndarray of shape (n_rows,)
        The terms to start from; a first slope is added.
    may_bend : bool, default=False
        Whether to add the likeliest bend too, which the noise would otherwise absorb.

    Returns
    -------
    Candidate
    """
    terms = with_term(terms, BEND, 0)
    system = fit.system._replace(terms=terms)
    start = estimate(system, _stationary_start(fit), stochastic_trend=False)
    if may_bend:
        row = int(np.abs(start.t_values[BEND]).argmax())
        system = system._replace(terms=with_term(terms, BEND, row))
        start = estimate(system, start.parameters, stochastic_trend=False)
    kinds = (DECAY, STEP, BEND) if has_term(terms, DECAY).any() else (STEP, BEND)
    found = search_terms(start, penalties, stochastic_trend=False, kinds=kinds)
    return _penalised(found, penalties)


def _stationary_start(fit: Fit) -> FloatArray:
    """The parameters of ``fit``, with the level's shocks given to the irregular."""
    parameters = fit.parameters.copy()
    parameters[AR_VAR] += parameters[LEVEL_VAR] + _START_VARIANCE
    parameters[PACF_1] = max(parameters[PACF_1], _START_CORRELATION)
    return parameters


def _decaying_steps(fit: Fit) -> IntArray:
    """The rows of the steps of which the stochastic level later gives much back."""
    steps = term_rows(fit.system.terms, STEP)
    if not len(steps):
        return steps
    level = fit.components.level
    stops = np.append(steps[1:], len(level))
    jumps = fit.term_estimates[STEP, steps]
    returned = [
        ((level[row] - level[row:stop]) / jump).max()
        for row, stop, jump in zip(steps, stops, jumps, strict=True)
    ]
    return steps[np.greater(returned, _RETURNED_SHARE)]


def _decaying_shifts(column: Column, levels: Levels) -> IntArray:
    """The rows of the shifts that the next two take back, like a staircase along a decay."""
    (means,) = segment_means(
        column.adjusted[None], levels.shifts.bounds, column.weights
    )
    jumps = np.diff(means)
    shares = np.array([jumps[1:-1], jumps[2:]]) / -(jumps[:-2] + TINY)
    expected, tolerance = _TAKEN_BACK
    both_return = (shares > 0).all(axis=0)
    is_decay = both_return & (np.abs(shares.sum(axis=0) - expected) < tolerance)
    return levels.shifts.positions[:-2][is_decay]


def _criterion_either_way(fit: Fit, penalties: Penalties) -> float:
    """The lesser criterion: with the outliers as terms, or left to the tails of the noise."""
    value = criterion(fit, penalties)
    if not has_term(fit.system.terms, OUTLIER).any():
        return value
    in_tails = fit.with_system(terms=without_term(fit.system.terms, OUTLIER))
    return min(value, criterion(in_tails, penalties))


def _penalised(fit: Fit, penalties: Penalties) -> Candidate:
    """A stochastic trend or lines, with the penalty for that kind of trend."""
    breaks = only_breaks(fit.system.terms)
    log_n = math.log(penalties.n)
    penalty = 0.0
    bends_without_step = breaks[1:] == 1 << BEND
    if bends_without_step.any():
        penalty += _BEND_PENALTY
    if fit.has_stochastic_trend:
        penalty += _STOCHASTIC_PENALTY[0] + _STOCHASTIC_PENALTY[1] * log_n
    elif breaks.any():
        penalty += _LINES_PENALTY[0]
        if breaks[1:].any():
            penalty += _LINES_PENALTY[1] * log_n
    value = _criterion_either_way(fit, penalties) + penalty + duration_penalty(fit)
    return Candidate(fit, value)


def lead_over_walk(best: Candidate, row: int, penalties: Penalties) -> float:
    """By how much ``best`` beats a random walk that keeps its slope at one of the bends.

    Any bend is overwhelming in the noise that was fitted around it. The fair rival has its
    noise fitted without the bend, and a level that may wander in its place.

    Parameters
    ----------
    best : Candidate
        Lines, or a stochastic trend.
    row : int
        That of the bend. The rival keeps all the other terms.
    penalties : Penalties

    Returns
    -------
    float
        The difference of their criteria, in deviance; negative if the walk is better.
    """
    system = best.fit.system
    terms = with_term(without_term(system.terms, BEND, row), BEND, 0)
    walk = estimate(
        system._replace(terms=terms),
        first_guess(penalties.n),
        stochastic_trend=True,
        without=(SLOPE_VAR,),
    )
    return _penalised(walk, penalties).criterion - best.criterion


def _constant_levels(
    fit: Fit, levels: Levels, penalties: Penalties, rival: Fit
) -> Candidate:
    """Fit the noise and the outliers around constant levels.

    Parameters
    ----------
    fit : Fit
        The stochastic trend, which gives the system and the starting parameters.
    levels : Levels
    rival : Fit
        The best other trend, on which the penalty of the shifts depends.

    Returns
    -------
    Candidate
    """
    values = np.where(fit.observed, levels.residuals[0] + fit.regression_effect, np.nan)
    system = fit.system._replace(values=values, terms=without_breaks(fit.system.terms))
    start = estimate(system, _stationary_start(fit), stochastic_trend=False)
    found = search_terms(start, penalties, stochastic_trend=False, kinds=())
    penalty = _shifts_penalty(levels, rival, penalties)
    return Candidate(found, _criterion_either_way(found, penalties) + penalty, levels)


def _shifts_penalty(levels: Levels, rival: Fit, penalties: Penalties) -> float:
    """The penalty of constant levels, in deviance.

    Parameters
    ----------
    levels : Levels
    rival : Fit
        The best other trend. A shift that it has too costs what it costs there.
    penalties : Penalties
    """
    positions = levels.shifts.positions
    terms = rival.system.terms
    steps = term_rows(terms, STEP)
    is_near = np.abs(steps[:, None] - positions) <= _SAME_STEP
    is_shared = is_near.any(axis=0)
    penalty = levels.penalty(penalties.critical, np.ones(len(positions), dtype=bool))
    if is_shared.any():
        shared = steps[is_near.any(axis=1)]
        system = rival.system._replace(
            terms=with_term(np.zeros_like(terms), STEP, shared)
        )
        penalty += penalties.total(system) - levels.penalty(
            penalties.critical, is_shared
        )
        penalty += duration_penalty(rival) * len(shared) / len(steps)
        if not rival.has_stochastic_trend:
            penalty += _LINES_PENALTY[1] * math.log(penalties.n)
    return penalty + _extra_penalty(int(np.count_nonzero(~is_shared)), rival)


def _extra_penalty(count: int, rival: Fit) -> float:
    """What extra shifts add to their own penalty, in deviance; it may be negative.

    Parameters
    ----------
    count : int
        The shifts that the rival lacks.
    rival : Fit
        It has a season if it has any regressor.
    """
    if count == 0:
        return 0.0
    if len(rival.system.drifts):
        return _EXTRA_IN_SEASON * count
    # The more persistent the rival, the more closely a staircase follows it by chance.
    persistence = 1.0
    if not rival.has_stochastic_trend:
        persistence = lag_one_correlation(rival.parameters) ** 2
    once = -_EXTRA_CREDIT
    if has_term(rival.system.terms, BEND).any():
        once += _EXTRA_ON_SLOPE
        persistence *= 2
    each = _EXTRA_IF_PERSISTENT * min(persistence, 1) - _EXTRA_CREDIT
    return once + each * max(count - _FEW_EXTRA, 0)
