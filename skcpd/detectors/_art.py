"""Atheoretical regression trees."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcpd._algorithms._core._sums import prefix_sums
from skcpd._algorithms._core._ties import TIE_TOLERANCE
from skcpd._algorithms._search._tree import (
    PARENT,
    SPLIT,
    START,
    STOP,
    grow_tree,
    split_gains,
)
from skcpd._algorithms._selection._criterion import Criterion
from skcpd._utils._typing import FloatArray, IntArray
from skcpd._utils._warnings import warn
from skcpd.base import Findings
from skcpd.detectors._bases._least_squares import _LeastSquaresDetector
from skcpd.io._result_tables import time_labels


class ARTSegmenter(_LeastSquaresDetector):
    """Find shifts of the mean with a regression tree on time (ART).

    The series is split wherever the sum of squares falls most, again and again.
    Pruning the weakest links gives nested partitions, and a criterion picks one.

    Parameters
    ----------
    min_size : int, default=None
        The fewest rows in a segment; by default ``log(n)``, at least 2.
    n_changes : int, default=None
        Keep this many splits, instead of asking the criterion. Where pruning drops
        several at once, those nearest the root stay.
    criterion : {"bic", "aic"}, default="bic"
        With ``m`` changes and ``d`` columns, BIC is
        ``log(SSR / n) + (m + 1) * (d + 1) * log(n) / n``; AIC has 2 for ``log(n)``.
        Beyond two columns the second term is divided by ``d``.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row of each new segment.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``; then its ``node`` in `tree_`
        and its ``gain``, the share of the total sum of squares it explains.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``.
    min_size_ : int
        The fewest rows in a segment.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    FisherSegmenter : The exact partition that the tree approximates.
    skcpd.preprocessing.CenterRadius : Prepares interval-valued series.
    skcpd.plotting.TreeDisplay : Draws the tree.

    Notes
    -----
    The criterion assumes independent noise; under autocorrelation it keeps too many
    changes, and `fit` warns. Columns are not rescaled, so give them comparable units.

    References
    ----------
    Cappelli, Penny and Reale (2005); Cappelli et al. (2015).

    Examples
    --------
    >>> from skcpd import ARTSegmenter
    >>> from skcpd.datasets import load_nile
    >>> print(ARTSegmenter().fit(load_nile()).export_text())
    1871 to 1970: split at 1899
      1871 to 1898: mean 1098
      1899 to 1970: mean 850
    """

    min_size_: int
    _tree: dict[str, Any]

    def __init__(
        self,
        min_size: int | None = None,
        *,
        n_changes: int | None = None,
        criterion: str = "bic",
    ) -> None:
        self.min_size = min_size
        self.n_changes = n_changes
        self.criterion = criterion

    def _detect(self, X: FloatArray) -> Findings:
        squares, scale = self._squares(X)
        rows, total, (n_columns, n) = squares.rows, squares.offset, squares.rows.shape
        min_size = self._min_size(n)
        nodes, gains, alphas = grow_tree(squares.sums, total, min_size)
        # A partition ends where the next split has a lower alpha.
        ends = (
            np.flatnonzero(np.diff(alphas, append=-1.0) < -TIE_TOLERANCE * alphas) + 1
        )
        counts = np.append(0, ends)
        ssr = np.maximum(total - np.cumsum(np.append(0.0, gains))[counts], 0.0)
        criterion = Criterion.of(self.criterion, rows)
        values = criterion(ssr, counts)
        if self.n_changes is None:
            count = counts[values[counts <= criterion.max_changes].argmin()]
        else:
            count = min(self.n_changes, len(nodes))
        kept = np.argsort(nodes[:count, SPLIT])
        state = {
            "rows": rows,
            "scale": scale,
            "nodes": nodes,
            "gains": gains,
            "alphas": alphas,
            "counts": counts,
            "ssr": ssr,
            "criterion": values + 2 * np.log(scale),
        }
        if n_columns and count < (self.n_changes or 0):
            warn(
                f"The tree has only {count} splits, not the {self.n_changes} asked for. "
                "Lower min_size, or use FisherSegmenter."
            )
        return Findings(
            nodes[kept, SPLIT],
            {"node": kept, "gain": gains[kept] / total},
            {"min_size_": min_size, "_tree": state},
        )

    def _detect_nothing(self, X: FloatArray) -> Findings:
        # A flat series of the same shape gives the tables of a tree without splits.
        return self._detect(np.zeros_like(X))

    @property
    def tree_(self) -> pd.DataFrame:
        """Every split of the full tree, in the order that pruning keeps them.

        The index is the node's number, 0 for the root. The columns are its
        ``parent`` (-1 for none), its rows ``start`` to ``stop``, the ``position`` and
        ``time`` of its split, the ``gain`` in sum of squares, the penalty ``alpha``
        for a leaf at which it is pruned, and whether it is ``kept``.
        """
        check_is_fitted(self)
        tree = self._tree
        nodes, unit = tree["nodes"], tree["scale"] ** 2
        return pd.DataFrame(
            {
                "parent": nodes[:, PARENT],
                "start": nodes[:, START],
                "stop": nodes[:, STOP],
                "position": nodes[:, SPLIT],
                "time": self._times[nodes[:, SPLIT]],
                "gain": tree["gains"] * unit,
                "alpha": tree["alphas"] * unit,
                "kept": np.arange(len(nodes)) < len(self.change_points_),
            }
        ).rename_axis("node")

    @property
    def partitions_(self) -> pd.DataFrame:
        """The nested partitions, from none to the full tree.

        The columns are ``n_changes``, the sum of squares ``ssr``, the least penalty
        ``alpha`` for a leaf at which the partition is best, and the ``criterion``.
        `partition` gives the change points of each.
        """
        check_is_fitted(self)
        tree = self._tree
        counts, unit = tree["counts"], tree["scale"] ** 2
        return pd.DataFrame(
            {
                "n_changes": counts,
                "ssr": tree["ssr"] * unit,
                "alpha": np.append(tree["alphas"], 0.0)[counts] * unit,
                "criterion": tree["criterion"],
            }
        )

    def partition(self, n_changes: int) -> IntArray:
        """Return the change points of the fitted tree pruned to a given size.

        Parameters
        ----------
        n_changes : int
            The number of splits to keep.

        Returns
        -------
        ndarray of int
            The sorted change points.
        """
        nodes = self._nodes_up_to(n_changes, "n_changes", 0)
        return np.sort(nodes[:n_changes, SPLIT])

    def split_objective(self, node: int = 0) -> pd.Series:
        """Return the sum of squares that each possible split of a node would leave.

        Parameters
        ----------
        node : int, default=0
            The node's number in `tree_`.

        Returns
        -------
        Series
            Indexed by the time of the split; its minimum is the node's split.
        """
        start, stop = self._nodes_up_to(node, "node", 1)[node, [START, STOP]]
        rows, size = self._tree["rows"][:, start:stop], self.min_size_
        rows = rows - rows.mean(axis=1, keepdims=True)
        gains = np.empty(stop - start - 2 * size + 1)
        split_gains(prefix_sums(rows), 0, stop - start, size, len(gains), gains)
        ssr = ((rows**2).sum() - gains) * self._tree["scale"] ** 2
        return pd.Series(ssr, self._times[start + size : stop - size + 1], name="ssr")

    def export_text(self) -> str:
        """Return the kept tree as indented text.

        Returns
        -------
        str
            A line for each split and each segment.
        """
        check_is_fitted(self)
        kept = self._tree["nodes"][: len(self.change_points_)].tolist()
        splits = {(node[START], node[STOP]): node[SPLIT] for node in kept}
        labels = time_labels(self._times, self.change_points_)
        means, lines = iter(self._means), []
        waiting = [(0, len(self._times), 0)]
        while waiting:
            start, stop, depth = waiting.pop()
            if (split := splits.get((start, stop))) is None:
                text = "mean " + ", ".join(f"{mean:.4g}" for mean in next(means))
            else:
                text = f"split at {labels[split]}"
                waiting += [(split, stop, depth + 1), (start, split, depth + 1)]
            lines.append(f"{'  ' * depth}{labels[start]} to {labels[stop - 1]}: {text}")
        return "\n".join(lines)

    def _nodes_up_to(self, number: int, name: str, spare: int) -> IntArray:
        check_is_fitted(self)
        nodes = self._tree["nodes"]
        if not isinstance(number, Integral) or not 0 <= number <= len(nodes) - spare:
            raise ValueError(
                f"The tree has {len(nodes)} splits, so {name} must be an integer from 0 "
                f"to {len(nodes) - spare}; got {number!r}."
            )
        return nodes
