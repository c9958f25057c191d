"""Text files as spreadsheets and editors save them."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

FilePath = str | PathLike[str]
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average)\b", re.IGNORECASE)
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
) -> pd.DataFrame:
    """The named columns as text, indexed by line number.

    The header is the first line that has every required name, in any case. The
    required columns hold numbers in every row of data, which tells those from a row
    of units above them and rows of totals or notes below.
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
                    return _to_frame(header, _data_rows(header, rows, required), path)
        except csv.Error:
            continue
    raise ValueError(
        f"{path} has no header with the columns {list(required)}, or a quote that never "
        "closes. Pass the publisher's CSV file."
    )


def _data_rows(
    header: list[str], rows: dict[int, list[str]], required: Sequence[str]
) -> dict[int, list[str]]:
    """``rows`` without those at either end that are not data."""
    keys = [header.index(name) for name in required]

    def is_data(row: list[str]) -> bool:
        label = next(cell for cell in row if cell.strip())
        has_key = any(re.match(r"\s*\d", row[i]) for i in keys if i < len(row))
        # A row that has lost its time, or was cut short, still starts with its number.
        is_numbered = row[0].strip().isdecimal()
        return not _SUMMARY.match(label.strip()) and (has_key or is_numbered)

    lines = list(rows)
    first = next((i for i, line in enumerate(lines) if is_data(rows[line])), len(lines))
    while len(lines) > first and not is_data(rows[lines[-1]]):
        lines.pop()
    return {line: rows[line] for line in lines[first:]}


def _to_frame(
    header: list[str], rows: dict[int, list[str]], path: FilePath
) -> pd.DataFrame:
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
    return table
