"""How far a change could lie from where it was found: an autoregressive bootstrap."""

import numpy as np

from skcpd._algorithms._core._sums import bounds_of, prefix_sums, step_signal
from skcpd._algorithms._noise._noise import Noise, fit_noise
from skcpd._algorithms._selection._shift_evidence import relocate
from skcpd._algorithms._trend._lines import best_line_break, line_signal
from skcpd._utils._typing import FloatArray, IntArray

_BURN_IN = 100
# The search reaches this many times the scale of the error, and at least 50 rows.
_REACH = 60
_MIN_REACH = 50
_MAX_ROWS = 4000  # more are averaged in bins, which are far finer than the error


class LevelBreak:
    """A change between two levels."""

    def signal(self, columns: FloatArray, change_points: IntArray) -> FloatArray:
        return step_signal(columns.T, change_points).T

    def place(self, stretch: FloatArray, guess: int, noise: Noise) -> int:
        """The likeliest row of the one change in ``stretch``."""
        ends = np.array([0, guess, stretch.shape[1]])
        stale = np.ones(3, dtype=bool)
        relocate(prefix_sums(stretch), noise.filters, noise.orders, ends, stale, 1)
        return ends[1]

    def centres(self, likeliest: int, reported: int) -> tuple[int, int]:
        """The first and last row around which the errors are laid."""
        return likeliest, likeliest


class LineBreak(LevelBreak):
    """A change between two straight lines."""

    def signal(self, columns: FloatArray, change_points: IntArray) -> FloatArray:
        return line_signal(columns.T, change_points).T

    def place(self, stretch: FloatArray, guess: int, noise: Noise) -> int:
        return best_line_break(stretch, min(2, stretch.shape[1] // 2))

    def centres(self, likeliest: int, reported: int) -> tuple[int, int]:
        # Lines that were made to meet may turn some way from the best free break.
        return min(likeliest, reported), max(likeliest, reported)


def location_intervals(
    columns: FloatArray,
    change_points: IntArray,
    model: LevelBreak,
    level: float,
    n_resamples: int,
    rng: np.random.Generator,
) -> IntArray:
    """The first and last plausible row of each change, of shape ``(n_changes, 2)``.

    Each change is placed as well as the noise model allows. Its stretch is then
    rebuilt many times from the fitted signal and from noise driven by the stretch's
    own resampled innovations, and the change is placed again.
    """
    innovations = np.ascontiguousarray(columns - model.signal(columns, change_points))
    noise = fit_noise(innovations, len(change_points) + 1)
    bounds = bounds_of(change_points, columns.shape[1])
    intervals = np.empty((len(change_points), 2), np.int64)
    for i, found in enumerate(change_points):
        left = bounds[i]
        right = bounds[i + 2]
        best = model.place(columns[:, left:right], found - left, noise)
        signal = model.signal(columns[:, left:right], np.array([best]))
        reach = _reach(signal, best, noise)
        start = max(best - reach, 0)
        stop = min(best + reach, right - left)
        if (width := (stop - start - 1) // _MAX_ROWS + 1) > 1 and (
            width <= min(best - start, stop - best)
        ):
            start += (best - start) % width
            stretch = columns[:, left + start : left + stop - (stop - best) % width]
            bins = stretch.reshape(len(columns), -1, width).mean(axis=2)
            point = np.array([(best - start) // width])
            ends = location_intervals(bins, point, model, level, n_resamples, rng)[0]
            lower, upper = start + (ends + np.array([-1, 1])) * width
        else:
            pool = innovations[:, left:right]
            pool = pool - pool.mean(axis=1, keepdims=True)
            truth = best - start
            resampled = (
                signal[:, start:stop] + _resample(pool, noise, stop - start, rng)
                for _ in range(n_resamples)
            )
            errors = [
                abs(model.place(each, truth, noise) - truth) for each in resampled
            ]
            radius = int(np.quantile(errors, level, method="higher"))
            first, last = model.centres(best, found - left)
            lower = first - radius
            upper = last + radius
        intervals[i] = (
            min(left + max(lower, 1), found),
            max(min(left + upper, right - 1), found),
        )
    return intervals


def _reach(signal: FloatArray, position: int, noise: Noise) -> int:
    """How many rows either side of a change have a say in where it is placed."""
    around = signal[:, np.clip(position + np.arange(-2, 2), 0, signal.shape[1] - 1)]
    slope_before, step, slope_after = np.diff(around).T
    # A misplaced step leaves an error that grows with the rows, a turn with their cube.
    rate = max(
        noise.precisions @ (step - slope_before) ** 2,
        np.cbrt(noise.precisions @ (slope_after - slope_before) ** 2),
    )
    return int(max(_REACH / max(rate, 1 / signal.size), _MIN_REACH))


def _resample(
    pool: FloatArray, noise: Noise, n_samples: int, rng: np.random.Generator
) -> FloatArray:
    from scipy.signal import lfilter

    shocks = pool[:, rng.integers(pool.shape[1], size=n_samples + _BURN_IN)]
    return np.array(
        [
            lfilter([1.0], filters[order, : order + 1], row)[_BURN_IN:]
            for filters, order, row in zip(
                noise.filters, noise.orders, shocks, strict=True
            )
        ]
    )
