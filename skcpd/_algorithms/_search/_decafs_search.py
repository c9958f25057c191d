"""The jumps of a drifting mean in AR(1) noise, for one series or shared by several."""

import math
from itertools import pairwise

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._core._ties import TIE_FACTOR, first_maximum
from skcpd._algorithms._noise._drift import DriftModel
from skcpd._algorithms._search._lower_envelope import RESTART, search_envelope
from skcpd._algorithms._trend._drifting_mean import fit_drifting_mean
from skcpd._utils._typing import FloatArray, IntArray

# This affects only the speed. A restart should cost more than an outlier's two jumps.
_RESTART_GROWTH = 3


def optimal_jumps(x: FloatArray, model: DriftModel, penalty: float) -> IntArray:
    """The change points that minimise the criterion of DeCAFS, exactly."""
    none = np.empty(0, np.int64)
    without_jumps = fit_drifting_mean(x, none, model).cost
    if without_jumps <= penalty:
        return none
    # Noise of size e costs at least (e / its deviation) ** 2. The optimum costs no
    # more than jumping never or always, so its noise lies well within this limit.
    ceiling = min(without_jumps, len(x) * penalty)
    limit = 2 * math.sqrt(ceiling * model.noise / (1 - model.phi**2))
    # Persistent noise keeps thousands of costly pieces alive. Letting it restart at a
    # lower cost hides them, and an optimum that never restarts is the true one.
    steps, restart = np.diff(x), penalty
    while True:
        restart *= _RESTART_GROWTH
        points = search_envelope(steps, model, penalty, restart, limit)
        if RESTART not in points:
            return points


def shared_jumps(
    columns: FloatArray, models: list[DriftModel], penalty: float
) -> tuple[IntArray, FloatArray]:
    """The jumps that some columns share.

    For several columns the result is a local minimum of their summed criteria, reached from
    the union of their own jumps.

    Parameters
    ----------
    columns : ndarray of shape (n_columns, n_samples)
    models : list of DriftModel
        One for each column.
    penalty : float
        For each jump.

    Returns
    -------
    points, gains : ndarray of shape (n_jumps,)
        Their rows, and the gain of each summed over the columns.
    """

    def evaluate(points: IntArray) -> tuple[float, FloatArray]:
        cost, gains = penalty * len(points), np.zeros(columns.shape[1])
        for x, model in zip(columns, models, strict=True):
            fit = fit_drifting_mean(x, points, model)
            cost, gains = cost + fit.cost, gains + fit.gains
        return cost, gains

    own = [optimal_jumps(x, m, penalty) for x, m in zip(columns, models, strict=True)]
    points = np.unique(np.concatenate(own))
    cost, gains = evaluate(points)
    improved = len(columns) > 1
    while improved:
        improved = False
        # Neighbours affect each other's gain, so only every other one moves at once.
        for staying in (slice(0, None, 2), slice(1, None, 2), slice(None)):
            trial = _add_best(points[staying], evaluate(points[staying])[1], penalty)
            trial_cost, trial_gains = evaluate(trial)
            if trial_cost * TIE_FACTOR < cost:
                points, cost, gains, improved = trial, trial_cost, trial_gains, True
    return points, gains[points]


def _add_best(points: IntArray, gains: FloatArray, penalty: float) -> IntArray:
    """``points`` and the best row of each segment, where it is worth the penalty."""
    best = [
        start + 1 + first_maximum(gains[start + 1 : stop])
        for start, stop in pairwise(bounds_of(points, len(gains)))
        if gains[start:stop][1:].max(initial=0.0) > penalty
    ]
    return np.union1d(points, np.array(best, np.int64))
