"""The one reader of many series, in whichever layout they come."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skcpd.benchmark._layouts import split_long, split_wide
from skcpd.io._containers import as_pandas
from skcpd.io._estimator import SeriesTransformer

ColumnNames = Hashable | list[Hashable] | None


class Member(NamedTuple):
    """One series of a collection, as it was given; its fit will check it.

    Attributes
    ----------
    name : object
        Its key, its place in a list, or its id.
    X : array-like of shape (n_samples,) or (n_samples, n_columns)
        The series.
    y : array-like of shape (n_samples,) or (n_samples, n_annotators), or None
        Its true segment labels.
    signal : array-like or None
        ``X`` without its noise, if a simulation knows that.
    """

    name: Any
    X: Any
    y: Any = None
    signal: Any = None


def read_collection(
    collection: Any,
    estimators: Iterable[Any],
    id_column: ColumnNames = None,
    label_column: ColumnNames = None,
) -> list[Member]:
    """The series of a collection, in order of first appearance.

    Parameters
    ----------
    collection : dict, list or table
        A dict or list of ``X``, ``(X, y)`` or ``(X, y, signal)``; a wide table with a
        column for each series; or with ``id_column`` a long table.
    estimators : iterable of estimators
        Those that will be fitted. If one may select a long table's columns by name, its
        column of dates stays a column.
    id_column : str or list of str, default=None
        What names the series of each row. With several, a name is a tuple.
    label_column : str or list of str, default=None
        The long table's segment labels, a column for each annotator.

    Returns
    -------
    list of Member
        At least one.
    """
    ids, labels = as_list(id_column), as_list(label_column)
    if labels and not ids:
        raise ValueError(
            "label_column is for a long table, whose series id_column names. In a dict, "
            "give each series with its labels, as {'name': (X, y)}."
        )
    is_array = isinstance(collection, np.ndarray) and collection.ndim == 2
    table = pd.DataFrame(collection) if is_array else as_pandas(collection)
    if isinstance(table, pd.DataFrame) and ids:
        keep_columns = not all(map(_reads_any_layout, estimators))
        members = [Member(*e) for e in split_long(table, ids, labels, keep_columns)]
    elif isinstance(table, pd.DataFrame):
        columns = table.items() if is_array else split_wide(table)
        members = [Member(*each) for each in columns]
    elif isinstance(collection, Mapping) and not ids:
        members = [as_member(*each) for each in collection.items()]
    elif isinstance(collection, list) and not ids and not _holds_numbers(collection):
        members = [as_member(*each) for each in enumerate(collection)]
    else:
        raise TypeError(
            "A collection must be a DataFrame, or without id_column a dict or a list of "
            f"series; got {type(collection).__name__}. Give one series as {{'name': X}}, "
            "or with its labels as {'name': (X, y)}."
        )
    if not members:
        raise ValueError("The collection is empty; pass at least one series.")
    return members


def as_member(name: Any, entry: Any) -> Member:
    """``entry`` is a series, or a tuple of it, its labels and perhaps its signal."""
    if isinstance(entry, tuple) and len(entry) in (2, 3) and not _holds_numbers(entry):
        return Member(name, *entry)
    return Member(name, entry)


def as_list(columns: ColumnNames) -> list[Hashable]:
    if columns is None:
        return []
    return columns if isinstance(columns, list) else [columns]


def _holds_numbers(entries: list | tuple) -> bool:
    return len(entries) > 0 and np.isscalar(entries[0])


def _reads_any_layout(estimator: Any) -> bool:
    """Whether every step treats dates in a column and dates in the index alike."""
    if isinstance(estimator, Pipeline):
        return all(_reads_any_layout(step) for _, step in estimator.steps)
    return isinstance(estimator, SeriesTransformer)
