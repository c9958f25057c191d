"""The module names under which 0.1.0 pickled metrics and scorers, as in a saved search."""

import sys

from skcpd import metrics

for _module in ("_agreement", "_labels", "_scorers"):
    sys.modules[f"{__name__}.{_module}"] = metrics
