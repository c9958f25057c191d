"""What a detection method returns, and the checks on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._utils._typing import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Findings:
    """What a detection method returns.

    Parameters
    ----------
    change_points : array-like of int
        The first row of each new segment: increasing, never 0 and never ``n``.
    evidence : mapping of str to array-like, default={}
        Further columns of ``changes_``, each with one entry for each change. An
        entry may be a row with a value for each column of the series.
    attributes : mapping of str to object, default={}
        Fitted attributes for `BaseDetector.fit` to set, such as ``"threshold_"``.
    outliers : array-like of bool, default=None
        The cells that the search ignored: shaped like ``X``, or one flag for each
        row. The tables and the default signal leave them out.
    segments : mapping of str to array-like, default={}
        Further columns of ``segments_``, like ``evidence`` but with one entry for
        each segment.
    jumps : array-like of shape (n_changes, n_columns), default=None
        The step of the fitted signal at each change, for a detector whose signal is
        not the segment means. By default the differences of those means.
    """

    change_points: Any
    evidence: Mapping[str, Any] = field(default_factory=dict)
    attributes: Mapping[str, Any] = field(default_factory=dict)
    outliers: Any = None
    segments: Mapping[str, Any] = field(default_factory=dict)
    jumps: Any = None

    def without_outliers(self, X: FloatArray) -> FloatArray:
        """Return ``X`` with NaN in the cells that the search ignored.

        Parameters
        ----------
        X : ndarray of shape (n_samples, n_columns)
            The series that was searched.

        Returns
        -------
        ndarray of shape (n_samples, n_columns)
            ``X`` itself when no cell was ignored.
        """
        if self.outliers is None:
            return X
        return np.where(np.reshape(self.outliers, (len(X), -1)), np.nan, X)


def checked_findings(found: Any, X: FloatArray, name: str) -> Findings:
    """``found`` as Findings of plain arrays, or an error for the detector's author."""
    findings = found if isinstance(found, Findings) else Findings(found)
    points = _checked_points(findings.change_points, len(X), name)
    jumps = findings.jumps
    if jumps is not None:
        jumps = np.asarray(jumps, dtype=float)
        if jumps.size != len(points) * X.shape[1]:
            raise ValueError(
                f"{name}._detect must give jumps of shape "
                f"{(len(points), X.shape[1])}; got {jumps.shape}."
            )
        jumps = jumps.reshape(len(points), X.shape[1])
    return Findings(
        points,
        _checked_columns(findings.evidence, len(points), "change points", name),
        findings.attributes,
        _checked_outliers(findings.outliers, X, points, name),
        _checked_columns(findings.segments, len(points) + 1, "segments", name),
        jumps,
    )


def _checked_points(change_points: Any, n_samples: int, name: str) -> IntArray:
    given = np.asarray(change_points)
    if given.ndim == 1 and given.dtype.kind in "iuf":
        points = given.astype(np.int64)
        bounds = bounds_of(points, n_samples)
        if (points == given).all() and (bounds[1:] > bounds[:-1]).all():
            return points
    raise ValueError(
        f"{name}._detect must return increasing integers between 1 and "
        f"{n_samples - 1}, the first row of each new segment; got {given}."
    )


def _checked_columns(
    columns: Mapping[str, Any], count: int, subject: str, name: str
) -> dict[str, np.ndarray]:
    arrays = {label: np.asarray(cells) for label, cells in columns.items()}
    for label, cells in arrays.items():
        if cells.shape[:1] != (count,):
            raise ValueError(
                f"{name}._detect must give one {label!r} for each of its "
                f"{count} {subject}; got shape {cells.shape}."
            )
    return arrays


def _checked_outliers(
    outliers: Any, X: FloatArray, points: IntArray, name: str
) -> BoolArray | None:
    if outliers is None:
        return None
    flags = np.asarray(outliers)
    if flags.dtype != bool or flags.shape not in (X.shape, X.shape[:1]):
        raise ValueError(
            f"{name}._detect must give outliers as booleans of shape {X.shape} or "
            f"{X.shape[:1]}; got {flags.dtype} of shape {flags.shape}."
        )
    if not flags.any():
        return None
    flags, gaps = flags.reshape(len(X), -1), np.isnan(X)
    bounds = bounds_of(points, len(X))
    # Cells that are all that a segment has were not ignored: they are that segment.
    has_others = np.logical_or.reduceat(~(flags | gaps), bounds[:-1], axis=0)
    return flags & ~gaps & np.repeat(has_others, np.diff(bounds), axis=0)
