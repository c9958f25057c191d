"""The public reader of files."""

import pandas as pd

from skcpd.io._files._formats import Source
from skcpd.io._files._options import Columns, Options
from skcpd.io._files._reading import read_file


def read_table(
    path: Source,
    *,
    time_column: Columns = None,
    value_column: Columns = None,
    id_column: Columns = None,
    decimal: str | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    header_row: int | None = None,
    orientation: str | None = None,
    percent: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Parquet or Excel file into a frame that is indexed by time.

    The format, encoding, separator and decimal mark are found from the contents, and so
    is each column's role. Titles, notes, metadata and totals are passed over, with a
    warning if they hold numbers. What can be read in two ways is an error that names the
    argument which settles it.

    Parameters
    ----------
    path : str, path or open file
        The file, which may be compressed with gzip. Parquet needs the extra ``parquet``,
        and Excel the extra ``excel``.
    time_column : str or list of str, default=None
        The column that holds the times, or those that make them up, such as a date and
        a time of day.
    value_column : str or list of str, default=None
        The measurements to return. By default all of them, and the columns of labels.
    id_column : str or list of str, default=None
        In a long table, the columns that name the series of each row. They stay text.
    decimal : {".", ","}, default=None
        The decimal mark, for a file in which every number is like 1,234 or 8.771.
    date_format : str, default=None
        The format of the dates, such as "%d/%m/%Y", where the rows do not settle it.
    encoding : str, default=None
        The encoding of a text file that is not in Unicode or Windows-1252.
    sheet : str or int, default=None
        The name or position of a workbook's sheet; by default the first visible one with
        a table.
    separator : str, default=None
        The character between the cells of a text file. A space stands for any run of them.
    header_row : int, default=None
        The line or row with the names of the columns, counted from 1 as an editor or a
        spreadsheet shows it; 0 if there is none.
    orientation : {"down", "across"}, default=None
        Whether the times run down the side or across the top. "across" turns the table.
        By default a table that seems to run across is refused.
    percent : {"number", "fraction"}, default=None
        Whether 50% is 50 or 0.5. By default it is 50, and a column that mixes it with
        numbers such as 0.5 is refused.

    Returns
    -------
    DataFrame
        The rows from oldest to newest, with floats for measurements and NaN at gaps.
        The index has dates, or numbers such as years; a file without times keeps its
        order and is indexed by row. Row counters are left out with a warning.

    See Also
    --------
    skcpd.benchmark.detect_many : Segment each series of a wide or a long table.

    Examples
    --------
    >>> from io import StringIO
    >>> from skcpd import read_table
    >>> read_table(StringIO("Rain gauge\\nday;mm\\n14.02.2024;0,5\\n13.02.2024;12,0"))
    ... # doctest: +NORMALIZE_WHITESPACE
                  mm
    day
    2024-02-13  12.0
    2024-02-14   0.5
    """
    options = Options(
        time_column,
        value_column,
        id_column,
        decimal,
        date_format,
        encoding,
        sheet,
        separator,
        header_row,
        orientation,
        percent,
    )
    return read_file(path, options).table
