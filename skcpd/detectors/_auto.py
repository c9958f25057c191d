"""The detector for those who would rather not choose one."""

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.base import Findings
from skcpd.detectors._located import _MeanShiftDetector
from skcpd.detectors._mosum import MOSUMTAVC
from skcpd.detectors._tavc_base import MIN_ROWS
from skcpd.stats._core._columns import independent_rows
from skcpd.stats._core._gaps import interpolate_gaps, observed_rows
from skcpd.stats._core._spikes import without_spikes
from skcpd.stats._core._sums import step_signal
from skcpd.stats._selection._model_fit import assess
from skcpd.stats._trend._lines import line_signal, slope_evidence
from skcpd.stats._trend._trends import fit_trends, lines_win, wanders


class AutoSegmenter(_MeanShiftDetector):
    """Find shifts of level or changes of trend, whichever the series has.

    It first looks for level shifts in autocorrelated noise, as `MOSUMTAVC` does. It
    fits straight lines instead when what is left wanders too slowly to be noise, or
    when a few long lines fit clearly better. Gaps and lone spikes are passed
    over, and there is nothing to tune.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row of each new segment. ``changes_`` adds the ``statistic`` of a
        level shift (NaN for a trend) and the ``slope_before`` and ``slope_after``,
        per row (0 for levels).
    model_ : {"level", "trend"}
        What was chosen. `transform` gives constants or lines to match.
    reason_ : str
        Why, in a sentence.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    MOSUMTAVC : The search for level shifts.
    FisherSegmenter : The exact search behind the trends.

    Notes
    -----
    Level shifts are tested; changes of trend are described. A random walk, such as
    a price, gets its large turns reported though no parameter changed. Remove a
    strong season first, with `skcpd.preprocessing.SeasonalAdjuster`.

    Examples
    --------
    >>> from skcpd import AutoSegmenter
    >>> from skcpd.datasets import load_nile
    >>> found = AutoSegmenter().fit(load_nile())
    >>> found.model_, found.change_times_.tolist()
    ('level', [1899])
    """

    _allows_gaps = True
    _ignores_spikes = True

    def _min_samples(self) -> int:
        return MIN_ROWS

    def _parameters_per_segment(self, findings: Findings) -> int:
        return 2 if findings.attributes["model_"] == "trend" else 1

    def _signal(self, X: FloatArray, findings: Findings) -> FloatArray:
        if findings.attributes["model_"] == "trend":
            return line_signal(_cleaned(X), findings.change_points)
        observed, clean = _observed(X)
        cuts = observed.searchsorted(findings.change_points)
        levels = step_signal(clean, cuts)[np.append(0, cuts)]
        return np.repeat(levels, np.diff([0, *findings.change_points, len(X)]), axis=0)

    def _detect(self, X: FloatArray) -> Findings:
        # Noise is judged on the observed rows alone; filled gaps would look smooth.
        observed, clean = _observed(X)
        rows = independent_rows(clean)
        shifts = MOSUMTAVC()._search(rows)
        levels = assess(rows, shifts.change_points, linear=False)
        slow = wanders(levels, len(clean))
        min_size, limit = min(5, max(len(X) // 10, 3)), None
        if not slow:
            # In stationary noise, short or many lines would chase its bursts.
            min_size, limit = max(min_size, len(clean) // 20), len(levels.points) + 1
        trends = fit_trends(rows, min_size, limit)
        if not slow and not lines_win(levels, trends, len(clean)):
            reason = "Constant levels leave stationary noise, and lines are not clearly better."
            return _as_levels(
                X, observed[levels.points], shifts.evidence["statistic"], reason
            )
        if slow:
            reason = (
                "Constant levels leave a slow movement, worth only "
                f"{levels.independent_rows:.1f} independent rows."
            )
        else:
            reason = f"Lines fit better than levels, by {levels.bic - trends.bic:.0f} in BIC."
        if len(clean) < len(X):
            # A line needs its rows at their true distances.
            clean = _cleaned(X)
            trends = fit_trends(independent_rows(clean), min_size, limit)
        evidence = {
            "statistic": np.full(len(trends.points), np.nan),
            **slope_evidence(clean, trends.points),
        }
        return Findings(trends.points, evidence, {"model_": "trend", "reason_": reason})

    def _detect_nothing(self, X: FloatArray) -> Findings:
        reason = "The series is constant or too short."
        return _as_levels(X, np.empty(0, np.int64), np.empty(0), reason)


def _observed(X: FloatArray) -> tuple[IntArray, FloatArray]:
    """The rows with any observation, and their values with spikes cut back."""
    observed, values = observed_rows(X)
    return observed, without_spikes(values)


def _cleaned(X: FloatArray) -> FloatArray:
    """Every row, with spikes cut back before gaps are bridged."""
    observed, clean = _observed(X)
    spread = np.full(X.shape, np.nan)
    spread[observed] = clean
    return interpolate_gaps(spread)


def _as_levels(
    X: FloatArray, points: IntArray, statistics: FloatArray, reason: str
) -> Findings:
    flat = np.zeros((len(points), X.shape[1]))
    evidence = {"statistic": statistics, "slope_before": flat, "slope_after": flat}
    return Findings(points, evidence, {"model_": "level", "reason_": reason})
