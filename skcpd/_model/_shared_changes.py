"""What several columns decide together: which count, and where they step and turn."""

import numpy as np

from skcpd._algorithms._core._decorrelation import decorrelate
from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._noise._weighted_noise import Weights, segment_means
from skcpd._algorithms._selection._shifts import Changes
from skcpd._model._cleaning import replace_outliers_and_gaps
from skcpd._model._clock import Clock
from skcpd._model._column_result import ColumnResult
from skcpd._model._description import find_turns
from skcpd._model._levels import find_levels
from skcpd._model._prominence import plot_height, plot_rates
from skcpd._model._seasons import fits_twice
from skcpd._utils._typing import IntArray

_SAME_STEP = 2  # rows between the steps of two columns that are one change
# For tables with a stochastic trend; both were chosen on the even-numbered SKAB series.
_VISIBLE_STEP = 0.5  # in standard deviations of a column
_COLUMNS_POWER = 1.5  # a turn must explain more by this power of their number


def short_columns(results: dict[int, ColumnResult]) -> list[int]:
    """The columns that lack the others' longest season, and span under two cycles of it.

    Parameters
    ----------
    results : dict of int to ColumnResult

    Returns
    -------
    list of int
        Their keys.
    """
    columns = {j: result.model.column for j, result in results.items()}
    longest = max((p for each in columns.values() for p in each.periods), default=0)
    return [
        j
        for j, each in columns.items()
        if not fits_twice(longest, each.clock.times) and longest not in each.periods
    ]


def share_steps(
    results: list[ColumnResult], clock: Clock, weights: Weights, alpha: float
) -> None:
    """Give the columns common steps, in place.

    Those with a fixed trend are searched again together, so that their evidence adds up.
    Each other column keeps its steps, and moves them to any that lie close by.

    Parameters
    ----------
    results : list of ColumnResult
    clock : Clock
        Of the whole series.
    weights : ndarray of shape (n_rows,) or None
    alpha : float
        The level of the joint search.
    """
    fixed, others = [], []
    for result in results:
        if result.model.has_stochastic_trend or result.model.transients is not None:
            others.append(result)
        else:
            fixed.append(result)
    shared = np.empty(0, np.int64)
    if fixed:
        shared = _search_jointly(fixed, clock, weights, alpha)
    for result in others:
        _align_steps(result, shared)
        shared = np.union1d(shared, result.rows[result.model.steps.rows])


def _search_jointly(
    results: list[ColumnResult], clock: Clock, weights: Weights, alpha: float
) -> IntArray:
    """Replace the steps of some columns by those of one joint search.

    The arguments are those of `share_steps`, for columns with a fixed trend.

    Returns
    -------
    ndarray of int
        The rows of the joint steps in the series.
    """
    table = np.full((len(clock.times), len(results)), np.nan)
    for values, (model, rows, _) in zip(table.T, results, strict=True):
        values[rows] = model.column.adjusted + model.column.season
        values[rows] -= model.season + model.curve_or_zeros()
    observed = np.flatnonzero(~np.isnan(table).all(axis=1))
    bridged = replace_outliers_and_gaps(table[observed], clock.times[observed])
    if weights is not None:
        weights = weights[observed] / weights[observed].mean()
    joint = Changes.of(find_levels(decorrelate(bridged), weights, alpha).shifts)
    shared = observed[joint.rows]
    for values, (model, rows, _) in zip(table.T, results, strict=True):
        # Steps that fall into one gap of this column are one step for it.
        own, first = np.unique(rows.searchsorted(shared), return_index=True)
        inside = (own > 0) & (own < len(rows))
        model.steps = joint.subset(first[inside])._replace(rows=own[inside])
        bounds = bounds_of(own[inside], len(rows))
        (means,) = segment_means(values[None, rows], bounds, model.column.weights)
        model.jumps = np.diff(means)
        if model.curve is not None:
            model.curve = model.curve + means[0]
    return shared


def _align_steps(result: ColumnResult, shared: IntArray) -> None:
    """Move each step of a column to any shared one close by, unless two would then meet.

    Parameters
    ----------
    result : ColumnResult
        Changed in place.
    shared : ndarray of int
        Rows of the series.
    """
    steps = result.model.steps
    own = result.rows[steps.rows]
    if not (len(shared) and len(own)):
        return
    nearest = shared[np.abs(own[:, None] - shared).argmin(axis=1)]
    own = np.where(np.abs(nearest - own) <= _SAME_STEP, nearest, own)
    moved = result.rows.searchsorted(own).clip(1, len(result.rows) - 1)
    if (np.diff(moved) > 0).all():
        result.model.steps = steps._replace(rows=moved)


def drop_invisible_steps(
    results: list[ColumnResult], n: int, sensitivity: float
) -> None:
    """In a table with a stochastic trend, keep the steps that stand out in some column.

    Parameters
    ----------
    results : list of ColumnResult
        Changed in place.
    n : int
        The rows of the series.
    sensitivity : float
    """
    if not any(result.model.has_stochastic_trend for result in results):
        return
    largest = np.zeros(n)
    for model, rows, _ in results:
        at = rows[model.steps.rows]
        largest[at] = np.maximum(largest[at], np.abs(model.jumps) / plot_height(model))
    for model, rows, _ in results:
        model.keep_steps(largest[rows[model.steps.rows]] > _VISIBLE_STEP / sensitivity)


def shared_turns(results: list[ColumnResult], clock: Clock, share: float) -> IntArray:
    """Where the described columns turn together.

    Parameters
    ----------
    results : list of ColumnResult
        One or more columns. The steps and the bends of them all are knots of the line.
    clock : Clock
        Of the whole series.
    share : float
        Of the variance: what a turn must explain in a series of one column.

    Returns
    -------
    ndarray of int
        Rows of the series.
    """
    described = [result for result in results if result.model.is_described]
    if not described:
        return np.empty(0, np.int64)
    rows = np.unique(np.concatenate([result.rows for result in described]))
    times = clock.times[rows]
    curves, rates = np.empty((2, len(described), len(rows)))
    for j, (model, own, _) in enumerate(described):
        curve = model.curve_or_zeros()
        curves[j] = np.interp(times, clock.times[own], curve)
        rates[j] = np.interp(times, clock.times[own], plot_rates(model, curve))
    tested = []
    for model, own, _ in results:
        tested += [own[model.steps.rows], own[model.bends.rows]]
    knots = rows.searchsorted(np.concatenate(tested))
    share *= len(results) ** _COLUMNS_POWER
    return rows[find_turns(curves, rates, times, knots, share, len(results) == 1)]
