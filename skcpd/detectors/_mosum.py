"""Multiscale moving sums, scaled by the TAVC."""

import math
from collections.abc import Sequence
from functools import partial
from numbers import Integral, Real

import numpy as np

from skcpd._sklearn import Interval
from skcpd._typing import FloatArray
from skcpd.base import Findings
from skcpd.detectors._tavc_base import MIN_ROWS, _TavcDetector
from skcpd.stats._search._mosum import (
    joint_threshold,
    mosum_candidates,
    published_mosum,
)


class MOSUMTAVC(_TavcDetector):
    """Find shifts of the mean in autocorrelated noise with multiscale moving sums.

    At each row the means of the windows before and after are compared, for several
    window lengths, against the noise that such a comparison meets (the TAVC).

    Parameters
    ----------
    bandwidths : int or list of int, default=None
        The window lengths; those that do not fit twice into the series are left
        out. By default 12, 24, 48, ... up to a third of the series, or with
        ``refine=False`` 1, 2, 3 and 5 times ``3 * n ** (1 / 3)``.
    alpha : float, default=0.05
        The chance of a false alarm to allow: over all bandwidths together, or with
        ``refine=False`` for each one.
    eta : float, default=0.4
        Changes lie at least this share of a bandwidth apart.
    max_scale : int, default=None
        The longest scale at which the TAVC is estimated; by default
        ``floor(2.5 * sqrt(n))``.
    scale_estimator : {"trimmed_mean", "median"}, default="trimmed_mean"
        The pilot estimate of the TAVC; see `skcpd.stats.tavc`.
    refine : bool, default=True
        Estimate the noise around the changes, then confirm and place each change
        under the estimated dependence, ignoring lone spikes. False is the published
        procedure.
    local : bool, default=False
        Let the noise level drift along the series.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row of each new segment. ``changes_`` adds each one's
        ``statistic``, and with ``refine=False`` the ``bandwidth`` that found it.
    bandwidths_ : ndarray of int
        The bandwidths used.
    threshold_ : ndarray of float
        What the statistic had to exceed at each bandwidth; NaN if nothing was tested.
    max_scale_ : int
        The longest scale of the TAVC.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    WBS2TAVC : The same model, searched by recursive splitting.
    skcpd.base.BaseDetector : The results that all detectors share.

    Notes
    -----
    Several columns are standardised and decorrelated, and their squared statistics
    added; the threshold rises to keep the same false-alarm rate.

    References
    ----------
    McGonigle and Cho (2023); Haile et al. (2024), section 4.1.

    Examples
    --------
    >>> from skcpd import MOSUMTAVC
    >>> from skcpd.datasets import load_nile
    >>> MOSUMTAVC().fit(load_nile()).change_times_.tolist()
    [1899]
    """

    _parameter_constraints = {
        **_TavcDetector._parameter_constraints,
        "bandwidths": [Interval(Integral, 2, None, closed="left"), "array-like", None],
        "alpha": [Interval(Real, 0, 1, closed="neither")],
        "eta": [Interval(Real, 0, None, closed="neither")],
    }

    def __init__(
        self,
        bandwidths: int | Sequence[int] | None = None,
        *,
        alpha: float = 0.05,
        eta: float = 0.4,
        max_scale: int | None = None,
        scale_estimator: str = "trimmed_mean",
        refine: bool = True,
        local: bool = False,
    ) -> None:
        self.bandwidths = bandwidths
        self.alpha = alpha
        self.eta = eta
        self.max_scale = max_scale
        self.scale_estimator = scale_estimator
        self.refine = refine
        self.local = local

    def _given_bandwidths(self) -> list[int]:
        given = np.ravel(np.asarray(self.bandwidths, dtype=object)).tolist()
        if not given or not all(isinstance(g, Integral) and int(g) >= 2 for g in given):
            raise ValueError(
                "The 'bandwidths' parameter of MOSUMTAVC must be one or more integers "
                f"of 2 or more. Got {self.bandwidths!r} instead."
            )
        return sorted({int(width) for width in given})

    def _bandwidths(self, n_samples: int) -> list[int]:
        if self.bandwidths is not None:
            return [
                width for width in self._given_bandwidths() if 2 * width < n_samples
            ]
        first = self._default_block(n_samples)
        multiples = [2**k for k in range(1, 40)] if self.refine else [2, 3, 5]
        widest = n_samples // (3 if self.refine else 5)
        return [first] + [first * k for k in multiples if first * k <= widest]

    def _min_samples(self) -> int:
        if self.bandwidths is None:
            return MIN_ROWS
        return max(2 * self._given_bandwidths()[0] + 1, MIN_ROWS)

    def _search(self, rows: FloatArray) -> Findings:
        n, widths = rows.shape[1], self._bandwidths(rows.shape[1])
        if not self.refine:
            changes, levels = published_mosum(
                self._scales(rows), widths, self.alpha, self.eta
            )
            return self._findings(n, levels, *zip(*changes, strict=True))
        margin = min(max(math.ceil(self.eta * widths[0]), 2), n // 2)
        scan = partial(mosum_candidates, bandwidths=widths, eta=self.eta, margin=margin)
        threshold = joint_threshold(n, widths, self.alpha)
        points, statistics, level = self._refined(rows, scan, threshold, margin)
        return self._findings(n, level, points, statistics)

    def _detect_nothing(self, X: FloatArray) -> Findings:
        return self._findings(len(X), np.nan)

    def _findings(
        self,
        n_samples: int,
        levels: float | Sequence[float],
        points: Sequence[int] = (),
        statistics: Sequence[float] | FloatArray = (),
        found_at: Sequence[int] = (),
    ) -> Findings:
        widths = np.array(self._bandwidths(n_samples), dtype=np.int64)
        evidence = {"statistic": np.array(statistics, dtype=float)}
        if not self.refine:
            evidence["bandwidth"] = np.array(found_at, dtype=np.int64)
        attributes = {
            "bandwidths_": widths,
            "threshold_": np.full(len(widths), levels),
            "max_scale_": self._max_scale(n_samples),
        }
        return Findings(points, evidence, attributes)
