"""One column's fitted model: its trend, season and outliers, and its tested changes."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._noise._weighted_noise import Weights, segment_means
from skcpd._algorithms._selection._shifts import Changes
from skcpd._algorithms._selection._significance import critical_score
from skcpd._model._column import Column
from skcpd._model._fit import Fit
from skcpd._model._kalman import BEND, DECAY, DECAY_RATE, OUTLIER, STEP
from skcpd._model._levels import Levels
from skcpd._model._numerics import NEGLIGIBLE_WEIGHT, TINY
from skcpd._model._penalties import OUTLIER_PENALTY, Penalties
from skcpd._model._season_changes import tested_season_changes
from skcpd._model._term_search import gains_of_terms, outlier_squares
from skcpd._model._terms import has_term, without_term
from skcpd._model._trend_selection import Candidate, lead_over_walk
from skcpd._utils._typing import BoolArray, FloatArray

_OUTLIER_CHANCE = 0.01  # that normal noise has an outlier that is reported
_CLEAR_OUTLIER = 1.3  # times that limit, as the noise is measured without them
_FEW_BENDS = 3  # lines with more are following a curve
_NORMAL_MEAN_ABSOLUTE = np.sqrt(2 / np.pi)


@dataclass
class StructuralModel:
    """What was found in one column. The description and other columns may still edit it.

    Rows count the column's observed values, and heights are in the units of
    ``column.values``.

    Attributes
    ----------
    column : Column
    steps : Changes
        The tested jumps of the level, lasting or decaying.
    jumps : ndarray of shape (n_steps,)
        The height of each.
    season : ndarray of shape (n_rows,) or 0.0
        ``column.season``, plus the filter's corrections and the season's drift.
    outliers : ndarray of bool, of shape (n_rows,)
        Those that are clear enough to report.
    innovations : ndarray of shape (n_rows,)
        The one-step errors, with an overall variance of 1.
    curve : ndarray of shape (n_rows,) or None
        The trend less the `step_effects`; None for constant levels.
    has_slope : bool
    has_stochastic_trend : bool
        Whether the trend has shocks, or is to be treated as if it had.
    has_many_bends : bool
        Whether lines needed so many bends that they are taken for a curve.
    is_shortcut : bool
        Whether the model was found without running the filter on these rows.
    is_described : bool
        Whether the curve is to be reported as a line with untested turns.
    bends, season_changes : Changes
        The tested changes of slope, and of the season.
    transients : ndarray of shape (n_steps,) or None
        The part of each jump that decays.
    decay_rate : float
        The share of a transient that is left after one step of time.
    excluded : ndarray of bool, of shape (n_rows,), or None
        All the rows that the filter left out; None if it did not run.
    """

    column: Column
    steps: Changes
    jumps: FloatArray
    season: FloatArray | float
    outliers: BoolArray
    innovations: FloatArray
    curve: FloatArray | None = None
    has_slope: bool = False
    has_stochastic_trend: bool = False
    has_many_bends: bool = False
    is_shortcut: bool = False
    is_described: bool = False
    bends: Changes = field(default_factory=Changes.none)
    season_changes: Changes = field(default_factory=Changes.none)
    transients: FloatArray | None = None
    decay_rate: float = 1.0
    excluded: BoolArray | None = None

    def step_effects(self) -> FloatArray:
        """What the steps, and their decay, add at each row."""
        times = self.column.clock.times
        rows = self.steps.rows
        lengths = np.diff(bounds_of(rows, len(times)))
        total = np.append(0, self.jumps.cumsum()).repeat(lengths)
        if self.transients is not None:
            for row, transient in zip(rows, self.transients, strict=True):
                remaining = self.decay_rate ** (times[row:] - times[row])
                total[row:] += transient * (remaining - 1)
        return total

    def without_season(self) -> FloatArray:
        """The column's adjusted values, less the drift of the season as well."""
        return self.column.adjusted + self.column.season - self.season

    def curve_or_zeros(self) -> FloatArray:
        """The curve, or zeros for constant levels."""
        return np.zeros(len(self.column.values)) if self.curve is None else self.curve

    def trend(self) -> FloatArray:
        """The smoothed trend at each row, with its steps."""
        if self.curve is not None:
            return self.curve + self.step_effects()
        bounds = bounds_of(self.steps.rows, len(self.column.values))
        return self.level_means().repeat(np.diff(bounds))

    def level_means(self) -> FloatArray:
        """The mean between each two steps, without the season and the outliers."""
        column = self.column
        is_fixed = self.season is column.season
        values = column.adjusted if is_fixed else self.without_season()
        weights = column.weights
        if self.outliers.any():
            weights = weights_without(self.outliers, weights)
        bounds = bounds_of(self.steps.rows, len(values))
        return segment_means(values[None], bounds, weights)[0]

    def keep_steps(self, kept: BoolArray) -> None:
        """Drop the steps that are not flagged; what they added goes into any curve."""
        before = self.step_effects()
        self.steps = self.steps.subset(kept)
        self.jumps = self.jumps[kept]
        if self.transients is not None:
            self.transients = self.transients[kept]
        if self.curve is not None:
            self.curve = self.curve + before - self.step_effects()


