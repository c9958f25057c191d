"""Columns that explain the others, and are not themselves examined."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

import numpy as np

from skcpd._utils._typing import FloatArray
from skcpd._utils._warnings import warn
from skcpd.io._series import TimeSeries
from skcpd.io._weights import WeightColumn

COVARIATES_CONSTRAINT = [None, Integral, Iterable]
_MAX_NAMES_LISTED = 5


@dataclass(frozen=True, kw_only=True)
class ExplainedSeries(TimeSeries):
    """The measured columns of a series, with a gap wherever a covariate has one.

    Attributes
    ----------
    whole : TimeSeries
        The series with its covariates.
    measured : list of int
        The positions of the measured columns in it.
    covariates : ndarray of shape (n_samples, n_covariates)
        The values of the others.
    covariate_names : list
        Their names.
    """

    whole: TimeSeries
    measured: list[int]
    covariates: FloatArray
    covariate_names: list[Any]

    def wrap(self, values: FloatArray) -> Any:
        table = self.whole.values.copy()
        table[:, self.measured] = values
        return self.whole.wrap(table)


def covariate_keys(covariates: Any) -> list[Any]:
    """The names or positions that the parameter gives."""
    if covariates is None:
        return []
    keys = [covariates] if isinstance(covariates, str | Integral) else list(covariates)
    if hasattr(covariates, "columns") or not all(
        isinstance(key, str | Integral) for key in keys
    ):
        raise ValueError(
            "covariates takes the names of columns of X, and not their values. Join "
            "those to X, and pass their names."
        )
    return keys


def split_covariates(
    series: TimeSeries, keys: list[Any], is_batch: bool = False
) -> TimeSeries:
    """Take the covariates out of a series.

    Parameters
    ----------
    series : TimeSeries
        The series as it was read.
    keys : list of str or int
        The names or positions of the covariates.
    is_batch : bool, default=False
        Whether it is a batch of a stream, in which a covariate may well be constant, or
        missing throughout.

    Returns
    -------
    TimeSeries
        An `ExplainedSeries`, or ``series`` itself if there are no ``keys``.
    """
    if not keys:
        return series
    # Positions count a column of weights too.
    columns = (series.unsplit[0] if series.unsplit else series).names
    names = [columns[WeightColumn("covariates", key).position(columns)] for key in keys]
    measured = [j for j, name in enumerate(series.names) if name not in names]
    if not set(names) <= set(series.names):
        raise ValueError("One column of X is both the weight and among the covariates.")
    if not measured:
        raise ValueError(
            "covariates names every column of X, which leaves none to examine. Leave "
            "the measured column out of it."
        )
    places = [j for j in range(len(series.names)) if j not in measured]
    values = np.ascontiguousarray(series.values[:, measured])
    covariates = series.values[:, places]
    names = [series.names[j] for j in places]
    gaps = np.isnan(covariates) & ~np.isnan(values).all(axis=1, keepdims=True)
    if gaps.any():
        values[gaps.any(axis=1)] = np.nan
        _report_gaps(gaps, names, not is_batch and bool(np.isnan(values).all()))
    is_constant = np.fmax.reduce(covariates) == np.fmin.reduce(covariates)
    if is_constant.any() and not is_batch:
        warn(f"{_listed(names, is_constant)} constant, and can explain nothing.")
    state = {field.name: getattr(series, field.name) for field in fields(series)}
    state |= {
        "values": values,
        "names": [series.names[j] for j in measured],
        "unsplit": series.unsplit or (series, places[0]),
    }
    return ExplainedSeries(
        **state,
        whole=series,
        measured=measured,
        covariates=covariates,
        covariate_names=names,
    )


def _report_gaps(gaps: np.ndarray, names: list[Any], leave_nothing: bool) -> None:
    """Warn of the covariates' ``gaps``, or refuse them if they leave no row."""
    count = np.count_nonzero(gaps.any(axis=1))
    problem = (
        f"{_listed(names, np.asarray(gaps.any(axis=0)))} missing in {count} of the rows"
    )
    remedy = "Fill the gaps with KalmanImputer, or drop the covariate."
    if leave_nothing:
        raise ValueError(f"{problem}, which leaves no row to fit. {remedy}")
    warn(f"{problem}, so those rows are left out. {remedy}")


def _listed(names: list[Any], flags: np.ndarray) -> str:
    """The start of a sentence on the flagged covariates, up to its verb."""
    chosen = [repr(name) for name, flag in zip(names, flags, strict=True) if flag]
    if len(chosen) == 1:
        return f"The covariate {chosen[0]} is"
    listed = ", ".join(chosen[:_MAX_NAMES_LISTED])
    if len(chosen) > _MAX_NAMES_LISTED:
        listed += f" and {len(chosen) - _MAX_NAMES_LISTED} more"
    return f"The covariates {listed} are"
