"""Every estimator that the package defines, and data that all of them accept."""

import importlib
import inspect
import pkgutil

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from skcpd import PELT, SeededBinarySegmentation, costs, detectors, preprocessing
from skcpd.base import BaseDetector


def discover(package):
    for info in pkgutil.iter_modules(package.__path__, package.__name__ + "."):
        for name, value in vars(importlib.import_module(info.name)).items():
            if (
                inspect.isclass(value)
                and issubclass(value, BaseEstimator)
                and value.__module__ == info.name
                and not name.startswith("_")
                and not inspect.isabstract(value)
            ):
                yield value


def build(cls):
    estimator = cls()
    if "random_state" in estimator.get_params():
        estimator.set_params(random_state=0)
    if estimator.get_params().get("max_changes") == 1:
        estimator.set_params(max_changes=None)
    return estimator


DETECTORS = [cls for cls in discover(detectors) if issubclass(cls, BaseDetector)]
ESTIMATORS = DETECTORS + list(discover(preprocessing))
SEARCHES = [PELT, SeededBinarySegmentation]
COSTS = {
    **{name: name for name in costs._BY_NAME},
    "regression": costs.RegressionCost(),
}
# Both searches with each cost but the default, which DETECTORS has.
WITH_COSTS = {
    f"{cls.__name__}-{name}": cls(cost)
    for cls in SEARCHES
    for name, cost in COSTS.items()
    if name != "mean"
}


def shifted(seed=0, n=300):
    """Rises, then falls, so that level and trend detectors both have work."""
    levels = np.interp(np.arange(n) / n, [0.33, 0.36, 0.66, 0.69], [0, 40, 40, 5])
    values = levels + np.random.default_rng(seed).normal(size=n)
    return pd.Series(values, pd.date_range("2020-01-01", periods=n), name="flow")


def sample(seed=0):
    """A frame that every estimator accepts: two columns, the lower one first."""
    low = shifted(seed)
    return pd.DataFrame({"low": low, "high": low + 20 + shifted(seed + 50)})
