"""One column's structure: its scale, trend, seasons and outliers, and its tested changes."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._noise._weighted_noise import segment_means
from skcpd._algorithms._selection._shifts import Changes
from skcpd._algorithms._selection._significance import critical_score, p_values
from skcpd._model._column import Column
from skcpd._model._fit import has_term
from skcpd._model._kalman import BEND, DECAY, DECAY_RATE, OUTLIER, STEP
from skcpd._model._levels import Levels
from skcpd._model._season_changes import are_large, season_gains
from skcpd._model._term_search import (
    OUTLIER_PENALTY,
    Penalties,
    gains_of_terms,
    outlier_squares,
)
from skcpd._model._trend_selection import (
    Candidate,
    seasonal_drift,
)
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_OUTLIER_CHANCE = 0.01  # that normal noise has an outlier that is reported
_CLEAR_OUTLIER = 1.3  # times that limit, as the noise is measured without them
_FEW_BENDS = 3  # lines with more are following a curve


@dataclass
class StructuralModel:
    """In the units of the ``column``'s standardised values; arrays run along its rows."""

    column: Column
    steps: Changes
    jumps: FloatArray
    season: FloatArray | float
    outliers: BoolArray
    innovations: FloatArray
    curve: FloatArray | None = None
    """The trend without its steps and its transient; None if that is constant."""
    has_slope: bool = False
    has_stochastic_trend: bool = False
    has_many_bends: bool = False
    is_shortcut: bool = False
    is_described: bool = False
    bends: Changes = field(default_factory=Changes.none)
    season_changes: Changes = field(default_factory=Changes.none)
    transients: FloatArray | None = None
    """The part of each of the jumps that decays, by ``decay_rate`` for each step of time."""
    decay_rate: float = 1.0
    excluded: BoolArray | None = None
    """All the rows that the fit left out, of which the ``outliers`` are the clear ones."""


def from_levels(
    column: Column, levels: Levels, adjusted: FloatArray | None = None
) -> StructuralModel:
    adjusted = column.adjusted if adjusted is None else adjusted
    means = segment_means(adjusted[None], levels.shifts.bounds, column.weights)[0]
    return StructuralModel(
        column,
        Changes.of(levels.shifts),
        np.diff(means),
        column.season,
        column.spikes,
        levels.innovations[0],
    )


def from_candidate(column: Column, best: Candidate, alpha: float) -> StructuralModel:
    fit = best.fit
    n = len(column.values)
    prices = Penalties(n, critical_score(alpha))
    drifting = seasonal_drift(fit)
    if best.levels:
        structure = from_levels(column, best.levels, column.adjusted - drifting)
    else:
        structure = _from_terms(column, best, prices)
    structure.season = column.season + drifting
    rows, saved = season_gains(fit, prices)
    chances = p_values(saved + prices.critical)
    changes = Changes(rows, np.sqrt(saved + prices.of_break()), chances)
    structure.season_changes = changes.subset(
        are_large(fit, rows, column.seasons[0].values(column.clock.phases))
        if len(rows)
        else rows > 0
    )
    flagged = has_term(fit.system.terms, OUTLIER)
    limit = special.chdtri(1, _OUTLIER_CHANCE / n)
    structure.outliers = column.spikes | (outlier_squares(fit) > _CLEAR_OUTLIER * limit)
    structure.excluded = column.spikes | flagged
    # A row that the fit spent on an unknown gets the usual size, and an outlier a large one.
    innovations = np.where(fit.informative, fit.innovations, np.sqrt(2 / np.pi))
    innovations[flagged] = np.sqrt(OUTLIER_PENALTY)
    innovations *= np.sqrt(fit.system.variance_factors)
    structure.innovations = innovations / np.sqrt(np.mean(innovations**2) + 1e-200)
    return structure


def _from_terms(column: Column, best: Candidate, prices: Penalties) -> StructuralModel:
    fit = best.fit
    terms = fit.system.terms
    price = prices.of_break(len(np.flatnonzero(terms & ~np.uint8(1 << OUTLIER))))

    def tested(kind: int) -> Changes:
        rows, saved = gains_of_terms(fit, kind)
        # The search has judged each term against a noise that was fitted without it.
        scores = np.maximum(saved - price, 0) + prices.critical
        return Changes(rows, np.sqrt(saved), p_values(scores))

    steps = Changes.joined([tested(STEP), tested(DECAY)])
    steps = steps.subset(steps.rows.argsort())
    fades = fit.term_estimates[DECAY, steps.rows] * has_term(terms[steps.rows], DECAY)
    lasting = fit.term_estimates[STEP] * has_term(terms, STEP)
    curve = fit.components.level - lasting.cumsum()
    has_bends = has_term(terms, BEND).any()
    bends = tested(BEND)
    bends = bends.subset(bends.rows > 0)
    is_curve = len(bends.rows) > _FEW_BENDS
    return StructuralModel(
        column,
        steps,
        lasting[steps.rows] + fades,
        column.season,
        column.spikes,
        fit.innovations,
        curve=curve if has_bends or best.has_stochastic_trend or fades.any() else None,
        has_slope=bool(has_bends),
        has_stochastic_trend=best.has_stochastic_trend or is_curve,
        bends=Changes.none() if is_curve else bends,
        has_many_bends=is_curve,
        transients=fades if fades.any() else None,
        decay_rate=float(fit.parameters[DECAY_RATE]),
    )


def step_effects(structure: StructuralModel) -> FloatArray:
    """What the steps, and their decay, add at each row."""
    times = structure.column.clock.times
    rows = structure.steps.rows
    lengths = np.diff(bounds_of(rows, len(times)))
    total = np.append(0, structure.jumps.cumsum()).repeat(lengths)
    if structure.transients is not None:
        for row, fade in zip(rows, structure.transients, strict=True):
            total[row:] += fade * (
                structure.decay_rate ** (times[row:] - times[row]) - 1
            )
    return total


def without_season(structure: StructuralModel) -> FloatArray:
    """The column's adjusted values, less the drift of the season as well."""
    return structure.column.adjusted + structure.column.season - structure.season


def curve_of(structure: StructuralModel) -> FloatArray:
    """The curve, or zeros where there is none."""
    n = len(structure.column.values)
    return np.zeros(n) if structure.curve is None else structure.curve


def smooth_trend(structure: StructuralModel) -> FloatArray:
    column = structure.column
    if structure.curve is not None:
        return structure.curve + step_effects(structure)
    bounds = bounds_of(structure.steps.rows, len(column.values))
    return level_means(structure, bounds).repeat(np.diff(bounds))


def level_means(structure: StructuralModel, bounds: IntArray) -> FloatArray:
    """The mean of each segment, without the season and the outliers."""
    column = structure.column
    is_fixed = structure.season is column.season
    values = column.adjusted if is_fixed else without_season(structure)
    weights = column.weights
    if structure.outliers.any():
        weights = (1.0 if weights is None else weights) * (1e-12 + ~structure.outliers)
    return segment_means(values[None], bounds, weights)[0]
