"""How far a change could lie from where it was found: an autoregressive bootstrap."""

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._sums import bounds_of, row_sums, step_signal
from skcpd.stats._noise._autoregression import fit_autoregression, stack_filters, whiten
from skcpd.stats._selection._shift_evidence import relocate
from skcpd.stats._trend._lines import best_line_break, line_signal

_BURN_IN = 100
# The search reaches this many times the scale of the location error, at least 50 rows.
_REACH = 60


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
    from scipy.signal import lfilter

    fit_signal = line_signal if linear else step_signal
    innovations = np.ascontiguousarray(rows - fit_signal(rows.T, change_points).T)
    models = [fit_autoregression(row, len(change_points) + 1) for row in innovations]
    for row, model in zip(innovations, models, strict=True):
        whiten(row, model.filters)
    filters, orders = stack_filters(models)
    long_run = np.array([model.long_run_variance for model in models])

    def place(stretch: FloatArray, guess: int) -> int:
        size = stretch.shape[1]
        if linear:
            return best_line_break(stretch, min(2, size // 2))[0]
        ends = np.array([0, guess, size])
        relocate(row_sums(stretch), filters, orders, ends, np.ones(3, dtype=bool), 1)
        return ends[1]

    def rebuild(signal: FloatArray, pool: FloatArray) -> FloatArray:
        shocks = pool[:, rng.integers(pool.shape[1], size=signal.shape[1] + _BURN_IN)]
        noise = [
            lfilter([1.0], model.filters[-1], row)[_BURN_IN:]
            for model, row in zip(models, shocks, strict=True)
        ]
        return signal + noise

    bounds = bounds_of(change_points, rows.shape[1])
    intervals = np.empty((len(change_points), 2), np.int64)
    for i, found in enumerate(change_points):
        left, right = bounds[i], bounds[i + 2]
        best = place(rows[:, left:right], found - left)
        signal = fit_signal(rows[:, left:right].T, np.array([best])).T
        if not linear:
            contrast = ((signal[:, -1] - signal[:, 0]) ** 2 / long_run).sum()
            reach = int(max(_REACH / max(contrast, 1e-9), 50))
            signal = signal[:, max(best - reach, 0) : best + reach]
        truth = best if linear else min(best, reach)
        pool = innovations[:, left:right]
        pool = pool - pool.mean(axis=1, keepdims=True)
        errors = [
            abs(place(rebuild(signal, pool), truth) - truth) for _ in range(n_resamples)
        ]
        radius = int(np.quantile(errors, level, method="higher"))
        intervals[i] = (
            min(left + max(best - radius, 1), found),
            max(min(left + best + radius, right - 1), found),
        )
    return intervals
