"""What MOSUMTAVC and WBS2TAVC share: the noise settings and the refined procedure."""

from abc import abstractmethod
from numbers import Integral
from typing import Any

import numpy as np

from skcpd._sklearn import Interval, StrOptions
from skcpd._typing import FloatArray
from skcpd.base import Findings
from skcpd.detectors._located import _MeanShiftDetector
from skcpd.stats._core._columns import independent_rows, pooled_threshold
from skcpd.stats._core._spikes import without_spikes
from skcpd.stats._core._sums import row_sums
from skcpd.stats._noise._scales import Scales, TavcSettings
from skcpd.stats._noise._tavc import SCALE_ESTIMATORS, default_max_scale
from skcpd.stats._selection._refine import Scan, refine

MIN_ROWS = 10
_REFINED_BLOCK = 12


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
            _REFINED_BLOCK if self.refine else max(round(3 * n_samples ** (1 / 3)), 20)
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
            sketch=bool(self.refine),
        )

    def _scales(self, rows: FloatArray) -> Scales:
        return Scales(row_sums(rows), self._settings(rows.shape[1]))

    def _detect(self, X: FloatArray) -> Findings:
        return self._search(independent_rows(without_spikes(X) if self.refine else X))

    @abstractmethod
    def _search(self, rows: FloatArray) -> Findings:
        """The findings in standardised, uncorrelated components, one a row."""

    def _refined(
        self, rows: FloatArray, scan: Scan, threshold: float, margin: int
    ) -> tuple[Any, FloatArray, float]:
        """The change points, their statistics, and the threshold that they passed."""
        points, ratios = refine(
            rows, scan, threshold, self._settings(rows.shape[1]), margin
        )
        passed = pooled_threshold(threshold, len(rows))
        return points, np.sqrt(ratios), passed
