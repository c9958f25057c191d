"""The choice of a column's scale and of its kind of trend, on one criterion."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skcpd._algorithms._noise._weighted_noise import segment_means
from skcpd._algorithms._selection._significance import critical_score
from skcpd._model._column import DIGITS, Column
from skcpd._model._estimation import estimate, first_guess
from skcpd._model._fit import Fit, has_term
from skcpd._model._irregular import (
    lag_one_correlation,
    local_variances,
    seasonal_volatility,
)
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
from skcpd._model._season_changes import with_season_changes
from skcpd._model._term_search import (
    Penalties,
    criterion,
    duration_penalty,
    search_terms,
    with_term,
)
from skcpd._utils._typing import FloatArray, IntArray

# Prices in deviance, which benchmarks/calibrate.py sets. A pair is a constant and a
# multiple of log(n).
_STOCHASTIC_PENALTY = (2.0, 1.5)
_LINES_PENALTY = (3.0, 1.3)  # the second only where the lines break
_BEND_PENALTY = 4.0  # more for a trend that bends, as a walk seems to
_LINES_MARGIN = 3.0  # lines with the same breaks win if they lose by less
# A spare shift is one that the best other trend does without.
_EXTRA_IN_SEASON = 9.0  # for each, since a season's drift looks like shifts
_EXTRA_ON_SLOPE = 4.5  # once, since stairs can follow any slope
_EXTRA_CREDIT = 3.5  # elsewhere, since the search for levels has already tested them
_EXTRA_IF_PERSISTENT = (
    8.0  # for each after the second, times that trend's slowness squared
)
_SHORT_PERIOD = 24  # the filter holds all the harmonics of a season up to this long
_BESIDE_TREND = np.uint8(1 << OUTLIER | 1 << SEASON)  # terms that every trend shares
_MIN_VOLATILITY_ROWS = 20  # rows that can show a season in the size of the noise


class Candidate(NamedTuple):
    fit: Fit
    criterion: float
    levels: Levels | None = None
    """Shifts that were subtracted from the rows of the fit."""

    @property
    def has_stochastic_trend(self) -> bool:
        return bool(self.fit.parameters[[LEVEL_VAR, SLOPE_VAR]].any())


def choose_scale(columns: list[Column], log_price: float) -> tuple[Column, Fit]:
    """Of one column on several scales, the likeliest under a wandering trend, and its fit."""
    gaps = np.logical_or.reduce([each.spikes for each in columns])
    fits: list[Fit] = []
    deviances = []
    for column in columns:
        rows = column.system(gaps)
        rows.terms[0] = 1 << BEND
        start = fits[0].parameters if fits else first_guess(len(gaps))
        fit = estimate(rows, start, stochastic_trend=True)
        fit = _with_sizes(column, fit)
        fits.append(fit)
        deviance = (
            criterion(fit, Penalties(len(gaps), 0.0)) if len(columns) > 1 else 0.0
        )
        deviance += 2 * fit.dof * column.log_jacobian
        deviances.append(deviance + log_price * column.scale.is_log)
    best = int(np.argmin(deviances))
    column = columns[best]
    return column, fits[best].with_system(values=column.system(column.spikes).values)


def fit_stochastic_trend(column: Column, fit: Fit, prices: Penalties) -> Fit:
    """``fit`` with its terms, and with the seasons and the noise that those leave."""
    fit = search_terms(fit, prices, stochastic_trend=True)
    refits = max(column.periods, default=0) > _SHORT_PERIOD or bool(column.calendar)
    if refits:
        fit = _with_new_patterns(column, fit)
    rescaled = _with_sizes(column, fit)
    if rescaled is not fit or refits:
        fit = search_terms(rescaled, prices, stochastic_trend=True)
    return fit


def choose_trend(column: Column, fit: Fit, alpha: float) -> Candidate:
    """Let a wandering trend, straight lines and constant levels compete, from that ``fit``."""
    prices = Penalties(len(column.values), critical_score(alpha))
    fit = fit_stochastic_trend(column, fit, prices)
    best = _compete(column, fit, prices, alpha)
    period = min(column.periods, default=0)
    changed = with_season_changes(best.fit, prices, best.has_stochastic_trend, period)
    if changed is best.fit:
        return best
    # Steps may have made up for a season that could only drift across its change.
    terms = with_term(
        fit.system.terms, SEASON, np.flatnonzero(has_term(changed.system.terms, SEASON))
    )
    fit = estimate(
        fit.system._replace(terms=terms), fit.parameters, stochastic_trend=True
    )
    return _compete(
        column, search_terms(fit, prices, stochastic_trend=True), prices, alpha
    )


def _compete(column: Column, fit: Fit, prices: Penalties, alpha: float) -> Candidate:
    """The best of the wandering ``fit`` and of the steadier trends that start from it."""
    wandering = _priced(fit, prices)
    levels = _levels_beside(column, fit, alpha)
    candidates = [
        _lines(fit, fit.system.terms, prices, bool(fit.parameters[SLOPE_VAR]))
    ]
    steps = levels.shifts.positions
    if not has_term(candidates[-1].fit.system.terms[steps], STEP).all():
        terms = fit.system.terms & _BESIDE_TREND
        terms[steps] |= 1 << STEP
        candidates.append(_lines(fit, terms, prices))
    if len(fading := np.union1d(_fading_steps(fit), _fading_shifts(column, levels))):
        terms = fit.system.terms & _BESIDE_TREND
        terms[fading] |= 1 << DECAY
        decaying = _lines(fit, terms, prices)
        # Where all the noise dies away like that, it was only a large shock.
        if (
            lag_one_correlation(decaying.fit.parameters)
            < decaying.fit.parameters[DECAY_RATE] ** 4
        ):
            candidates.append(decaying)
    best = min([*candidates, wandering], key=lambda each: round(each.criterion, 3))
    for each in candidates if best.has_stochastic_trend else ():
        is_alike = (_breaks(each.fit) == _breaks(best.fit)).all()
        if is_alike and each.criterion < best.criterion + _LINES_MARGIN:
            best = each
    if not levels.has_wide_ramps:
        flat = _constant_levels(column, fit, levels, prices, best)
        best = min([flat, best], key=lambda each: round(each.criterion, 3))
    return best


def _fading_steps(fit: Fit) -> IntArray:
    """The rows of the steps after which the wandering level soon gives back half."""
    steps = np.flatnonzero(has_term(fit.system.terms, STEP))
    if not len(steps):
        return steps[:0]
    level = fit.components.level
    stops = np.append(steps[1:], len(level))
    sizes = fit.term_estimates[STEP, steps]
    returned = [
        ((level[row] - level[row:stop]) / size).max()
        for row, stop, size in zip(steps, stops, sizes, strict=True)
    ]
    return steps[np.greater(returned, 0.5)]


def _fading_shifts(column: Column, levels: Levels) -> IntArray:
    """The rows of the shifts that the next two take back, as stairs do that follow a decay."""
    means = segment_means(column.adjusted[None], levels.shifts.bounds, column.weights)[
        0
    ]
    jumps = np.diff(means)
    shares = np.array([jumps[1:-1], jumps[2:]]) / -(jumps[:-2] + 1e-200)
    is_fading = (shares > 0).all(axis=0) & (np.abs(shares.sum(axis=0) - 0.8) < 0.4)
    return levels.shifts.positions[:-2][is_fading]


def _breaks(fit: Fit) -> np.ndarray:
    return fit.system.terms & ~_BESIDE_TREND


def _least(fit: Fit, prices: Penalties) -> float:
    """The criterion, with the outliers as terms or left to the tails of the noise."""
    value = criterion(fit, prices)
    if has_term(fit.system.terms, OUTLIER).any():
        terms = fit.system.terms & ~np.uint8(1 << OUTLIER)
        return min(value, criterion(fit.with_system(terms=terms), prices))
    return value


def _priced(fit: Fit, prices: Penalties) -> Candidate:
    candidate = Candidate(fit, _least(fit, prices))
    breaks = _breaks(fit)
    extra = _BEND_PENALTY * (breaks[1:] == 1 << BEND).any()
    if candidate.has_stochastic_trend:
        extra += _STOCHASTIC_PENALTY[0] + _STOCHASTIC_PENALTY[1] * math.log(prices.n)
    elif breaks.any():
        extra += _LINES_PENALTY[0]
        extra += _LINES_PENALTY[1] * math.log(prices.n) * breaks[1:].any()
    return candidate._replace(
        criterion=candidate.criterion + extra + duration_penalty(fit)
    )


def _steady_start(fit: Fit) -> FloatArray:
    """The parameters of a wandering ``fit``, with its wandering given to the irregular."""
    parameters = fit.parameters.copy()
    parameters[AR_VAR] += parameters[LEVEL_VAR] + 0.1
    parameters[PACF_1] = max(parameters[PACF_1], 0.5)
    return parameters


def _lines(
    fit: Fit, terms: np.ndarray, prices: Penalties, may_bend: bool = False
) -> Candidate:
    """Straight lines, sought from ``terms``, and from the best bend if they ``may_bend``."""
    terms = terms.copy()
    terms[0] |= 1 << BEND
    start = estimate(
        fit.system._replace(terms=terms), _steady_start(fit), stochastic_trend=False
    )
    if may_bend:
        # The noise has taken up the bend, and would hide it from the search.
        terms = with_term(terms, BEND, int(np.abs(start.t_values[BEND]).argmax()))
        start = estimate(
            start.system._replace(terms=terms), start.parameters, stochastic_trend=False
        )
    kinds = (DECAY, STEP, BEND) if has_term(terms, DECAY).any() else (STEP, BEND)
    return _priced(
        search_terms(start, prices, stochastic_trend=False, kinds=kinds), prices
    )


def seasonal_drift(fit: Fit) -> FloatArray:
    """What the filter's harmonics add to the fixed patterns."""
    return np.einsum("ij,ij->i", fit.components.coefficients, fit.system.design)


