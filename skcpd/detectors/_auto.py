"""The detector for those who would rather not choose one."""

from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcpd._algorithms._inference._location_bootstrap import LevelBreak, LineBreak
from skcpd._model._decompose import decompose
from skcpd._model._trend_lines import TrendLines
from skcpd._utils._sklearn import Interval
from skcpd._utils._typing import FloatArray, IntArray
from skcpd._utils._warnings import warn
from skcpd.base import Findings
from skcpd.detectors._bases._located import _MeanShiftDetector
from skcpd.detectors._bases._modelled import MODEL_CONSTRAINTS, ModelledEstimator
from skcpd.detectors._bases._tavc_base import MIN_ROWS
from skcpd.detectors._parts._auto_findings import (
    as_findings,
    no_findings,
    residuals_of,
    trend_values,
)
from skcpd.detectors._parts._auto_intervals import as_levels, evenly_trending
from skcpd.detectors._sentences import _auto_words
from skcpd.detectors._sentences._auto_hint import holiday_hint
from skcpd.detectors._sentences._auto_reason import reason
from skcpd.io._result_tables import named_columns
from skcpd.io._series import TimeSeries
from skcpd.io._weights import WeightColumn, are_equal


class AutoSegmenter(ModelledEstimator, _MeanShiftDetector):
    """Find changes of level, trend, season and variance, beside outliers and gaps.

    The values, or their logarithms, are modelled as a trend, plus seasons that may drift,
    plus autocorrelated noise. Dates, gaps and uneven times are taken as they come.
    `summary` tells the answer in sentences, and `components` gives its parts.

    Parameters
    ----------
    sensitivity : float, default=1.0
        Higher values report finer changes and raise more false alarms; lower ones
        keep only the largest. Useful values lie between 0.25 and 4.
    period : "auto", float, list of float or None, default="auto"
        The rows in one cycle of each season. "auto" finds them from the dates and
        from the values; None fits no season.
    weight : str or int, default=None
        The name or position of a column of ``X`` that holds each row's weight: one over
        its variance, in any unit. A row of weight 0 is a gap.
    scale : {"auto", "linear", "log"}, default="auto"
        Whether the model is fitted to the values or to their logarithms, on which steps,
        seasons and noise are in proportion to the level. "auto" takes the likelier one
        for each column. Results are always in the units of ``X``.
    holidays : str, list of dates or dict, default=None
        A country such as "DE", a region such as "US-CA", your own dates, a list of both,
        or a dict from dates to names. Those days and their neighbours may have effects
        of their own, which are then neither changes nor outliers.
    covariates : list of str or int, default=None
        The names or positions of columns of ``X`` that explain the others, such as the
        temperature or a comparable series. They are not searched for changes.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row of each new segment.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``; then the ``kind`` ("level",
        "trend", "season" or "variance"), the ``statistic`` and ``p_value`` (NaN for a
        turn that is described and not tested), the ``slope_before`` and
        ``slope_after``, and the ``relative_jump``, which is the jump over the level
        before it (NaN unless that level is positive).
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``; then the trend's ``level`` at
        the first row, its ``slope`` per row, and the standard deviation of the
        ``noise``.
    outliers_ : ndarray of int
        The rows that leave the series and return, mostly alone or in pairs, and those
        with a code such as -999. They move neither the tables nor the trend.
    periods_ : tuple of float
        The periods of the seasons that were found, shortest first.
    scale_ : {"linear", "log"} or tuple of those
        The scale of the model; for a series of several columns, that of each.
    model_ : {"level", "trend"}
        Whether the segments are all constant, or may be lines.
    reason_ : str
        Why. When nothing changed, it names the best rejected candidate and the
        smallest shift that would have been seen.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    MOSUMTAVC : Shifts of level alone, with a chosen rate of false alarms.
    skcpd.plotting.ComponentsDisplay : A plot of `components`.

    Notes
    -----
    A series that wanders, such as a price, gets its large turns described though no
    parameter may have changed. Those have no p-value. `transform` gives the trend,
    without the season.

    Examples
    --------
    >>> from skcpd import AutoSegmenter
    >>> from skcpd.datasets import load_nile
    >>> found = AutoSegmenter().fit(load_nile())
    >>> found.change_times_.tolist(), found.changes_["kind"].tolist()
    ([1899], ['level'])
    """

    _parameter_constraints: dict[str, list[Any]] = {
        "sensitivity": [Interval(Real, 0, None, closed="neither")],
        "weight": [Integral, str, None],
        **MODEL_CONSTRAINTS,
    }
    # This serves a subclass whose constructor is older than the parameter.
    weight: int | str | None = None
    _ignores_spikes = True
    # A pickle from an earlier release lacks some of these; `as_findings` sets them.
    _added_state = {
        "outliers_": np.empty(0, np.int64),
        "periods_": (),
        "scale_": "linear",
        "_lines": None,
        "_season": None,
        "_seasons": [],
        "_known": {},
        "_calendar": [],
        "_hint": "",
        "_stuck": [],
        "_wanders": False,
        "_uneven_times": None,
    }

    def __init__(
        self,
        *,
        sensitivity: float = 1.0,
        period: Any = "auto",
        weight: int | str | None = None,
        scale: str = "auto",
        holidays: Any = None,
        covariates: Any = None,
    ) -> None:
        self.sensitivity = sensitivity
        self.period = period
        self.weight = weight
        self.scale = scale
        self.holidays = holidays
        self.covariates = covariates

    def _weight_column(self) -> WeightColumn | None:
        return None if self.weight is None else WeightColumn("weight", self.weight)

    def summary(self) -> str:
        """Say what changed, when and by how much.

        Returns
        -------
        str
            One sentence on each line, in the times and units of the fitted series.
        """
        check_is_fitted(self)
        return _auto_words.summary(self)

    def components(self, X: Any) -> pd.DataFrame:
        """Segment ``X`` afresh and split it into trend, season and remainder.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series.

        Returns
        -------
        DataFrame
            Indexed by time, with ``trend``, ``season`` and ``remainder``, which add
            up to ``X``. The remainder holds the outliers, and is NaN in gaps. A
            series of several columns has ``trend_<name>`` and so on for each.
            Where the ``calendar`` or the ``covariates`` have an effect, each is a
            further part of that sum.
        """
        series = self._read_fitted(X)
        parts = self._components(series.values, self._find(series))
        return pd.DataFrame(named_columns(parts, series.names), index=series.times)

    def _components(self, X: FloatArray, findings: Findings) -> dict[str, FloatArray]:
        """The parts that `components` gives, by name, each shaped like ``X``."""
        trend = self._signal(X, findings)
        season = findings.attributes["_season"]
        season = np.zeros(X.shape) if season is None else season
        parts = {"trend": trend, "season": season, **findings.attributes["_known"]}
        return parts | {"remainder": X - sum(parts.values())}

    def _intervals(
        self, series: TimeSeries, findings: Findings, *args: Any, **kwargs: Any
    ) -> pd.DataFrame:
        """The intervals of the trend's changes, and of each other kind as a shift of level."""
        remainder = self._components(series.values, findings)["remainder"]
        if series.weights is not None:
            remainder *= _relative_precisions(series.weights)
        points = findings.change_points
        kinds = findings.evidence["kind"]
        in_trend = np.isin(kinds, ["level", "trend"])
        table = super()._intervals(
            replace(series, values=evenly_trending(remainder, findings)),
            replace(findings, change_points=points[in_trend]),
            *args,
            **kwargs,
        )
        tables = [table]
        for kind in set(kinds[~in_trend]):
            values = as_levels(kind, remainder, findings)
            levels = Findings(points, attributes={"model_": "level"})
            table = super()._intervals(
                replace(series, values=values), levels, *args, **kwargs
            )
            tables.append(table[kinds == kind])
        return pd.concat(tables).sort_values("position", ignore_index=True)

    def _fit(self, X: Any) -> tuple[TimeSeries, Findings]:
        series, findings = super()._fit(X)
        self.outliers_: IntArray = np.empty(0, np.int64)
        if findings.outliers is not None:
            cells = np.flatnonzero(findings.outliers)
            self.outliers_ = np.unique(cells // len(series.names))
        return series, findings

    def _min_samples(self) -> int:
        return MIN_ROWS

    def _parameters_per_segment(self, findings: Findings) -> int:
        return 2 if findings.attributes["model_"] == "trend" else 1

    def _break_model(self, findings: Findings) -> LevelBreak:
        return LineBreak() if findings.attributes["model_"] == "trend" else LevelBreak()

    def _signal(self, X: FloatArray, findings: Findings) -> FloatArray:
        lines = [TrendLines(*each) for each in findings.attributes["_lines"]]
        return trend_values(lines, _times_of(X, findings))

    def _detect(self, X: FloatArray) -> Findings:
        names = [f"x{j}" for j in range(X.shape[1])]
        return self._detect_series(
            TimeSeries(X, pd.RangeIndex(len(X)), [*names], X, False)
        )

    def _detect_series(self, series: TimeSeries) -> Findings:
        X, clock = self._model_input(series, "AutoSegmenter")
        weights = series.weights
        if weights is not None and are_equal(weights[weights > 0]):
            weights = None
        parts = decompose(X, clock, self.sensitivity, self.scale, weights)
        for j in parts.left_out:
            warn(
                f"Column {series.names[j]!r} spans too few cycles to show the season of the "
                "other columns, so AutoSegmenter seeks no change in it. To search it, "
                "subtract a related column from it and fit the difference."
            )
        residuals = residuals_of(X, parts, clock)
        if weights is not None:
            residuals *= _relative_precisions(weights)
        hint = ""
        is_daily = any(effect.rows_per_day >= 1 for effect in clock.effects)
        if self.holidays is None and is_daily and parts.outliers is not None:
            hint = holiday_hint(series.times, parts.outliers.sum(axis=1) > 0)
        why = f"{reason(parts, series, clock, residuals)} {hint}".strip()
        findings = as_findings(X, parts, clock, residuals, why, hint)
        if X is not series.values:
            # The codes for missing values count as outliers.
            outliers = np.isnan(X) != np.isnan(series.values)
            if findings.outliers is not None:
                outliers |= findings.outliers
            findings = replace(findings, outliers=outliers)
        return findings

    def _detect_nothing(self, X: FloatArray) -> Findings:
        return no_findings(X)


def _relative_precisions(weights: FloatArray) -> FloatArray:
    """The factors, of shape ``(n_rows, 1)``, that scale residuals to the mean weight."""
    return np.sqrt(weights / weights[weights > 0].mean())[:, None]


def _times_of(X: FloatArray, findings: Findings) -> FloatArray:
    """The time of each row of ``X``, in usual steps."""
    times = findings.attributes["_uneven_times"]
    return np.arange(len(X), dtype=float) if times is None else times