def weights_without(outliers: BoolArray, weights: Weights) -> FloatArray:
    """The ``weights``, or ones, with next to nothing at the ``outliers``."""
    factors = np.where(outliers, 0.0, 1.0) + NEGLIGIBLE_WEIGHT
    return factors if weights is None else weights * factors


def from_levels(
    column: Column, levels: Levels, adjusted: FloatArray
) -> StructuralModel:
    """The model of constant levels.

    Parameters
    ----------
    column : Column
    levels : Levels
    adjusted : ndarray of shape (n_rows,)
        The values in which the levels were found.
    """
    (means,) = segment_means(adjusted[None], levels.shifts.bounds, column.weights)
    return StructuralModel(
        column,
        steps=Changes.of(levels.shifts),
        jumps=np.diff(means),
        season=column.season,
        outliers=column.spikes,
        innovations=levels.innovations[0],
    )


def from_candidate(column: Column, best: Candidate, alpha: float) -> StructuralModel:
    """Read the components and the tested changes from the trend that won.

    Parameters
    ----------
    column : Column
    best : Candidate
    alpha : float
        The level at which it was chosen.
    """
    fit = best.fit
    n = len(column.values)
    penalties = Penalties(n, critical_score(alpha))
    seasonal_drift = fit.regression_effect
    if best.levels:
        model = from_levels(column, best.levels, column.adjusted - seasonal_drift)
    else:
        model = _from_terms(column, best, penalties)
    model.season = column.season + seasonal_drift
    model.season_changes = tested_season_changes(column, fit, penalties)
    limit = _CLEAR_OUTLIER * special.chdtri(1, _OUTLIER_CHANCE / n)
    model.outliers = column.spikes | (outlier_squares(fit) > limit)
    model.excluded = column.spikes | has_term(fit.system.terms, OUTLIER)
    model.innovations = _innovations_with_volatility(fit)
    return model


def _innovations_with_volatility(fit: Fit) -> FloatArray:
    """The innovations with their changes of variance put back, to be searched for those."""
    # A row with a diffuse forecast gets a typical value, and an outlier a large one.
    innovations = np.where(fit.informative, fit.innovations, _NORMAL_MEAN_ABSOLUTE)
    innovations[has_term(fit.system.terms, OUTLIER)] = np.sqrt(OUTLIER_PENALTY)
    innovations *= np.sqrt(fit.system.variance_factors)
    return innovations / np.sqrt(np.mean(innovations**2) + TINY)


def _from_terms(
    column: Column, best: Candidate, penalties: Penalties
) -> StructuralModel:
    """The model of a stochastic trend or of lines, from the terms of its fit.

    Returns
    -------
    StructuralModel
        With its steps, bends and curve. `from_candidate` completes the rest.
    """
    fit = best.fit
    terms = fit.system.terms
    penalty = penalties.of_break(int(np.count_nonzero(without_term(terms, OUTLIER))))

    def tested(kind: int) -> Changes:
        rows, gains = gains_of_terms(fit, kind)
        # The search kept each term against a noise that was fitted without it. So its
        # p-value is at most the level, even if it gains less than its penalty here.
        net_gains = np.maximum(gains - penalty, 0)
        return Changes(rows, np.sqrt(gains), penalties.p_values(net_gains))

    steps = Changes.joined([tested(STEP), tested(DECAY)])
    steps = steps.subset(steps.rows.argsort())
    lasting = fit.term_estimates[STEP] * has_term(terms, STEP)
    transients = fit.term_estimates[DECAY, steps.rows] * has_term(
        terms[steps.rows], DECAY
    )
    model = StructuralModel(
        column,
        steps=steps,
        jumps=lasting[steps.rows] + transients,
        season=column.season,
        outliers=column.spikes,
        innovations=fit.innovations,
        has_slope=bool(has_term(terms, BEND).any()),
        has_stochastic_trend=fit.has_stochastic_trend,
        decay_rate=float(fit.parameters[DECAY_RATE]),
    )
    if transients.any():
        model.transients = transients
    if model.has_slope or model.has_stochastic_trend or transients.any():
        model.curve = fit.components.level - lasting.cumsum()
    bends = tested(BEND)
    bends = bends.subset(bends.rows > 0)
    if len(bends.rows) > _FEW_BENDS:
        model.has_many_bends = model.has_stochastic_trend = True
    else:
        leads = [lead_over_walk(best, row, penalties) for row in bends.rows]
        against_walk = penalties.p_values(np.maximum(leads, 0))
        model.bends = bends._replace(p_values=np.maximum(bends.p_values, against_walk))
    return model
