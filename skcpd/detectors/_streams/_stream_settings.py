"""A monitor's parameters as they were at its fit, and the thresholds that they imply."""

import copy
from typing import Any, NamedTuple

import numpy as np

from skcpd._model._live._restart import Step
from skcpd._model._live._step_candidates import LASTING_ROWS
from skcpd._model._live._watch import LOUDER, QUIETER
from skcpd._utils._min_change import read_min_change
from skcpd._utils._typing import BoolArray, FloatArray
from skcpd.io._calendar._periods import resolve_periods

# In normal noise, a threshold a + b * log(n) gives one false alarm in n rows, watching both
# ways. `python benchmarks/monitor.py thresholds` sets each pair (a, b).
_LEVEL_LINE = (-0.92, 1.03)
_VARIANCE_LINE = (-1.28, 0.95)
# Those lines are of a known noise. One that is estimated raises a tenth more alarms, as
# `python benchmarks/monitor.py accuracy` shows without this.
_ESTIMATED = 0.1
# Run lengths of a variance that is only followed. Too low an estimate would raise alarms.
_SILENT_RISE, _SILENT_FALL = 1e5, 1e7
# In standard errors of a jump beyond min_change; chosen like `LASTING_ROWS`.
_BEYOND, _FAR_BEYOND, _SELECTIVE = 1.0, 6.0, 1.5
_FEWER_CANDIDATES = 0.7  # about half of all false alarms are too short to have lasted
_DIRECTIONS = {"both": (True, True), "up": (True, False), "down": (False, True)}
KINDS = ("level", "variance")


class Settings(NamedTuple):
    run_length: float
    is_watched: BoolArray
    """For each kind of change from `RISE` on, like the next."""
    thresholds: FloatArray
    min_change: float
    is_relative: bool
    periods: tuple[float, ...] | None
    """None if they are sought."""
    scale: str
    holidays: Any

    @classmethod
    def of(cls, parameters: dict[str, Any], n_columns: int) -> "Settings":
        """From those of a `ChangeMonitor`."""
        kinds = _kinds(parameters["watch"])
        is_watched = np.outer(
            [kind in kinds for kind in KINDS], _DIRECTIONS[parameters["direction"]]
        ).ravel()
        # Each column, each kind and each direction adds as many false alarms.
        rows = parameters["run_length"] * n_columns * is_watched.sum() / 2
        lengths = [rows] * 4
        if "variance" not in kinds:
            lengths[LOUDER], lengths[QUIETER] = _SILENT_RISE, _SILENT_FALL
        lines = np.repeat([_LEVEL_LINE, _VARIANCE_LINE], 2, axis=0)
        least = read_min_change(parameters["min_change"])
        period = parameters["period"]
        return cls(
            float(parameters["run_length"]),
            is_watched,
            lines[:, 0] + lines[:, 1] * np.log(lengths) + _ESTIMATED,
            0.0 if least is None else least.amount,
            least is not None and least.relative,
            None if isinstance(period, str) else resolve_periods(period, None),
            parameters["scale"],
            copy.deepcopy(parameters["holidays"]),
        )

    @property
    def threshold(self) -> float:
        """That of the level, unless only the variance is watched."""
        return float(self.thresholds[self.is_watched.argmax()])

    def least(self, before: float) -> float:
        """The smallest jump from that level that raises an alarm."""
        return self.min_change * (abs(before) if self.is_relative else 1.0)

    def matters(self, kind: int, statistic: float, step: Step) -> bool | None:
        """Whether a step of the level raises an alarm; None if further rows must tell.

        Real series often leave their level for some days and return. So a step that is
        not far beyond ``min_change`` has to last, and then its plain ratio counts too.
        """
        threshold = self.thresholds[kind]
        is_clear = statistic > threshold
        if not self.is_watched[kind]:
            return False if is_clear else None
        if not self.min_change:
            return True
        least = self.least(step.before)
        excess = abs(step.jump) - least
        if is_clear and excess > _FAR_BEYOND * step.error:
            return True
        # A second test would add false alarms, unless min_change stops most of them.
        is_selective = least > _SELECTIVE * step.error
        is_shown = is_clear or (
            is_selective and step.ratio > threshold - _FEWER_CANDIDATES
        )
        if is_shown and step.n_rows >= LASTING_ROWS and excess > _BEYOND * step.error:
            return True
        if is_clear and (
            excess < -_BEYOND * step.error or step.n_rows >= 2 * LASTING_ROWS
        ):
            return excess >= 0
        return None

    def show(self, outputs: FloatArray, statistics: FloatArray) -> None:
        """Raise ``statistics`` to a column's watched ratios, on the scale of `threshold`."""
        for kind in self.is_watched.nonzero()[0].tolist():
            ratios = outputs[kind]
            if kind >= LOUDER:
                ratios = ratios * (self.threshold / self.thresholds[kind])
            np.fmax(statistics, ratios, out=statistics)


def _kinds(watch: Any) -> list[str]:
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
