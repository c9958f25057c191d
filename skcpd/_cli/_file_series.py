"""Cut the file's table into named series, and fit one."""

import warnings
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd
from sklearn.base import clone

from skcpd._utils._warnings import warn
from skcpd.io._estimator import SeriesEstimator

if TYPE_CHECKING:
    from skcpd.preprocessing import Resampler


class Series(NamedTuple):
    ids: dict[Hashable, Any]
    """Its value in each id column."""
    name: str
    """Its column, or those that are fitted jointly."""
    data: pd.DataFrame

    @property
    def title(self) -> str:
        where = ", ".join(f"{column} {value}" for column, value in self.ids.items())
        return f"{self.name} ({where})" if where else self.name


class Answer(NamedTuple):
    detector: Any
    """Or an `InterruptedTimeSeries`."""
    data: pd.DataFrame
    """As the detector saw it."""
    warnings: list[str]


def split_table(
    table: pd.DataFrame, ids: list[Hashable], joint: bool, covariates: list[Hashable]
) -> list[Series]:
    labels = [column for column in table if table[column].dtype.kind != "f"]
    if texts := [column for column in covariates if column in labels]:
        raise ValueError(f"The covariates {texts} hold labels; they must be numbers.")
    ids = ids or _find_id(table, labels)
    if others := [column for column in labels if column not in ids]:
        warn(f"The columns {others} hold labels, and are not segmented.")
    values = [column for column in table if column not in labels + ids + covariates]
    if covariates and not values:
        raise ValueError(
            "--covariates names every measurement, which leaves no series."
        )
    if empty := [column for column in values if table[column].isna().all()]:
        if empty == values:
            raise ValueError(f"The columns {empty} have no values.")
        warn(f"The columns {empty} have no values, and are left out.")
        values = [column for column in values if column not in empty]
    found = []
    for key, rows in (
        table.groupby(ids, sort=False, dropna=False) if ids else [((), table)]
    ):
        if isinstance(table.index, pd.RangeIndex):
            rows = rows.reset_index(drop=True)
        for columns in [values] if joint else [[column] for column in values]:
            name = ", ".join(map(str, columns))
            data = rows[columns + covariates]
            found.append(Series(dict(zip(ids, key, strict=True)), name, data))
    return found


def _find_id(table: pd.DataFrame, labels: list[Hashable]) -> list[Hashable]:
    """The column of labels that tells apart the rows of one time, if any must."""
    if table.index.is_unique:
        return []
    # A column with far more values than a time has rows names rows, and no series.
    most = 2 * table.index.value_counts().max()
    for column in labels:
        pairs = pd.MultiIndex.from_arrays([table.index, table[column]])
        if pairs.is_unique and table[column].nunique() <= most:
            warn(
                f"Times repeat, so each value of {column!r} is a series; --id chooses."
            )
            return [column]
    return []


def resampler(step: str) -> "Resampler":
    from skcpd.preprocessing import Resampler

    return Resampler(float(step) if step.replace(".", "", 1).isdecimal() else step)


def _as_numbers(times: Any) -> Any:
    """The command's text, for a series whose times are numbers; other text stays."""
    if isinstance(times, list):
        return [_as_numbers(each) for each in times]
    try:
        return float(times) if "." in times else int(times)
    except (TypeError, ValueError):
        return times


def prepared(data: pd.DataFrame, step: str | None, allows_gaps: bool) -> pd.DataFrame:
    """``data`` averaged over each ``step``, and without gaps unless they are allowed."""
    if step is not None:
        data = resampler(step).fit_transform(data)
    elif data.index.has_duplicates:
        raise ValueError(
            f"The time {data.index[data.index.duplicated()][0]} has several rows. Name "
            "the column that tells the series apart with --id, or average such rows "
            "with --resample."
        )
    if not allows_gaps and (n_gaps := data.isna().sum().sum()):
        warn(f"{n_gaps} gaps are filled by KalmanImputer, as the detector takes none.")
        from skcpd.preprocessing import KalmanImputer

        data = KalmanImputer().fit_transform(data)
    return data


def fit_series(
    detector: SeriesEstimator, data: pd.DataFrame, step: str | None
) -> Answer:
    """Fit a copy of ``detector``, after filling the gaps if it takes none."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = prepared(data, step, detector._allows_gaps)
        fitted = clone(detector)
        if "time" in fitted.get_params() and data.index.dtype.kind in "iuf":
            fitted.set_params(
                time=_as_numbers(fitted.time), end=_as_numbers(fitted.end)
            )
        fitted.fit(data)
    shown = [
        str(each.message) for each in caught if issubclass(each.category, UserWarning)
    ]
    return Answer(fitted, data, shown)
