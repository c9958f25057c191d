"""Read what a metric is given: labels, some perhaps missing, and nothing else."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcpd._utils._typing import BoolArray, IntArray
from skcpd._utils._warnings import warn
from skcpd.metrics._labels import LABELS_REMEDY, changes_of, label_table

_UNLABELLED = -1  # as in scikit-learn's semi-supervised estimators


class Segmentation(NamedTuple):
    """Change points that need no checking. A metric takes it for ``y_pred``."""

    points: IntArray
    n_samples: int

    def on(self, rows: IntArray | None) -> "Segmentation":
        """What remains if only the increasing ``rows`` are kept; None keeps all."""
        if rows is None:
            return self
        points = np.unique(rows.searchsorted(self.points))
        return Segmentation(points[(points > 0) & (points < len(rows))], len(rows))


class Annotation(NamedTuple):
    """One annotator's labels.

    Attributes
    ----------
    changes : Segmentation
        Their change points, among all the rows.
    rows : ndarray of int or None
        The rows that they labelled; None for all.
    """

    changes: Segmentation
    rows: IntArray | None


class Truth(NamedTuple):
    """Labels that have been read. A metric takes it for ``y_true``.

    Attributes
    ----------
    annotations : list of Annotation
        One for each annotator who labelled a row.
    n_samples : int
        The number of rows, labelled or not.
    rows : ndarray of int or None
        The rows that anyone labelled; None for all.
    """

    annotations: list[Annotation]
    n_samples: int
    rows: IntArray | None


def read_truth(y_true: Any) -> Truth:
    """Each annotator's changes. One who labelled no row is left out."""
    if isinstance(y_true, Truth):
        return y_true
    table, missing = label_table(y_true, "y_true")
    annotations, anyone = [], np.zeros(len(table), bool)
    for cells, absent in zip(table.T, missing.T, strict=True):
        rows = np.flatnonzero(~absent)
        known = _plain(cells[rows])
        labelled = ~_is_unlabelled(known)
        rows, known = rows[labelled], known[labelled]
        if len(rows):
            points = rows[_checked_changes(known, "y_true")]
            some = rows if len(rows) < len(table) else None
            annotations.append(Annotation(Segmentation(points, len(table)), some))
            anyone[rows] = True
    if not annotations:
        raise ValueError(
            "y_true labels no row: every one is -1, NaN or masked. Label some, or leave "
            "this series out."
        )
    return Truth(
        annotations, len(table), None if anyone.all() else np.flatnonzero(anyone)
    )


def read_pair(y_true: Any, y_pred: Any) -> tuple[Truth, Segmentation]:
    """The true and the predicted changes, among the same rows."""
    truth = read_truth(y_true)
    if isinstance(y_pred, Segmentation):
        check_length(truth.n_samples, y_pred.n_samples)
        return truth, y_pred
    table, missing = label_table(y_pred, "y_pred")
    check_length(truth.n_samples, len(table))
    if table.shape[1] > 1:
        raise ValueError(
            f"y_pred has {table.shape[1]} columns, but only y_true may have several. "
            "Are the arguments swapped?"
        )
    rows = np.arange(len(table)) if truth.rows is None else truth.rows
    if (absent := missing[rows, 0]).any():
        raise ValueError(
            f"y_pred has no label in row {rows[absent.argmax()]}, but only y_true may "
            "leave rows out. Are the arguments swapped?"
        )
    points = rows[_checked_changes(_plain(table[rows, 0]), "y_pred")]
    return truth, Segmentation(points, len(table))


def scored_pairs(y_true: Any, y_pred: Any) -> list[tuple[IntArray, IntArray, int]]:
    """Pair the predicted changes with each annotator's, on the rows that they labelled.

    Parameters
    ----------
    y_true, y_pred : array-like
        As the metrics take them.

    Returns
    -------
    list of tuple
        For each annotator, the true and the predicted change points, counted among
        those rows, and the number of those rows.
    """
    truth, found = read_pair(y_true, y_pred)
    return [(true.on(rows).points, *found.on(rows)) for true, rows in truth.annotations]


def check_length(n_true: int, n_predicted: int) -> None:
    if n_true != n_predicted:
        raise ValueError(
            f"There are {n_true} true labels but {n_predicted} predicted rows. "
            f"{LABELS_REMEDY} If a step such as Resampler changes the number of rows, "
            "apply it beforehand and label its output."
        )


def _plain(cells: np.ndarray) -> np.ndarray:
    """Numbers or dates that were held as objects, as beside None, in their own dtype."""
    if cells.dtype != object:
        return cells
    inferred = pd.Series(cells).infer_objects()
    if isinstance(inferred.dtype, pd.DatetimeTZDtype):
        return inferred.dt.tz_convert(None).to_numpy()
    return inferred.to_numpy()


def _is_unlabelled(cells: np.ndarray) -> BoolArray:
    if cells.dtype.kind not in "ifO":
        return np.zeros(len(cells), bool)
    marked = cells == _UNLABELLED
    if cells.dtype.kind == "O" or not marked.any():
        return marked
    others = cells[~marked]
    if (others < 0).any() or (others % 1 != 0).any():
        # These are levels or codes, among which -1 is nothing special.
        return np.zeros(len(cells), bool)
    if len(others) and (others == 1).all():
        warn(
            "y_true holds only -1 and 1, and -1 marks a row as unlabelled. If they name "
            "two regimes, pass y > 0; if not, mark unlabelled rows with NaN."
        )
    return marked


def _checked_changes(cells: np.ndarray, name: str) -> IntArray:
    """The changes of one column, unless it holds something other than labels."""
    points = changes_of(cells)
    if len(points) == len(cells) - 1 and _are_positions(cells):
        raise ValueError(
            f"{name} has another value in every row, so it holds positions, times or "
            f"measurements and not labels. {LABELS_REMEDY}"
        )
    if len(points) > 1 and _are_marks(cells, points):
        raise ValueError(
            f"{name} holds single 1s among 0s, so it marks the changes and does not label "
            f"the segments. Pass np.cumsum({name}). If each 1 is a segment of one row, "
            f"pass to_labels(to_change_points({name}), len({name}))."
        )
    return points


def _are_positions(cells: np.ndarray) -> bool:
    if cells.dtype.kind not in "iufM" or len(np.unique(cells)) < len(cells):
        return False
    # Segments of one row each are numbered from 0 or 1, and so stay within the length.
    return cells.dtype.kind == "M" or not np.isin(cells, range(len(cells) + 1)).all()


def _are_marks(cells: np.ndarray, points: IntArray) -> bool:
    """Whether there are only 0s and 1s, and most of the 1s stand alone between 0s."""
    if cells.dtype.kind not in "biuf":
        return False
    alone = np.count_nonzero((np.diff(points) == 1) & (cells[points[:-1]] == 1))
    if not alone or not ((cells == 0) | (cells == 1)).all():
        return False
    # Two changes may be neighbours, and the first row may be marked as well.
    return bool(3 * alone >= np.count_nonzero(cells[1:]))
