"""ruptures, skchange and fastcpd as detectors, set up for shifts of level.

The settings are the best that we found for each package, on seeds below 100.
"""

from collections.abc import Callable
from functools import partial

import fastcpd
import numpy as np
import ruptures
from numpy.random import Generator
from scipy.stats import median_abs_deviation
from skchange.detectors import FPOP
from skchange.tuning import CalibratedDetectorFWER

from skcpd.stats import tavc

Search = Callable[[np.ndarray], np.ndarray]
Noise = Callable[[Generator, int], np.ndarray]

# Shorter segments let single rows through when the long-run variance is small.
SHORTEST_IN_DEPENDENT_NOISE = 20
CALIBRATION_SERIES = 400


class Peer:
    """Gives a function from a series to its change points a detector's interface."""

    def __init__(self, search: Search) -> None:
        self.search = search

    def fit(self, x: np.ndarray) -> "Peer":
        self.change_points_ = np.array(self.search(x), dtype=int)
        return self


def _least_squares(x: np.ndarray, penalty: float, min_size: int) -> np.ndarray:
    search = ruptures.KernelCPD("linear", min_size=min_size).fit(x - x.mean())
    return search.predict(pen=penalty * np.log(len(x)))[:-1]


def ruptures_independent(x: np.ndarray, criterion: str = "BIC") -> np.ndarray:
    variance = median_abs_deviation(np.diff(x), scale="normal") ** 2 / 2
    return _least_squares(x, {"BIC": 2, "MBIC": 3}[criterion] * variance, 2)


def ruptures_long_run(x: np.ndarray) -> np.ndarray:
    """ruptures has no estimate of the long-run variance, so it borrows skcpd's."""
    return _least_squares(x, 2 * tavc(x, len(x)), SHORTEST_IN_DEPENDENT_NOISE)


def fastcpd_mean(x: np.ndarray, criterion: str = "BIC") -> np.ndarray:
    return fastcpd.detect_mean(
        x, beta=criterion, cost_adjustment=criterion, cp_only=True
    ).cp_set


def fastcpd_ar(x: np.ndarray, criterion: str = "BIC") -> np.ndarray:
    return fastcpd.detect_ar(
        x, 1, beta=criterion, cost_adjustment=criterion, cp_only=True
    ).cp_set


def _fpop(penalty_scale: float, x: np.ndarray) -> np.ndarray:
    return FPOP(penalty_scale=penalty_scale).fit_predict(x[:, None])


def skchange_calibrated(noise: Noise, n: int) -> Search:
    """FPOP with its penalty set for 5% false alarms in ``n`` rows of the true noise."""
    calibrated = CalibratedDetectorFWER(
        FPOP(),
        sampler=lambda X, n, rng: noise(rng, n)[:, None],
        n_simulations=CALIBRATION_SERIES,
        random_state=0,
    ).fit(np.zeros((n, 1)))
    return partial(_fpop, calibrated.penalty_scale_)


def peers_for(
    noise: Noise, n: int, autocorrelated: bool, criterion: str = "BIC"
) -> dict[str, Peer]:
    """Each package in the setting that suits this noise."""
    independent = partial(ruptures_independent, criterion=criterion)
    model = fastcpd_ar if autocorrelated else fastcpd_mean
    return {
        "ruptures": Peer(ruptures_long_run if autocorrelated else independent),
        "skchange": Peer(skchange_calibrated(noise, n)),
        "fastcpd": Peer(partial(model, criterion=criterion)),
    }