def _levels_beside(column: Column, fit: Fit, alpha: float) -> Levels:
    adjusted = (column.adjusted - seasonal_drift(fit)).round(DIGITS)
    return find_levels(adjusted[None], column.weights, alpha)


def _constant_levels(
    column: Column, fit: Fit, levels: Levels, prices: Penalties, rival: Candidate
) -> Candidate:
    values = np.where(fit.observed, levels.residuals[0] + seasonal_drift(fit), np.nan)
    terms = fit.system.terms & _BESIDE_TREND
    rows = fit.system._replace(values=values, terms=terms)
    start = estimate(rows, _steady_start(fit), stochastic_trend=False)
    price = _price_beside(levels, rival, prices)
    fit = search_terms(start, prices, stochastic_trend=False, kinds=())
    return Candidate(fit, _least(fit, prices) + price, levels)


def _price_beside(levels: Levels, rival: Candidate, prices: Penalties) -> float:
    """That of the shifts, where those which the ``rival`` has too cost what it pays."""
    positions = levels.shifts.positions
    terms = rival.fit.system.terms
    steps = has_term(terms, STEP)
    is_shared = ndimage.maximum_filter1d(steps, 5)[positions]
    price = levels.penalty(prices.critical, np.ones(len(positions), dtype=bool))
    if is_shared.any():
        rows = np.flatnonzero(steps)
        own = rows[np.abs(rows[:, None] - positions).min(axis=1) <= 2]
        shared = rival.fit.with_system(terms=with_term(np.zeros_like(terms), STEP, own))
        price += prices.total(shared) - levels.penalty(prices.critical, is_shared)
        price += duration_penalty(rival.fit) * len(own) / len(rows)
        price += (
            (not rival.has_stochastic_trend) * _LINES_PENALTY[1] * math.log(prices.n)
        )
    spare = int(np.count_nonzero(~is_shared))
    if not spare or len(rival.fit.system.drifts):
        return price + _EXTRA_IN_SEASON * spare
    # The slower the rival moves, the more closely can stairs follow it by chance.
    slowness = (
        1.0 if rival.has_stochastic_trend else lag_one_correlation(rival.fit.parameters)
    )
    has_slope = int(has_term(terms, BEND).any())
    each = _EXTRA_IF_PERSISTENT * min((1 + has_slope) * slowness**2, 1) - _EXTRA_CREDIT
    price += _EXTRA_ON_SLOPE * has_slope - _EXTRA_CREDIT
    return price + each * max(spare - 2, 0)


