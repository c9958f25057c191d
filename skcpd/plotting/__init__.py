"""Plots of segmentations and of each method's evidence."""

from importlib import import_module
from typing import Any

_HOMES = {
    "SegmentationDisplay": "._segmentation",
    "IntervalDisplay": "._intervals",
    "TreeDisplay": "._tree",
    "SplitObjectiveDisplay": "._tree",
    "PosteriorDisplay": "._bayesian",
    "ChainDisplay": "._bayesian",
    "CUSUMDisplay": "._cusum",
    "ChangePeriodDisplay": "._fuzzy",
    "ComparisonDisplay": "._comparison",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(import_module(_HOMES[name], __name__), name)
