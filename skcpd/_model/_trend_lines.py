"""The trend as it is reported: lines on the model's scale, which part only at tested steps."""

from typing import NamedTuple

import numpy as np

from skcpd._model._scale import Scale
from skcpd._utils._typing import BoolArray, FloatArray, IntArray


class TrendLines(NamedTuple):
    """One column's segments. Fitted estimators store these fields as a tuple, in order.

    Attributes
    ----------
    starts : ndarray of shape (n_segments,)
        The time at which each begins, in steps.
    levels : ndarray of shape (n_segments,)
        The height there, on the model's scale like the next two.
    slopes : ndarray of shape (n_segments,)
        The rise per step.
    transients : ndarray of shape (n_segments,)
        The part of the level that decays.
    decay_rate : float
        The share of a transient that is left after one step.
    is_log, shift
        The fields of the `Scale`.
    """

    starts: FloatArray
    levels: FloatArray
    slopes: FloatArray
    transients: FloatArray
    decay_rate: float = 1.0
    is_log: bool = False
    shift: float = 0.0

    @property
    def scale(self) -> Scale:
        return Scale(self.is_log, self.shift)

    @property
    def is_flat(self) -> bool:
        """Whether every segment is a constant level."""
        return not (self.slopes.any() or self.transients.any())

    def segments_at(self, times: FloatArray) -> IntArray:
        """The segment in which each of the ``times`` lies."""
        return np.maximum(self.starts.searchsorted(times, "right") - 1, 0)

    def at(self, times: FloatArray, segments: IntArray) -> FloatArray:
        """Heights on the model's scale.

        Parameters
        ----------
        times : ndarray of shape (n_times,)
        segments : ndarray of shape (n_times,)
            The segment to read at each time, which is extended if the time lies outside it.
        """
        elapsed = times - self.starts[segments]
        heights = self.levels[segments] + self.slopes[segments] * elapsed
        if self.transients.any():
            remaining = self.decay_rate ** np.maximum(elapsed, 0)
            heights += self.transients[segments] * (remaining - 1)
        return heights

    def values(self, times: FloatArray) -> FloatArray:
        """The trend at the rising ``times``, in the units of the series."""
        firsts = np.append(0, times.searchsorted(self.starts[1:]))
        lengths = np.diff(firsts, append=len(times))
        if self.is_flat:
            return self.scale.inverse(self.levels).repeat(lengths)
        segments = np.arange(len(lengths)).repeat(lengths)
        return self.scale.inverse(self.at(times, segments))

    def raised(self, start: float, stop: float, height: float) -> "TrendLines":
        """The lines with an episode added.

        Parameters
        ----------
        start, stop : float
            Its times, in steps; ``stop`` is infinite if it lasts to the end.
        height : float
            What it adds, on the model's scale.
        """
        lines, inside = self._split(start, stop)
        lines.levels[inside] += height
        return lines

    def held(self, start: float, stop: float, height: float) -> "TrendLines":
        """The lines, flat at ``height`` from the time ``start`` until ``stop``."""
        lines, inside = self._split(start, stop)
        lines.levels[inside] = height
        lines.slopes[inside] = lines.transients[inside] = 0.0
        return lines

    def _split(self, start: float, stop: float) -> tuple["TrendLines", BoolArray]:
        """Begin new segments at two times, of which the second may be infinite.

        Returns
        -------
        lines : TrendLines
            The same trend, in new arrays.
        inside : ndarray of bool, of shape (n_segments,)
            Its segments between those times.
        """
        starts = np.union1d(self.starts, [start] if np.isinf(stop) else [start, stop])
        segments = self.segments_at(starts)
        elapsed = np.maximum(starts - self.starts[segments], 0)
        lines = self._replace(
            starts=starts,
            levels=self.at(starts, segments),
            slopes=self.slopes[segments],
            transients=self.transients[segments] * self.decay_rate**elapsed,
        )
        return lines, (starts >= start) & (starts < stop)
