"""``skcpd --compile``: fill numba's cache, so that no later fit has to wait for it."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.signal import lfilter

import skcpd
from skcpd._algorithms._core._jit import cache_folder
from skcpd._cli._console import Progress
from skcpd._cli._settings import detector_classes
from skcpd.costs import _BY_NAME, RegressionCost
from skcpd.preprocessing import SeasonalAdjuster

_ROWS = 360
_PERIOD = 12
_LATER_CALLS: dict[str, dict[str, int]] = {
    "partial_fit": {},
    "transform": {},
    "confidence_intervals": {"n_resamples": 1},
}


def compile_all(is_quiet: bool) -> None:
    """Run every compiled routine once, and say where the result is kept."""
    if (folder := cache_folder()) is None:
        raise OSError(
            "No folder can be written to keep compiled code; name one in NUMBA_CACHE_DIR."
        )
    with Progress(not is_quiet) as progress, warnings.catch_warnings(action="ignore"):
        for estimator, X in _fits():
            progress.task = f"compiling {type(estimator).__name__}"
            estimator.fit(X)
            for name, options in _LATER_CALLS.items():
                if hasattr(estimator, name):
                    getattr(estimator, name)(X, **options)
    if not is_quiet:
        print(f"skcpd's compiled code is kept under {folder}.")


def _fits() -> Iterator[tuple[Any, np.ndarray]]:
    """Estimators and series that together reach every kernel, as a test checks."""
    rng = np.random.default_rng(0)
    rows = np.arange(_ROWS)
    noise = lfilter([1.0], [1.0, -0.5], rng.normal(size=(_ROWS, 2)), axis=0)
    pair = noise + 8.0 * (rows[:, None] >= _ROWS // 2)
    steps = pair[:, 0]
    season = 6 * np.sin(2 * np.pi * rows / _PERIOD)
    turning = steps + season + 0.2 * np.abs(rows - _ROWS // 4)
    modes = steps + 30.0 * (rng.random(_ROWS) < 0.3)
    related = pair + 2 * noise[:, :1] + season[:, None]
    hidden = rng.random(pair.shape) < 0.1
    gappy = np.where(hidden, np.nan, related)

    for kind in detector_classes():
        yield kind(), steps
    for X in (turning, modes, gappy):
        yield skcpd.AutoSegmenter(), X
    costs: list[Any] = [*_BY_NAME, RegressionCost()]
    for cost in costs:
        yield skcpd.PELT(cost), np.abs(pair).round()
    yield skcpd.FisherSegmenter(model="linear"), turning
    yield skcpd.MOSUMTAVC(refine=False), steps
    yield skcpd.WBS2TAVC(refine=False), steps
    yield skcpd.BayesianLRT(inference="gibbs", max_changes=1), steps
    yield skcpd.CUSUMBootstrap(block_size=_PERIOD), steps
    yield skcpd.ChangeMonitor(), steps
    yield skcpd.InterruptedTimeSeries(_ROWS // 2, shape="free"), steps
    yield skcpd.KalmanImputer(period=_PERIOD), gappy
    yield skcpd.KalmanImputer(period=_PERIOD, joint=True), gappy
    yield SeasonalAdjuster(_PERIOD), turning
