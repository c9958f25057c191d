"""Change point detection as scikit-learn estimators."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "KalmanImputer": ".preprocessing._kalman_imputer",
    "ARTSegmenter": ".detectors._art",
    "MOSUMTAVC": ".detectors._mosum",
    "WBS2TAVC": ".detectors._wbs2",
    "BayesianLRT": ".detectors._bayesian_lrt",
    "CUSUMBootstrap": ".detectors._cusum_bootstrap",
    "FuzzyChangePeriod": ".detectors._fuzzy",
    "FisherSegmenter": ".detectors._fisher",
    "SmoothTransitionTree": ".detectors._smooth_transition",
    "AutoSegmenter": ".detectors._auto",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(import_module(_HOMES[name], __name__), name)
