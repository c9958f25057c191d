"""How well a predicted segmentation agrees with the true ones."""

from numbers import Real
from typing import Any

import numpy as np

from skcpd._input import read_series
from skcpd._typing import IntArray
from skcpd.metrics._labels import read_pair
from skcpd.stats._core._sums import bounds_of


def covering_score(y_true: Any, y_pred: Any) -> float:
    """Return how well the predicted segments cover the true ones.

    Each true segment scores its best Jaccard overlap with a predicted segment,
    weighted by its length. Annotators are averaged.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,) or (n_samples, n_annotators)
        The true label of each row.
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
    annotators, points, n = read_pair(y_true, y_pred)
    found, scores = bounds_of(points, n), []
    for marked in annotators:
        true = bounds_of(marked, n)
        # Each piece between any two bounds is the overlap of one pair of segments.
        cuts = np.union1d(true, found)
        i = true.searchsorted(cuts[:-1], side="right") - 1
        j = found.searchsorted(cuts[:-1], side="right") - 1
        overlap = np.diff(cuts)
        jaccard = overlap / (np.diff(true)[i] + np.diff(found)[j] - overlap)
        best = np.maximum.reduceat(jaccard, cuts.searchsorted(true[:-1]))
        scores.append(best @ np.diff(true) / n)
    return float(np.mean(scores))


def f1_score(y_true: Any, y_pred: Any, margin: int = 5) -> float:
    """Return the F1 score of the predicted changes, as in the Turing benchmark.

    Row 0 counts as a change in every set, and a detection matches at most one true
    change. Precision is against all annotators' changes together; recall is
    averaged over the annotators.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,) or (n_samples, n_annotators)
        The true label of each row.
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
    if not isinstance(margin, Real) or not margin >= 0:
        raise ValueError(f"margin must be a number of rows, 0 or more; got {margin!r}.")
    annotators, points, _ = read_pair(y_true, y_pred)
    found, marked = np.append(0, points), [np.append(0, each) for each in annotators]
    precision = _matches(np.unique(np.concatenate(marked)), found, margin) / len(found)
    recall = np.mean([_matches(true, found, margin) / len(true) for true in marked])
    return float(2 * precision * recall / (precision + recall))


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


def hausdorff_distance(y_true: Any, y_pred: Any) -> float:
    """Return the farthest that a true or predicted change lies from the other set.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,) or (n_samples, n_annotators)
        The true label of each row.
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
    annotators, found, n = read_pair(y_true, y_pred)
    distances = [
        max(_farthest(true, found), _farthest(found, true))
        if len(true) and len(found)
        else n * (len(true) != len(found))
        for true in annotators
    ]
    return float(np.mean(distances))


def _farthest(points: IntArray, targets: IntArray) -> int:
    after = targets.searchsorted(points).clip(max=len(targets) - 1)
    before = (after - 1).clip(min=0)
    return np.minimum(abs(targets[after] - points), abs(targets[before] - points)).max()


def relative_mse(signal_true: Any, signal_pred: Any, signal_oracle: Any) -> float:
    """Return the squared error of a fitted signal over that of the oracle's.

    Parameters
    ----------
    signal_true : array-like of shape (n_samples,) or (n_samples, n_columns)
        The noise-free signal.
    signal_pred : array-like of the same shape
        The fitted signal, from a detector's ``transform``.
    signal_oracle : array-like of the same shape
        The means of the observed series between the true change points.

    Returns
    -------
    float
        1 when the detector does as well as knowing the change points; infinite
        when only the oracle is exact.

    Examples
    --------
    >>> from skcpd.metrics import relative_mse
    >>> relative_mse([0, 0, 4, 4], [2, 2, 2, 2], [1, 1, 3, 3])
    4.0
    """
    given = (signal_true, signal_pred, signal_oracle)
    signals = [read_series(each, by_name_only=True).values for each in given]
    true, fitted, oracle = signals
    if not true.shape == fitted.shape == oracle.shape:
        shapes = [signal.shape for signal in signals]
        raise ValueError(f"The three signals must have one shape; got {shapes}.")
    if np.isnan(signals).any():
        raise ValueError("A signal contains NaN; pass complete signals.")
    error, least = np.abs(fitted - true), np.abs(oracle - true)
    if not least.any():
        return np.inf if error.any() else 1.0
    return float(
        ((error / least.max()) ** 2).sum() / ((least / least.max()) ** 2).sum()
    )
