"""Wild binary segmentation 2, scaled by the TAVC."""

import math
from collections.abc import Sequence
from functools import partial
from numbers import Integral, Real

import numpy as np

from skcpd._sklearn import Interval
from skcpd._typing import FloatArray
from skcpd.base import Findings
from skcpd.detectors._tavc_base import MIN_ROWS, _TavcDetector
from skcpd.stats._core._columns import pooled_threshold
from skcpd.stats._search._wbs2 import published_wbs2, wbs2_candidates


class WBS2TAVC(_TavcDetector):
    """Find shifts of the mean in autocorrelated noise by wild binary segmentation.

    The largest CUSUM statistic over a grid of intervals, each scaled by the noise at
    its own length (the TAVC), marks a change; the search then repeats on both sides.

    Parameters
    ----------
    n_intervals : int, default=100
        The least number of intervals tried in each segment.
    threshold_scale : float, default=1.3
        A change must exceed this times ``sqrt(2 * log(n))``. Raise it for fewer.
    min_interval_length : int, default=None
        The shortest interval. Segments are longer than half of it, or with
        ``refine=True`` at least a fifth of it. By default 24, or with
        ``refine=False`` ``6 * n ** (1 / 3)``; less for a short series.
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
        The first row of each new segment. ``changes_`` adds each one's ``statistic``.
    threshold_ : float
        What the statistic had to exceed; NaN if nothing was tested.
    min_interval_length_ : int
        The shortest interval.
    max_scale_ : int
        The longest scale of the TAVC.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    MOSUMTAVC : The same model, searched by moving windows.
    skcpd.base.BaseDetector : The results that all detectors share.

    Notes
    -----
    The intervals form a fixed grid, so the result is not random. Several columns
    are standardised and decorrelated, and their squared statistics added; the
    threshold rises to keep the same false-alarm rate.

    References
    ----------
    McGonigle and Cho (2023); Haile et al. (2024), section 4.2.

    Examples
    --------
    >>> from skcpd import WBS2TAVC
    >>> from skcpd.datasets import load_nile
    >>> WBS2TAVC().fit(load_nile()).change_points_
    array([28])
    """

    _parameter_constraints = {
        **_TavcDetector._parameter_constraints,
        "n_intervals": [Interval(Integral, 1, None, closed="left")],
        "threshold_scale": [Interval(Real, 0, None, closed="neither")],
        "min_interval_length": [Interval(Integral, 2, None, closed="left"), None],
    }

    def __init__(
        self,
        n_intervals: int = 100,
        *,
        threshold_scale: float = 1.3,
        min_interval_length: int | None = None,
        max_scale: int | None = None,
        scale_estimator: str = "trimmed_mean",
        refine: bool = True,
        local: bool = False,
    ) -> None:
        self.n_intervals = n_intervals
        self.threshold_scale = threshold_scale
        self.min_interval_length = min_interval_length
        self.max_scale = max_scale
        self.scale_estimator = scale_estimator
        self.refine = refine
        self.local = local

    def _shortest_interval(self, n_samples: int) -> int:
        return int(self.min_interval_length or 2 * self._default_block(n_samples))

    def _min_samples(self) -> int:
        return max((self.min_interval_length or 0) // 2 * 2 + 2, MIN_ROWS)

    def _search(self, rows: FloatArray) -> Findings:
        n, half = rows.shape[1], self._shortest_interval(rows.shape[1]) // 2
        threshold = self.threshold_scale * math.sqrt(2 * math.log(n))
        if self.refine:
            margin = max(math.ceil(0.4 * half), 2)
            scan = partial(
                wbs2_candidates, n_intervals=self.n_intervals, block=half, margin=margin
            )
            return self._findings(n, *self._refined(rows, scan, threshold, margin))
        scales = self._scales(rows)
        level = pooled_threshold(threshold, len(scales.sums))
        splits = published_wbs2(scales, level, self.n_intervals, half)
        points = [split.position for split in splits]
        return self._findings(n, points, [split.strength for split in splits], level)

    def _detect_nothing(self, X: FloatArray) -> Findings:
        return self._findings(len(X), [], [], np.nan)

    def _findings(
        self,
        n_samples: int,
        points: Sequence[int],
        statistics: Sequence[float] | FloatArray,
        level: float,
    ) -> Findings:
        attributes = {
            "threshold_": level,
            "min_interval_length_": self._shortest_interval(n_samples),
            "max_scale_": self._max_scale(n_samples),
        }
        return Findings(
            points, {"statistic": np.array(statistics, dtype=float)}, attributes
        )
