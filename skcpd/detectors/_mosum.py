"""Multiscale moving sums, scaled by the TAVC."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from skcpd._algorithms._noise._scales import Scales
from skcpd._algorithms._search._mosum_search import published_mosum
from skcpd._algorithms._search._shift_candidates import (
    DEFAULT_ETA,
    SHORTEST_WINDOW,
    doubling_windows,
    window_peaks,
)
from skcpd._algorithms._selection._significance import critical_score
from skcpd._utils._sklearn import Interval
from skcpd._utils._typing import BoolArray
from skcpd.base import Findings
from skcpd.detectors._bases._tavc_base import MIN_ROWS, _TavcDetector


class MOSUMTAVC(_TavcDetector):
    """Find shifts of the mean in autocorrelated noise with multiscale moving sums.

    The scan is the paper's: at each row the means of the windows before and after are
    compared, for several window lengths, against the noise that such a comparison
    meets (the time-average variance constant, or TAVC).

    The decision is skcpd's own, unless ``refine=False``: the scan only proposes changes,
    and a refinement chooses among them under a fitted model of the noise. `WBS2TAVC`
    has the same refinement, so the two default answers nearly always agree. Pass
    ``refine=False`` to tune or compare the published procedures.

    Parameters
    ----------
    bandwidths : int or list of int, default=None
        The window lengths; those that do not fit twice into the series are left
        out. By default 4, 8, 16, ... up to a third of the series, or with
        ``refine=False`` 1, 2, 3 and 5 times ``3 * n ** (1 / 3)``.
    alpha : float, default=0.05
        The chance of reporting any change in noise alone; with ``refine=False``, that
        chance for each bandwidth.
    eta : float, default=0.4
        Changes lie at least this share of a bandwidth apart. At the default
        bandwidths it only steers the scan.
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
        Each change's ``position``, ``time`` and ``jump``; then its ``statistic``, its
        ``p_value``, which allows for the search, and its ``first_row`` and
        ``last_row``, which differ when it is a ramp. With ``refine=False`` the
        ``bandwidth`` that found it replaces those three.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``.
    bandwidths_ : ndarray of int
        The bandwidths used.
    threshold_ : ndarray of float
        What the statistic had to exceed at each bandwidth; NaN if nothing was tested.
        With ``refine=True`` it is the least that any change needs.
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
        if self.refine:
            return doubling_windows(first, n_samples // 3)
        return [first] + [first * k for k in (2, 3, 5) if first * k <= n_samples // 5]

    def _min_samples(self) -> int:
        if self.bandwidths is None:
            return MIN_ROWS
        return max(2 * self._given_bandwidths()[0] + 1, MIN_ROWS)

    def _published(self, scales: Scales) -> Findings:
        n = scales.sums.shape[1] - 1
        changes, levels = published_mosum(
            scales, self._bandwidths(n), self.alpha, self.eta
        )
        points, statistics, found_at = np.reshape(changes, (-1, 3)).T
        evidence = {"statistic": statistics, "bandwidth": found_at.astype(np.int64)}
        return self._findings(n, points, evidence, levels)

    def _min_size(self, n_samples: int) -> int:
        return math.ceil(self.eta * self._bandwidths(n_samples)[0])

    def _critical_score(self) -> float:
        return critical_score(self.alpha)

    def _candidates(self, scales: Scales, min_size: int) -> BoolArray:
        widths = self._bandwidths(scales.sums.shape[1] - 1)
        return window_peaks(scales, widths, self.eta, min_size)

    def _idle_parameters(self, n_samples: int) -> list[str]:
        idle = super()._idle_parameters(n_samples)
        # eta also sets the shortest segment, if the bandwidths are long enough.
        shortest = min(self._bandwidths(n_samples), default=0)
        sets_size = max(self.eta, DEFAULT_ETA) * shortest > SHORTEST_WINDOW
        return idle + ["eta"] * (self.eta != DEFAULT_ETA and not sets_size)

    def _findings(
        self, n_samples: int, points: Any, evidence: dict[str, Any], threshold: Any
    ) -> Findings:
        widths = np.array(self._bandwidths(n_samples), dtype=np.int64)
        if not self.refine:
            evidence.setdefault("bandwidth", np.empty(0, np.int64))
        attributes = {
            "bandwidths_": widths,
            "threshold_": np.full(len(widths), threshold),
            "max_scale_": self._max_scale(n_samples),
        }
        return Findings(points, evidence, attributes)
