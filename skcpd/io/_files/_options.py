"""The arguments of `read_table`, and the faults in them that no file could mend."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from numbers import Integral

from skcpd.io._files._choices import CHOICES
from skcpd.io._files._date_format import check_format
from skcpd.io._files._separators import check_separator

Columns = Hashable | Sequence[Hashable] | None


@dataclass(frozen=True)
class Options:
    time_column: Columns
    value_column: Columns
    id_column: Columns
    decimal: str | None
    date_format: str | None
    encoding: str | None
    sheet: str | int | None
    separator: str | None
    header_row: int | None
    orientation: str | None
    percent: str | None

    def __post_init__(self) -> None:
        for name, (one, other) in CHOICES.items():
            if (value := getattr(self, name)) not in (None, one, other):
                raise ValueError(f"{name} must be {one!r} or {other!r}; got {value!r}.")
        row = self.header_row
        if row is not None and (not isinstance(row, Integral) or row < 0):
            raise ValueError(
                f"The header's row is counted from 1, or is 0 for none; got {row!r}."
            )
        if self.separator is not None:
            check_separator(self.separator)
        if self.date_format is not None:
            check_format(self.date_format)
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, UnicodeError):
                raise ValueError(
                    f"There is no encoding {self.encoding!r}. Give one such as 'cp1251' "
                    "with read_table(encoding=...)."
                ) from None
