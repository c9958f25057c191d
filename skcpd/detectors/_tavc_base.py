"""What MOSUMTAVC and WBS2TAVC share: the noise settings and the refined procedure."""

import math
from abc import abstractmethod
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from skcpd._sklearn import Interval, StrOptions
from skcpd._typing import BoolArray, FloatArray
from skcpd._warnings import warn
from skcpd.base import Findings
from skcpd.detectors._located import _MeanShiftDetector
from skcpd.stats._core._columns import independent_rows, pooled_threshold
from skcpd.stats._core._spikes import shortest_shift, without_spikes
from skcpd.stats._core._sums import row_sums
from skcpd.stats._noise._persistence import wanders
from skcpd.stats._noise._pilot import pilot_variances
from skcpd.stats._noise._scales import Scales, TavcSettings
from skcpd.stats._noise._tavc import SCALE_ESTIMATORS, default_max_scale
from skcpd.stats._search._candidates import SHORTEST_WINDOW
from skcpd.stats._selection._refine import refine
from skcpd.stats._selection._shifts import ShiftTest
from skcpd.stats._selection._significance import MIDDLE_ALLOWANCE

MIN_ROWS = 10


class _TavcDetector(_MeanShiftDetector):
    max_scale: int | None
    scale_estimator: str
    refine: bool
    local: bool

    _parameter_constraints: dict[str, list[Any]] = {
        "max_scale": [Interval(Integral, 2, None, closed="left"), None],
        "scale_estimator": [StrOptions(set(SCALE_ESTIMATORS))],
        "refine": ["boolean"],
        "local": ["boolean"],
    }

    @property
    def _ignores_spikes(self) -> bool:  # type: ignore[override]
        return self.refine

    def _default_block(self, n_samples: int) -> int:
        """The shortest window; 30 at 1,000 rows matches the paper."""
        wanted = (
            SHORTEST_WINDOW if self.refine else max(round(3 * n_samples ** (1 / 3)), 20)
        )
        return max(min(wanted, n_samples // 5), 2)

    def _max_scale(self, n_samples: int) -> int:
        return max(
            min(int(self.max_scale or default_max_scale(n_samples)), n_samples), 2
        )

    def _settings(self, n_samples: int) -> TavcSettings:
        return TavcSettings(
            max_block=self._max_scale(n_samples) // 2,
            use_median=self.scale_estimator == "median",
            local=bool(self.local),
        )

    def _detect(self, X: FloatArray) -> Findings:
        if not self.refine:
            return self._published(
                Scales(row_sums(independent_rows(X)), self._settings(len(X)))
            )
        cleaned = without_spikes(X)
        findings = self._search(independent_rows(cleaned))
        return findings if cleaned is X else replace(findings, outliers=cleaned != X)

    def _search(self, rows: FloatArray) -> Findings:
        """The refined findings in standardised, uncorrelated components, one in each row."""
        n, sums, settings = rows.shape[1], row_sums(rows), self._settings(rows.shape[1])
        min_size = min(max(self._min_size(n), shortest_shift(n)), n // 2)
        variances, critical = (
            pilot_variances(
                sums, settings.max_block, settings.use_median, settings.local
            ),
            self._critical_score(),
        )
        taken = self._candidates(sums, variances, min_size)
        window = self._max_scale(n) if self.local else 0
        test = ShiftTest(sums, critical, min_size, window)
        shifts, _ = refine(rows, test, taken, variances)
        if len(shifts.positions) == 0 and wanders(rows):
            warn(
                f"{type(self).__name__} reports no shift, but X drifts like a trend or a "
                "random walk, in which shifts of level cannot be told. Use AutoSegmenter, "
                "which describes trends."
            )
        least = math.sqrt(max(critical + MIDDLE_ALLOWANCE, 0.0))
        return self._findings(
            n,
            shifts.positions,
            {"statistic": shifts.statistics, "p_value": shifts.p_values},
            pooled_threshold(least, len(rows)),
        )

    def _detect_nothing(self, X: FloatArray) -> Findings:
        evidence = {"statistic": np.empty(0)}
        if self.refine:
            evidence["p_value"] = np.empty(0)
        return self._findings(len(X), [], evidence, np.nan)

    @abstractmethod
    def _published(self, scales: Scales) -> Findings:
        """The findings of the published procedure."""

    @abstractmethod
    def _min_size(self, n_samples: int) -> int:
        """The fewest rows in a refined segment that the parameters ask for."""

    @abstractmethod
    def _critical_score(self) -> float:
        """The score that a refined shift needs."""

    @abstractmethod
    def _candidates(
        self, sums: FloatArray, variances: FloatArray, min_size: int
    ) -> BoolArray:
        """A flag for each row: whether the refinement should consider a shift there."""

    @abstractmethod
    def _findings(
        self, n_samples: int, points: Any, evidence: dict[str, Any], threshold: Any
    ) -> Findings:
        """The change points with this detector's fitted attributes."""
