"""The seasons as they stand at the end of a series, for those who carry them on."""

import numpy as np

from skcpd._model._decompose import Decomposition
from skcpd._model._seasons import Clock, fixed_patterns
from skcpd._typing import FloatArray
from skcpd.stats._seasons._fixed_pattern import Season


def present_seasons(parts: Decomposition, x: FloatArray, clock: Clock) -> list[Season]:
    """The patterns since the season last changed, at their latest size, in the units of ``x``.

    ``parts`` is the decomposition of ``x`` alone, which has no gaps.
    """
    if parts.season is None:
        return []
    periods = parts.parts[0].structure.column.periods
    season = parts.season[:, 0]
    left = x - parts.lines[0].values(clock.times)
    if parts.outliers is not None:
        left = np.where(parts.outliers[:, 0], season, left)
    rows = np.arange(parts.changes["season"].rows.max(initial=0), len(x))
    unit = left.std() or 1.0
    seasons, total = fixed_patterns(
        left[rows] / unit, clock.at(rows), periods, np.zeros(len(rows))
    )
    last = clock.times[rows] > clock.times[-1] - periods[-1]
    size = total[last] @ season[rows][last] / (total[last] @ total[last] + 1e-200)
    return [each._replace(pattern=each.pattern * size) for each in seasons]
