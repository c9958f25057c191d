"""A season that changes at once, where that fits better than one that drifts."""

import math

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._model._estimation import estimate
from skcpd._model._fit import Fit, has_term
from skcpd._model._kalman import DRIFT_VAR, PACF_2, SEASON
from skcpd._model._terms import Prices, criterion, with_term
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_FEWEST_CYCLES = 2  # on each side of a change
_MOST_CHANGES = 6
_OSCILLATING = -0.5  # the second partial autocorrelation under which noise makes waves
_PLAIN_SHARE = 0.4  # of the larger season: real ones all drift by less
_TRIED_ROWS = 6  # on each side of a guess, in each round from coarse to fine


def with_season_changes(fit: Fit, prices: Prices, wanders: bool, period: float) -> Fit:
    """Add changes of the season of ``period`` rows, for as long as they pay."""
    price = prices.of_season(sum(fit.rows.drifts >= 0))
    for _ in range(_MOST_CHANGES):
        # Until it is fitted, a change passes for drift, or for noise that oscillates.
        if not fit.parameters[DRIFT_VAR] and fit.parameters[PACF_2] > _OSCILLATING:
            break
        start = fit.parameters.copy()
        start[PACF_2] = max(start[PACF_2], 0)
        steady = start.copy()
        steady[DRIFT_VAR] = 0
        fixed = Fit(fit.rows, steady)
        scores = fixed.scan.scores[SEASON] / fixed.scale
        edges = np.flatnonzero(has_term(fit.rows.terms, SEASON))
        distances = np.abs(np.arange(prices.n)[:, None] - [0, *edges, prices.n])
        scores = scores * (distances.min(axis=1) >= _FEWEST_CYCLES * period)
        if scores.max() < price:
            break
        rows = fit.rows._replace(
            terms=with_term(fit.rows.terms, SEASON, scores.argmax())
        )
        tried = estimate(rows, start, wanders)
        if criterion(tried, prices) > criterion(fit, prices) + price:
            break
        terms = _placed(tried, fit.rows.terms, int(scores.argmax()), period)
        tried = estimate(rows._replace(terms=terms), tried.parameters, wanders)
        if criterion(tried, prices) >= criterion(fit, prices):
            break
        fit = tried
    return fit


def _placed(fit: Fit, terms: np.ndarray, row: int, period: float) -> np.ndarray:
    """``terms`` with a change of season at the best row within half a cycle of ``row``."""

    def scale(at: int) -> float:
        return fit.with_rows(terms=with_term(terms, SEASON, at)).scale

    stride = max(period / 2, _TRIED_ROWS)
    while stride > 1:
        stride = math.ceil(stride / _TRIED_ROWS)
        near = row + stride * np.arange(-_TRIED_ROWS, _TRIED_ROWS + 1)
        row = min(near.clip(1, len(terms) - 1).tolist(), key=scale)
    return with_term(terms, SEASON, row)


def season_gains(fit: Fit, prices: Prices) -> tuple[IntArray, FloatArray]:
    """The rows at which the season changes, and what each saves beyond its price."""
    rows = np.flatnonzero(has_term(fit.rows.terms, SEASON))
    saved = np.empty(len(rows))
    for i, row in enumerate(rows):
        terms = fit.rows.terms.copy()
        terms[row] &= ~np.uint8(1 << SEASON)
        saved[i] = criterion(fit.with_rows(terms=terms), prices) - criterion(
            fit, prices
        )
    return rows, np.maximum(saved, 0)


def are_plain(fit: Fit, rows: IntArray, pattern: FloatArray) -> BoolArray:
    """Whether the season differs much on the two sides of each of the ``rows``.

    Real seasons shift a little all the time. ``pattern`` is the fixed part at each row.
    """
    changing = fit.rows.drifts >= 0
    design = fit.rows.design[:, changing]
    coefficients = fit.components.coefficients[:, changing]
    bounds = bounds_of(rows, len(pattern))
    means = np.add.reduceat(coefficients, bounds[:-1]) / np.diff(bounds)[:, None]
    seasons = pattern + means @ design.T
    sizes = seasons.std(axis=1)
    moves = np.diff(seasons, axis=0).std(axis=1)
    return moves > _PLAIN_SHARE * np.maximum(sizes[1:], sizes[:-1])
