"""Wild binary segmentation 2, scaled by the TAVC."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from skcpd._algorithms._core._decorrelation import pooled_threshold
from skcpd._algorithms._noise._scales import Scales
from skcpd._algorithms._search._shift_candidates import (
    DEFAULT_ETA,
    add_grid_splits,
    doubling_windows,
    window_peaks,
)
from skcpd._algorithms._search._wbs2_search import _grid_size, published_wbs2
from skcpd._algorithms._selection._significance import MIDDLE_ALLOWANCE, critical_score
from skcpd._utils._sklearn import Interval
from skcpd._utils._typing import BoolArray
from skcpd.base import Findings
from skcpd.detectors._bases._tavc_base import MIN_ROWS, _TavcDetector

# The refinement takes the published constant to mean a 5% chance of a false alarm.
_USUAL_SCALE, _USUAL_ALPHA = 1.3, 0.05
_USUAL_INTERVALS = 100


class WBS2TAVC(_TavcDetector):
    """Find shifts of the mean in autocorrelated noise by wild binary segmentation.

    The scan is the paper's: the largest CUSUM statistic over a grid of intervals, each
    scaled by the noise at its own length (the time-average variance constant, or TAVC),
    marks a change, and the search then repeats on both sides.

    The decision is skcpd's own, unless ``refine=False``: the scan only proposes changes,
    and a refinement chooses among them under a fitted model of the noise. `MOSUMTAVC`
    has the same refinement, so the two default answers nearly always agree. Pass
    ``refine=False`` to tune or compare the published procedures.

    Parameters
    ----------
    n_intervals : int, default=100
        The least number of intervals tried in each segment. It only steers the scan.
    threshold_scale : float, default=1.3
        Multiplies what a change's statistic must exceed; raise it for fewer. At 1.3
        noise alone gives a change in at most 5% of series. With ``refine=False``
        the threshold is this times ``sqrt(2 * log(n))``.
    min_interval_length : int, default=None
        The shortest interval. Segments are longer than half of it, or with
        ``refine=True`` at least a fifth of it. By default 8, or with
        ``refine=False`` ``6 * n ** (1 / 3)``; less for a short series.
    max_scale : int, default=None
        The longest scale at which the TAVC is estimated; by default
        ``floor(2.5 * sqrt(n))``. It only steers the scan, unless ``local=True``.
    scale_estimator : {"trimmed_mean", "median"}, default="trimmed_mean"
        The pilot estimate of the TAVC; see `skcpd.stats.tavc`. It only steers the scan.
    refine : bool, default=True
        Let the refinement decide, ignoring spikes; False is the published procedure.
        With True, a parameter that only steers the scan warns if it is set.
    local : bool, default=False
        Let the noise level drift along the series.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row of each new segment.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``; then its ``statistic`` and,
        with ``refine=True``, its ``p_value``, which allows for the search, and its
        ``first_row`` and ``last_row``, which differ when it is a ramp.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``.
    threshold_ : float
        What the statistic had to exceed, or with ``refine=True`` the least that any
        change needs; NaN if nothing was tested.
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

    def _published(self, scales: Scales) -> Findings:
        n_columns, n = len(scales.sums), scales.sums.shape[1] - 1
        threshold = self.threshold_scale * math.sqrt(2 * math.log(n))
        level, half = (
            pooled_threshold(threshold, n_columns),
            self._shortest_interval(n) // 2,
        )
        splits = published_wbs2(scales, level, self.n_intervals, half)
        statistics = np.array([split.strength for split in splits], dtype=float)
        points = [split.position for split in splits]
        return self._findings(n, points, {"statistic": statistics}, level)

    def _min_size(self, n_samples: int) -> int:
        return math.ceil(DEFAULT_ETA * (self._shortest_interval(n_samples) // 2))

    def _critical_score(self) -> float:
        usual = critical_score(_USUAL_ALPHA) + MIDDLE_ALLOWANCE
        return usual * (self.threshold_scale / _USUAL_SCALE) ** 2 - MIDDLE_ALLOWANCE

    def _candidates(self, scales: Scales, min_size: int) -> BoolArray:
        n = scales.sums.shape[1] - 1
        grid_size = max(_grid_size(self.n_intervals), 3)
        # Moving windows stand in for the intervals that are finer than the first grid.
        widths = doubling_windows(self._shortest_interval(n) // 2, n // grid_size)
        taken = window_peaks(scales, widths, DEFAULT_ETA, min_size)
        halves = doubling_windows(1, 2 * scales.settings.max_block)
        variances = np.array([scales.variances(h).min(axis=1) for h in halves])
        spacing = max(widths[-1], min_size)
        add_grid_splits(scales.sums, variances, grid_size, spacing, min_size, taken)
        return taken

    def _idle_parameters(self, n_samples: int) -> list[str]:
        idle = super()._idle_parameters(n_samples)
        return idle + ["n_intervals"] * (self.n_intervals != _USUAL_INTERVALS)

    def _findings(
        self, n_samples: int, points: Any, evidence: dict[str, Any], threshold: Any
    ) -> Findings:
        attributes = {
            "threshold_": threshold,
            "min_interval_length_": self._shortest_interval(n_samples),
            "max_scale_": self._max_scale(n_samples),
        }
        return Findings(points, evidence, attributes)
