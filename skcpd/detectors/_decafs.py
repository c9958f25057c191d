"""Abrupt changes in a mean that also drifts, in AR(1) noise."""

import math
from numbers import Real

import numpy as np

from skcpd._algorithms._core._decorrelation import decorrelate, pooled_threshold
from skcpd._algorithms._core._sums import column, standardize
from skcpd._algorithms._noise._drift import DriftModel, fit_drift_model
from skcpd._algorithms._search._decafs_search import shared_jumps
from skcpd._algorithms._trend._drifting_mean import fit_drifting_mean
from skcpd._utils._sklearn import Interval
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.base import BaseDetector, Findings

# Five lags of differences, to estimate three parameters.
_MIN_ROWS_TO_ESTIMATE = 10
# In standard deviations of the series: as good as infinite, but safe from overflow.
_LARGEST_SD = 1e30
_PARAMETERS = ("drift_sd_", "noise_sd_", "phi_")


class DeCAFS(BaseDetector):
    """Find abrupt changes in a mean that also drifts, in autocorrelated noise.

    Between changes the mean is a random walk, and the noise around it is AR(1). The
    mean with the least penalised cost is found exactly, and `transform` returns it.

    Parameters
    ----------
    penalty : float, default=None
        The cost of a change, on the scale of minus twice the log likelihood. By
        default ``2 * log(n)``. Raise it for fewer changes.
    drift_sd : float, default=None
        The standard deviation of the mean's drift from one row to the next, in the
        units of ``X``; 0 holds the mean fixed between changes. Estimated by default.
    noise_sd : float, default=None
        The standard deviation of the noise's innovations, in the units of ``X``.
        Estimated by default.
    phi : float, default=None
        The noise's autoregressive coefficient, from 0 up to but not including 1.
        Estimated by default.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row of each new segment.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``; then its ``gain``: how much
        the cost, penalties aside, would rise without it.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``.
    penalty_ : float
        The cost of a change.
    drift_sd_ : float or ndarray of shape (n_columns,)
        The drift used. This and the next two are arrays for several columns, and
        NaN where a column is constant or too short.
    noise_sd_ : float or ndarray of shape (n_columns,)
        The standard deviation of the innovations.
    phi_ : float or ndarray of shape (n_columns,)
        The autoregressive coefficient.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    WCMgSa : A mean that stays fixed between changes, in noise of a higher order.
    skcpd.base.BaseDetector : The results that all detectors share.

    Notes
    -----
    A segment may be a single row, so an outlier is reported as two changes.

    Several columns go beyond the paper. Their standardised costs are added, the
    penalty rises with their number, and the result is a local minimum.
    They are decorrelated first, unless ``drift_sd`` or ``noise_sd`` is given.

    References
    ----------
    Romano, Rigaill, Runge and Fearnhead (2022).

    Examples
    --------
    >>> import numpy as np
    >>> from skcpd import DeCAFS
    >>> rng = np.random.default_rng(0)
    >>> x = np.cumsum(rng.normal(0, 0.2, 500)) + rng.normal(size=500)
    >>> x[300:] += 6
    >>> DeCAFS().fit(x).change_points_
    array([300])
    """

    _signal_drifts = True
    _parameter_constraints = {
        "penalty": [Interval(Real, 0, None, closed="neither"), None],
        "drift_sd": [Interval(Real, 0, None, closed="left"), None],
        "noise_sd": [Interval(Real, 0, None, closed="neither"), None],
        "phi": [Interval(Real, 0, 1, closed="left"), None],
    }

    def __init__(
        self,
        penalty: float | None = None,
        *,
        drift_sd: float | None = None,
        noise_sd: float | None = None,
        phi: float | None = None,
    ) -> None:
        self.penalty = penalty
        self.drift_sd = drift_sd
        self.noise_sd = noise_sd
        self.phi = phi

    def _min_samples(self) -> int:
        given = (self.drift_sd, self.noise_sd, self.phi)
        return _MIN_ROWS_TO_ESTIMATE if None in given else 2

    def _penalty(self, n_samples: int, n_columns: int) -> float:
        single = float(self.penalty or 2 * math.log(n_samples))
        if n_columns == 1:
            return single
        return pooled_threshold(math.sqrt(single), n_columns) ** 2

    def _model(self, z: FloatArray, scale: float) -> DriftModel:
        """The model of a column that was divided by ``scale``."""
        drift, noise = (
            None if sd is None else min(float(sd) / float(scale), _LARGEST_SD) ** 2
            for sd in (self.drift_sd, self.noise_sd)
        )
        return fit_drift_model(z, drift, noise, self.phi)

    def _detect(self, X: FloatArray) -> Findings:
        Z, _, scale, varies = standardize(X)
        rows = np.array([column(Z, j) for j in np.flatnonzero(varies).tolist()])
        models = [self._model(*pair) for pair in zip(rows, scale[varies], strict=True)]
        parameters = np.full((3, X.shape[1]), np.nan)
        parameters[:, varies] = np.transpose(models)
        parameters[:2] = np.sqrt(parameters[:2]) * scale
        # A standard deviation that the caller gives belongs to the original columns.
        if len(rows) > 1 and not self.drift_sd and self.noise_sd is None:
            rows = decorrelate(X)
            models = [self._model(z, 1.0) for z in rows]
        penalty = self._penalty(len(X), len(rows))
        points, gains = shared_jumps(rows, models, penalty)
        return _findings(X, points, gains, penalty, parameters)

    def _detect_nothing(self, X: FloatArray) -> Findings:
        points, parameters = np.empty(0, np.int64), np.full((3, X.shape[1]), np.nan)
        return _findings(X, points, np.empty(0), self._penalty(len(X), 1), parameters)

    def _signal(self, X: FloatArray, findings: Findings) -> FloatArray:
        parameters = np.vstack([findings.attributes[name] for name in _PARAMETERS])
        return _drifting_means(X, findings.change_points, parameters)


def _findings(
    X: FloatArray,
    points: IntArray,
    gains: FloatArray,
    penalty: float,
    parameters: FloatArray,
) -> Findings:
    values = parameters[:, 0].tolist() if X.shape[1] == 1 else parameters
    attributes = {"penalty_": penalty, **dict(zip(_PARAMETERS, values, strict=True))}
    means = _drifting_means(X, points, parameters)
    jumps = means[points] - means[points - 1]
    return Findings(points, {"gain": gains}, attributes, jumps=jumps)


def _drifting_means(
    X: FloatArray, points: IntArray, parameters: FloatArray
) -> FloatArray:
    """Each column's drifting mean, or its plain mean where it has no parameters."""
    Z, center, scale, _ = standardize(X)
    means = np.zeros_like(Z)
    for j in np.flatnonzero(~np.isnan(parameters[0])).tolist():
        drift, noise = (parameters[:2, j] / scale[j]) ** 2
        model = DriftModel(drift, noise, parameters[2, j])
        means[:, j] = fit_drifting_mean(column(Z, j), points, model).values
    return center + scale * means
