"""From the bytes of a file to text, or to the table that Parquet stores."""

import codecs
import gzip
import io
import zlib
from collections.abc import Hashable
from os import PathLike, fspath
from pathlib import Path
from typing import IO, Any

import pandas as pd

from skcpd._utils._warnings import warn

Source = str | PathLike[str] | IO[Any]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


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


def is_parquet(content: bytes) -> bool:
    """A header may begin with the same four letters, but text has line ends and no NUL."""
    is_text = b"\0" not in content and (b"\n" in content or b"\r" in content)
    return content.startswith(b"PAR1") and not is_text


def read_parquet(content: bytes, name: str) -> tuple[pd.DataFrame, list[Hashable]]:
    """The table, with any index that was stored as its first columns; and their names."""
    try:
        from pyarrow import parquet
    except ImportError:
        raise missing_package("pyarrow", "parquet", name) from None
    try:
        stored = parquet.read_table(io.BytesIO(content), use_threads=False)
        stored.validate(full=True)
        table = stored.to_pandas()
    except Exception as error:  # Arrow and pandas have many kinds for faulty metadata
        raise ValueError(f"{name} is a damaged Parquet file: {error}") from None
    if nested := [field.name for field in stored.schema if field.type.num_fields]:
        # As text they are labels, whereas lists cannot even be compared.
        table = table.astype(dict.fromkeys(table.columns.intersection(nested), str))
    levels = [
        (f"Unnamed: {j}" if level is None else level, table.index.get_level_values(j))
        for j, level in enumerate(table.index.names)
    ]
    is_plain = table.index.names == [None] and table.index.equals(
        pd.RangeIndex(len(table))
    )
    levels = [] if is_plain else [each for each in levels if each[0] not in table]
    table = table.set_axis(table.columns.to_flat_index(), axis=1)
    table = table.set_axis(pd.RangeIndex(1, len(table) + 1))
    for j, (level, cells) in enumerate(levels):
        table.insert(j, level, cells)
    return table, [level for level, _ in levels]


def missing_package(package: str, extra: str, name: str) -> ImportError:
    return ImportError(
        f"Reading {name} needs {package}: pip install {package}, or install skcpd with its "
        f"'{extra}' extra."
    )
