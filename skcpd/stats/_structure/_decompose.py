"""Trend, season, outliers and the size of the noise, each estimated given the others."""

from typing import NamedTuple

import numpy as np

from skcpd._typing import BoolArray, FloatArray, IntArray
from skcpd.stats._core._columns import independent_rows
from skcpd.stats._core._sums import standardize
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._noise import Noise, fit_noise
from skcpd.stats._noise._weights import Weights, at_unit_weight
from skcpd.stats._seasons._column_seasons import Seasons, first_seasons, fit_seasons
from skcpd.stats._selection._shifts import Changes
from skcpd.stats._structure._cleaning import clean, weigh
from skcpd.stats._structure._description import INVISIBLE
from skcpd.stats._structure._lines import Lines, line_values, reported_lines
from skcpd.stats._structure._trend import find_trend

# The level at which shifts are tested at a sensitivity of 1, and at the most.
_ALPHA = 0.05
_MAX_ALPHA = 0.9
# A change of season rests on few cycles, whose noise is poorly known, so it is tested at
# this share of that level.
_SEASON_SHARE = 0.02
# The trend is sought again if a season moves by more than this share of the noise.
_SEASON_TOLERANCE = 0.01


class Decomposition(NamedTuple):
    lines: Lines
    """In the units of the series, like the residuals."""
    residuals: FloatArray
    noise: Noise
    """Of the standardised residuals."""
    seasons: dict[int, Seasons]
    outliers: BoolArray | None
    changes: dict[str, Changes]
    """By kind; the first kind names a row that is in several."""
    left_out: list[int]
    """The columns that are too short to show the season of the others."""
    alpha: float
    bends: IntArray
    """The rows of all that were tested, of which the lines may tell only a few."""


def decompose(
    X: FloatArray,
    times: FloatArray,
    periods: tuple[float, ...],
    search: bool,
    sensitivity: float,
    given_weights: Weights = None,
) -> Decomposition:
    """Decompose ``X`` at ``times`` whose usual step is 1; no row is all NaN.

    With ``search``, ``periods`` are only suggestions, and others are sought too.
    ``given_weights`` are positive, and the residuals are those at their mean.
    """
    alpha = min(max(_ALPHA ** (1 / sensitivity), NOISE_FLOOR), _MAX_ALPHA)
    values, outliers = clean(X, times)
    seasons = {}
    for j in range(X.shape[1]) if search or periods else ():
        if found := first_seasons(
            X[:, j], values[:, j], times, periods, search, _SEASON_SHARE * alpha
        ):
            seasons[j] = found
    season = np.zeros(X.T.shape)
    left_out = _too_short(X, times, seasons)
    if left_out:
        seasons = {j: each for j, each in seasons.items() if j not in left_out}
        X = X.copy()
        X[:, left_out] = np.nanmean(X[:, left_out], axis=0)
    for is_last in (not seasons, True):
        if seasons:
            season[list(seasons)] = [each.values for each in seasons.values()]
            values, outliers = clean(_less(X, season.T), times)
        weights = None
        if given_weights is not None:
            values, outliers, weights = weigh(
                X - season.T, values, outliers, given_weights
            )
        Z, center, scale, _ = standardize(values)
        rows = np.ascontiguousarray(Z.T)
        components = independent_rows(Z)
        tested = find_trend(components, times, weights, alpha)
        lines = reported_lines(rows, components, times, weights, tested, sensitivity)
        trend = line_values(lines.starts, lines.levels, lines.slopes, times)
        residuals = at_unit_weight(rows - trend, weights)
        if is_last:
            break
        for j, old in seasons.items():
            level = center[j] + scale[j] * trend[j]
            x = values[:, j]
            if weights is not None:
                # Rows pull on the season by the roots of their weights.
                x = level + scale[j] * residuals[j] / np.sqrt(weights).mean()
            x = np.where(np.isnan(X[:, j]), np.nan, x + old.values)
            # The trend hardly bears on whether a season changes.
            again = _SEASON_SHARE * alpha if len(old.changes.rows) else None
            seasons[j] = fit_seasons(x, times, old.periods, level, again)
        moves = np.array(
            [((s.values - season[j]) / scale[j]).var() for j, s in seasons.items()]
        )
        if (moves <= _SEASON_TOLERANCE * residuals[list(seasons)].var(axis=1)).all():
            break
    innovations = residuals.copy()
    noise = fit_noise(innovations, len(lines.starts))
    changes = {"level": lines.steps, "trend": lines.turns}
    changes["season"] = Changes.joined([each.changes for each in seasons.values()])
    # A column with gaps of its own has no noise where they were bridged.
    usable = ~np.isnan(X).any(axis=0) & np.isfinite(noise.independent_rows)
    kept = slice(None) if usable.all() else usable
    if seasons:
        rows = rows + season / scale[:, None]
        trend = trend + season / scale[:, None]
    fixed = np.union1d(lines.steps.rows, changes["season"].rows)
    # In a wandering series, noise that is too small to be seen has no changes either.
    visible = np.sqrt(INVISIBLE) / sensitivity * lines.is_described
    least = visible * noise.filters[np.arange(len(rows)), noise.orders, 0][kept, None]
    changes["variance"] = find_spread_changes(
        rows[kept],
        trend[kept],
        innovations[kept],
        fixed,
        least,
        alpha,
    )
    units = scale[:, None]
    lines = lines._replace(
        levels=center[:, None] + units * lines.levels, slopes=units * lines.slopes + 0.0
    )
    residuals *= units
    return Decomposition(
        lines,
        residuals,
        noise,
        seasons,
        outliers,
        changes,
        left_out,
        alpha,
        tested.bends.rows,
    )


def _too_short(
    X: FloatArray, times: FloatArray, seasons: dict[int, Seasons]
) -> list[int]:
    """The columns without a season that have under two cycles of the others' longest."""
    longest = max((each.periods[-1] for each in seasons.values()), default=0)
    spans = {j: np.ptp(times[~np.isnan(x)]) for j, x in enumerate(X.T) if seasons}
    return [
        j
        for j, span in spans.items()
        if span + 2 < 2 * longest
        and not (j in seasons and longest in seasons[j].periods)
    ]


def _less(X: FloatArray, season: FloatArray) -> FloatArray:
    """``X - season``, with a column made constant if all that is left is rounding error."""
    X = X - season
    low = np.nanmin(X, axis=0)
    high = np.nanmax(X, axis=0)
    return np.where(
        high - low < NOISE_FLOOR**0.5 * np.ptp(season, axis=0), low + 0 * X, X
    )
