"""Find the lasting steps beneath a season, so that it can be estimated without them.

Plain STL spreads a step over every cycle: the step shrinks, and echoes a period
before and after.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage, special

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._sums import prefix_sums
from skcpd.stats._search._mosum import local_maxima
from skcpd.stats._seasons._evidence import clip_around
from skcpd.stats._seasons._patterns import is_smooth, refit_season
from skcpd.stats._seasons._stl import smooth_trend

_MAX_SEARCHES = 10
_MAX_REFITS = 4
_MAX_STEPS = 500
# In standard deviations of a contrast: to be tried, and to be kept.
_CANDIDATE_SCORE = 4.5
_STEP_SCORE = 5.0
# From three cycles up, a step echoes at no more than half of what remains of it.
_ECHO_SHARE = 0.6
# Sizes have settled when they move by under this share of their standard error.
_TOLERANCE = 0.5
_MIN_WIDTH = 3
_WIDTHS_PER_PERIOD = (2, 6, 20)
_MIN_TREND_SPAN = 6
# Up to both sizes, a step and its echoes can swell the scale that would judge it.
_SHORT_CYCLES, _SHORT_ROWS = 8, 5000
_MAX_SAMPLED_ROWS = 20_000
_COMPARED_ROWS = 200
_NOISE_FLOOR = 1e-6


def find_steps(x: FloatArray, periods: Sequence[float], window: int) -> FloatArray:
    """The sum of the steps in standardised ``x``."""
    # An outlier would look like two steps; a running median passes real ones.
    fit = _Backfit(clip_around(x, ndimage.median_filter(x, 5)), periods, window)
    if not fit.widths:
        return np.zeros(len(x))
    is_short = len(x) <= min(_SHORT_CYCLES * periods[-1], _SHORT_ROWS)
    # The first trend still holds part of the season, so the first pass is a start.
    fit.refit()
    fit.refit()
    has_settled = True
    for _ in range(_MAX_SEARCHES):
        at_least_one = is_short and has_settled and all(fit.are_clear())
        if not fit.add_candidates(at_least_one) and has_settled:
            break
        has_settled = fit.resize()
    if not (clear := fit.are_clear()).all():
        fit.rows, fit.sizes = fit.rows[clear], fit.sizes[clear]
        if clear.any():
            fit.refit()
            any(fit.resize() for _ in range(_MAX_REFITS))
    return fit.steps()


class _Backfit:
    """Seasons, a trend and steps, each refitted in turn to what the others leave.

    The patterns may not drift here, since a drift would absorb the very steps that
    are sought.
    """

    def __init__(self, x: FloatArray, periods: Sequence[float], window: int) -> None:
        self.x, self.periods, self.window = x, periods, window
        self.seasons = np.zeros((len(periods), len(x)))
        self.rows, self.sizes = np.empty(0, np.int64), np.empty(0)
        widths = {max(int(periods[-1] / k), _MIN_WIDTH) for k in _WIDTHS_PER_PERIOD}
        self.widths = sorted(width for width in widths if len(x) >= 4 * width)
        self.span = max(periods[-1], _MIN_TREND_SPAN)
        # The pattern takes its share of each step, one in the number of cycles.
        self.share_left = 1 - 1 / max(len(x) / periods[-1], 2)

    def steps(self) -> FloatArray:
        return np.cumsum(np.bincount(self.rows, self.sizes, len(self.x)), dtype=float)

    def refit(self) -> None:
        """Update the seasons and the remainder."""
        longest = self.periods[-1]
        rest = self.x - self.steps() - self.seasons.sum(axis=0)
        trend = smooth_trend(rest, longest, self.window)
        for season, period in zip(self.seasons, self.periods, strict=True):
            rest += season
            season[:] = refit_season(rest, trend, period, self.window)
            rest -= season
        self.remainder = rest - smooth_trend(rest, longest, self.window)
        self.sums = prefix_sums(self.remainder)

    def resize(self) -> bool:
        """Correct the sizes by least squares and refit; whether they had settled."""
        half = int(self.span / 2)
        offsets = np.arange(-half, half) + 0.5
        # What a moving trend leaves of a step.
        shape = np.sign(offsets) * (0.5 - np.abs(offsets) / self.span)
        overlaps = fft.irfft(np.abs(fft.rfft(shape, 4 * half)) ** 2)
        gram = overlaps[np.minimum(np.abs(self.rows[:, None] - self.rows), 2 * half)]
        padded = np.pad(self.remainder, half)
        products = [padded[row : row + 2 * half] @ shape for row in self.rows]
        further = np.linalg.lstsq(gram, products)[0]
        error = max(float(self.remainder.std()), _NOISE_FLOOR) / np.sqrt(overlaps[0])
        self.sizes = self.sizes + further / self.share_left
        self.refit()
        return bool(np.abs(further).max() < _TOLERANCE * error)

    def add_candidates(self, at_least_one: bool) -> bool:
        """Add the clearest steps of the remainder, at size 0; whether any is new."""
        best_score = -1.0
        for width in self.widths:
            sizes = np.abs(_all_contrasts(self.sums, width))
            scale = self._scale(width, 0.5)
            if (score := sizes.max() / scale) > best_score:
                best_score, best = score, (width, sizes, scale)
        width, sizes, scale = best
        floor = max(_CANDIDATE_SCORE * scale, _ECHO_SHARE * sizes.max())
        peaks = local_maxima(sizes, 2 * width, floor)
        if at_least_one and not len(peaks):
            peaks = np.array([sizes.argmax()])
        peaks = peaks[np.argsort(-sizes[peaks])][: _MAX_STEPS - len(self.rows)] + width
        new = np.setdiff1d(self._sources(peaks, width), self.rows)
        self.rows = np.append(self.rows, new)
        self.sizes = np.append(self.sizes, np.zeros(len(new)))
        return len(new) > 0

    def are_clear(self) -> np.ndarray:
        """Whether each step stands out, at some width, from the remainder's bursts."""
        n, scores = len(self.x), np.zeros(len(self.rows))
        if not len(self.rows):
            return scores > 0
        # A smooth pattern takes less of a step, and leaves the remainder all its noise.
        rest = self.x - self.steps() - self.seasons[:-1].sum(axis=0)
        share = self.share_left ** (0.5 if is_smooth(rest, self.periods[-1]) else 1)
        for width in self.widths:
            inside = (self.rows >= width) & (self.rows <= n - width)
            left = _contrasts(self.sums, self.rows[inside], width)
            # The trend, too, takes part of a step, and more of it in a wide window.
            lasting = self.sizes[inside] * share * (1 - width / self.span)
            # A burst jumps without lasting, and wandering noise lasts without a jump.
            jumps = np.minimum(np.abs(lasting), np.abs(lasting + left))
            scores[inside] = np.maximum(
                scores[inside], jumps / self._scale(width, 0.95)
            )
        return scores > -special.stdtrit(
            n * self.share_left, special.ndtr(-_STEP_SCORE)
        )

    def _scale(self, width: int, share: float) -> float:
        """The standard deviation of the contrasts, from a quantile of their sizes."""
        n = len(self.x)
        rows = np.arange(width, n - width + 1, n // _MAX_SAMPLED_ROWS | 1)
        size = np.quantile(np.abs(_contrasts(self.sums, rows, width)), share)
        return max(float(size / special.ndtri(0.5 + share / 2)), _NOISE_FLOOR)

    def _sources(self, peaks: IntArray, width: int) -> IntArray:
        """Each peak, or the row a period away of which it is the echo.

        Where a phase is seen only twice, a step and its echo leave the same
        remainder. The step is where the series itself jumps.
        """
        n, lag = len(self.x), round(self.periods[-1])
        if n > _SHORT_CYCLES * lag:
            return peaks
        sums = prefix_sums(self.x - self.steps() - self.seasons[:-1].sum(axis=0))
        sources = []
        for peak in peaks:
            rows = np.arange(peak % lag or lag, n, lag)
            others = rows[(rows != peak) & (rows >= width) & (rows <= n - width)]
            is_known = (np.abs(others[:, None] - self.rows) <= 2 * width).any(axis=1)
            # A step in every cycle would be no more than a trend and a season.
            if len(others) and is_known.all():
                continue
            if len(rows) == 2:
                peak = rows[_jump_scores(sums, rows, self.widths).argmax()]
            sources.append(peak)
        return np.array(sources, dtype=np.int64)


def _contrasts(sums: FloatArray, rows: IntArray, width: int) -> FloatArray:
    """The mean of the ``width`` rows from each of ``rows``, less that of those before."""
    return (sums[rows + width] - 2 * sums[rows] + sums[rows - width]) / width


def _all_contrasts(sums: FloatArray, width: int) -> FloatArray:
    """`_contrasts` at every row that has room, from row ``width``."""
    return (sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]) / width


def _jump_scores(sums: FloatArray, rows: IntArray, widths: list[int]) -> FloatArray:
    """How sharply the series jumps at increasing ``rows``, against its usual jump."""
    n, scores = len(sums) - 1, np.zeros(len(rows))
    for width in {min(width, rows[0], n - rows[-1]) for width in (1, *widths)}:
        at = np.append(rows, np.linspace(width, n - width, _COMPARED_ROWS).astype(int))
        jumps = _contrasts(sums, at, width)
        if half := width // 2:
            # A smooth season's contrast is in proportion to the width, and drops out.
            jumps = _contrasts(sums, at, half) - jumps * half / width
        usual = max(np.median(np.abs(jumps[len(rows) :])), _NOISE_FLOOR)
        scores += (jumps[: len(rows)] / usual) ** 2
    return scores
