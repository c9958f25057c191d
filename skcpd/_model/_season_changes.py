"""A season that changes at once, where that fits better than one that drifts."""

import math

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._model._estimation import estimate
from skcpd._model._fit import Fit, has_term
from skcpd._model._kalman import DRIFT_VAR, PACF_2, SEASON
from skcpd._model._term_search import Penalties, criterion, with_term
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_MIN_CYCLES = 2  # on each side of a change
_MAX_CHANGES = 6
_OSCILLATING = -0.5  # the second partial autocorrelation under which noise makes waves
_LARGE_SHARE = 0.4  # of the larger season: real ones all drift by less
_TRIED_ROWS = 6  # on each side of a guess, in each round from coarse to fine


def with_season_changes(
    fit: Fit, prices: Penalties, stochastic_trend: bool, period: float
) -> Fit:
    """Add changes of the season of ``period`` rows, for as long as they pay."""
    price = prices.of_season(sum(fit.system.drifts >= 0))
    for _ in range(_MAX_CHANGES):
        # Until it is fitted, a change passes for drift, or for noise that oscillates.
        if not fit.parameters[DRIFT_VAR] and fit.parameters[PACF_2] > _OSCILLATING:
            break
        start = fit.parameters.copy()
        start[PACF_2] = max(start[PACF_2], 0)
        steady = start.copy()
        steady[DRIFT_VAR] = 0
        fixed = Fit(fit.system, steady)
        scores = fixed.scan.scores[SEASON] / fixed.scale
        edges = np.flatnonzero(has_term(fit.system.terms, SEASON))
        distances = np.abs(np.arange(prices.n)[:, None] - [0, *edges, prices.n])
        scores = scores * (distances.min(axis=1) >= _MIN_CYCLES * period)
        if scores.max() < price:
            break
        rows = fit.system._replace(
            terms=with_term(fit.system.terms, SEASON, scores.argmax())
        )
        tried = estimate(rows, start, stochastic_trend)
        if criterion(tried, prices) > criterion(fit, prices) + price:
            break
        terms = _placed(tried, fit.system.terms, int(scores.argmax()), period)
        tried = estimate(rows._replace(terms=terms), tried.parameters, stochastic_trend)
        if criterion(tried, prices) >= criterion(fit, prices):
            break
        fit = tried
    return fit


def _placed(fit: Fit, terms: np.ndarray, row: int, period: float) -> np.ndarray:
    """``terms`` with a change of season at the best row within half a cycle of ``row``."""

    def scale(at: int) -> float:
        return fit.with_system(terms=with_term(terms, SEASON, at)).scale

    stride = max(period / 2, _TRIED_ROWS)
    while stride > 1:
        stride = math.ceil(stride / _TRIED_ROWS)
        near = row + stride * np.arange(-_TRIED_ROWS, _TRIED_ROWS + 1)
        row = min(near.clip(1, len(terms) - 1).tolist(), key=scale)
    return with_term(terms, SEASON, row)


def season_gains(fit: Fit, prices: Penalties) -> tuple[IntArray, FloatArray]:
    """The rows at which the season changes, and what each saves beyond its price."""
    rows = np.flatnonzero(has_term(fit.system.terms, SEASON))
    saved = np.empty(len(rows))
    for i, row in enumerate(rows):
        terms = fit.system.terms.copy()
        terms[row] &= ~np.uint8(1 << SEASON)
        saved[i] = criterion(fit.with_system(terms=terms), prices) - criterion(
            fit, prices
        )
    return rows, np.maximum(saved, 0)


def are_large(fit: Fit, rows: IntArray, pattern: FloatArray) -> BoolArray:
    """Whether the season differs much on the two sides of each of the ``rows``.

    Real seasons shift a little all the time. ``pattern`` is the fixed part at each row.
    """
    changing = fit.system.drifts >= 0
    design = fit.system.design[:, changing]
    coefficients = fit.components.coefficients[:, changing]
    bounds = bounds_of(rows, len(pattern))
    means = np.add.reduceat(coefficients, bounds[:-1]) / np.diff(bounds)[:, None]
    seasons = pattern + means @ design.T
    sizes = seasons.std(axis=1)
    moves = np.diff(seasons, axis=0).std(axis=1)
    return moves > _LARGE_SHARE * np.maximum(sizes[1:], sizes[:-1])
