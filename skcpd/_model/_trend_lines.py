"""The trend as it is reported: lines on the model's scale, which part only at tested steps."""

from typing import NamedTuple

import numpy as np

from skcpd._model._scale import Scale
from skcpd._utils._typing import FloatArray, IntArray


class TrendLines(NamedTuple):
    """One column's segments, which begin at the times ``starts``."""

    starts: FloatArray
    levels: FloatArray
    """The value at the start of each, on the model's scale like the next two."""
    slopes: FloatArray
    transients: FloatArray
    """The part of the level that dies away, by ``decay_rate`` for each step of time."""
    decay_rate: float = 1.0
    is_log: bool = False
    shift: float = 0.0

    @property
    def scale(self) -> Scale:
        return Scale(self.is_log, self.shift)

    def segments_at(self, times: FloatArray) -> IntArray:
        """The segment of each of some ``times``."""
        return np.maximum(self.starts.searchsorted(times, "right") - 1, 0)

    def at(self, times: FloatArray, owners: IntArray) -> FloatArray:
        """The height at each time, on the model's scale, of the segment in ``owners``."""
        elapsed = times - self.starts[owners]
        heights = self.levels[owners] + self.slopes[owners] * elapsed
        if self.transients.any():
            heights += self.transients[owners] * (
                self.decay_rate ** np.maximum(elapsed, 0) - 1
            )
        return heights

    def values(self, times: FloatArray) -> FloatArray:
        """The trend at all the rising ``times``, in the units of the series."""
        firsts = np.append(0, times.searchsorted(self.starts[1:]))
        lengths = np.diff(firsts, append=len(times))
        if not (self.slopes.any() or self.transients.any()):
            return self.scale.inverse(self.levels).repeat(lengths)
        return self.scale.inverse(
            self.at(times, np.arange(len(lengths)).repeat(lengths))
        )
