"""Changes of trend, and when they explain a series better than shifts of level."""

import numpy as np

from skcpd._typing import FloatArray
from skcpd.stats._core._sums import bounds_of
from skcpd.stats._search._partitions import Partitioner
from skcpd.stats._selection._model_fit import Fit, assess
from skcpd.stats._trend._lines import best_line_break

# Trends are sought at about the resolution of a plot.
_MAX_BINS = 1000
# AR(1) noise with coefficient 0.9 is nearly always worth more, even over 200 rows.
_FEWEST_INDEPENDENT_ROWS = 3.0
# Small turns count when the least of them saves this many times more than noise
# or any further turn would. Along a smooth curve the savings fall off gradually.
_CLEAR_TURN = 5.0


def wanders(levels: Fit, n_samples: int) -> bool:
    """Whether the residuals move too slowly to pass for noise around the levels."""
    return levels.independent_rows < min(_FEWEST_INDEPENDENT_ROWS, n_samples / 5)


def lines_win(levels: Fit, trends: Fit, n_samples: int) -> bool:
    """Whether lines beat the levels by BIC, with a handicap.

    A line passes through most of a small step, or can bend around a swing of the
    noise, so a narrow win is no win.
    """
    return trends.bic + 2 * np.log(n_samples) < levels.bic


def fit_trends(rows: FloatArray, min_size: int, max_changes: int | None) -> Fit:
    """Straight lines through standardised ``rows``.

    Turns are kept by a BIC that takes the variance of the whole series for that of
    the noise: they must be large in the picture, however the noise behaves. Smaller
    turns join them only if all are clear and nothing like them is left. With
    ``max_changes`` the penalty rises until no more than that remain.
    """
    n_columns, n = rows.shape
    width = -(-n // _MAX_BINS)
    bins = rows[:, : n // width * width].reshape(n_columns, -1, width).mean(axis=2)
    size = bins.shape[1]
    search = Partitioner(bins, True, max(-(-min_size // width), 3))
    price = penalty = (2 * n_columns + 1) * np.log(size)
    limit = size if max_changes is None else max_changes
    found = search.by_penalty(penalty)
    while len(found.points) > limit:
        penalty *= 2
        found = search.by_penalty(penalty)
    best, paid = assess(bins, found.points, True), penalty
    while (penalty := penalty / 4) > price * max(found.ssr / bins.size, 1e-9):
        found = search.by_penalty(penalty)
        if len(best.points) < len(found.points) <= limit:
            finer = assess(bins, found.points, True)
            long_run = found.ssr / n_columns / finer.independent_rows
            bar = search.savings(found.points).min() / _CLEAR_TURN
            if (
                finer.bic < best.bic
                and bar > price * long_run
                and len(search.by_penalty(bar / 2).points) == len(found.points)
            ):
                best, paid = finer, penalty
    if width == 1:
        return best
    points = [0]
    for stop in bounds_of(best.points * width, n)[2:]:
        position, saving = best_line_break(rows[:, points[-1] : stop], min_size)
        # A bin that straddles a jump may have been given a segment of its own.
        if saving > paid * width / 2:
            points.append(points[-1] + position)
    return assess(rows, np.array(points[1:], np.int64), True)
