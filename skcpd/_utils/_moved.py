"""The modules that stored pickles name, and where their contents are now."""

import importlib
import sys
from types import ModuleType
from typing import Any

MOVED = {
    # Release 0.1.0: the metrics and scorers of a saved search.
    "skcpd._scoring._agreement": "skcpd.metrics",
    "skcpd._scoring._labels": "skcpd.metrics",
    "skcpd._scoring._scorers": "skcpd.metrics",
    # Releases 0.1.0 to 0.3.0: what a user's own detector may have kept.
    "skcpd._findings": "skcpd.base",
    # Release 0.3.0.
    "skcpd._monitor._monitor": "skcpd.detectors._monitor",
}


class _MovedModule(ModuleType):
    """Stands under an old name, and imports the new module only when asked for a name."""

    def __getattr__(self, name: str) -> Any:
        # Tools that walk sys.modules ask for __file__ and the like.
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(importlib.import_module(MOVED[self.__name__]), name)


def register_moved_modules() -> None:
    """Let `pickle` find each of the old names."""
    for name in MOVED:
        sys.modules.setdefault(name, _MovedModule(name))
