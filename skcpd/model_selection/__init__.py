"""Tuning that keeps each series whole."""

from skcpd.model_selection._search import CollectionSearchCV
from skcpd.model_selection._split import WholeSeriesSplit

# Folds that an earlier release pickled look for their class here.
from skcpd.model_selection._split import _OrderedRows as _OrderedRows

__all__ = ["CollectionSearchCV", "WholeSeriesSplit"]
