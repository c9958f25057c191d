"""Plots of segmentations and of each method's evidence; they need matplotlib."""

from skcpd.plotting._art_tree import TreeDisplay
from skcpd.plotting._bayesian import ChainDisplay, PosteriorDisplay
from skcpd.plotting._change_periods import ChangePeriodDisplay
from skcpd.plotting._comparison import ComparisonDisplay
from skcpd.plotting._components import ComponentsDisplay
from skcpd.plotting._cusum import CUSUMDisplay
from skcpd.plotting._elbow import PenaltyPathDisplay
from skcpd.plotting._event_effect import EffectDisplay
from skcpd.plotting._interval_regimes import IntervalDisplay
from skcpd.plotting._power import PowerCurveDisplay
from skcpd.plotting._search_scores import SearchDisplay
from skcpd.plotting._segmentation import SegmentationDisplay
from skcpd.plotting._stream_alarms import MonitorDisplay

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
