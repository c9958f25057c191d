"""The BIC of any detector's answer, from its fitted signal and its change points."""

import numpy as np

from skcpd._algorithms._core._gaps import interpolate_gaps
from skcpd._algorithms._core._sums import (
    bounds_of,
    prefix_sums,
    standardize,
    step_signal,
)
from skcpd._algorithms._noise._noise import fit_noise
from skcpd._algorithms._selection._residual_bic import noise_traits, residual_bic
from skcpd._algorithms._selection._shift_evidence import relocate
from skcpd._utils._typing import FloatArray, IntArray

# About as far as least squares misplaces a shift in persistent noise.
_NUDGE_ROWS = 15


def segmentation_bic(
    X: FloatArray,
    signal: FloatArray,
    season: FloatArray,
    points: IntArray,
    per_segment: int,
) -> float:
    """The BIC of a fitted signal, free of units.

    A parameter costs ``log(n)``, and a position twice that, as it is chosen among ``n``.

    Parameters
    ----------
    X, signal, season : ndarray of shape (n_samples, n_columns)
        The season is taken out of ``X`` first; its parameters are not counted here.
    points : ndarray of int
        The change points.
    per_segment : int
        The parameters of the signal in one column of one segment.
    """
    gaps = np.isnan(X)
    Z, center, scale, varies = standardize(interpolate_gaps(X))
    traits = [noise_traits(Z[~gaps[:, j], j]) for j in np.flatnonzero(varies)]
    columns = np.ascontiguousarray((Z - season / scale).T[varies])
    observed = np.where(gaps.T[varies], np.nan, columns)
    fitted = ((signal - center) / scale).T[varies]
    bic = residual_bic(observed - fitted, points, traits)
    if per_segment == 1 and len(columns):
        # Levels are also judged as means, each shift at its best row close by.
        moved = _nudged(columns, points) if len(points) else points
        means = step_signal(columns.T, moved).T
        if not np.allclose(means, fitted):
            bic = min(bic, residual_bic(observed - means, moved, traits))
    # A level that all segments share is still one parameter.
    per_column = max((len(points) + 1) * per_segment, 1)
    return bic + (per_column * len(columns) + 2 * len(points)) * float(np.log(len(X)))


def without_drift(X: FloatArray, signal: FloatArray, points: IntArray) -> FloatArray:
    """The jumps of a drifting signal alone, so that its drift counts as noise.

    A smoother can follow the rows as closely as it likes without another parameter.
    """
    jumps = np.vstack([np.zeros(X.shape[1]), signal[points] - signal[points - 1]])
    steps = np.repeat(jumps.cumsum(axis=0), np.diff(bounds_of(points, len(X))), axis=0)
    return steps + np.nanmean(X - steps, axis=0)


def _nudged(columns: FloatArray, points: IntArray) -> IntArray:
    """Each shift at its likeliest row under the noise model, if that is close by.

    In persistent noise a shift that is a few rows off leaves two huge innovations,
    and would fit worse than no shift at all.
    """
    residuals = np.ascontiguousarray(columns - step_signal(columns.T, points).T)
    noise = fit_noise(residuals, len(points) + 1)
    bounds = bounds_of(points, columns.shape[1])
    relocate(
        prefix_sums(columns),
        noise.filters,
        noise.orders,
        bounds,
        np.ones(len(bounds), bool),
        1,
    )
    moved = np.where(np.abs(bounds[1:-1] - points) <= _NUDGE_ROWS, bounds[1:-1], points)
    return moved if (np.diff(moved) > 0).all() else points
