"""How far a change could lie from where it was found: an autoregressive bootstrap."""

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._sums import bounds_of, row_sums, step_signal
from skcpd.stats._noise._noise import Noise, fit_noise
from skcpd.stats._selection._shift_evidence import relocate
from skcpd.stats._trend._lines import best_line_break, line_signal

_BURN_IN = 100
# The search reaches this many times the scale of the error, and at least 50 rows.
_REACH, _LEAST_REACH = 60, 50
_MOST_ROWS = 4000  # more are averaged in bins, which are far finer than the error


def location_intervals(
    rows: FloatArray,
    change_points: IntArray,
    linear: bool,
    level: float,
    n_resamples: int,
    rng: np.random.Generator,
) -> IntArray:
    """The first and last plausible row of each change, of shape ``(n_changes, 2)``.

    Each change is placed as well as the noise model allows. Its stretch is then
    rebuilt many times from the fitted signal and from noise driven by the stretch's
    own resampled innovations, and the change is placed again.
    """
    fit_signal = line_signal if linear else step_signal
    innovations = np.ascontiguousarray(rows - fit_signal(rows.T, change_points).T)
    noise = fit_noise(innovations, len(change_points) + 1)

    def place(stretch: FloatArray, guess: int) -> int:
        size = stretch.shape[1]
        if linear:
            return best_line_break(stretch, min(2, size // 2))[0]
        ends, stale = np.array([0, guess, size]), np.ones(3, dtype=bool)
        relocate(row_sums(stretch), noise.filters, noise.orders, ends, stale, 1)
        return ends[1]

    bounds = bounds_of(change_points, rows.shape[1])
    intervals = np.empty((len(change_points), 2), np.int64)
    for i, found in enumerate(change_points):
        left, right = bounds[i], bounds[i + 2]
        best = place(rows[:, left:right], found - left)
        signal = fit_signal(rows[:, left:right].T, np.array([best])).T
        reach = _reach(signal, best, noise)
        start, stop = max(best - reach, 0), min(best + reach, right - left)
        if (width := (stop - start - 1) // _MOST_ROWS + 1) > 1 and (
            width <= min(best - start, stop - best)
        ):
            start += (best - start) % width
            stretch = rows[:, left + start : left + stop - (stop - best) % width]
            bins = stretch.reshape(len(rows), -1, width).mean(axis=2)
            point = np.array([(best - start) // width])
            ends = location_intervals(bins, point, linear, level, n_resamples, rng)[0]
            lower, upper = start + (ends + np.array([-1, 1])) * width
        else:
            pool, truth = innovations[:, left:right], best - start
            pool, signal = (
                pool - pool.mean(axis=1, keepdims=True),
                signal[:, start:stop],
            )
            errors = [
                abs(
                    place(signal + _resample(pool, noise, stop - start, rng), truth)
                    - truth
                )
                for _ in range(n_resamples)
            ]
            radius = int(np.quantile(errors, level, method="higher"))
            # Lines that were made to meet may turn some way from the best free break.
            centres = (best, found - left) if linear else (best,)
            lower, upper = min(centres) - radius, max(centres) + radius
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
    return int(max(_REACH / max(rate, 1 / signal.size), _LEAST_REACH))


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
