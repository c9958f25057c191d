"""Trend, season, outliers and the size of the noise, each estimated given the others."""

from typing import NamedTuple

import numpy as np

from skcpd._typing import BoolArray, FloatArray
from skcpd.stats._core._sums import column, moments, standardize
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._seasons._column_seasons import Seasons, first_seasons, fit_seasons
from skcpd.stats._structure._cleaning import bursts, clean
from skcpd.stats._structure._trends import Trend, fit_trend
from skcpd.stats._structure._turns import INVISIBLE
from skcpd.stats._structure._variance_changes import (
    VarianceChanges,
    find_variance_changes,
)

# The level at which shifts are tested at a sensitivity of 1, and at the most.
_ALPHA, _MAX_ALPHA = 0.05, 0.9
# Changes of variance are tested at this share of that level.
_VARIANCE_SHARE = 0.05
# The trend is sought again if a season moves by more than this share of the noise.
_SEASON_TOLERANCE = 0.01
# This share of the mean size of the residuals keeps their logarithms finite.
_SIZE_OFFSET = 0.05


class Adjusted(NamedTuple):
    """A series without its seasons and outliers, and the trend of that."""

    values: FloatArray
    outliers: BoolArray | None
    center: FloatArray
    scale: FloatArray
    varies: BoolArray
    trend: Trend
    """Of the columns that vary, standardised, one in each row."""


class Decomposition(NamedTuple):
    adjusted: Adjusted
    seasons: dict[int, Seasons]
    """By column, in the units of the series."""
    variance_changes: VarianceChanges
    alpha: float


def decompose(
    X: FloatArray,
    times: FloatArray,
    gaps: BoolArray | None,
    periods: tuple[float, ...],
    search: bool,
    sensitivity: float,
) -> Decomposition:
    """Decompose ``X`` at ``times`` whose usual step is 1; no row is all ``gaps``.

    With ``search``, ``periods`` are only suggestions, and others are sought too.
    """
    alpha = min(max(_ALPHA ** (1 / sensitivity), NOISE_FLOOR), _MAX_ALPHA)
    cleaned, outliers = clean(X, times, gaps)
    seasons = {}
    for j in range(X.shape[1]) if search or periods else ():
        x, seen = column(cleaned, j), slice(None) if gaps is None else ~gaps[:, j]
        center, scale = moments(x)
        if scale:
            spikes = None if outliers is None else (X[seen, j] - x[seen]) / scale
            found = first_seasons(
                (x[seen] - center) / scale, spikes, times[seen], periods, search
            )
            if found is not None:
                seasons[j] = found.moved(times[seen], times, scale)

    def adjust() -> Adjusted:
        cycle = max((max(season.periods) for season in seasons.values()), default=0)
        values = (
            clean(_less(X, seasons), times, gaps) if seasons else (cleaned, outliers)
        )
        return _with_trend(*values, times, alpha, sensitivity, round(cycle))

    fit = adjust()
    if seasons:
        seasons, has_moved = _seasons_about(fit, times, gaps, seasons)
        fit = adjust() if has_moved else fit
    noise = _level_noise(fit, seasons) if seasons else fit.trend.residuals
    variance_changes = find_variance_changes(
        # A bridged gap has no noise.
        noise if gaps is None else noise[gaps.sum(axis=0)[fit.varies] == 0],
        fit.trend.lines.points,
        abs(fit.trend.lines.slopes).sum(axis=0) > 0,
        _VARIANCE_SHARE * alpha,
        np.sqrt(INVISIBLE) / sensitivity if fit.trend.is_described else 0.0,
    )
    return Decomposition(fit, seasons, variance_changes, alpha)


def _less(X: FloatArray, seasons: dict[int, Seasons]) -> FloatArray:
    X = X.copy()
    for j, season in seasons.items():
        X[:, j] -= season.values
        low, high = np.nanmin(X[:, j]), np.nanmax(X[:, j])
        if high - low < NOISE_FLOOR**0.5 * np.ptp(season.values):
            X[:, j] = low  # all that is left is rounding error
    return X


def _with_trend(
    values: FloatArray,
    outliers: BoolArray | None,
    times: FloatArray,
    alpha: float,
    sensitivity: float,
    cycle: int,
) -> Adjusted:
    """Fit the trend, and once more if it shows outliers that were too small to flag."""
    for _ in range(2):
        scaled, center, scale, varies = standardize(values)
        # A column of zeros stands in when seasons and outliers were all there was.
        varies[0] |= not varies.any()
        rows = np.ascontiguousarray((scaled if varies.all() else scaled[:, varies]).T)
        trend = fit_trend(rows, times, alpha, sensitivity, cycle)
        fit = Adjusted(values, outliers, center, scale, varies, trend)
        if not len(spans := bursts(trend.lines, times)):
            break
        values = values.copy()
        for start, stop in spans:
            values[start:stop] = values[start - 1] / 2 + values[stop] / 2
        outliers = (values != fit.values) | (outliers is not None and outliers)
    return fit


def _seasons_about(
    fit: Adjusted,
    times: FloatArray,
    gaps: BoolArray | None,
    seasons: dict[int, Seasons],
) -> tuple[dict[int, Seasons], bool]:
    """The seasons about the fitted trend, and whether they differ enough to matter."""
    trends, refitted, has_moved = fit.trend.lines.values(times), {}, False
    for j, old in seasons.items():
        if np.ptp(fit.values[:, j]) == 0:
            refitted[j] = old
            continue
        row, scale = int(fit.varies[:j].sum()), fit.scale[j]
        seen = slice(None) if gaps is None else ~gaps[:, j]
        x = (fit.values[:, j] - fit.center[j] + old.values) / scale
        change = old.values / scale
        if new := fit_seasons(x[seen], times[seen], old.periods, trends[row, seen]):
            refitted[j] = new.moved(times[seen], times, scale)
            change -= refitted[j].values / scale
        residuals = fit.trend.residuals[row]
        has_moved |= change @ change > _SEASON_TOLERANCE * (residuals @ residuals)
    return refitted, has_moved


def _level_noise(fit: Adjusted, seasons: dict[int, Seasons]) -> FloatArray:
    """The residuals, freed of any part of their size that follows the season."""
    noise = fit.trend.residuals.copy()
    for row, j in zip(noise, np.flatnonzero(fit.varies).tolist(), strict=True):
        if j in seasons and (sizes := np.abs(row)).any():
            season = seasons[j].values / fit.scale[j]
            season -= season.mean()
            logs = np.log(sizes + _SIZE_OFFSET * sizes.mean())
            row /= np.exp(season * (logs @ season) / (season @ season + NOISE_FLOOR))
    return noise
