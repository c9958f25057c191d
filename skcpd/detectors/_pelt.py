"""The exact search under any segment model."""

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._search._optimal import MAX_CANDIDATES
from skcpd._algorithms._search._partitions import ExactSearch, Partition, TooLargeError
from skcpd._algorithms._search._path import partition_with_count
from skcpd._algorithms._search._seeded_search import SeededSearch
from skcpd._utils._typing import IntArray
from skcpd._utils._warnings import warn
from skcpd.detectors._bases._penalized import _PenalizedDetector

_ALTERNATIVE = "Use SeededBinarySegmentation, which takes the same arguments"
_SLOW_WORK = 3e9  # in the units of SegmentCosts.work: several seconds


class PELT(_PenalizedDetector):
    """Find the segmentation with the least penalised cost, exactly.

    PELT (pruned exact linear time) minimises the sum of the segments' costs plus a
    penalty for each change. The cost says what may change: a level, a spread, a
    trend, a regression, a rate of counts or a whole distribution.

    Parameters
    ----------
    cost : str or BaseCost, default="mean"
        One of ``"mean"``, ``"median"``, ``"variance"``, ``"meanvar"``,
        ``"covariance"``, ``"linear"``, ``"ar"``, ``"poisson"``, ``"rank"`` and
        ``"kernel"``, or an object from `skcpd.costs`.
    penalty : float or "auto", default="auto"
        How much cost a change must save. ``"auto"`` fits the noise, autocorrelation
        included, and takes the penalty at which it raises a false alarm with
        probability ``alpha`` or less.
    alpha : float, default=0.05
        That probability. It is also the false discovery rate of ``moved``.
    n_changes : int, default=None
        Find exactly this many changes, and ignore ``penalty``.
    min_size : int, default=None
        The fewest rows in a segment. By default the cost's own, 5 for ``"mean"``, and
        less in a short series.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row of each new segment.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``; then the values of the
        model's parameters before and after, the ``gain`` in cost, and ``moved``: the
        names of the columns that changed beyond chance on their own.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``; then the model's parameters.
    penalty_ : float
        The penalty used; NaN with ``n_changes``, or if there was nothing to search.
    min_size_ : int
        The fewest rows in a segment.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    SeededBinarySegmentation : Nearly the same answer, in near-linear time.

    Notes
    -----
    Time is quadratic in the longest stretch without a change, except for ``"mean"``
    and ``"rank"`` on one column. `fit` warns before a slow search, and refuses at once
    when such a stretch has over 25,000 rows.

    References
    ----------
    Killick, Fearnhead and Eckley (2012); Haynes, Eckley and Fearnhead (2017).

    Examples
    --------
    >>> import numpy as np
    >>> from skcpd import PELT
    >>> x = np.random.default_rng(0).normal(scale=np.repeat([1, 4], 200))
    >>> PELT("variance").fit(x).segments_[["start", "stop", "variance"]].round(1)
       start  stop  variance
    0      0   200       1.0
    1    200   400      16.9
    """

    def _by_penalty(
        self, seeded: SeededSearch, penalty: float, found: IntArray | None = None
    ) -> Partition:
        search = ExactSearch(seeded.costs, seeded.min_size)
        if _may_be_slow(search, np.array([seeded.n])):
            # The seeded search tells at once how long the stretches will be.
            points = seeded.by_penalty(penalty).points if found is None else found
            _check_work(search, np.diff(bounds_of(points, seeded.n)))
        try:
            return search.by_penalty(penalty)
        except TooLargeError as error:
            raise ValueError(
                f"X is too long for PELT. {error}. {_ALTERNATIVE}."
            ) from None

    def _by_count(self, seeded: SeededSearch, n_changes: int) -> Partition:
        search = ExactSearch(seeded.costs, seeded.min_size)
        if n_changes > 1:
            # A penalty that gives this count proves it optimal, and prunes far more.
            points = seeded.by_count(n_changes).points
            guess = float(seeded.costs.gains(points).min()) / 2
            found = partition_with_count(
                lambda penalty: self._by_penalty(seeded, penalty),
                n_changes,
                search.partition(points[:0]),
                guess,
            )
            if found is not None:
                return found
            _check_work(search, np.full(n_changes - 1, seeded.n))
        try:
            return search.by_count(n_changes)
        except TooLargeError as error:
            raise ValueError(
                f"X is too long for PELT. {error}. {_ALTERNATIVE}."
            ) from None


def _may_be_slow(search: ExactSearch, stretches: IntArray) -> bool:
    if search.costs.prunes_without_changes:
        return False
    work = search.costs.work * float((stretches**2.0).sum()) / 2
    return work > _SLOW_WORK or search.is_too_long(stretches.max())


def _check_work(search: ExactSearch, stretches: IntArray) -> None:
    """Say before a search that it is quadratic, given the stretches it cannot prune."""
    if not _may_be_slow(search, stretches):
        return
    reason = (
        f"With this cost PELT is quadratic in the longest stretch that it cannot prune, "
        f"here {stretches.max():,} rows"
    )
    if search.is_too_long(stretches.max()):
        raise ValueError(f"{reason}, and stops at {MAX_CANDIDATES:,}. {_ALTERNATIVE}.")
    warn(f"{reason}, so it will be slow. {_ALTERNATIVE}.")
