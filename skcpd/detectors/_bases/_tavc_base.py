"""What MOSUMTAVC and WBS2TAVC share: the noise settings and the refined procedure."""

import math
from abc import abstractmethod
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from skcpd._algorithms._core._decorrelation import decorrelate, pooled_threshold
from skcpd._algorithms._core._sums import prefix_sums
from skcpd._algorithms._noise._noise import Noise
from skcpd._algorithms._noise._outliers import shortest_shift, without_spikes
from skcpd._algorithms._noise._scales import Scales, TavcSettings
from skcpd._algorithms._noise._tavc import SCALE_ESTIMATORS, default_max_scale
from skcpd._algorithms._search._shift_candidates import SHORTEST_WINDOW
from skcpd._algorithms._selection._find_shifts import Scan, scan_and_refine
from skcpd._algorithms._selection._shifts import Shifts
from skcpd._algorithms._selection._significance import MIDDLE_ALLOWANCE
from skcpd._utils._sklearn import Interval, StrOptions
from skcpd._utils._typing import BoolArray, FloatArray
from skcpd._utils._warnings import warn
from skcpd.base import Findings
from skcpd.detectors._bases._located import _MeanShiftDetector
from skcpd.io._series import TimeSeries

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
                Scales(prefix_sums(decorrelate(X)), self._settings(len(X)))
            )
        cleaned = without_spikes(X)
        findings = self._search(decorrelate(cleaned))
        return findings if cleaned is X else replace(findings, outliers=cleaned != X)

    def _search(self, rows: FloatArray) -> Findings:
        """The refined findings in standardised, uncorrelated components, one in each row."""
        n = rows.shape[1]
        critical = self._critical_score()
        min_size = min(max(self._min_size(n), shortest_shift(n)), n // 2)
        scan = Scan(self._candidates, self._settings(n), critical, min_size)
        shifts, noise = scan_and_refine(rows, scan)
        self._warn_of_trend(shifts, noise)
        least = math.sqrt(max(critical + MIDDLE_ALLOWANCE, 0.0))
        evidence = {
            "statistic": shifts.statistics,
            "p_value": shifts.p_values,
            "first_row": shifts.ends[1:-1, 0],
            "last_row": shifts.ends[1:-1, 1],
        }
        threshold = pooled_threshold(least, len(noise.orders))
        return self._findings(n, shifts.positions, evidence, threshold)

    def _warn_of_trend(self, shifts: Shifts, noise: Noise) -> None:
        name = type(self).__name__
        remedy = "Use AutoSegmenter, which describes trends."
        first, last = shifts.ends[1:-1].T
        if len(first) == 0 and noise.drifts.any():
            warn(
                f"{name} reports no shift, but X drifts like a trend or a random walk, "
                f"in which shifts of level cannot be told. {remedy}"
            )
        elif 2 * (last - first).sum() > shifts.bounds[-1]:
            warn(
                f"What {name} reports as a shift is a ramp that spans most of X, from "
                f"row {first[first < last][0]} to row {last[first < last][-1]}. That is "
                f"a trend, and its position means little. {remedy}"
            )

    def _fit(self, X: Any) -> tuple[TimeSeries, Findings]:
        series, findings = super()._fit(X)
        if self.refine and (idle := self._idle_parameters(len(series.values))):
            settings = " and ".join(f"{name}={getattr(self, name)!r}" for name in idle)
            warn(
                f"{settings} can only steer the scan by which {type(self).__name__} "
                "proposes changes, and the refined answer hardly depends on that. Pass "
                "refine=False to tune the published procedure."
            )
        return series, findings

    def _idle_parameters(self, n_samples: int) -> list[str]:
        """The parameters that are off their defaults and leave the refinement as it is."""
        is_idle = {
            # With local noise it is also the window of the noise's variance.
            "max_scale": self.max_scale is not None and not self.local,
            "scale_estimator": self.scale_estimator != SCALE_ESTIMATORS[0],
        }
        return [name for name, idle in is_idle.items() if idle]

    def _detect_nothing(self, X: FloatArray) -> Findings:
        evidence: dict[str, Any] = {"statistic": np.empty(0)}
        if self.refine:
            no_rows = np.empty(0, np.int64)
            evidence |= {
                "p_value": np.empty(0),
                "first_row": no_rows,
                "last_row": no_rows,
            }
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
    def _candidates(self, scales: Scales, min_size: int) -> BoolArray:
        """A flag for each row: whether the refinement should consider a shift there."""

    @abstractmethod
    def _findings(
        self, n_samples: int, points: Any, evidence: dict[str, Any], threshold: Any
    ) -> Findings:
        """The change points with this detector's fitted attributes."""
