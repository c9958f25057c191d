"""The imputer's work on related columns. Models are plain dicts, so that pickles last.

Each column is its level, plus its seasons, plus its part of a vector autoregression.
"""

import joblib
import numpy as np

from skcpd._algorithms._core._decorrelation import decorrelate
from skcpd._algorithms._noise._outliers import without_spikes
from skcpd._algorithms._selection._find_shifts import find_shifts
from skcpd._algorithms._statespace._harmonics import (
    MIN_FOLLOWING_CYCLES,
    HarmonicSeason,
    resolvable_harmonics,
)
from skcpd._algorithms._statespace._joint_levels import (
    joint_levels,
    long_run_ratios,
)
from skcpd._algorithms._statespace._related import MIN_SHARED_ROWS
from skcpd._algorithms._statespace._season_fit import fit_seasons
from skcpd._algorithms._statespace._shift_dates import separate_levels
from skcpd._algorithms._statespace._var import Var, factor_covariance
from skcpd._algorithms._statespace._var_em import estimate_var
from skcpd._algorithms._statespace._var_smoother import smooth_var
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.preprocessing._column_groups import MIN_NOISE, hide_spikes
from skcpd.preprocessing._column_model import Model, standardized

# Filling and refitting the seasons alternate until the seasons move by less than
# this share of a shock, which adds under 1% to the error.
_SEASON_TOLERANCE = 0.1
_MAX_SEASON_PASSES = 4
# A gradual shift is followed by this many steps, which leave about 1% of its variance.
_STEPS_PER_RAMP = 9


def fit_group(
    columns: FloatArray, seasons: list[HarmonicSeason], order: int | None
) -> Model:
    """The model of related columns. Raises ValueError when they cannot support one."""
    Z, _, scales = _standardized_columns(columns)
    usable = _resolvable(Z, seasons)
    waves = fit_seasons(Z, usable, np.zeros_like(Z))
    shifts = _own_shifts(Z - waves)
    levels = separate_levels(Z - waves, shifts)
    noise = Z - waves - levels
    if not (np.nanstd(noise, axis=0) > MIN_NOISE).all():
        raise ValueError("a column has no noise")
    # The first model lacks the shifts that the columns share, the second has them
    # back, and the third has seasons that the filled values helped to estimate.
    var, _, covariance = estimate_var(noise, order)
    for refit_seasons in (False, True):
        if refit_seasons and usable:
            filled = smooth_var(noise, var).values + waves + levels
            waves = fit_seasons(filled, usable, levels)
        covariance = factor_covariance(covariance, len(Z))[0]
        ratios = long_run_ratios(noise, covariance)
        levels = joint_levels(Z - waves, shifts, covariance, ratios).values
        noise = Z - waves - levels
        var, structure, covariance = estimate_var(noise, order, var)
    covariance = factor_covariance(covariance, len(Z))[0]
    # Errors out of sample exceed those in it (Akaike's final prediction error). A
    # column also has a level, and weights for the others' shocks.
    n_waves = sum(count * (4 if follows else 2) for _, count, follows in usable)
    n_parameters = structure.n_coefficients + structure.n_factors + n_waves + 2
    share = np.minimum(n_parameters / np.isfinite(Z).sum(axis=0), 0.5)
    return {
        "coefficients": var.coefficients,
        "shock_covariance": var.covariance,
        "variance_inflation": (1 + share) / (1 - share),
        "covariance": covariance,
        "long_run_ratios": long_run_ratios(noise, covariance),
        "scales": scales,
        "seasons": seasons,
        # The search for shifts is a third of the work, and is not worth repeating.
        "known_shifts": {joblib.hash(Z): shifts},
    }


def fill_group(columns: FloatArray, model: Model) -> tuple[FloatArray, FloatArray]:
    """Smoothed columns and their standard errors. Raises ValueError on failure."""
    Z, centers, _ = _standardized_columns(columns, model["scales"])
    var = Var(model["coefficients"], model["shock_covariance"])
    seasons = _resolvable(Z, model["seasons"])
    waves = fit_seasons(Z, seasons, np.zeros_like(Z))
    shifts = model["known_shifts"].get(joblib.hash(Z)) or _own_shifts(Z - waves)
    # The least that the other columns can leave unexplained.
    resolution = np.diag(np.linalg.inv(var.covariance)) ** -0.5
    for _ in range(_MAX_SEASON_PASSES):
        levels = joint_levels(
            Z - waves, shifts, model["covariance"], model["long_run_ratios"]
        )
        noise = smooth_var(Z - waves - levels.values, var)
        filled = noise.values + waves + levels.values
        before, waves = waves, fit_seasons(filled, seasons, levels.values)
        unsettled = (waves - before).std(axis=0)
        if (unsettled < _SEASON_TOLERANCE * resolution).all():
            break
    variances = noise.variances * model["variance_inflation"] + levels.variances
    errors = np.sqrt(variances + unsettled**2)
    return (centers + model["scales"] * filled).T, (model["scales"] * errors).T


def _standardized_columns(
    columns: FloatArray, scales: FloatArray | None = None
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The columns side by side with mean zero, their centres and their scales."""
    columns = np.array([hide_spikes(y) for y in columns])
    centers, own = np.array([standardized(y)[1:3] for y in columns]).T
    scales = own if scales is None else scales
    return np.ascontiguousarray((columns.T - centers) / scales), centers, scales


def _resolvable(Z: FloatArray, seasons: list[HarmonicSeason]) -> list[HarmonicSeason]:
    """As much of ``seasons`` as every column's observed rows determine."""
    span = min(np.ptp(np.flatnonzero(~np.isnan(z))) + 1 for z in Z.T)
    kept = []
    for period, most, follows_level in seasons:
        count = min(most, *(resolvable_harmonics(z, period, 2) for z in Z.T))
        if count and period <= span:
            kept.append(
                (
                    period,
                    count,
                    follows_level and bool(span >= MIN_FOLLOWING_CYCLES * period),
                )
            )
    return kept


def _own_shifts(Z: FloatArray) -> list[IntArray]:
    """The rows at which each column, taken alone, shifts its level."""
    shifts = []
    for z in Z.T:
        rows, points = np.flatnonzero(~np.isnan(z)), np.empty(0, dtype=np.int64)
        if len(rows) >= MIN_SHARED_ROWS and np.ptp(z[rows]) > MIN_NOISE:
            found = find_shifts(decorrelate(without_spikes(z[rows, None])))
            first, last = found.ends[1:-1].T
            stairs = np.linspace(first, last, _STEPS_PER_RAMP + 2)[1:-1]
            points = np.unique(stairs.round().astype(np.int64).clip(1, len(rows) - 1))
        shifts.append(rows[points])
    return shifts
