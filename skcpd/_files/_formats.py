"""From the bytes of a file to text, or to rows of cells."""

import codecs
import datetime
import gzip
import io
import zlib
from os import PathLike, fspath
from pathlib import Path
from typing import IO, Any

import pandas as pd

from skcpd._warnings import warn

Source = str | PathLike[str] | IO[Any]
Rows = dict[int, list[str]]
"""The cells of each line that has any, by the line's number."""
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
PARQUET_MARK = b"PAR1"


def read_bytes(source: Source) -> tuple[bytes, str]:
    """The contents, unzipped if by gzip, and a name for messages."""
    if isinstance(source, str | PathLike):
        name = fspath(source)
        content = Path(name).expanduser().read_bytes()
    elif hasattr(source, "read"):
        name = str(getattr(source, "name", "the input"))
        content = source.read()
        content = content.encode("utf-8-sig") if isinstance(content, str) else content
    else:
        raise TypeError(
            f"path must be a path or an open file; got {type(source).__name__}."
        )
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"{name} is a damaged gzip file: {error}.") from None
    return content, name


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """Text with plain line ends, in the given encoding or the one that the bytes show."""
    marked = next(
        (each for mark, each in _MARKS.items() if content.startswith(mark)), None
    )
    if marked is None and b"\0" in content[:2]:
        marked = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding or marked or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding or marked:
            raise ValueError(
                f"{name} is not text in {encoding or marked} ({error}). Save it as UTF-8, "
                "or give its encoding with read_table(encoding=...)."
            ) from None
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(
                f"{name} is not in UTF-8, and is read as Windows-1252. If names look wrong, "
                "give its encoding with read_table(encoding=...)."
            )
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError(
            f"{name} has NUL bytes, so it is damaged or not a CSV, TSV, Parquet or Excel "
            "file. Save it again as one."
        )
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def read_parquet(content: bytes, name: str) -> pd.DataFrame:
    """The table, with any index that was stored as its first columns."""
    try:
        from pyarrow import parquet
    except ImportError:
        raise _missing("pyarrow", "parquet", name) from None
    try:
        table = parquet.read_table(io.BytesIO(content), use_threads=False).to_pandas()
    except (OSError, ValueError) as error:
        raise ValueError(f"{name} is a damaged Parquet file: {error}") from None
    if table.index.names == [None]:
        is_row_number = table.index.equals(pd.RangeIndex(len(table)))
        table = table if is_row_number else table.reset_index(names="Unnamed: 0")
    else:
        table = table.reset_index(drop=set(table.index.names) <= set(table.columns))
    return table.set_axis(pd.RangeIndex(1, len(table) + 1))


def read_workbook(content: bytes, name: str, sheet: str | int | None) -> Rows:
    """One sheet's cells as text; by default those of the first sheet that has numbers."""
    try:
        book = pd.ExcelFile(io.BytesIO(content))
    except ImportError as error:
        package = "xlrd" if "xlrd" in str(error) else "openpyxl"
        raise _missing(package, "excel", name) from None
    except Exception:  # each reader has its own kinds
        raise ValueError(
            f"{name} is an archive or a damaged workbook. Unpack it, or save it again."
        ) from None
    with book:
        sheets = book.sheet_names
        if sheet is not None:
            if sheet not in sheets and sheet not in range(len(sheets)):
                raise ValueError(f"{name} has no sheet {sheet!r}, only {sheets}.")
            return _sheet_rows(book, sheet)
        for i, each in enumerate(sheets):
            rows = _sheet_rows(book, each)
            numbered = sum(any(c[:1].isdigit() for c in row) for row in rows.values())
            if 2 * numbered >= len(rows) > 1 or i == len(sheets) - 1:
                break
    if len(sheets) > 1:
        warn(
            f"Of the sheets {sheets} in {name}, {each!r} is read. Choose another with "
            "read_table(sheet=...)."
        )
    return rows


def _sheet_rows(book: pd.ExcelFile, sheet: str | int) -> Rows:
    table = pd.read_excel(book, sheet, header=None, dtype=object, na_filter=False)
    rows = ([_as_text(cell) for cell in row] for row in table.to_numpy())
    return {line: row for line, row in enumerate(rows, start=1) if any(row)}


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        # In this form no decimal point can be taken for a mark of thousands.
        return "" if pd.isna(cell) else f"{cell:.16e}"
    if isinstance(cell, datetime.timedelta):
        return str(cell.total_seconds())
    return str(cell).strip()


def _missing(package: str, extra: str, name: str) -> ImportError:
    return ImportError(
        f"Reading {name} needs {package}: pip install {package}, or install skcpd with its "
        f"'{extra}' extra."
    )
