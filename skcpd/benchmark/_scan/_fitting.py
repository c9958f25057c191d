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
    """What was found in one series. Arrays have an entry for each change."""

    columns: Columns
    """Those of the detector's ``changes_``."""
    sizes: Sizes
    size_names: list[Any] | None
    """The name of the column that each size is of, if the series has several."""
    p_values: FloatArray | None
    """None if the detector gave no such column."""
    n_searches: int
    """How many separate searches a p-value may have come from."""
    bursts: BoolArray
    windows: Windows
    ends: pd.Index
    """The first and the last time."""
    n_rows: int
    """Those that have a value."""
    rows_needed: int
    is_constant: bool
    sentences: list[str]
    curves: Curves
    warnings: list[str]


def examine(estimator: Any, X: Any, min_change: MinChange | None) -> Outcome:
    """Fit a copy of ``estimator`` to the series ``X``."""
    with collected_warnings() as messages:
        detector, series, findings = _fit(clone(estimator), X)
        fit = _fitted(detector, series, findings)
    columns = change_columns(detector)
    sizes = measure(fit, min_change) if len(fit.points) else Sizes.none()
    p_values = columns.get("p_value")
    p_values = None if p_values is None else np.asarray(p_values, dtype=float)
    is_auto = isinstance(detector, AutoSegmenter)
    bursts = np.zeros(len(fit.points), dtype=bool)
    # Other detectors, such as CAPA, are chosen for the sake of brief episodes.
    if (
        len(bursts)
        and p_values is not None
        and isinstance(detector, _MeanShiftDetector)
    ):
        bursts = may_be_bursts(fit, findings.segments["noise"] if is_auto else None)
    values, names = series.values, series.names
    return Outcome(
        columns,
        sizes,
        [names[j] for j in sizes.column] if len(names) > 1 else None,
        p_values,
        len(names) if is_auto else 1,
        bursts,
        windows_of(series.times, fit.points, fit.evidence.get("kind"), sizes.size),
        series.times.take([0, -1]),
        int(np.count_nonzero(~np.isnan(values).all(axis=1))),
        detector._min_samples(),
        bool((np.fmin.reduce(values) == np.fmax.reduce(values)).all()),
        sentences_of(detector, columns, sizes, names),
        curves_of(values, fit.signal, series.times, names, fit.points, sizes.column),
        list(dict.fromkeys(messages)),
    )


def _fit(estimator: Any, X: Any) -> tuple[BaseDetector, TimeSeries, Findings]:
    """The fitted detector, the series as it reached it, and all that it found."""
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
