"""The peers as `FunctionDetector` takes them, with a choice of model and penalty.

Each gets the series standardised. A penalty is given as a multiple of the number of
columns times the logarithm of the length.
"""

from collections.abc import Callable
from typing import Any

import fastcpd
import numpy as np
import ruptures
import ruptures_rs
from skchange.detectors import PELT, MovingWindow, SeededBinarySegmentation
from skchange.interval_scorers import (
    CostChangeScore,
    GaussianCost,
    L1Cost,
    L2Cost,
    LinearTrendCost,
)

Search = Callable[[np.ndarray, float], Any]


def standardised(X: np.ndarray) -> np.ndarray:
    X = X.reshape(len(X), -1)
    X = X[:, np.ptp(X, axis=0) > 0]
    return np.ascontiguousarray((X - X.mean(axis=0)) / X.std(axis=0))


def with_time(Z: np.ndarray) -> np.ndarray:
    return np.column_stack([Z, np.ones(len(Z)), np.linspace(-1, 1, len(Z))])


def skchange_pelt(cost: type) -> Search:
    return lambda Z, pen: PELT(cost(), penalty=pen).fit_predict(Z)


# ruptures-rs is the compiled port of ruptures, which is fast enough for a grid.
MODELS: dict[str, dict[str, Search]] = {
    "ruptures": {
        "levels": lambda Z, pen: ruptures.KernelCPD("linear").fit(Z).predict(pen=pen),
        "kernel": lambda Z, pen: ruptures.KernelCPD("rbf").fit(Z).predict(pen=pen),
        "lines": lambda Z, pen: (
            ruptures_rs.Pelt("linear", min_size=3, jump=1)
            .fit(with_time(Z))
            .predict(pen=pen)
        ),
    },
    "skchange": {
        "levels": skchange_pelt(L2Cost),
        "medians": skchange_pelt(L1Cost),
        "lines": skchange_pelt(LinearTrendCost),
        "window": lambda Z, pen: MovingWindow(penalty=pen).fit_predict(Z),
        "spreads": lambda Z, pen: SeededBinarySegmentation(
            CostChangeScore(GaussianCost()), penalty=pen
        ).fit_predict(Z),
    },
    "fastcpd": {
        "levels": lambda Z, pen: (
            fastcpd.detect_mean(
                Z, beta=pen, variance_estimation=np.eye(Z.shape[1])
            ).cp_set
        ),
        "lines": lambda Z, pen: (
            fastcpd.detect_lm(with_time(Z), beta=pen, cp_only=True).cp_set
        ),
        "AR(1)": lambda Z, pen: (
            fastcpd.detect_ar(Z[:, 0], 1, beta=pen, cp_only=True).cp_set
        ),
        "spreads": lambda Z, pen: (
            fastcpd.detect_meanvariance(Z, beta=pen, cp_only=True).cp_set
        ),
    },
}


def search(X: np.ndarray, package: str, model: str, penalty: float) -> Any:
    Z = standardised(X)
    return MODELS[package][model](Z, penalty * Z.shape[1] * np.log(len(Z)))


def claspy_default(x: np.ndarray) -> Any:
    vars(np).setdefault("trapz", np.trapezoid)  # claspy uses the old name
    from claspy.segmentation import BinaryClaSPSegmentation

    return BinaryClaSPSegmentation(n_jobs=1).fit_predict(x)
