"""Text files as spreadsheets and editors save them."""

import codecs
import csv
import io
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from skcpd._input._numbers import MISSING_WORDS

FilePath = str | PathLike[str]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: FilePath) -> str:
    """The file's text with plain line ends, in whatever encoding it marks."""
    raw = Path(path).read_bytes()
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ValueError(f"{path} is a workbook or an archive; save it as plain text.")
    encoding = next(
        (name for mark, name in _MARKS.items() if raw.startswith(mark)), None
    )
    if encoding is None and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    # Only ASCII names and numbers are used, so stray bytes of a code page do no harm.
    text = raw.decode(encoding or "utf-8-sig", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_table(
    path: FilePath, required: Sequence[str], optional: Sequence[str]
) -> tuple[pd.DataFrame, str]:
    """The named columns as text, indexed by line number, and the decimal mark.

    The header is the first line that has every required name, in any case.
    """
    text = read_text(path)
    spelling = {name.lower(): name for name in [*required, *optional]}
    for delimiter in ",;\t|":
        reader = csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=True
        )
        try:
            for _, cells in zip(range(50), reader, strict=False):
                header = [spelling.get(cell.strip().lower(), "") for cell in cells]
                if set(required) <= set(header):
                    numbered = ((reader.line_num, row) for row in reader)
                    rows = {line: row for line, row in numbered if "".join(row).strip()}
                    return _to_frame(header, rows, path)
        except csv.Error:
            continue
    raise ValueError(
        f"{path} has no header with the columns {list(required)}, or a quote that never "
        "closes. Pass the publisher's CSV file."
    )


def _to_frame(
    header: list[str], rows: dict[int, list[str]], path: FilePath
) -> tuple[pd.DataFrame, str]:
    if not rows:
        raise ValueError(f"{path} has a header but no rows.")
    used = {name: i for i, name in enumerate(header) if name}
    if repeated := [name for name in used if header.count(name) > 1]:
        raise ValueError(f"{path} has two columns named {repeated[0]!r}; delete one.")
    for line, row in rows.items():
        if len(row) <= max(used.values()) or "".join(row[len(header) :]).strip():
            raise ValueError(
                f"Line {line} of {path} has {len(row)} fields, and the header "
                f"{len(header)}. Correct or delete it."
            )
    table = pd.DataFrame(
        {name: [row[i].strip() for row in rows.values()] for name, i in used.items()},
        index=list(rows),
        dtype=object,
    )
    # Three digits after a mark may be thousands; any other count settles its role.
    cells = pd.Series(pd.unique(table.to_numpy().ravel()), dtype=object)
    has_commas = cells.str.fullmatch(r"-?\d+,(\d{1,2}|\d{4,})").any()
    return table, "," if has_commas else "."


def to_numbers(table: pd.DataFrame, decimal: str, path: FilePath) -> pd.DataFrame:
    """The text of ``table`` as floats; a cell that is no number is named."""
    columns = {}
    for name, cells in table.items():
        codes, distinct = pd.factorize(cells)
        values = np.empty(len(distinct))
        for i, cell in enumerate(distinct):
            try:
                values[i] = _to_number(cell, decimal)
            except ValueError:
                raise ValueError(
                    f"Line {cells.index[codes == i][0]} of {path} has {cell!r} in column "
                    f"{name!r}. Write numbers with {decimal!r} as the decimal mark and no "
                    "thousands separator, and leave gaps empty."
                ) from None
        columns[name] = values[codes]
    return pd.DataFrame(columns, index=table.index)


def _to_number(cell: str, decimal: str) -> float:
    if cell.lower() in MISSING_WORDS:
        return np.nan
    if decimal == "," and "." in cell:
        raise ValueError(cell)
    return float(cell.replace(decimal, ".").replace("\N{MINUS SIGN}", "-"))
