"""Compile the model's kernels before a fit needs them, in two parts that share no work.

This file imports little, so that a second process can start on one part at once.
"""

import numpy as np

from skcpd._algorithms._core._interpreter import is_cached
from skcpd._model._fisher_scoring import Workspace, maximise_likelihood
from skcpd._model._kalman import (
    N_DYNAMIC,
    N_KINDS,
    WHITE_NOISE,
    System,
    run_smoother,
    smooth_states,
)


def is_estimation_cached() -> bool:
    """Whether an earlier process has done the work of `compile_estimation`."""
    return is_cached(maximise_likelihood)


def compile_estimation() -> None:
    """Compile the search for the parameters, and with it the filter."""
    limits = np.tile(WHITE_NOISE, (3, 1))
    work = Workspace.of(1, N_DYNAMIC)
    maximise_likelihood(_one_row(), 1, limits, WHITE_NOISE.copy(), work)


def compile_smoothing() -> None:
    """Compile the smoothers of the terms and of the state."""
    system = _one_row()
    gains = np.zeros((1, N_DYNAMIC))
    covariance, work = np.zeros((N_DYNAMIC, N_DYNAMIC)), np.zeros((3, N_DYNAMIC))
    scores, information = np.zeros((2, N_KINDS, 1))
    errors, variances = np.ones((2, 1))
    run_smoother(
        system,
        WHITE_NOISE,
        errors,
        variances,
        gains,
        covariance,
        work,
        scores,
        information,
    )
    smooth_states(system, WHITE_NOISE, np.zeros(N_DYNAMIC), gains)


def _one_row() -> System:
    values, elapsed, variance_factors, white_factors = np.ones((4, 1))
    terms, design, drifts = np.zeros(1, np.uint8), np.empty((1, 0)), np.empty(0)
    return System(
        values, elapsed, variance_factors, white_factors, terms, design, drifts
    )
