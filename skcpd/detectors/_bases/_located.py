"""Confidence intervals for the detectors of shifts in the mean."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from skcpd._algorithms._core._decorrelation import decorrelate
from skcpd._algorithms._core._gaps import observed_rows
from skcpd._algorithms._inference._filled_gaps import across_filled_gaps
from skcpd._algorithms._inference._location_bootstrap import (
    LevelBreak,
    location_intervals,
)
from skcpd._algorithms._noise._outliers import without_spikes
from skcpd._utils._confidence import check_level
from skcpd._utils._random import draw_seed
from skcpd.base import BaseDetector, Findings
from skcpd.io._series import TimeSeries


class _MeanShiftDetector(BaseDetector):
    def confidence_intervals(
        self,
        X: Any,
        level: float = 0.9,
        *,
        n_resamples: int = 500,
        random_state: Any = 0,
    ) -> pd.DataFrame:
        """Segment ``X`` afresh and return an interval for the position of each change.

        The intervals come from a bootstrap that keeps the noise's autocorrelation.
        Each takes its change as real and its neighbours as right. An interval that
        reaches a gap spans it, whether the gap is still empty or was filled smoothly.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series.
        level : float, default=0.9
            The chance that an interval holds the true position.
        n_resamples : int, default=500
            The number of bootstrap series for each change.
        random_state : int, Generator, RandomState or None, default=0
            The source of randomness.

        Returns
        -------
        DataFrame
            One row for each change: ``position``, and the first and last plausible rows
            ``lower`` and ``upper``; then ``time``, ``lower_time`` and ``upper_time``.
        """
        series = self._read_fitted(X)
        return self._intervals(
            series, self._find(series), level, n_resamples, random_state
        )

    def _intervals(
        self,
        series: TimeSeries,
        findings: Findings,
        level: float,
        n_resamples: int = 500,
        random_state: Any = 0,
    ) -> pd.DataFrame:
        check_level(level, example=0.9)
        if not isinstance(n_resamples, Integral) or n_resamples < 1:
            raise ValueError(f"n_resamples must be 1 or more; got {n_resamples!r}.")
        points = findings.change_points
        ends = np.empty((0, 2), np.int64)
        if len(points):
            rng = np.random.default_rng(draw_seed(random_state))
            observed, values = observed_rows(series.values)
            ends = location_intervals(
                decorrelate(without_spikes(values)),
                observed.searchsorted(points),
                self._break_model(findings),
                level,
                n_resamples,
                rng,
            )
            ends = across_filled_gaps(ends, values)
            # A change may lie anywhere after the last observation before it.
            ends = np.column_stack([observed[ends[:, 0] - 1] + 1, observed[ends[:, 1]]])
        return pd.DataFrame(
            {
                "position": points,
                "lower": ends[:, 0],
                "upper": ends[:, 1],
                "time": series.times[points],
                "lower_time": series.times[ends[:, 0]],
                "upper_time": series.times[ends[:, 1]],
            }
        )

    def _break_model(self, findings: Findings) -> LevelBreak:
        """What lies on the two sides of a change."""
        return LevelBreak()
