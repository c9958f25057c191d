"""Scores for segmentations, and scorers for tuning."""

from skcpd.metrics._agreement import (
    covering_score,
    f1_score,
    hausdorff_distance,
    relative_mse,
)
from skcpd.metrics._labels import to_change_points, to_labels
from skcpd.metrics._scorers import covering_scorer, f1_scorer, neg_bic_scorer

__all__ = [
    "covering_score",
    "covering_scorer",
    "f1_score",
    "f1_scorer",
    "hausdorff_distance",
    "neg_bic_scorer",
    "relative_mse",
    "to_change_points",
    "to_labels",
]
