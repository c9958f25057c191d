"""Gradual changes, as a tree of logistic transitions."""

from numbers import Integral, Real

import numpy as np

from skcpd._algorithms._core._decorrelation import decorrelate
from skcpd._algorithms._core._sums import standardize
from skcpd._algorithms._trend._transition_tree import (
    WIDTH_PER_SCALE,
    TransitionTree,
    active_transitions,
    smooth_fit,
    transition_jumps,
)
from skcpd._algorithms._trend._transitions import grow_transitions
from skcpd._utils._sklearn import Interval
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.base import BaseDetector, Findings

_MAX_ROWS = 100_000


class SmoothTransitionTree(BaseDetector):
    """Find gradual changes of the mean, each with its centre and width.

    A regression tree on time whose splits are logistic curves, fitted by nonlinear
    least squares. A leaf is split only when a Lagrange multiplier test asks for it.
    `transform` gives the smooth fit.

    Parameters
    ----------
    alpha : float, default=0.05
        The level of the first test; it is divided by the number of tests so far.
    max_changes : int, default=20
        The most transitions to fit. Time grows with the cube of their number.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row past each centre.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``; then its ``center`` (a
        fractional row), its ``width`` (the rows from 10% to 90% of the way) and the
        ``p_value`` of the test that called for it. ``jump`` is the whole rise of the
        fitted signal over the transition.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    ARTSegmenter : The tree with sharp splits.

    Notes
    -----
    The test assumes independent noise, and looks for a cubic trend within a leaf, so
    it can miss many alternating shifts. Series over 100,000 rows are refused.

    References
    ----------
    da Rosa, Veiga and Medeiros (2008).

    Examples
    --------
    >>> import numpy as np
    >>> from skcpd import SmoothTransitionTree
    >>> x = 1 / (1 + np.exp(-(np.arange(200) - 80.5) / 5))
    >>> SmoothTransitionTree().fit(x).changes_[["position", "center", "width"]].round(1)
       position  center  width
    0        81    80.5   22.0
    """

    _parameter_constraints = {
        "alpha": [Interval(Real, 0, 1, closed="neither")],
        "max_changes": [Interval(Integral, 0, None, closed="left")],
    }
    _assumes_independence = True

    def __init__(self, alpha: float = 0.05, *, max_changes: int = 20) -> None:
        self.alpha = alpha
        self.max_changes = max_changes

    def _min_samples(self) -> int:
        return 8

    def _parameters_per_segment(self, findings: Findings) -> int:
        return 2

    def _detect(self, X: FloatArray) -> Findings:
        if len(X) > _MAX_ROWS:
            raise ValueError(
                f"X has {len(X):,} rows, and SmoothTransitionTree stops at {_MAX_ROWS:,}. "
                "Shorten X with Resampler, or use ARTSegmenter."
            )
        rows = decorrelate(X)
        tree, p_values = grow_transitions(rows, self.alpha, self.max_changes)
        return self._findings(X, tree, p_values, active_transitions(tree, rows))

    def _detect_nothing(self, X: FloatArray) -> Findings:
        return self._findings(
            X, TransitionTree.stump(), np.empty(0), np.empty(0, np.int64)
        )

    def _findings(
        self, X: FloatArray, tree: TransitionTree, p_values: FloatArray, order: IntArray
    ) -> Findings:
        evidence = {
            "center": tree.centers[order],
            "width": WIDTH_PER_SCALE * np.exp(tree.log_scales[order]),
            "p_value": p_values[order],
        }
        Z, _, scale, _ = standardize(X)
        jumps = scale * transition_jumps(tree, Z.T).T[order] if len(order) else None
        state = {"_tree": tuple(tree)}
        return Findings(tree.positions[order], evidence, state, jumps=jumps)

    def _signal(self, X: FloatArray, findings: Findings) -> FloatArray:
        Z, center, scale, _ = standardize(X)
        tree = TransitionTree(*findings.attributes["_tree"])
        return center + scale * smooth_fit(tree, Z.T).T
