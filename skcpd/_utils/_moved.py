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
    # Up to release 0.3.0: what a user's own estimator, or a FunctionTransformer, may hold.
    "skcpd._files._read_table": "skcpd.io",
    "skcpd._findings": "skcpd.base",
    "skcpd.families._base": "skcpd.families",
    "skcpd.stats._noise._tavc": "skcpd.stats",
    "skcpd.stats._tavc": "skcpd.stats",
    # Release 0.3.0: the monitor.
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
