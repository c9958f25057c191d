"""Tuning that keeps each series whole."""

from skcpd.model_selection._search import CollectionSearchCV
from skcpd.model_selection._split import WholeSeriesSplit

__all__ = ["CollectionSearchCV", "WholeSeriesSplit"]
