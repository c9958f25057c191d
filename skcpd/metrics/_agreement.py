"""How well a predicted segmentation agrees with the true ones."""

from typing import Any

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._utils._typing import IntArray
from skcpd.metrics._annotations import scored_pairs
from skcpd.metrics._direction import directed
from skcpd.metrics._matching import f1_score
from skcpd.metrics._signals import relative_mse

# Searches that were pickled by earlier releases look for the last two here.
__all__ = ["covering_score", "hausdorff_distance", "n_changes_error"]
__all__ += ["f1_score", "relative_mse"]


@directed(greater_is_better=True)
def covering_score(y_true: Any, y_pred: Any) -> float:
    """Return how well the predicted segments cover the true ones.

    Each true segment scores its best Jaccard overlap with a predicted segment,
    weighted by its length. Annotators are averaged.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,) or (n_samples, n_annotators)
        The true label of each row. Rows that are -1, NaN or masked are left out.
    y_pred : array-like of shape (n_samples,)
        The predicted label of each row.

    Returns
    -------
    float
        Between 0 and 1; 1 is full agreement.

    Examples
    --------
    >>> from skcpd.metrics import covering_score
    >>> covering_score([0, 0, 1, 1], [0, 0, 0, 0])
    0.5
    """
    scores = []
    for marked, points, n in scored_pairs(y_true, y_pred):
        true, found = bounds_of(marked, n), bounds_of(points, n)
        # Each piece between any two bounds is the overlap of one pair of segments.
        cuts = np.union1d(true, found)
        i = true.searchsorted(cuts[:-1], side="right") - 1
        j = found.searchsorted(cuts[:-1], side="right") - 1
        overlap = np.diff(cuts)
        jaccard = overlap / (np.diff(true)[i] + np.diff(found)[j] - overlap)
        best = np.maximum.reduceat(jaccard, cuts.searchsorted(true[:-1]))
        scores.append(best @ np.diff(true) / n)
    return float(sum(scores) / len(scores))


@directed(greater_is_better=False)
def hausdorff_distance(y_true: Any, y_pred: Any) -> float:
    """Return the farthest that a true or predicted change lies from the other set.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,) or (n_samples, n_annotators)
        The true label of each row. Rows that are -1, NaN or masked are left out.
    y_pred : array-like of shape (n_samples,)
        The predicted label of each row.

    Returns
    -------
    float
        The distance in rows, averaged over annotators. It is 0 when neither side
        has a change, and ``n_samples`` when only one has.

    Examples
    --------
    >>> from skcpd.metrics import hausdorff_distance, to_labels
    >>> hausdorff_distance(to_labels([50], 100), to_labels([53, 80], 100))
    30.0
    """
    distances = [
        max(_farthest(true, found), _farthest(found, true))
        if len(true) and len(found)
        else n * (len(true) != len(found))
        for true, found, n in scored_pairs(y_true, y_pred)
    ]
    return float(np.mean(distances))


def _farthest(points: IntArray, targets: IntArray) -> int:
    after = targets.searchsorted(points).clip(max=len(targets) - 1)
    before = (after - 1).clip(min=0)
    return np.minimum(abs(targets[after] - points), abs(targets[before] - points)).max()


@directed(greater_is_better=False)
def n_changes_error(y_true: Any, y_pred: Any) -> float:
    """Return by how many the number of predicted changes is off, in either direction.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,) or (n_samples, n_annotators)
        The true label of each row. Rows that are -1, NaN or masked are left out.
    y_pred : array-like of shape (n_samples,)
        The predicted label of each row.

    Returns
    -------
    float
        The absolute difference of the counts, averaged over annotators; 0 is best.

    Examples
    --------
    >>> from skcpd.metrics import n_changes_error, to_labels
    >>> n_changes_error(to_labels([50], 100), to_labels([20, 53, 80], 100))
    2.0
    """
    pairs = scored_pairs(y_true, y_pred)
    return float(np.mean([abs(len(found) - len(true)) for true, found, _ in pairs]))
