"""The Beijing Multi-Site Air Quality files of the UCI repository."""

import warnings
from os import PathLike

import pandas as pd

from skcpd.io._files._read_table import read_table
from skcpd.io._numbers import column_to_floats

_TIME_COLUMNS = ["year", "month", "day", "hour"]
_MEASUREMENTS = ["PM2.5", "PM10", "SO2", "NO2", "CO", "O3"]
_MEASUREMENTS += ["TEMP", "PRES", "DEWP", "RAIN", "WSPM"]


def load_beijing(path: str | PathLike[str]) -> pd.DataFrame:
    """Load one station's file of the Beijing Multi-Site Air Quality data.

    The file may have been saved again in any form that `skcpd.read_table` reads.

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
    with warnings.catch_warnings():
        # The publisher's row counter, and the wind's direction, are not wanted.
        warnings.filterwarnings("ignore", "Set aside|.* is not in UTF-8")
        table = read_table(path, time_column=_TIME_COLUMNS)
    table = table.rename(columns=str.upper).rename_axis("time")
    if not (measured := [name for name in _MEASUREMENTS if name in table]):
        raise ValueError(f"{path} has none of the columns {_MEASUREMENTS}.")
    if table.index.has_duplicates:
        raise ValueError(
            f"{path} repeats the hour {table.index[table.index.duplicated()][0]}. A file "
            "must hold one station, with each hour once."
        )
    return table[measured].apply(
        lambda x: column_to_floats(x, f"Column {x.name!r} of {path}")
    )
