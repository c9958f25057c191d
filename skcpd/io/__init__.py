"""Files, tables and dates in: a series is read and checked here, once."""

from typing import TYPE_CHECKING

from skcpd._utils._lazy import lazy_names

if TYPE_CHECKING:
    from skcpd.io._files._read_table import read_table

__all__ = ["read_table"]
_MODULES = {
    "read_table": "_files._read_table",
}

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_names(__name__, _MODULES)
