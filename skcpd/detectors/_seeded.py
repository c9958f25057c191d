"""The near-linear search under any segment model."""

from skcpd._algorithms._search._partitions import Partition
from skcpd._algorithms._search._seeded_search import SeededSearch
from skcpd._utils._typing import IntArray
from skcpd._utils._warnings import warn
from skcpd.detectors._bases._penalized import _PenalizedDetector


class SeededBinarySegmentation(_PenalizedDetector):
    """Find changes under any segment model, in near-linear time.

    It looks for the best split in a fixed set of intervals of all lengths, and takes
    the splits that save the most cost first. It then adds, moves and drops changes
    while that lowers the penalised cost that `PELT` minimises.

    Parameters
    ----------
    cost : str or BaseCost, default="mean"
        What may change, as in `PELT`.
    penalty : float or "auto", default="auto"
        How much cost a change must save. ``"auto"`` fits the noise, autocorrelation
        included, and takes the penalty at which it raises a false alarm with
        probability ``alpha`` or less.
    alpha : float, default=0.05
        That probability. It is also the false discovery rate of ``moved``.
    n_changes : int, default=None
        Find this many changes, and ignore ``penalty``.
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
    PELT : The exact minimum, in up to quadratic time.

    References
    ----------
    Kovács et al. (2023).

    Examples
    --------
    >>> import numpy as np
    >>> from skcpd import SeededBinarySegmentation
    >>> counts = np.random.default_rng(0).poisson(np.repeat([3, 9, 5], 20_000))
    >>> SeededBinarySegmentation("poisson").fit(counts).segments_["rate"].round(1).tolist()
    [3.0, 9.0, 5.0]
    """

    def _by_penalty(
        self, seeded: SeededSearch, penalty: float, found: IntArray | None = None
    ) -> Partition:
        return seeded.by_penalty(penalty) if found is None else seeded.partition(found)

    def _by_count(self, seeded: SeededSearch, n_changes: int) -> Partition:
        found = seeded.by_count(n_changes)
        if len(found.points) < n_changes:
            warn(
                f"There is room for only {len(found.points)} of the {n_changes} changes "
                "asked for. Lower min_size, or use PELT."
            )
        return found
