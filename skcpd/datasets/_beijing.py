"""The Beijing Multi-Site Air Quality files of the UCI repository."""

from os import PathLike

import numpy as np
import pandas as pd

from skcpd.datasets._delimited import read_table
from skcpd.datasets._number_text import to_numbers

_TIME_COLUMNS = ["year", "month", "day", "hour"]
_MEASUREMENTS = ["PM2.5", "PM10", "SO2", "NO2", "CO", "O3"]
_MEASUREMENTS += ["TEMP", "PRES", "DEWP", "RAIN", "WSPM"]


def load_beijing(path: str | PathLike[str]) -> pd.DataFrame:
    """Load one station's file of the Beijing Multi-Site Air Quality data.

    The file may have been saved again by a spreadsheet: in UTF-16 or with a
    byte-order mark, with semicolons or tabs, decimal commas, thousands separators,
    empty rows, or a row of units or totals. Error cells such as ``#DIV/0!`` are gaps.

    Parameters
    ----------
    path : str or path
        A file such as ``PRSA_Data_Dongsi_20130301-20170228.csv``.

    Returns
    -------
    DataFrame
        The numeric measurements (``PM2.5``, ``PM10``, ...), indexed by hour, oldest
        first, with NaN at the gaps.

    References
    ----------
    Chen, Beijing Multi-Site Air Quality, doi:10.24432/C5RK5G.
    """
    table = read_table(path, _TIME_COLUMNS, [*_MEASUREMENTS, "station"])
    if not (measured := [name for name in _MEASUREMENTS if name in table]):
        raise ValueError(f"{path} has none of the columns {_MEASUREMENTS}.")
    numbers = to_numbers(table[_TIME_COLUMNS + measured], path)
    parts = numbers[_TIME_COLUMNS]
    valid = ((parts % 1 == 0) & parts.le([2200, 12, 31, 23]) & (parts >= 0)).all(axis=1)
    times = pd.to_datetime(parts[valid], errors="coerce").reindex(parts.index)
    if times.isna().any():
        raise ValueError(
            f"Line {times.isna().idxmax()} of {path} has no valid year, month, day and "
            "hour. Correct or delete it."
        )
    if times.duplicated().any():
        line = times.duplicated().idxmax()
        raise ValueError(
            f"Line {line} of {path} repeats the hour {times[line]}. A file must hold "
            "one station, with each hour once."
        )
    index = pd.DatetimeIndex(times, name="time")
    return numbers[measured].astype(np.float64).set_axis(index).sort_index()