def _with_sizes(column: Column, fit: Fit) -> Fit:
    """``fit`` with a noise whose size follows the season and the recent rows, if it does."""
    known = fit.informative
    errors = fit.innovations * np.sqrt(fit.system.variance_factors)
    sizes = np.ones(len(errors))
    if known.sum() > _MIN_VOLATILITY_ROWS:
        periods = tuple(sorted({*column.periods, *column.clock.periods}))
        sizes[known] = seasonal_volatility(
            errors[known], column.clock.times[known], periods
        )
    scales = sizes**2 * local_variances(errors / sizes, known.astype(float))
    if (scales == fit.system.variance_factors).all():
        return fit
    return estimate(
        fit.system._replace(variance_factors=scales),
        fit.parameters,
        stochastic_trend=True,
    )


def _with_new_patterns(column: Column, fit: Fit) -> Fit:
    """``fit`` after the fixed patterns were fitted again, about its trend."""
    trend = fit.components.level + fit.components.transient
    if (events := column.clock.events) is not None:
        sizes = fit.state.mean[len(fit.state.mean) - events.shape[1] :]
        trend = trend + events @ sizes
    column.fit_seasons(column.adjusted + column.season - column.explained, trend)
    values = np.where(column.spikes, np.nan, column.adjusted)
    return estimate(
        fit.system._replace(values=values), fit.parameters, stochastic_trend=True
    )
