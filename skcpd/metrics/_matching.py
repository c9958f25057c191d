"""Scores that match each true change with a predicted one close by."""

from numbers import Real
from typing import Any

import numpy as np

from skcpd._utils._typing import IntArray
from skcpd.metrics._annotations import read_pair, scored_pairs
from skcpd.metrics._direction import directed


@directed(greater_is_better=True)
def f1_score(y_true: Any, y_pred: Any, margin: int = 5) -> float:
    """Return the F1 score of the predicted changes, as in the Turing benchmark.

    Row 0 counts as a change in every set, and a detection matches at most one true
    change. Precision is against all annotators' changes together; recall is
    averaged over the annotators.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,) or (n_samples, n_annotators)
        The true label of each row. Rows that are -1, NaN or masked are left out.
    y_pred : array-like of shape (n_samples,)
        The predicted label of each row.
    margin : int, default=5
        The most rows by which a detection may miss.

    Returns
    -------
    float
        Between 0 and 1; 1 is full agreement.

    References
    ----------
    van den Burg and Williams (2020).

    Examples
    --------
    >>> from skcpd.metrics import f1_score, to_labels
    >>> f1_score(to_labels([50], 100), to_labels([53, 80], 100))
    0.8
    """
    truth, found = read_pair(y_true, y_pred)
    precision = precision_score(truth, found, margin)
    recall = recall_score(truth, found, margin)
    return 2 * precision * recall / (precision + recall)


@directed(greater_is_better=True)
def precision_score(y_true: Any, y_pred: Any, margin: int = 5) -> float:
    """Return the share of the predicted changes that match a change of any annotator.

    This is the precision within `f1_score`. Row 0 counts as a change in every set, so
    reporting no change has a precision of 1.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,) or (n_samples, n_annotators)
        The true label of each row. Rows that are -1, NaN or masked are left out.
    y_pred : array-like of shape (n_samples,)
        The predicted label of each row.
    margin : int, default=5
        The most rows by which a detection may miss.

    Returns
    -------
    float
        Above 0 and at most 1; 1 means no false change.

    Examples
    --------
    >>> from skcpd.metrics import precision_score, to_labels
    >>> precision_score(to_labels([50], 100), to_labels([20, 53, 80], 100))
    0.5
    """
    truth, predicted = read_pair(y_true, y_pred)
    marked = [each.changes.on(truth.rows).points for each in truth.annotations]
    found = predicted.on(truth.rows).points
    return _share_matched(np.unique(np.concatenate(marked)), found, margin, len(found))


@directed(greater_is_better=True)
def recall_score(y_true: Any, y_pred: Any, margin: int = 5) -> float:
    """Return the share of the true changes that are found, averaged over annotators.

    This is the recall within `f1_score`. Row 0 counts as a change in every set, so
    reporting none of ``k`` changes has a recall of ``1 / (k + 1)``.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,) or (n_samples, n_annotators)
        The true label of each row. Rows that are -1, NaN or masked are left out.
    y_pred : array-like of shape (n_samples,)
        The predicted label of each row.
    margin : int, default=5
        The most rows by which a detection may miss.

    Returns
    -------
    float
        Above 0 and at most 1; 1 means no missed change.

    Examples
    --------
    >>> from skcpd.metrics import recall_score, to_labels
    >>> recall_score(to_labels([20, 50, 80], 100), to_labels([53], 100))
    0.5
    """
    shares = [
        _share_matched(true, found, margin, len(true))
        for true, found, _ in scored_pairs(y_true, y_pred)
    ]
    return sum(shares) / len(shares)


def _share_matched(true: IntArray, found: IntArray, margin: int, among: int) -> float:
    """The matches as a share of ``among`` changes, with row 0 added to every set."""
    if not isinstance(margin, Real) or not margin >= 0:
        raise ValueError(f"margin must be a number of rows, 0 or more; got {margin!r}.")
    return _matches(np.append(0, true), np.append(0, found), margin) / (among + 1)


def _matches(true: IntArray, found: IntArray, margin: int) -> int:
    """Each true change in turn takes the nearest free detection within the margin."""
    taken: set[int] = set()
    for position in true:
        near = found[
            slice(*found.searchsorted([position - margin, position + margin + 0.5]))
        ]
        if free := [k for k in near.tolist() if k not in taken]:
            taken.add(free[int(np.abs(np.array(free) - position).argmin())])
    return len(taken)
