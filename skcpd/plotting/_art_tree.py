"""The kept tree of an ARTSegmenter."""

from typing import Any, Self

import pandas as pd

from skcpd.detectors._art import ARTSegmenter
from skcpd.io._result_tables import time_labels
from skcpd.plotting._common import (
    DATA_COLOR,
    LITERAL,
    MAX_ARTISTS,
    Display,
    unwrap,
)


class TreeDisplay(Display):
    """A regression tree: splits labelled by time, leaves by their mean.

    Use `from_estimator` to make one.

    Parameters
    ----------
    splits : DataFrame
        The kept rows of ``tree_``, with a ``label`` for each.
    leaves : DataFrame
        ``start``, ``stop`` and a ``label`` for each segment, in order.

    Attributes
    ----------
    ax_ : Axes
        The axes drawn on.
    figure_ : Figure
        Their figure.
    annotations_ : list of Annotation
        A box for each split and each leaf.
    """

    def __init__(self, splits: pd.DataFrame, leaves: pd.DataFrame) -> None:
        self.splits = splits
        self.leaves = leaves

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw the fitted tree.

        Parameters
        ----------
        estimator : ARTSegmenter, Pipeline or search
            Fitted.
        ax : Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        TreeDisplay
            The drawn display.
        """
        art, _ = unwrap(estimator, kind=ARTSegmenter)
        if (n_changes := len(art.change_points_)) > MAX_ARTISTS:
            raise ValueError(
                f"The tree has {n_changes:,} splits, and TreeDisplay stops at "
                f"{MAX_ARTISTS}. Fit with a smaller n_changes, or use SegmentationDisplay."
            )
        splits, segments = art.tree_.query("kept"), art.segments_
        times = time_labels(art._times, art.change_points_)
        means = [", ".join(f"{mean:.4g}" for mean in row) for row in art._means]
        labels = [
            f"{mean}\n{n} rows"
            for mean, n in zip(means, segments["length"], strict=True)
        ]
        splits = splits.assign(label=[times[k] for k in splits["position"]])
        return cls(splits, segments[["start", "stop"]].assign(label=labels)).plot(ax)

    def _draw(self, ax: Any) -> None:
        starts = self.leaves["start"].to_numpy()
        depths, links = {(0, self.leaves["stop"].iloc[-1]): 0}, []
        for node in self.splits.itertuples():
            for child in ((node.start, node.position), (node.position, node.stop)):
                depths[child] = depths[node.start, node.stop] + 1
                links.append(((node.start, node.stop), child))
        # Leaves are evenly spaced, and a split stands above the gap that it makes.
        places = {}
        for node in self.splits.itertuples():
            span = node.start, node.stop
            places[span] = (
                starts.searchsorted(node.position) - 0.5,
                -depths[span],
                node.label,
                "white",
            )
        for i, leaf in enumerate(self.leaves.itertuples()):
            span = leaf.start, leaf.stop
            places[span] = i, -depths[span], leaf.label, "aliceblue"
        for parent, child in links:
            (x0, y0, *_), (x1, y1, *_) = places[parent], places[child]
            ax.plot([x0, x1, x1], [y0, y0, y1], color=DATA_COLOR)
        self.annotations_ = [
            ax.annotate(
                label,
                (x, y),
                ha="center",
                va="center",
                fontsize="small",
                bbox={"boxstyle": "round", "facecolor": color, "edgecolor": DATA_COLOR},
                **LITERAL,
            )
            for x, y, label, color in places.values()
        ]
        ax.set(xlim=(-0.6, len(starts) - 0.4), ylim=(-max(depths.values()) - 0.5, 0.4))
        ax.set_axis_off()
