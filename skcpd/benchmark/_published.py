"""The papers' own procedures, without this project's refinement."""

from skcpd.base import BaseDetector
from skcpd.detectors._art import ARTSegmenter
from skcpd.detectors._bayesian_lrt import BayesianLRT
from skcpd.detectors._cusum_bootstrap import CUSUMBootstrap
from skcpd.detectors._decafs import DeCAFS
from skcpd.detectors._dep_smuce import DepSMUCE
from skcpd.detectors._fisher import FisherSegmenter
from skcpd.detectors._fuzzy import FuzzyChangePeriod
from skcpd.detectors._mosum import MOSUMTAVC
from skcpd.detectors._smooth_transition import SmoothTransitionTree
from skcpd.detectors._wbs2 import WBS2TAVC
from skcpd.detectors._wcm_gsa import WCMgSa


def published_estimators() -> dict[str, BaseDetector]:
    """Return the papers' detectors, each set to its published procedure.

    `MOSUMTAVC` and `WBS2TAVC` have ``refine=False``, and `BayesianLRT` has its paper's
    Gibbs sampler. The others are published as they are by default. Each method's page
    in the manual lists the misprints that were resolved. `PELT` and
    `SeededBinarySegmentation` are left out, as their default penalty is skcpd's own.

    Returns
    -------
    dict of str to detector
        New, unfitted detectors by the names of their classes, ready for `compare`.

    Examples
    --------
    >>> from skcpd.benchmark import published_estimators
    >>> published_estimators()["WBS2TAVC"]
    WBS2TAVC(refine=False)
    """
    detectors = [
        MOSUMTAVC(refine=False),
        WBS2TAVC(refine=False),
        WCMgSa(),
        DeCAFS(),
        DepSMUCE(),
        ARTSegmenter(),
        FisherSegmenter(),
        SmoothTransitionTree(),
        BayesianLRT(inference="gibbs"),
        CUSUMBootstrap(),
        FuzzyChangePeriod(),
    ]
    return {type(detector).__name__: detector for detector in detectors}
