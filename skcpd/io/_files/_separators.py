"""Cut text into rows of cells, at whichever separator it uses."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice, pairwise

from skcpd.io._files._cells import Rows, is_value
from skcpd.io._parsing._number_text import (
    DIGITS,
    is_missing_text,
    looks_numeric,
    split_number,
)

# Among equals, in order of preference: the later ones also occur within numbers.
_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_QUOTED = re.compile(r'(?<![^\n\t;|, ])"(?:[^"]|"")*+"(?![^\n\t;|, ])')
_SAMPLED_LINES = 200
_SAMPLED_CHARACTERS = 10**6  # but two lines at least, however wide
# A separator is a candidate if it cuts this share as many lines evenly as the best does.
_EVEN_SHARE = 0.8
_LONGEST_FIELD = 2**31 - 1  # the most that the csv module takes on every platform
_NONE = "\x1f"  # no text holds it, so it leaves a single column


def check_separator(separator: str) -> None:
    if (
        not isinstance(separator, str)
        or len(separator) != 1
        or separator in '"\r\n\x1a'
    ):
        raise ValueError(
            f"The separator must be one character, and no quote or line end; got {separator!r}."
        )


def split_rows(
    text: str, name: str, decimal: str | None, separator: str | None
) -> tuple[Rows, str | None]:
    """The stripped cells of each line that is not blank, and the separator if any."""
    start = text.lstrip()[:2]
    if separator is None and (start[:1] in ("{", "<") or start in ("[{", "[[", "[\n")):
        raise ValueError(
            f"{name} seems to hold JSON, XML or HTML; save the table as CSV."
        )
    if declared := _DECLARED.match(text):
        separator = separator or declared[1]
        text = "\n" + text[declared.end() :]
    with _long_fields():
        separator = separator or _find_separator(text, name, decimal)
        check_separator(separator)
        return _split(text, separator, name), None if separator == _NONE else separator


@contextmanager
def _long_fields() -> Iterator[None]:
    """CSV sets no limit to a field, but the csv module has one for the whole process."""
    usual = csv.field_size_limit(_LONGEST_FIELD)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


def _split(text: str, separator: str, name: str) -> Rows:
    if separator == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    # The added line shows a quote that is still open at the end.
    reader = csv.reader(
        io.StringIO(text + "\n\x1a"), delimiter=separator, skipinitialspace=True
    )
    strip = str.strip
    rows = {}
    first = last = 0
    for record in reader:
        first, last = last + 1, reader.line_num
        row = list(map(strip, record))
        # A lone pair of quotes is how a single column writes a gap.
        if any(row) or (separator == _NONE and row):
            rows[first] = row
    if rows.pop(first) != ["\x1a"]:
        raise ValueError(
            f"Line {first} of {name} opens a quote that never closes. Correct it."
        )
    return rows


def _find_separator(text: str, name: str, decimal: str | None) -> str:
    """Of those that give most lines one number of cells, the one that frees most values."""
    second_end = text.find("\n", text.find("\n") + 1)
    stop = text.find("\n", max(_SAMPLED_CHARACTERS, second_end))
    # A line break within quotes ends no row.
    head = _QUOTED.sub(
        lambda found: found[0].replace("\n", " "), text[:stop] if stop > 0 else text
    )
    filled = (line for line in io.StringIO(head) if line.strip() and line[0] != "#")
    lines = [line.strip("\n") for line in islice(filled, _SAMPLED_LINES)]
    if not lines:
        return _NONE
    counts = {each: _count_even(lines, each) for each in _SEPARATORS}
    most = max(counts.values())
    if 2 * most <= len(lines) and (most <= 1 or not _ends_in_a_table(lines, counts)):
        return " " if _is_aligned(lines) else _NONE
    even = [each for each in _SEPARATORS if counts[each] >= _EVEN_SHARE * most]
    best = (
        max(even, key=lambda each: _count_in_values(lines, each))
        if even[1:]
        else even[0]
    )
    return _NONE if best == "," and _is_one_column(lines, name, decimal) else best


def _cut(lines: list[str], separator: str) -> Iterator[list[str]]:
    """Each line by itself, so that one stray quote cannot swallow the others."""
    for line in lines:
        yield next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _count_in_values(lines: list[str], separator: str) -> int:
    """The characters of the cells that are numbers or times."""
    cells = (cell.strip() for row in _cut(lines, separator) for cell in row)
    return sum(len(cell) for cell in cells if is_value(cell) and _is_one_value(cell))


def _is_one_value(cell: str) -> bool:
    """Whether it is not two, as "2023,100.5" is, or two with a tab between them."""
    if "\t" in cell:
        return False
    if "," not in cell or (parts := split_number(cell)) is None:
        return True
    return any(digits.fullmatch(parts[1]) for digits in DIGITS.values())


def _count_even(lines: list[str], separator: str) -> int:
    """The most lines that ``separator`` cuts into one number of cells, other than one."""
    widths = Counter(map(len, _cut(lines, separator)))
    return max((count for width, count in widths.items() if width > 1), default=0)


def _ends_in_a_table(lines: list[str], counts: dict[str, int]) -> bool:
    """Whether a few rows follow many lines of title."""
    return _count_even(lines[-2:], max(counts, key=counts.__getitem__)) == 2


def _is_aligned(lines: list[str]) -> bool:
    """Whether spaces part the columns, and not a number from its unit or its thousands."""
    body = [" ".join(line.split()) for line in lines[1:]]
    is_one_number = len(lines[0].split()) == 1 or all(map(_has_unit, body))
    return 2 * _count_even(body, " ") > len(body) and not is_one_number


def _has_unit(line: str) -> bool:
    return looks_numeric(line) and not line[-1].isdigit()


def _is_one_column(lines: list[str], name: str, decimal: str | None) -> bool:
    """Whether lines such as 12,5 are numbers with a decimal comma, and no pairs."""
    first, *body = lines
    if not all(looks_numeric(line) or is_missing_text(line) for line in body):
        return False
    if not looks_numeric(first):
        return len(next(csv.reader([first]))) == 1
    if not all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in lines):
        return False
    if decimal or not all("," in line for line in lines):
        return decimal != "."
    if all(int(a.split(",")[0]) < int(b.split(",")[0]) for a, b in pairwise(lines)):
        return False
    raise ValueError(
        f"{name} has lines such as {first!r}, which may be one number with a decimal comma "
        "or two numbers. Add a header, or give the decimal mark with read_table(decimal=...)."
    )
