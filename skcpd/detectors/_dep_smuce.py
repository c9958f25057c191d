"""The simultaneous multiscale change point estimator, for dependent noise."""

import math
from numbers import Integral, Real

import numpy as np

from skcpd._algorithms._core._decorrelation import decorrelate
from skcpd._algorithms._core._sums import prefix_sums
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._search._smuce import StepFunction, fewest_steps
from skcpd._algorithms._selection._multiscale import (
    block_variance,
    dyadic_lengths,
    multiscale_threshold,
    scale_penalties,
)
from skcpd._utils._sklearn import Interval
from skcpd._utils._typing import FloatArray
from skcpd.base import Findings
from skcpd.detectors._bases._located import _MeanShiftDetector

# Five blocks of two rows, the least from which to estimate the noise by default.
_MIN_ROWS = 10


class DepSMUCE(_MeanShiftDetector):
    """Find the fewest shifts of the mean that fit the series at every scale.

    A step function is acceptable when no interval's mean lies further from its level
    than the noise allows. Of those with the fewest changes, the least-squares one is
    chosen. The noise is measured on block means, to allow for autocorrelation.

    Parameters
    ----------
    alpha : float, default=0.05
        The intended chance of reporting more changes than there are. It holds for
        normal noise whose memory is much shorter than a block.
    block_size : int, default=None
        The rows in each block. By default ``round(n ** (1 / 3))``, which is the
        paper's 10 at 1,000 rows. Raise it for strongly autocorrelated noise.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row of each new segment.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``; then its ``earliest`` and
        ``latest`` position in any acceptable fit with as many changes.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``.
    threshold_ : float
        The limit of the multiscale statistic; NaN if nothing was tested.
    block_size_ : int
        The rows in each block.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    MOSUMTAVC : Measures the noise at each scale, for strong autocorrelation.
    skcpd.base.BaseDetector : The results that all detectors share.

    Notes
    -----
    The intervals tested are all those of 1, 2, 4, ... rows, so an outlier is reported
    as two changes. The threshold is simulated from a fixed seed, so the result is not
    random.

    Several columns go beyond the paper. They are standardised and decorrelated, the
    largest of their statistics is tested at a threshold that keeps ``alpha``, and
    their sums of squares are added.

    References
    ----------
    Dette, Eckle and Vetter (2020).

    Examples
    --------
    >>> from skcpd import DepSMUCE
    >>> from skcpd.datasets import load_nile
    >>> DepSMUCE().fit(load_nile()).change_points_
    array([28])
    """

    _parameter_constraints = {
        "alpha": [Interval(Real, 0, 1, closed="neither")],
        "block_size": [Interval(Integral, 1, None, closed="left"), None],
    }

    def __init__(self, alpha: float = 0.05, *, block_size: int | None = None) -> None:
        self.alpha = alpha
        self.block_size = block_size

    def _block_size(self, n_samples: int) -> int:
        return int(self.block_size or round(n_samples ** (1 / 3)))

    def _min_samples(self) -> int:
        return 2 * int(self.block_size) if self.block_size else _MIN_ROWS

    def _detect(self, X: FloatArray) -> Findings:
        n, rows = len(X), decorrelate(X)
        variances = [block_variance(x, self._block_size(n)) for x in rows]
        sums = prefix_sums(rows / np.sqrt(np.maximum(variances, NOISE_FLOOR))[:, None])
        # Sidak's level, at which all of several independent columns pass together.
        level = -math.expm1(math.log1p(-self.alpha) / len(rows))
        threshold = multiscale_threshold(n, level)
        radii = np.maximum(threshold + scale_penalties(n), 0) / np.sqrt(
            dyadic_lengths(n)
        )
        return self._findings(n, fewest_steps(sums, radii), threshold)

    def _detect_nothing(self, X: FloatArray) -> Findings:
        none = np.empty(0, np.int64)
        return self._findings(len(X), StepFunction(none, none, none), np.nan)

    def _findings(
        self, n_samples: int, fit: StepFunction, threshold: float
    ) -> Findings:
        return Findings(
            fit.change_points,
            {"earliest": fit.earliest, "latest": fit.latest},
            {"threshold_": threshold, "block_size_": self._block_size(n_samples)},
        )
