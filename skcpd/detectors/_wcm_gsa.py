"""Wild contrast maximisation with the gappy Schwarz algorithm."""

import math
from itertools import pairwise
from numbers import Integral

import numpy as np

from skcpd._algorithms._core._decorrelation import decorrelate
from skcpd._algorithms._core._sums import bounds_of, prefix_sums
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._noise._tavc import block_tavc
from skcpd._algorithms._search._solution_path import (
    max_path_length,
    model_sizes,
    relocate,
    solution_path,
)
from skcpd._algorithms._selection._find_shifts import find_shifts
from skcpd._algorithms._selection._gappy_schwarz import GappySchwarz
from skcpd._utils._sklearn import Interval
from skcpd._utils._typing import FloatArray, IntArray
from skcpd._utils._warnings import warn
from skcpd.base import Findings
from skcpd.detectors._bases._located import _MeanShiftDetector

# The paper keeps splits over max(20, max_order + log(n) ** 1.1) rows apart.
_MIN_SPACING = 20
_SPACING_EXPONENT = 1.1


class WCMgSa(_MeanShiftDetector):
    """Find shifts of the mean in autoregressive noise, without a threshold.

    Wild contrast maximisation (WCM) ranks candidate changes by their CUSUM and cuts
    the ranking at its largest gaps into nested models. The gappy Schwarz algorithm
    (gSa) keeps the largest model that an autoregression cannot explain away.

    Parameters
    ----------
    max_order : int, default=10
        The highest order of the autoregression.
    n_intervals : int, default=100
        The least number of intervals tried in each segment.
    min_size : int, default=None
        The fewest rows in a segment. By default the search keeps the paper's
        ``1 + max(20, max_order + ceil(log(n) ** 1.1))``, and ``refine`` may then move
        changes closer together.
    refine : bool, default=True
        Move each change to the largest CUSUM between the midpoints to its
        neighbours. This is the paper's own last step.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row of each new segment.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``; then its ``statistic``: the
        CUSUM that ranked it, in standard deviations of the noise.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``.
    order_ : int
        The order of the autoregression around the changes, the highest of them for
        several columns; 0 if nothing was tested.
    min_size_ : int
        The fewest rows in a segment of the search.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    WBS2TAVC : The same search with a threshold, for any number of changes.
    skcpd.base.BaseDetector : The results that all detectors share.

    Notes
    -----
    The method finds fewer than ``log(n) ** 1.9`` changes: 38 in 1,000 rows, and 102
    in 100,000. It warns when the series has more, as `MOSUMTAVC` counts them.

    Several columns go beyond the paper. They are standardised and decorrelated,
    their squared CUSUMs and their criteria are added, and the penalty of a change
    rises to keep the false-alarm rate.

    References
    ----------
    Cho and Fryzlewicz (2024).

    Examples
    --------
    >>> from skcpd import WCMgSa
    >>> from skcpd.datasets import load_nile
    >>> WCMgSa().fit(load_nile()).change_points_
    array([28])
    """

    _parameter_constraints = {
        "max_order": [Interval(Integral, 1, None, closed="left")],
        "n_intervals": [Interval(Integral, 1, None, closed="left")],
        "min_size": [Interval(Integral, 1, None, closed="left"), None],
        "refine": ["boolean"],
    }

    def __init__(
        self,
        max_order: int = 10,
        *,
        n_intervals: int = 100,
        min_size: int | None = None,
        refine: bool = True,
    ) -> None:
        self.max_order = max_order
        self.n_intervals = n_intervals
        self.min_size = min_size
        self.refine = refine

    def _min_size(self, n_samples: int) -> int:
        spacing = self.max_order + math.ceil(math.log(n_samples) ** _SPACING_EXPONENT)
        return int(self.min_size or max(_MIN_SPACING, spacing) + 1)

    def _min_samples(self) -> int:
        # Two segments must fit, and one of them must hold the regression.
        n = 2
        while True:
            size = self._min_size(n)
            needed = size + max(size, self.max_order + 2 + int(math.log(n)))
            if needed <= n:
                return n
            n = needed

    def _detect(self, X: FloatArray) -> Findings:
        rows, min_size = decorrelate(X), self._min_size(len(X))
        sums = prefix_sums(rows)
        # The noise level weighs the columns. One column's ranking does not depend on it.
        noise = np.array([block_tavc(row, min_size, False) for row in sums])
        noise = np.maximum(noise, NOISE_FLOOR)
        sums /= np.sqrt(noise)[:, None]
        floor = math.sqrt(NOISE_FLOOR / noise.min())
        path, cusums = solution_path(sums, int(self.n_intervals), min_size, floor)
        schwarz = GappySchwarz(rows, int(self.max_order))
        points, ranks = self._select(schwarz, sums, path, model_sizes(cusums, floor))
        if len(path) == max_path_length(len(X)) and _has_more(
            rows, path, cusums[-1] * noise.max() ** 0.5
        ):
            warn(
                f"WCMgSa weighs at most {len(path)} changes in {len(X)} rows, and X seems to "
                "have more, so its answer may lack many or all of them. Use WBS2TAVC."
            )
        return self._findings(
            len(X), points, cusums[ranks], max(schwarz.orders(points))
        )

    def _select(
        self, schwarz: GappySchwarz, sums: FloatArray, path: IntArray, sizes: IntArray
    ) -> tuple[IntArray, IntArray]:
        """The largest model that passes, and the rank of each change on the path."""
        for smaller, size in reversed(list(pairwise([0, *sizes]))):
            ranks = path[:size].argsort()
            if not schwarz.additions_pass(np.sort(path[:smaller]), path[ranks]):
                continue
            refined = relocate(sums, path[ranks], int(self.min_size or 1))
            if schwarz.improvement(bounds_of(refined, schwarz.n)) > 0:
                return (refined if self.refine else path[ranks]), ranks
        return path[:0], path[:0]

    def _detect_nothing(self, X: FloatArray) -> Findings:
        return self._findings(len(X), np.empty(0, np.int64), np.empty(0), 0)

    def _findings(
        self, n_samples: int, points: IntArray, cusums: FloatArray, order: int
    ) -> Findings:
        attributes = {"order_": order, "min_size_": self._min_size(n_samples)}
        return Findings(points, {"statistic": cusums}, attributes)


def _has_more(rows: FloatArray, path: IntArray, weakest: float) -> bool:
    """Whether there are more shifts than ``path`` holds, given its ``weakest`` CUSUM."""
    # Frequent shifts inflate the long-run variance, but hardly that of single steps.
    chance = math.log(rows.shape[1]) * np.diff(rows).var(axis=1).min()
    return weakest**2 > chance and len(find_shifts(rows).positions) >= len(path)
