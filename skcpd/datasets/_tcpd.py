"""The Turing Change Point Dataset, in its publisher's layout."""

import json
import re
from collections.abc import Sequence
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skcpd.io._dates import as_dates
from skcpd.io._files._formats import decode, read_bytes
from skcpd.metrics import to_labels


def load_tcpd(
    directory: str | PathLike[str], names: Sequence[str] | None = None
) -> dict[str, tuple[pd.Series | pd.DataFrame, pd.DataFrame]]:
    """Load the series and annotations of the Turing Change Point Dataset.

    Parameters
    ----------
    directory : str or path
        The folder with ``annotations.json`` and ``datasets/<name>/<name>.json``.
    names : list of str, default=None
        The series to load; by default all that are there.

    Returns
    -------
    dict of str to (X, y)
        Ready for `skcpd.benchmark.compare`. ``X`` is a Series, or a DataFrame for
        several columns, dated where the file has distinct increasing dates in a
        format that `datetime.strptime` knows. ``y`` has a label for each row and a
        column for each annotator.

    References
    ----------
    van den Burg and Williams (2020), whose annotators labelled the series.
    """
    root = Path(directory)
    files = {path.stem: path for path in sorted(root.glob("datasets/*/*.json"))}
    if not files or not (root / "annotations.json").is_file():
        raise FileNotFoundError(
            f"{root} lacks annotations.json or datasets/<name>/<name>.json. Pass the top "
            "folder of the Turing Change Point Dataset."
        )
    wanted = (
        [names] if isinstance(names, str) else list(files if names is None else names)
    )
    if unknown := [name for name in wanted if name not in files]:
        raise ValueError(f"{root} has no series {unknown}; it has {list(files)}.")
    annotations = _read_json(root / "annotations.json")
    loaded = {}
    for name in wanted:
        if name not in annotations:
            raise ValueError(
                f"annotations.json has no entry for {name!r}; pass names=."
            )
        content = _read_json(files[name])
        try:
            X = _to_frame(content)
            labels = {
                who: to_labels(rows, len(X)) for who, rows in annotations[name].items()
            }
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise ValueError(
                f"{files[name]} or its annotations do not follow the data set's schema: "
                f"{type(error).__name__}: {error}"
            ) from error
        y = pd.DataFrame(labels, index=X.index)
        loaded[name] = (X.iloc[:, 0] if X.shape[1] == 1 else X, y)
    return loaded


def _read_json(path: Path) -> Any:
    try:
        return json.loads(decode(*read_bytes(path)))
    except json.JSONDecodeError as error:
        raise ValueError(f"{path} is not valid JSON: {error}.") from error


def _to_frame(content: dict[str, Any]) -> pd.DataFrame:
    frame = pd.DataFrame(
        {
            entry.get("label", f"V{j + 1}"): np.array(entry["raw"], dtype=np.float64)
            for j, entry in enumerate(content["series"])
        }
    )
    dates = _read_dates(content["time"])
    return frame if dates is None else frame.set_axis(dates)


def _read_dates(time: dict[str, Any]) -> pd.Index | None:
    """The declared times, if they can be read and are distinct and increasing."""
    try:
        # Unlike pandas 2, the standard library reads years before 1678.
        moments = [datetime.strptime(cell, time["format"]) for cell in time["raw"]]
    except (KeyError, TypeError, ValueError, re.error):
        return None
    dates = as_dates(pd.Index(moments, dtype=object, name="time"), "time")
    usable = dates is not None and dates.is_monotonic_increasing and dates.is_unique
    return dates if usable else None
