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
from skcpd._model._season_changes import are_plain, season_gains
from skcpd._model._selection import (
    Candidate,
    drifting_part,
)
from skcpd._model._terms import OUTLIER_PRICE, Prices, outlier_squares, own_gains
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_OUTLIER_CHANCE = 0.01  # that normal noise has an outlier that is reported
_CLEAR_OUTLIER = 1.3  # times that limit, as the noise is measured without them
_FEW_BENDS = 3  # lines with more are following a curve


@dataclass
class Structure:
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
    wanders: bool = False
    is_curve: bool = False
    is_plain: bool = False
    is_described: bool = False
    bends: Changes = field(default_factory=Changes.none)
    season_changes: Changes = field(default_factory=Changes.none)
    fades: FloatArray | None = None
    """The part of each of the jumps that decays, by ``decay_rate`` for each step of time."""
    decay_rate: float = 1.0
    set_aside: BoolArray | None = None
    """All the rows that the fit left out, of which the ``outliers`` are the clear ones."""


def from_levels(
    column: Column, levels: Levels, adjusted: FloatArray | None = None
) -> Structure:
    adjusted = column.adjusted if adjusted is None else adjusted
    means = segment_means(adjusted[None], levels.shifts.bounds, column.weights)[0]
    return Structure(
        column,
        Changes.of(levels.shifts),
        np.diff(means),
        column.season,
        column.spikes,
        levels.innovations[0],
    )


def from_candidate(column: Column, best: Candidate, alpha: float) -> Structure:
    fit = best.fit
    n = len(column.values)
    prices = Prices(n, critical_score(alpha))
    drifting = drifting_part(fit)
    if best.levels:
        structure = from_levels(column, best.levels, column.adjusted - drifting)
    else:
        structure = _from_terms(column, best, prices)
    structure.season = column.season + drifting
    rows, saved = season_gains(fit, prices)
    chances = p_values(saved + prices.critical)
    changes = Changes(rows, np.sqrt(saved + prices.of_break()), chances)
    structure.season_changes = changes.subset(
        are_plain(fit, rows, column.seasons[0].values(column.clock.phases))
        if len(rows)
        else rows > 0
    )
    flagged = has_term(fit.rows.terms, OUTLIER)
    limit = special.chdtri(1, _OUTLIER_CHANCE / n)
    structure.outliers = column.spikes | (outlier_squares(fit) > _CLEAR_OUTLIER * limit)
    structure.set_aside = column.spikes | flagged
    # A row that the fit spent on an unknown gets the usual size, and an outlier a large one.
    innovations = np.where(fit.informative, fit.innovations, np.sqrt(2 / np.pi))
    innovations[flagged] = np.sqrt(OUTLIER_PRICE)
    innovations *= np.sqrt(fit.rows.scales)
    structure.innovations = innovations / np.sqrt(np.mean(innovations**2) + 1e-200)
    return structure


def _from_terms(column: Column, best: Candidate, prices: Prices) -> Structure:
    fit = best.fit
    terms = fit.rows.terms
    price = prices.of_break(len(np.flatnonzero(terms & ~np.uint8(1 << OUTLIER))))

    def tested(kind: int) -> Changes:
        rows, saved = own_gains(fit, kind)
        # The search has judged each term against a noise that was fitted without it.
        scores = np.maximum(saved - price, 0) + prices.critical
        return Changes(rows, np.sqrt(saved), p_values(scores))

    steps = Changes.joined([tested(STEP), tested(DECAY)])
    steps = steps.subset(steps.rows.argsort())
    fades = fit.sizes[DECAY, steps.rows] * has_term(terms[steps.rows], DECAY)
    lasting = fit.sizes[STEP] * has_term(terms, STEP)
    curve = fit.components.level - lasting.cumsum()
    has_bends = has_term(terms, BEND).any()
    bends = tested(BEND)
    bends = bends.subset(bends.rows > 0)
    is_curve = len(bends.rows) > _FEW_BENDS
    return Structure(
        column,
        steps,
        lasting[steps.rows] + fades,
        column.season,
        column.spikes,
        fit.innovations,
        curve=curve if has_bends or best.wanders or fades.any() else None,
        has_slope=bool(has_bends),
        wanders=best.wanders or is_curve,
        bends=Changes.none() if is_curve else bends,
        is_curve=is_curve,
        fades=fades if fades.any() else None,
        decay_rate=float(fit.parameters[DECAY_RATE]),
    )


def stairs(structure: Structure) -> FloatArray:
    """What the steps, and their decay, add at each row."""
    times = structure.column.clock.times
    rows = structure.steps.rows
    lengths = np.diff(bounds_of(rows, len(times)))
    total = np.append(0, structure.jumps.cumsum()).repeat(lengths)
    if structure.fades is not None:
        for row, fade in zip(rows, structure.fades, strict=True):
            total[row:] += fade * (
                structure.decay_rate ** (times[row:] - times[row]) - 1
            )
    return total


def without_season(structure: Structure) -> FloatArray:
    """The column's adjusted values, less the drift of the season as well."""
    return structure.column.adjusted + structure.column.season - structure.season


def curve_of(structure: Structure) -> FloatArray:
    """The curve, or zeros where there is none."""
    n = len(structure.column.values)
    return np.zeros(n) if structure.curve is None else structure.curve


def smooth_trend(structure: Structure) -> FloatArray:
    column = structure.column
    if structure.curve is not None:
        return structure.curve + stairs(structure)
    bounds = bounds_of(structure.steps.rows, len(column.values))
    return level_means(structure, bounds).repeat(np.diff(bounds))


def level_means(structure: Structure, bounds: IntArray) -> FloatArray:
    """The mean of each segment, without the season and the outliers."""
    column = structure.column
    is_fixed = structure.season is column.season
    values = column.adjusted if is_fixed else without_season(structure)
    weights = column.weights
    if structure.outliers.any():
        weights = (1.0 if weights is None else weights) * (1e-12 + ~structure.outliers)
    return segment_means(values[None], bounds, weights)[0]
