"""A season that changes at once, where that fits better than one that drifts."""

import math

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._selection._shifts import Changes
from skcpd._model._column import Column
from skcpd._model._estimation import estimate
from skcpd._model._fit import Fit, count_drifting
from skcpd._model._kalman import DRIFT_VAR, PACF_2, SEASON, System
from skcpd._model._penalties import Penalties, criterion
from skcpd._model._terms import term_rows, with_term, without_term
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_MIN_CYCLES = 2  # on each side of a change
_MAX_CHANGES = 6
_OSCILLATING = -0.5  # the second partial autocorrelation under which noise makes waves
_LARGE_SHARE = 0.4  # of the larger season: real ones all drift by less
_TRIED_ROWS = 6  # on each side of a guess, in each round from coarse to fine


def with_season_changes(fit: Fit, penalties: Penalties, period: float) -> Fit:
    """Add changes of the shortest season, for as long as they lower the criterion.

    Parameters
    ----------
    fit : Fit
        Its trend stays stochastic, or fixed, as it is.
    penalties : Penalties
    period : float
        That season's, in steps.

    Returns
    -------
    Fit
        ``fit`` itself if the season has no change.
    """
    stochastic_trend = fit.has_stochastic_trend
    penalty = penalties.of_season(count_drifting(fit.system))
    for _ in range(_MAX_CHANGES):
        # Until it is fitted, a change passes for drift, or for noise that oscillates.
        if not fit.parameters[DRIFT_VAR] and fit.parameters[PACF_2] > _OSCILLATING:
            break
        start = fit.parameters.copy()
        start[PACF_2] = max(start[PACF_2], 0)
        scores = _change_scores(fit.system, start, period)
        if scores.max() < penalty:
            break
        row = int(scores.argmax())
        terms = fit.system.terms
        system = fit.system._replace(terms=with_term(terms, SEASON, row))
        tried = estimate(system, start, stochastic_trend)
        current = criterion(fit, penalties)
        if criterion(tried, penalties) > current + penalty:
            break
        row = _best_row(tried, terms, row, period)
        system = fit.system._replace(terms=with_term(terms, SEASON, row))
        tried = estimate(system, tried.parameters, stochastic_trend)
        if criterion(tried, penalties) >= current:
            break
        fit = tried
    return fit


def _change_scores(system: System, parameters: FloatArray, period: float) -> FloatArray:
    """The evidence for a change at each row, against a season that does not drift.

    Returns
    -------
    ndarray of shape (n_rows,)
        Sums of squared t values; 0 too near an end or another change.
    """
    parameters = parameters.copy()
    parameters[DRIFT_VAR] = 0
    fixed = Fit(system, parameters)
    n = len(system.values)
    bounds = bounds_of(term_rows(system.terms, SEASON), n)
    distances = np.abs(np.arange(n)[:, None] - bounds).min(axis=1)
    return fixed.scan.scores[SEASON] / fixed.scale * (distances >= _MIN_CYCLES * period)


def _best_row(fit: Fit, terms: np.ndarray, row: int, period: float) -> int:
    """The row, within about half a cycle of ``row``, at which a change of season fits best.

    Parameters
    ----------
    fit : Fit
        It gives the system and the parameters.
    terms : ndarray of shape (n_rows,)
        The terms without this change.
    """

    def residual_variance(at: int) -> float:
        return fit.with_system(terms=with_term(terms, SEASON, at)).scale

    stride = max(period / 2, _TRIED_ROWS)
    while stride > 1:
        stride = math.ceil(stride / _TRIED_ROWS)
        near = row + stride * np.arange(-_TRIED_ROWS, _TRIED_ROWS + 1)
        row = min(near.clip(1, len(terms) - 1).tolist(), key=residual_variance)
    return row


def tested_season_changes(column: Column, fit: Fit, penalties: Penalties) -> Changes:
    """The changes of season in a fit that are large enough to report.

    Parameters
    ----------
    column : Column
        It gives the fixed pattern.
    fit : Fit
    penalties : Penalties

    Returns
    -------
    Changes
        Each p-value rests on how far the criterion would rise without that change.
    """
    terms = fit.system.terms
    rows = term_rows(terms, SEASON)
    if not len(rows):
        return Changes.none()
    reduced = (fit.with_system(terms=without_term(terms, SEASON, row)) for row in rows)
    criteria = np.array([criterion(each, penalties) for each in reduced])
    net_gains = np.maximum(criteria - criterion(fit, penalties), 0)
    statistics = np.sqrt(net_gains + penalties.of_break())
    changes = Changes(rows, statistics, penalties.p_values(net_gains))
    pattern = column.seasons[0].values(column.clock.phases)
    return changes.subset(_are_large(fit, rows, pattern))


def _are_large(fit: Fit, rows: IntArray, pattern: FloatArray) -> BoolArray:
    """Whether the season differs much across each change; real ones always move a little.

    Parameters
    ----------
    rows : ndarray of shape (n_changes,)
    pattern : ndarray of shape (n_rows,)
        The season's fixed pattern, which the harmonics of ``fit`` correct.
    """
    is_changing = fit.system.drifts >= 0
    design = fit.system.design[:, is_changing]
    coefficients = fit.components.coefficients[:, is_changing]
    bounds = bounds_of(rows, len(pattern))
    means = np.add.reduceat(coefficients, bounds[:-1]) / np.diff(bounds)[:, None]
    seasons = pattern + means @ design.T
    amplitudes = seasons.std(axis=1)
    moves = np.diff(seasons, axis=0).std(axis=1)
    return moves > _LARGE_SHARE * np.maximum(amplitudes[1:], amplitudes[:-1])
