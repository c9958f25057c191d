"""Periods in which a trend turns, by fuzzy statistics."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcpd._algorithms._trend._fuzzy_trend import (
    Periods,
    add_indicator,
    find_periods,
    memberships,
    moving_sum,
)
from skcpd._utils._sklearn import Interval
from skcpd._utils._typing import FloatArray
from skcpd.base import BaseDetector, Findings
from skcpd.io._result_tables import span_columns

_DIRECTIONS = np.array(["none", "up", "down"], dtype=object)
# Of the largest possible sum; this gives a threshold of 6 at the default degree.
_BAND_SHARE = 0.3


class FuzzyChangePeriod(BaseDetector):
    """Find the periods in which a rise turns into a fall, or a fall into a rise.

    Each step between rows is graded from "falls sharply" to "rises sharply", and the
    grades are summed over a moving window. While that sum passes from one side of a
    band around zero to the other, the trend is changing.

    Parameters
    ----------
    degree : int, default=10
        The number of steps in the moving sum; larger ignores shorter swings.
    threshold : float, default=None
        The half width of the band; by default 0.3 times ``degree`` times the largest
        weight, which is 6 at the defaults.
    weights : array-like, default=None
        The grade of each fuzzy set; by default evenly from -2 to 2.
    centers : array-like, default=None
        The increasing steps, in the units of ``X``, at which the sets peak. By
        default five, evenly from -2 to 2 times the median absolute step.
    pauses : bool, default=False
        Also list in `periods_` the runs after which the same trend goes on. They are
        never change points.

    Attributes
    ----------
    change_points_ : ndarray of int
        The middle of each change period.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``; then the rows
        ``period_start`` to ``period_stop`` and the ``direction`` of the trend that
        follows.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``.
    centers_ : ndarray of shape (n_columns, n_sets)
        The centres used.
    weights_ : ndarray of shape (n_sets,)
        The weights used.
    threshold_ : float
        The half width of the band.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    skcpd.plotting.ChangePeriodDisplay : Draws the periods.

    Notes
    -----
    This describes turns and is not a test. A sudden shift of level is one step, so
    it goes unseen. With several columns the indicators are averaged.

    References
    ----------
    Wu and Chen (2006).

    Examples
    --------
    >>> from skcpd import FuzzyChangePeriod
    >>> x = [*range(50), *range(50, 0, -1)]
    >>> FuzzyChangePeriod().fit(x).trends_[["start", "stop", "direction"]]
       start  stop direction
    0      0    47        up
    1     52   100      down
    """

    _parameter_constraints = {
        "degree": [Interval(Integral, 1, None, closed="left")],
        "threshold": [Interval(Real, 0, None, closed="neither"), None],
        "weights": ["array-like", None],
        "centers": ["array-like", None],
        "pauses": ["boolean"],
    }
    centers_: FloatArray
    _fuzzy: dict[str, Any]

    def __init__(
        self,
        degree: int = 10,
        *,
        threshold: float | None = None,
        weights: Sequence[float] | None = None,
        centers: Sequence[float] | None = None,
        pauses: bool = False,
    ) -> None:
        self.degree = degree
        self.threshold = threshold
        self.weights = weights
        self.centers = centers
        self.pauses = pauses

    def _min_samples(self) -> int:
        return self.degree + 2

    def _sets(self, steps: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The centres for each column's steps, and the weights."""
        centers, weights = (
            _read_list(self.centers, "centers"),
            _read_list(self.weights, "weights"),
        )
        sizes = {len(given) for given in (centers, weights) if given is not None} or {5}
        if len(sizes) > 1 or (centers is not None and (np.diff(centers) <= 0).any()):
            raise ValueError(
                "The 'centers' parameter must increase and be as long as 'weights'. Got "
                f"{self.centers!r} and {self.weights!r}."
            )
        even = np.linspace(-2, 2, sizes.pop())
        rows = [
            even * _typical_size(row) if centers is None else centers for row in steps
        ]
        return np.array(rows), even if weights is None else weights

    def _detect(self, X: FloatArray) -> Findings:
        steps = np.ascontiguousarray(np.diff(X, axis=0).T)
        centers, weights = self._sets(steps)
        threshold = self.threshold or _BAND_SHARE * self.degree * float(
            np.abs(weights).max()
        )
        indicator, moving = np.zeros(len(X) - 1), np.flatnonzero(steps.any(axis=1))
        for j in moving:
            add_indicator(steps[j], centers[j], weights / len(moving), indicator)
        sequence = moving_sum(indicator, self.degree)
        runs = find_periods(sequence, threshold)
        # The first sum belongs to row `degree`, and a sum lags by half its window.
        shift = self.degree - (self.degree + 2) // 2
        runs = runs._replace(starts=runs.starts + shift, stops=runs.stops + shift)
        turns = Periods(*(part[runs.before != runs.after] for part in runs))
        evidence = {
            "period_start": turns.starts,
            "period_stop": turns.stops,
            "direction": _DIRECTIONS[turns.after],
        }
        strongest = max(sequence.min(initial=0), sequence.max(initial=0), key=abs)
        state = {
            "steps": steps,
            "indicator": indicator,
            "sequence": sequence,
            "periods": tuple(runs if self.pauses else turns),
            "first": turns.before[0]
            if len(turns.before)
            else int(np.sign(strongest)) * (abs(strongest) >= threshold),
        }
        attributes = {
            "centers_": centers,
            "weights_": weights,
            "threshold_": threshold,
            "_fuzzy": state,
        }
        return Findings((turns.starts + turns.stops) // 2, evidence, attributes)

    def _detect_nothing(self, X: FloatArray) -> Findings:
        # Neither a constant series nor a short one can cross the band.
        return self._detect(X)

    @property
    def periods_(self) -> pd.DataFrame:
        """One row for each period: its span as in ``segments_``, and its ``kind``.

        The kind is "peak" or "trough", or "pause" when those are asked for.
        """
        check_is_fitted(self)
        starts, stops, before, after = self._fuzzy["periods"]
        kinds = np.where(
            before == after, "pause", np.where(after < 0, "peak", "trough")
        )
        return pd.DataFrame({**span_columns(starts, stops, self._times), "kind": kinds})

    @property
    def trends_(self) -> pd.DataFrame:
        """A row for each stretch between change periods, with its ``direction``.

        The direction is "up" or "down", or "none" if the sum never leaves the band.
        """
        check_is_fitted(self)
        starts = np.append(0, self._evidence["period_stop"])
        stops = np.append(self._evidence["period_start"], len(self._times))
        directions = np.append(
            _DIRECTIONS[self._fuzzy["first"]], self._evidence["direction"]
        )
        real = stops > starts
        spans = span_columns(starts[real], stops[real], self._times)
        return pd.DataFrame({**spans, "direction": directions[real]})

    @property
    def memberships_(self) -> pd.DataFrame:
        """The grade of each row's step in each fuzzy set, averaged over columns."""
        check_is_fitted(self)
        steps = self._fuzzy["steps"]
        used = steps.any(axis=1) | ~steps.any()
        grades = np.mean(
            list(map(memberships, steps[used], self.centers_[used])), axis=0
        )
        return pd.DataFrame(grades.T, self._times[1:]).rename_axis(columns="set")

    @property
    def indicator_(self) -> pd.Series:
        """The memberships times the weights, from the second row on."""
        check_is_fitted(self)
        return pd.Series(
            self._fuzzy["indicator"], self._times[1:], name="indicator", copy=True
        )

    @property
    def detection_sequence_(self) -> pd.Series:
        """The sum of the last ``degree`` indicators, from row ``degree`` on."""
        check_is_fitted(self)
        sequence = self._fuzzy["sequence"]
        times = self._times[len(self._times) - len(sequence) :]
        return pd.Series(sequence, times, name="detection_sequence", copy=True)


def _read_list(given: Any, name: str) -> FloatArray | None:
    if given is None:
        return None
    values = np.asarray(given)
    numeric = values.ndim == 1 and values.dtype.kind in "iuf"
    if not (numeric and np.isfinite(values).all() and len(np.unique(values)) > 1):
        raise ValueError(
            f"The {name!r} parameter of FuzzyChangePeriod must be a list of two or more "
            f"different numbers. Got {given!r} instead."
        )
    return values.astype(np.float64)


def _typical_size(steps: FloatArray) -> float:
    """The median absolute step; of those that are not zero, if most are."""
    sizes = np.abs(steps)
    n_moving = np.count_nonzero(sizes)
    if n_moving == 0:
        return 1.0
    if 2 * n_moving <= len(sizes):
        sizes = sizes[sizes > 0]
    # One pivot is several times faster than np.median's two.
    half = len(sizes) // 2
    sizes.partition(half)
    return float(
        sizes[half] if len(sizes) % 2 else (sizes[half] + sizes[:half].max()) / 2
    )
