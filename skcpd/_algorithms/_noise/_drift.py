"""A mean that drifts as a random walk, observed in AR(1) noise (Romano et al., 2022)."""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._order_statistics import MAD_TO_DEVIATION
from skcpd._algorithms._core._sums import dot
from skcpd._algorithms._core._ties import first_maximum
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._utils._typing import FloatArray

# The lags and the largest coefficient of the published estimator.
_MAX_LAG = 15
_MAX_PHI = 0.999
# Each pass narrows the grid of coefficients to the neighbours of its best point.
_GRID_POINTS = 200
_GRID_PASSES = 3


class DriftModel(NamedTuple):
    """The variances of the walk's steps and the noise's innovations, and its AR weight."""

    drift: float
    noise: float
    phi: float


def fit_drift_model(
    x: FloatArray, drift: float | None, noise: float | None, phi: float | None
) -> DriftModel:
    """Estimate those parameters of a standardised series that are None.

    The model's variance of ``x[t] - x[t - k]`` is fitted by least squares to the
    squared median absolute deviation of those differences, which jumps hardly move.

    Parameters
    ----------
    x : ndarray of shape (n_samples,)
    drift, noise, phi : float or None
        The fields of `DriftModel` that are known.

    Returns
    -------
    DriftModel
    """
    if drift is None or noise is None or phi is None:
        lags = range(1, min(_MAX_LAG, len(x) // 2) + 1)
        variances = np.array([_robust_variance(x[k:] - x[:-k]) for k in lags])
        if variances[0] > NOISE_FLOOR:
            drift, noise, phi = _match_variances(variances, drift, noise, phi)
        else:
            # Most steps are equal, as in rare counts, which no walk would give. In
            # white noise successive steps have covariance -noise, whatever the jumps.
            steps = np.diff(x)
            noise = noise or -dot(steps[1:], steps[:-1]) / len(x)
            drift = drift or 0.0
            phi = phi or 0.0
    return DriftModel(float(drift), float(max(noise, NOISE_FLOOR)), float(phi))


def _robust_variance(values: FloatArray) -> float:
    return (MAD_TO_DEVIATION * np.median(np.abs(values - np.median(values)))) ** 2


def _match_variances(
    variances: FloatArray, drift: float | None, noise: float | None, phi: float | None
) -> DriftModel:
    """The model whose variances at lags 1, 2, ... are nearest to ``variances``."""
    lags = np.arange(1.0, len(variances) + 1)
    low, high = (0.0, _MAX_PHI) if phi is None else (phi, phi)
    for _ in range(_GRID_PASSES):
        phis = np.linspace(low, high, _GRID_POINTS)[:, None]
        shapes = 2 * (1 - phis**lags) / (1 - phis**2)
        drifts, noises = _nonnegative_weights(variances, lags, shapes, drift, noise)
        misfits = variances - drifts[:, None] * lags - noises[:, None] * shapes
        best = first_maximum(-(misfits**2).sum(axis=1))
        low, high = phis[np.clip([best - 1, best + 1], 0, _GRID_POINTS - 1), 0]
    return DriftModel(drifts[best], noises[best], phis[best, 0])


def _nonnegative_weights(
    target: FloatArray,
    lags: FloatArray,
    shapes: FloatArray,
    drift: float | None,
    noise: float | None,
) -> tuple[FloatArray, FloatArray]:
    """For each shape, the least-squares ``target = drift * lags + noise * shape``."""
    overlaps = shapes @ lags
    sizes = (shapes**2).sum(axis=1)
    drift_alone = target @ lags / (lags @ lags)
    if drift is not None:
        drifts = np.full(len(shapes), drift)
    elif noise is not None:
        drifts = np.maximum(drift_alone - noise * overlaps / (lags @ lags), 0.0)
    else:
        free = (sizes * (target @ lags) - overlaps * (shapes @ target)) / (
            sizes * (lags @ lags) - overlaps**2
        )
        # Above the drift that fits alone, the noise would be negative.
        drifts = np.clip(free, 0.0, drift_alone)
    if noise is not None:
        return drifts, np.full(len(shapes), noise)
    return drifts, np.maximum((shapes @ target - drifts * overlaps) / sizes, 0.0)
