"""Plots of segmentations and of each method's evidence; they need matplotlib."""

from skcpd.plotting._bayesian import ChainDisplay, PosteriorDisplay
from skcpd.plotting._comparison import ComparisonDisplay
from skcpd.plotting._components import ComponentsDisplay
from skcpd.plotting._cusum import CUSUMDisplay
from skcpd.plotting._effect import EffectDisplay
from skcpd.plotting._fuzzy import ChangePeriodDisplay
from skcpd.plotting._intervals import IntervalDisplay
from skcpd.plotting._monitor import MonitorDisplay
from skcpd.plotting._penalty_path import PenaltyPathDisplay
from skcpd.plotting._power import PowerCurveDisplay
from skcpd.plotting._search import SearchDisplay
from skcpd.plotting._segmentation import SegmentationDisplay
from skcpd.plotting._tree import TreeDisplay

__all__ = [
    "CUSUMDisplay",
    "ChainDisplay",
    "ChangePeriodDisplay",
    "ComparisonDisplay",
    "ComponentsDisplay",
    "EffectDisplay",
    "IntervalDisplay",
    "MonitorDisplay",
    "PenaltyPathDisplay",
    "PosteriorDisplay",
    "PowerCurveDisplay",
    "SearchDisplay",
    "SegmentationDisplay",
    "TreeDisplay",
]
