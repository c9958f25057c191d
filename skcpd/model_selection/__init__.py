"""Tuning that keeps each series whole."""

from skcpd.model_selection._split import WholeSeriesSplit

__all__ = ["WholeSeriesSplit"]
