"""Scores for segmentations, and scorers for tuning."""

from skcpd.metrics._agreement import covering_score, hausdorff_distance, n_changes_error
from skcpd.metrics._labels import to_change_points, to_labels
from skcpd.metrics._matching import f1_score, precision_score, recall_score
from skcpd.metrics._scorers import covering_scorer, f1_scorer, neg_bic_scorer
from skcpd.metrics._signals import relative_mse

__all__ = [
    "covering_score",
    "covering_scorer",
    "f1_score",
    "f1_scorer",
    "hausdorff_distance",
    "n_changes_error",
    "neg_bic_scorer",
    "precision_score",
    "recall_score",
    "relative_mse",
    "to_change_points",
    "to_labels",
]
