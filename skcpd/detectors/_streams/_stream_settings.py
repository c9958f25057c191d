"""A monitor's parameters as they were at its fit, and the thresholds that they imply."""

import copy
from typing import Any, NamedTuple

import numpy as np

from skcpd._model._live._fields import N_KINDS, VARIANCE_DOWN, VARIANCE_UP
from skcpd._model._live._restart import Step
from skcpd._model._live._step_candidates import LASTING_ROWS
from skcpd._utils._min_change import MinChange, read_min_change
from skcpd._utils._typing import BoolArray, FloatArray
from skcpd.io._calendar._periods import resolve_periods

# In normal noise, a threshold a + b * log(n) gives one false alarm in n rows, watching both
# ways. `python benchmarks/monitor.py thresholds` sets each pair (a, b).
_LEVEL_LINE = (-0.92, 1.03)
_VARIANCE_LINE = (-1.28, 0.95)
# Those lines are of a known noise. One that is estimated raises a tenth more alarms, as
# `python benchmarks/monitor.py accuracy` shows without this.
_ESTIMATION_MARGIN = 0.1
# The run lengths of a variance that is not watched, but only followed. A fall is followed
# less readily, since too low an estimate would raise alarms of the level.
_SILENT_RISE_ROWS = 1e5
_SILENT_FALL_ROWS = 1e7
# These three are in standard errors of a jump, and were chosen like `LASTING_ROWS`.
_BEYOND = 1.0  # a step that has lasted must exceed min_change by this
_FAR_BEYOND = 6.0  # a step that exceeds it by this need not last
_SELECTIVE = 1.5  # a larger min_change stops most false alarms by itself
# A lasting step has a threshold that is lower by this, since about half of all false
# alarms are too short to have lasted.
_LASTING_DISCOUNT = 0.7
_DIRECTIONS = {"both": (True, True), "up": (True, False), "down": (False, True)}
KINDS = ("level", "variance")


class Settings(NamedTuple):
    """The parameters of a `ChangeMonitor`, as its stream uses them.

    Attributes
    ----------
    run_length : float
        The average number of rows between false alarms.
    is_watched : ndarray of bool, of shape (N_KINDS,)
        Whether each kind of change raises an alarm.
    thresholds : ndarray of shape (N_KINDS,)
        The log likelihood ratio at which each kind is followed, with or without an alarm.
    min_change : float
        The smallest step that raises an alarm; 0 if any does.
    is_relative : bool
        Whether that is a share of the level, and not in the units of the series.
    periods : tuple of float or None
        The periods of the seasons, in rows; None if they are sought.
    scale, holidays
        As the monitor was given them.
    """

    run_length: float
    is_watched: BoolArray
    thresholds: FloatArray
    min_change: float
    is_relative: bool
    periods: tuple[float, ...] | None
    scale: str
    holidays: Any

    @classmethod
    def of(cls, parameters: dict[str, Any], n_columns: int) -> "Settings":
        """Read a monitor's parameters, and derive its thresholds.

        Parameters
        ----------
        parameters : dict
            What its ``get_params`` gives.
        n_columns : int
            The number of measured columns, which share the run length.

        Returns
        -------
        Settings
            They share nothing that the user could change later.
        """
        kinds = _kinds(parameters["watch"])
        directions = _DIRECTIONS[parameters["direction"]]
        is_watched = np.outer([kind in kinds for kind in KINDS], directions).ravel()
        # Each column, each kind and each direction adds as many false alarms.
        n_rows = parameters["run_length"] * n_columns * is_watched.sum() / 2
        run_lengths = [n_rows] * N_KINDS
        if "variance" not in kinds:
            run_lengths[VARIANCE_UP] = _SILENT_RISE_ROWS
            run_lengths[VARIANCE_DOWN] = _SILENT_FALL_ROWS
        offsets, slopes = np.repeat([_LEVEL_LINE, _VARIANCE_LINE], 2, axis=0).T
        min_change = read_min_change(parameters["min_change"]) or MinChange(0.0, False)
        period = parameters["period"]
        return cls(
            run_length=float(parameters["run_length"]),
            is_watched=is_watched,
            thresholds=offsets + slopes * np.log(run_lengths) + _ESTIMATION_MARGIN,
            min_change=min_change.amount,
            is_relative=min_change.relative,
            periods=None if isinstance(period, str) else resolve_periods(period, None),
            scale=parameters["scale"],
            holidays=copy.deepcopy(parameters["holidays"]),
        )

    @property
    def threshold(self) -> float:
        """The threshold of the level, or of the variance if only that is watched."""
        return float(self.thresholds[self.is_watched.argmax()])

    def min_jump(self, level: float) -> float:
        """The smallest jump from ``level`` that raises an alarm, in the series' units."""
        return self.min_change * abs(level) if self.is_relative else self.min_change

    def raises_alarm(self, kind: int, statistic: float, step: Step) -> bool | None:
        """Decide on a step of the level.

        Real series often leave their level for some days and return. So a step that is
        not far beyond ``min_change`` has to last, and then its unclipped ratio counts too.

        Parameters
        ----------
        kind : int
            LEVEL_UP or LEVEL_DOWN.
        statistic : float
            The log likelihood ratio of the clipped scores.
        step : Step
            The step, as it was measured.

        Returns
        -------
        bool or None
            True for an alarm, False to follow the step in silence, and None to wait for
            further rows.
        """
        threshold = self.thresholds[kind]
        is_significant = statistic > threshold
        if not self.is_watched[kind]:
            return False if is_significant else None
        if not self.min_change:
            return True
        min_jump, error = self.min_jump(step.level_before), step.standard_error
        excess = abs(step.jump) - min_jump
        if is_significant and excess > _FAR_BEYOND * error:
            return True
        # A second test would add false alarms, unless min_change stops most of them.
        is_selective = min_jump > _SELECTIVE * error
        passes_unclipped = is_selective and step.ratio > threshold - _LASTING_DISCOUNT
        has_lasted = step.n_observed >= LASTING_ROWS and excess > _BEYOND * error
        if has_lasted and (is_significant or passes_unclipped):
            return True
        is_too_small = excess < -_BEYOND * error
        is_overdue = step.n_observed >= 2 * LASTING_ROWS
        if is_significant and (is_too_small or is_overdue):
            return excess >= 0
        return None

    def update_statistics(self, statistics: FloatArray, outputs: FloatArray) -> None:
        """Raise the statistic of each row to the largest watched ratio of one column.

        Parameters
        ----------
        statistics : ndarray of shape (n_rows,)
            It is changed in place, and is on the scale of `threshold`.
        outputs : ndarray of shape (N_OUTPUTS, n_rows)
            What the column's filter gave.
        """
        for kind in self.is_watched.nonzero()[0].tolist():
            ratios = outputs[kind]
            if kind >= VARIANCE_UP:
                ratios = ratios * (self.threshold / self.thresholds[kind])
            np.fmax(statistics, ratios, out=statistics)


def _kinds(watch: Any) -> list[str]:
    """The parameter ``watch`` as a list of some of the `KINDS`."""
    if isinstance(watch, str):
        kinds = list(KINDS) if watch == "both" else [watch]
    else:
        kinds = list(watch)
    if not kinds or not all(isinstance(kind, str) and kind in KINDS for kind in kinds):
        raise ValueError(
            f"watch must be 'level', 'variance', 'both' or a list of the first two; got "
            f"{watch!r}."
        )
    return kinds
