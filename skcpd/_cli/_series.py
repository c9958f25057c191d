"""Cut the file's table into named series, and fit one."""

import warnings
from collections.abc import Hashable
from typing import Any, NamedTuple

import pandas as pd
from sklearn.base import clone

from skcpd._warnings import warn
from skcpd.base import BaseDetector
from skcpd.preprocessing import KalmanImputer, Resampler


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
    detector: BaseDetector
    data: pd.DataFrame
    """As the detector saw it."""
    warnings: list[str]


def split_table(table: pd.DataFrame, ids: list[Hashable], joint: bool) -> list[Series]:
    labels = [column for column in table if table[column].dtype.kind != "f"]
    ids = ids or _find_id(table, labels)
    if others := [column for column in labels if column not in ids]:
        warn(f"The columns {others} hold labels, and are not segmented.")
    values = [column for column in table if column not in labels + ids]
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
            found.append(Series(dict(zip(ids, key, strict=True)), name, rows[columns]))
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


def resampler(step: str) -> Resampler:
    return Resampler(float(step) if step.replace(".", "", 1).isdecimal() else step)


def fit_series(detector: BaseDetector, data: pd.DataFrame, step: str | None) -> Answer:
    """Fit a copy of ``detector``, after filling the gaps if it takes none."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if step is not None:
            data = resampler(step).fit_transform(data)
        elif data.index.has_duplicates:
            raise ValueError(
                f"The time {data.index[data.index.duplicated()][0]} has several rows. Name "
                "the column that tells the series apart with --id, or average such rows "
                "with --resample."
            )
        if not detector._allows_gaps and (n_gaps := data.isna().sum().sum()):
            warn(
                f"{n_gaps} gaps are filled by KalmanImputer, as the detector takes none."
            )
            data = KalmanImputer().fit_transform(data)
        fitted = clone(detector).fit(data)
    shown = [
        str(each.message) for each in caught if issubclass(each.category, UserWarning)
    ]
    return Answer(fitted, data, shown)
