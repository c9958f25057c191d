"""Change point detection as scikit-learn estimators."""

from typing import TYPE_CHECKING

from skcpd._utils._lazy import lazy_names
from skcpd._utils._moved import register_moved_modules
from skcpd._utils._version import __version__ as __version__

if TYPE_CHECKING:
    from skcpd.benchmark._scan._scan import scan
    from skcpd.detectors._art import ARTSegmenter
    from skcpd.detectors._auto import AutoSegmenter
    from skcpd.detectors._bayesian_lrt import BayesianLRT
    from skcpd.detectors._capa import CAPA
    from skcpd.detectors._change_at import change_at
    from skcpd.detectors._cusum_bootstrap import CUSUMBootstrap
    from skcpd.detectors._decafs import DeCAFS
    from skcpd.detectors._dep_smuce import DepSMUCE
    from skcpd.detectors._fisher import FisherSegmenter
    from skcpd.detectors._fuzzy import FuzzyChangePeriod
    from skcpd.detectors._homogeneity import HomogeneityTest
    from skcpd.detectors._interrupted import InterruptedTimeSeries
    from skcpd.detectors._labeler import SegmentLabeler
    from skcpd.detectors._monitor import ChangeMonitor
    from skcpd.detectors._mosum import MOSUMTAVC
    from skcpd.detectors._pelt import PELT
    from skcpd.detectors._seeded import SeededBinarySegmentation
    from skcpd.detectors._smooth_transition import SmoothTransitionTree
    from skcpd.detectors._waveform import WaveformSegmenter
    from skcpd.detectors._wbs2 import WBS2TAVC
    from skcpd.detectors._wcm_gsa import WCMgSa
    from skcpd.io._files._read_table import read_table
    from skcpd.preprocessing._kalman_imputer import KalmanImputer

__all__ = [
    "CAPA",
    "MOSUMTAVC",
    "PELT",
    "WBS2TAVC",
    "ARTSegmenter",
    "AutoSegmenter",
    "BayesianLRT",
    "CUSUMBootstrap",
    "ChangeMonitor",
    "DeCAFS",
    "DepSMUCE",
    "FisherSegmenter",
    "FuzzyChangePeriod",
    "HomogeneityTest",
    "InterruptedTimeSeries",
    "KalmanImputer",
    "SeededBinarySegmentation",
    "SegmentLabeler",
    "SmoothTransitionTree",
    "WCMgSa",
    "WaveformSegmenter",
    "change_at",
    "read_table",
    "scan",
]
_MODULES = {
    "ARTSegmenter": "detectors._art",
    "AutoSegmenter": "detectors._auto",
    "BayesianLRT": "detectors._bayesian_lrt",
    "CAPA": "detectors._capa",
    "CUSUMBootstrap": "detectors._cusum_bootstrap",
    "ChangeMonitor": "detectors._monitor",
    "DeCAFS": "detectors._decafs",
    "DepSMUCE": "detectors._dep_smuce",
    "FisherSegmenter": "detectors._fisher",
    "FuzzyChangePeriod": "detectors._fuzzy",
    "HomogeneityTest": "detectors._homogeneity",
    "InterruptedTimeSeries": "detectors._interrupted",
    "KalmanImputer": "preprocessing._kalman_imputer",
    "MOSUMTAVC": "detectors._mosum",
    "PELT": "detectors._pelt",
    "SeededBinarySegmentation": "detectors._seeded",
    "SegmentLabeler": "detectors._labeler",
    "SmoothTransitionTree": "detectors._smooth_transition",
    "WBS2TAVC": "detectors._wbs2",
    "WCMgSa": "detectors._wcm_gsa",
    "WaveformSegmenter": "detectors._waveform",
    "change_at": "detectors._change_at",
    "read_table": "io._files._read_table",
    "scan": "benchmark._scan._scan",
}
_SUBPACKAGES = (
    "base",
    "benchmark",
    "costs",
    "datasets",
    "detectors",
    "families",
    "io",
    "metrics",
    "model_selection",
    "plotting",
    "preprocessing",
    "stats",
)

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_names(__name__, _MODULES, _SUBPACKAGES)
register_moved_modules()
