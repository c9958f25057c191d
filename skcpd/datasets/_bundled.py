"""Real series that statsmodels ships, so that they need no download."""

import pandas as pd


def load_nile() -> pd.Series:
    """Load the yearly flow of the Nile at Aswan, 1871 to 1970.

    Returns
    -------
    Series
        100 volumes, indexed by year. The level drops in 1899.

    Examples
    --------
    >>> from skcpd.datasets import load_nile
    >>> len(load_nile())
    100
    """
    from statsmodels.datasets import nile

    table = nile.load_pandas().data
    return table.set_index(table["year"].astype("int64"))["volume"]


def load_co2() -> pd.Series:
    """Load the weekly CO2 concentration at Mauna Loa, 1958 to 2001.

    Returns
    -------
    Series
        2,284 values in parts per million, indexed by date, with NaN at the gaps.

    Examples
    --------
    >>> from skcpd.datasets import load_co2
    >>> int(load_co2().isna().sum())
    59
    """
    from statsmodels.datasets import co2

    return co2.load_pandas().data["co2"]
