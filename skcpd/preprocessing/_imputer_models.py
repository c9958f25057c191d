"""Fit and apply the imputer's models: joint ones first, then one for each other column."""

from typing import Any, NamedTuple

import numpy as np

from skcpd._algorithms._statespace._harmonics import HarmonicSeason
from skcpd._algorithms._statespace._related import MIN_SHARED_ROWS
from skcpd._utils._parallel import map_in_threads
from skcpd._utils._typing import BoolArray, FloatArray
from skcpd.preprocessing._column_groups import find_groups
from skcpd.preprocessing._column_model import Model, fill_column, fit_column
from skcpd.preprocessing._imputer_request import Request
from skcpd.preprocessing._joint_model import fill_group, fit_group

Problems = dict[tuple[int, ...], str]
"""Why a simpler model had to serve, for each column or group that needed one."""
Fill = tuple[FloatArray, FloatArray]
"""A smoothed column and its standard errors."""
_EACH_ALONE = "so each column is modelled alone"


class Models(NamedTuple):
    single: list[Model | None]
    """The own model of each column; None if it is in a group or has not needed one."""
    deferred: list[FloatArray | None]
    """The training values of each column that has not needed a model."""
    groups: list[Model]


def fit_models(
    columns: FloatArray,
    has_gaps: BoolArray,
    request: Request,
    joint: bool,
    n_jobs: int | None,
) -> tuple[Models, Problems]:
    """Fit the groups, if ``joint``, and each column with gaps that is in none."""
    groups: list[Model] = []
    problems: Problems = {}
    if joint and len(columns) > 1:
        groups, problems = _fit_groups(columns, request, n_jobs)
    alone = set(range(len(columns))).difference(*(g["columns"] for g in groups))
    needed = [j for j in sorted(alone) if has_gaps[j]]
    fits = map_in_threads(lambda j: fit_column(columns[j], request), needed, n_jobs)
    single: list[Model | None] = [None] * len(columns)
    for j, (model, problem) in zip(needed, fits, strict=True):
        single[j] = model
        if problem:
            problems[j,] = problem
    deferred = [
        y if j in alone and not has_gaps[j] else None for j, y in enumerate(columns)
    ]
    return Models(single, deferred, groups), problems


def _fit_groups(
    columns: FloatArray, request: Request, n_jobs: int | None
) -> tuple[list[Model], Problems]:
    problems: Problems = {}
    if ((~np.isnan(columns)).sum(axis=0) > 1).sum() < MIN_SHARED_ROWS:
        reason = f"fewer than {MIN_SHARED_ROWS} rows are observed together"
        return [], {tuple(range(len(columns))): f"{reason}, {_EACH_ALONE}"}

    def fit(group: tuple[list[int], list[HarmonicSeason]]) -> Model | None:
        members, seasons = group
        try:
            model = fit_group(columns[members], seasons, request.joint_order)
        except ValueError as error:
            reason = f"the joint model could not be fitted ({error})"
            problems[tuple(members)] = f"{reason}, {_EACH_ALONE}"
            return None
        return {"columns": members, **model}

    fits = map_in_threads(fit, find_groups(columns, request.periods, n_jobs), n_jobs)
    return [model for model in fits if model], problems


def fill_columns(
    columns: FloatArray,
    has_gaps: BoolArray,
    models: Models,
    request: Request,
    n_jobs: int | None,
) -> tuple[dict[int, Fill], Problems]:
    """Smooth each column that has gaps."""
    fills: dict[int, Fill] = {}
    problems: Problems = {}

    def fill_together(model: Model) -> None:
        members = model["columns"]
        try:
            values, errors = fill_group(columns[members], model)
        except ValueError as error:
            reason = f"the joint model could not be applied ({error})"
            problems[tuple(members)] = f"{reason}, {_EACH_ALONE}"
        else:
            fills.update({j: (values[i], errors[i]) for i, j in enumerate(members)})

    def fill_alone(j: int) -> None:
        model, training, unfitted = models.single[j], models.deferred[j], None
        if model is None:
            # A group keeps no training values for its members to fall back on.
            model, unfitted = fit_column(
                columns[j] if training is None else training, request
            )
        values, errors, unapplied = fill_column(columns[j], model)
        fills[j] = values, errors
        if problem := unfitted or unapplied:
            problems[j,] = problem

    needed = [model for model in models.groups if has_gaps[model["columns"]].any()]
    map_in_threads(fill_together, needed, n_jobs)
    rest = [j for j in np.flatnonzero(has_gaps).tolist() if j not in fills]
    map_in_threads(fill_alone, rest, n_jobs)
    return fills, problems


def describe_models(models: Models) -> list[tuple[Any, ...]]:
    """The orders, seasonal orders, coefficients and shock size of each column."""
    rows: list[tuple[Any, ...]] = [
        (m["orders"][:3], m["orders"][3:], m["coefficients"], m["shock_std"])
        if m
        else (None,) * 4
        for m in models.single
    ]
    for group in models.groups:
        lags, scales = group["coefficients"], group["scales"]
        for i, j in enumerate(group["columns"]):
            deviation = float(scales[i] * np.sqrt(group["shock_covariance"][i, i]))
            weights = lags[:, i] * (scales[i] / scales)
            rows[j] = (len(lags), 0, 0), (0, 0, 0, 0), weights, deviation
    return rows
