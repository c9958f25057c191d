"""Which columns the imputer models together, and the seasons that they lose first."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from skcpd._algorithms._core._spikes import dominant_spike
from skcpd._algorithms._statespace._harmonics import HarmonicSeason
from skcpd._algorithms._statespace._related import MIN_SHARED_ROWS, related_groups
from skcpd._algorithms._statespace._season_fit import fit_seasons
from skcpd._utils._parallel import map_in_threads
from skcpd._utils._typing import FloatArray
from skcpd.preprocessing._arima_search import busiest_stretch, choose_season
from skcpd.preprocessing._column_model import standardized

MIN_NOISE = 1e-6
"""A standardised column whose noise is smaller than this has none to share."""
# A season is chosen from this many rows. What is too weak to show in them is left
# to the other columns.
_SEASON_ROWS = 2_500
# Long cycles are first averaged down to about this many rows: ten for each of the
# shortest waves.
_ROWS_PER_CYCLE = 100


def find_groups(
    columns: FloatArray, periods: Sequence[float], n_jobs: int | None
) -> list[tuple[list[int], list[HarmonicSeason]]]:
    """The groups of related columns, each with the seasons that any member has."""
    parts = map_in_threads(lambda y: _without_seasons(y, periods), columns, n_jobs)
    usable = [j for j, (noise, _) in enumerate(parts) if np.nanstd(noise) > MIN_NOISE]
    if len(usable) < 2:
        return []
    groups = related_groups(np.column_stack([parts[j][0] for j in usable]))
    return [
        (members, _merged([season for j in members for season in parts[j][1]]))
        for members in ([usable[i] for i in group] for group in groups)
    ]


def hide_spikes(y: FloatArray) -> FloatArray:
    """``y`` with gaps at rows that dwarf all others, which no other column should copy."""
    while (row := dominant_spike(y)) is not None:
        y = np.where(np.arange(len(y)) == row, np.nan, y)
    return y


def _without_seasons(
    y: FloatArray, periods: Sequence[float]
) -> tuple[FloatArray, list[HarmonicSeason]]:
    """``y`` standardised, less its mean and seasons; zeros if it seldom moves."""
    seasons: list[HarmonicSeason] = []
    if np.count_nonzero(np.diff(y[~np.isnan(y)])) < MIN_SHARED_ROWS - 1:
        return np.zeros(len(y)), seasons
    z, shorter = standardized(hide_spikes(y))[0], 2.0
    for period in periods:
        if np.nanstd(z) <= MIN_NOISE:
            break
        size = max(int(period // _ROWS_PER_CYCLE), 1)
        excerpt = busiest_stretch(_block_means(z, size), _SEASON_ROWS)
        # Too few rows to fit the noise are too few to show a season.
        with suppress(ValueError):
            (_, count, follows_level), _ = choose_season(
                excerpt, period / size, max(shorter / size, 2.0)
            )
            if count:
                seasons.append((period, count, follows_level))
                z = (
                    z
                    - fit_seasons(z[:, None], seasons[-1:], np.zeros((len(z), 1)))[:, 0]
                )
        shorter = period
    return z - np.nanmean(z), seasons


def _block_means(y: FloatArray, size: int) -> FloatArray:
    blocks, seen = np.arange(len(y)) // size, ~np.isnan(y)
    counts = np.bincount(blocks[seen])
    return np.bincount(blocks[seen], y[seen]) / np.where(counts, counts, np.nan)


def _merged(seasons: Sequence[HarmonicSeason]) -> list[HarmonicSeason]:
    """The largest season of each period.

    Related columns must lose the same waves, or what is left of one would carry
    its season into another.
    """
    return [
        (
            period,
            max(count for p, count, _ in seasons if p == period),
            any(follows for p, _, follows in seasons if p == period),
        )
        for period in sorted({season[0] for season in seasons})
    ]
