"""Times that stay text, such as "99/00", "H1 2019" or "Week 7", and their order."""

import re

import numpy as np
import pandas as pd

from skcpd.io._parsing._date_fields import MONTH_NUMBERS
from skcpd.io._parsing._month_names import in_english
from skcpd.io._parsing._names import hints_at_time

_TOKEN = re.compile(r"\d{1,9}|[^\W\d_]+")
_ROMAN = "i ii iii iv v vi vii viii ix x xi xii"
_NUMBER_WORDS = {word: k for k, word in enumerate(_ROMAN.split(), start=1)}
_NUMBER_WORDS |= MONTH_NUMBERS
_PERIOD = re.compile(
    r"(?<!\d)(1[89]|20)\d\d(?!\d)|^(fy|cy|q|w)\W?\d|^\dq\W?\d\d$|^\d\d/\d\d$", re.I
)
# 2019*, 2019 (p), 2019 [YR2019], 2019 1) and 2019¹; and words after a year, as in 2019p.
FOOTNOTE = re.compile(
    r"(?<=\d)\s*(?:[*†‡¹²³⁴]+\)?|\([^()]{1,20}\)|\[[^\[\]]{1,20}\]|\s\d\))$"
    r"|(?<=^[12]\d{3})(?:[bcefpr]|\s?[Pp]rov\w*\.?|\s?[Ee]st\w*\.?|\s[BCEFPRbcefpr])$",
    re.MULTILINE,
)
FOOTNOTE_SIGNS = "*†‡¹²³⁴)]"


def names_a_period(label: str) -> bool:
    """Whether the text itself says that it is a time, by a year or by a word for one."""
    is_numbered = hints_at_time(label) and any(map(str.isdigit, label))
    return is_numbered or bool(_PERIOD.search(label)) or label.lower() in MONTH_NUMBERS


def label_numbers(labels: list[str]) -> np.ndarray | None:
    """The numbers in each label, of shape ``(n_labels, n_numbers)``; None if one has none.

    Months and Roman numerals count as numbers.
    """
    rows = []
    for label in in_english(labels):
        tokens = _TOKEN.findall(label.lower())
        numbers = [int(t) if t.isdecimal() else _NUMBER_WORDS.get(t) for t in tokens]
        rows.append([number for number in numbers if number is not None])
        if not rows[-1]:
            return None
    count = min(map(len, rows))
    return np.array([row[:count] for row in rows])


def label_direction(labels: pd.Index | pd.Series) -> int:
    """1 if the labels' numbers only rise from row to row, -1 if they only fall, else 0.

    The most significant number may come first or last, and two digits pass a century.
    """
    numbers = label_numbers([str(label) for label in labels.unique()])
    if numbers is None:
        return 0
    found = set()
    for fields in (numbers, numbers[:, ::-1]):
        steps = np.diff(fields, axis=0)
        if fields[:, 0].max() < 100:
            steps[:, 0] = (steps[:, 0] + 50) % 100 - 50
        signs = np.sign(steps[np.arange(len(steps)), (steps != 0).argmax(axis=1)])
        if len(directions := set(signs.tolist()) - {0}) == 1:
            found |= directions
    return found.pop() if len(found) == 1 else 0


def spans_two_years(label: str) -> bool:
    """Whether it is like the financial year "2001-02" or "01/02", which is no month."""
    found = re.fullmatch(r"(?:\d\d)?(\d\d)[-/](\d\d)", label)
    return found is not None and (int(found[1]) + 1) % 100 == int(found[2])
