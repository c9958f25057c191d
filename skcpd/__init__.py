"""Change point detection as scikit-learn estimators."""

from skcpd.detectors._art import ARTSegmenter
from skcpd.detectors._auto import AutoSegmenter
from skcpd.detectors._bayesian_lrt import BayesianLRT
from skcpd.detectors._cusum_bootstrap import CUSUMBootstrap
from skcpd.detectors._fisher import FisherSegmenter
from skcpd.detectors._fuzzy import FuzzyChangePeriod
from skcpd.detectors._mosum import MOSUMTAVC
from skcpd.detectors._smooth_transition import SmoothTransitionTree
from skcpd.detectors._wbs2 import WBS2TAVC
from skcpd.preprocessing import KalmanImputer

__version__ = "0.1.0"

__all__ = [
    "MOSUMTAVC",
    "WBS2TAVC",
    "ARTSegmenter",
    "AutoSegmenter",
    "BayesianLRT",
    "CUSUMBootstrap",
    "FisherSegmenter",
    "FuzzyChangePeriod",
    "KalmanImputer",
    "SmoothTransitionTree",
]
