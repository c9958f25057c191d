"""A series as trend, season and noise, with the changes that its columns share."""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._sums import column
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._noise._weighted_noise import Weights
from skcpd._algorithms._selection._shifts import Changes
from skcpd._model._clock import Clock
from skcpd._model._column_result import ColumnResult, fit_observed_rows
from skcpd._model._description import prominent_share
from skcpd._model._prominence import describe_if_persistent, drop_small_steps
from skcpd._model._report import ColumnReport, report_column
from skcpd._model._shared_changes import (
    drop_invisible_steps,
    share_steps,
    shared_turns,
    short_columns,
)
from skcpd._model._structural_model import StructuralModel
from skcpd._model._trend_lines import TrendLines
from skcpd._model._variance_changes import find_variance_changes
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

# The level at which changes are tested at a sensitivity of 1, and at the most.
_ALPHA = 0.05
_MAX_ALPHA = 0.9
_KINDS = ("level", "trend", "season", "variance")


class Decomposition(NamedTuple):
    """The model of a whole series, in its own rows and units.

    Attributes
    ----------
    columns : dict of int to ColumnResult
        By their place in the series, for those that were searched.
    lines : list of TrendLines
        The trend of every column.
    season : ndarray of shape (n_rows, n_columns) or None
    known : dict of str to ndarray of shape (n_rows, n_columns)
        The effects of the "calendar" and of the "covariates", where there are any.
    outliers : ndarray of bool, of shape (n_rows, n_columns), or None
    changes : dict of str to Changes
        By kind. A row that is in several kinds is reported as the first.
    left_out : list of int
        The columns that are too short to show the season of the others.
    alpha : float
        The level at which changes were tested.
    """

    columns: dict[int, ColumnResult]
    lines: list[TrendLines]
    season: FloatArray | None
    known: dict[str, FloatArray]
    outliers: BoolArray | None
    changes: dict[str, Changes]
    left_out: list[int]
    alpha: float

    @property
    def has_stochastic_trend(self) -> bool:
        """Whether any column has one that is reported with a slope."""
        return any(
            result.model.has_stochastic_trend and self.lines[j].slopes.any()
            for j, result in self.columns.items()
        )


def decompose(
    X: FloatArray,
    clock: Clock,
    sensitivity: float = 1.0,
    scale: str = "auto",
    weights: Weights = None,
) -> Decomposition:
    """Fit each column, settle what they share, and then seek changes of variance.

    Parameters
    ----------
    X : ndarray of shape (n_rows, n_columns)
        With NaN in gaps.
    clock : Clock
    sensitivity : float, default=1.0
        More gives a finer answer.
    scale : {"auto", "linear", "log"}, default="auto"
    weights : ndarray of shape (n_rows,), default=None
        Positive wherever a row has a value.

    Returns
    -------
    Decomposition
    """
    n, d = X.shape
    alpha = min(max(_ALPHA ** (1 / sensitivity), NOISE_FLOOR), _MAX_ALPHA)
    columns = {}
    for j in range(d):
        if result := fit_observed_rows(column(X, j), clock, weights, alpha / d, scale):
            columns[j] = result
    _describe([result.model for result in columns.values()], sensitivity, d > 1)

    left_out = short_columns(columns)
    columns = {j: result for j, result in columns.items() if j not in left_out}
    results = list(columns.values())
    if d > 1:
        share_steps(results, clock, weights, alpha)
        drop_invisible_steps(results, n, sensitivity)
    turns = shared_turns(results, clock, prominent_share(n) / sensitivity)
    reports = {
        j: report_column(result, X[:, j], clock, turns, alpha / d)
        for j, result in columns.items()
    }

    changes = _changes_by_kind(list(reports.values()), turns)
    explained = np.union1d(changes["level"].rows, changes["season"].rows)
    of_variance = find_variance_changes(results, clock, explained, sensitivity, alpha)
    changes["variance"] = Changes.joined([changes["variance"], of_variance])
    lines = [reports[j].lines if j in reports else _constant(X[:, j]) for j in range(d)]
    season, known, outliers = _side_by_side(reports, X.shape)
    return Decomposition(
        columns, lines, season, known, outliers, changes, left_out, alpha
    )


def _describe(
    models: list[StructuralModel], sensitivity: float, is_table: bool
) -> None:
    """Drop the steps that do not stand out, and mark the trends to describe.

    Parameters
    ----------
    models : list of StructuralModel
        Changed in place.
    sensitivity : float
    is_table : bool
        Whether the series has several columns. If any of those has a stochastic trend, the
        bends of each give way to turns that they share.
    """
    shares_turns = is_table and any(model.has_stochastic_trend for model in models)
    for model in models:
        drop_small_steps(model, sensitivity)
        if shares_turns and len(model.bends.rows):
            model.bends = Changes.none()
            model.has_stochastic_trend = True
        describe_if_persistent(model, sensitivity)


def _changes_by_kind(
    reports: list[ColumnReport], turns: IntArray
) -> dict[str, Changes]:
    """The tested changes of all columns, and the described ``turns``, which have no test."""
    found: dict[str, list[Changes]] = {kind: [] for kind in _KINDS}
    for report in reports:
        for kind, changes in report.changes:
            found[kind].append(changes)
    untested = np.full(len(turns), np.nan)
    found["trend"].append(Changes(turns, untested, untested))
    return {kind: Changes.joined(each) for kind, each in found.items()}


def _constant(x: FloatArray) -> TrendLines:
    """The trend of a column that was not searched: its mean."""
    zero = np.zeros(1)
    return TrendLines(zero, zero + np.nanmean(x), zero, zero)


def _side_by_side(
    reports: dict[int, ColumnReport], shape: tuple[int, ...]
) -> tuple[FloatArray | None, dict[str, FloatArray], BoolArray | None]:
    """The ``season``, ``known`` and ``outliers`` of a `Decomposition`, from its columns'."""
    season = outliers = None
    known: dict[str, FloatArray] = {}
    for j, report in reports.items():
        if report.season is not None:
            if season is None:
                season = np.zeros(shape)
            season[:, j] = report.season
        for name, effect in report.known.items():
            known.setdefault(name, np.zeros(shape))[:, j] = effect
        if len(report.outliers):
            if outliers is None:
                outliers = np.zeros(shape, dtype=bool)
            outliers[report.outliers, j] = True
    return season, known, outliers
