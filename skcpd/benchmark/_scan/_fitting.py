"""The work on one series: fit it, and keep the little that the tables and the page need."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skcpd._utils._composition import last_step
from skcpd._utils._min_change import MinChange
from skcpd._utils._typing import BoolArray, FloatArray
from skcpd._utils._warnings import collected_warnings
from skcpd.base import BaseDetector, Findings
from skcpd.benchmark._detect_many import Columns, change_columns
from skcpd.benchmark._scan._common_events import Windows, windows_of
from skcpd.benchmark._scan._curves import Curves, curves_of
from skcpd.benchmark._scan._q_values import may_be_bursts
from skcpd.benchmark._scan._sizes import Fitted, Sizes, measure
from skcpd.benchmark._scan._words import sentences_of
from skcpd.detectors._auto import AutoSegmenter
from skcpd.detectors._bases._located import _MeanShiftDetector
from skcpd.io._series import TimeSeries


class Outcome(NamedTuple):
    """What was found in one series.

    Attributes
    ----------
    columns : dict of arrays
        Those of the detector's ``changes_``.
    sizes : Sizes
        How large each change is.
    size_names : list or None
        The name of the column that each size is of; None if the series has only one.
    p_values : ndarray of shape (n_changes,) or None
        NaN for a change that was not tested; None if the detector gave no such column.
    n_searches : int
        How many separate searches a p-value may have come from.
    bursts : ndarray of bool, of shape (n_changes,)
        Whether each change may be a burst of noise.
    windows : Windows
        When each may have been.
    ends : Index of shape (2,)
        The first and the last time of the series.
    n_rows, rows_needed : int
        The number of rows that have a value, and the number that the detector needs.
    is_constant : bool
        Whether every column has one value.
    sentences : list of str
        The detector's answer in words.
    curves : Curves
        The plot.
    warnings : list of str
        The distinct warnings of the fit.
    """

    columns: Columns
    sizes: Sizes
    size_names: list[Any] | None
    p_values: FloatArray | None
    n_searches: int
    bursts: BoolArray
    windows: Windows
    ends: pd.Index
    n_rows: int
    rows_needed: int
    is_constant: bool
    sentences: list[str]
    curves: Curves
    warnings: list[str]


def examine(estimator: Any, X: Any, min_change: MinChange | None) -> Outcome:
    """Fit a copy of an estimator to one series, and measure its changes.

    Parameters
    ----------
    estimator : estimator
        A detector, a Pipeline or a search.
    X : array-like
        The series.
    min_change : MinChange or None
        The smallest change that matters.

    Returns
    -------
    Outcome
        It keeps neither the series nor the fitted detector.
    """
    with collected_warnings() as messages:
        detector, series, findings = _fit(clone(estimator), X)
        fit = _fitted(detector, series, findings)
    columns = change_columns(detector)
    sizes = measure(fit, min_change) if len(fit.points) else Sizes.none()
    p_values = columns.get("p_value")
    if p_values is not None:
        p_values = np.asarray(p_values, dtype=float)
    is_auto = isinstance(detector, AutoSegmenter)
    bursts = np.zeros(len(fit.points), dtype=bool)
    # Other detectors, such as CAPA, are chosen for the sake of brief episodes.
    seeks_lasting_shifts = isinstance(detector, _MeanShiftDetector)
    if len(bursts) and p_values is not None and seeks_lasting_shifts:
        bursts = may_be_bursts(fit, findings.segments["noise"] if is_auto else None)
    values, names = series.values, series.names
    kinds = fit.evidence.get("kind")
    return Outcome(
        columns,
        sizes,
        size_names=[names[j] for j in sizes.column] if len(names) > 1 else None,
        p_values=p_values,
        n_searches=len(names) if is_auto else 1,
        bursts=bursts,
        windows=windows_of(series.times, fit.points, kinds, sizes.size),
        ends=series.times.take([0, -1]),
        n_rows=int(np.count_nonzero(~np.isnan(values).all(axis=1))),
        rows_needed=detector._min_samples(),
        is_constant=bool((np.fmin.reduce(values) == np.fmax.reduce(values)).all()),
        sentences=sentences_of(detector, columns, sizes, names),
        curves=curves_of(
            values, fit.signal, series.times, names, fit.points, sizes.column
        ),
        warnings=list(dict.fromkeys(messages)),
    )


def _fit(estimator: Any, X: Any) -> tuple[BaseDetector, TimeSeries, Findings]:
    """The fitted detector, the series as it reached it, and all that it found."""
    # `last_step` cannot do this, since these steps have still to be fitted.
    while isinstance(estimator, Pipeline):
        if len(estimator) > 1:
            X = estimator[:-1].fit_transform(X)
        estimator = estimator[-1]
    if type(estimator).fit is BaseDetector.fit:
        return estimator, *estimator._fit(X)
    # A search, or a detector with a fit of its own, has to segment the series again.
    detector, X = last_step(estimator.fit(X), X)
    series = detector._read_fitted(X)
    return detector, series, detector._find(series)


def _fitted(detector: BaseDetector, series: TimeSeries, findings: Findings) -> Fitted:
    """The signal, remainder and jumps of any detector, in one form."""
    values = series.values
    is_log = np.zeros(values.shape[1], dtype=bool)
    if isinstance(detector, AutoSegmenter):
        parts = detector._components(values, findings)
        signal, remainder = parts["trend"], parts["remainder"]
        is_log |= np.asarray(detector.scale_) == "log"
    else:
        signal = detector._signal(values, findings)
        remainder = values - signal
    jumps = findings.jumps
    if jumps is None:
        jumps = np.diff(detector._means, axis=0)
    points = findings.change_points
    return Fitted(values, signal, remainder, is_log, points, jumps, findings.evidence)
