"""KalmanImputer(joint=True): station outages, unrelated columns and level shifts.

Needs SKCPD_DATA.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from _common import data_folder, parse_arguments, report, simulate
from scipy.signal import lfilter
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer

from skcpd import MOSUMTAVC, WBS2TAVC, AutoSegmenter, KalmanImputer
from skcpd.datasets import load_beijing

STATIONS = ["Dongsi", "Gucheng", "Shunyi", "Changping"]
N_ROWS = 1000
DETECTORS = [MOSUMTAVC, WBS2TAVC, AutoSegmenter]


def load_stations() -> dict[str, pd.DataFrame]:
    folder = data_folder() / "beijing"
    return {name: load_beijing(next(folder.glob(f"*{name}*"))) for name in STATIONS}


def hidden_blocks(
    rng: np.random.Generator, shape: tuple[int, ...], block: int, share: float
) -> np.ndarray:
    return np.repeat(rng.random((shape[0] // block, shape[1])) < share, block, axis=0)


def root_mean_square(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def station_rows() -> list[dict[str, object]]:
    truth = pd.DataFrame({name: X["PM2.5"] for name, X in load_stations().items()})
    rng, rows = np.random.default_rng(0), []
    for label, block in [("1 hour", 1), ("12 hours", 12), ("3 days", 72)]:
        hidden = hidden_blocks(rng, truth.shape, block, 0.1)
        X, scored = truth.mask(hidden), hidden & truth.notna().to_numpy()
        joint = KalmanImputer(joint=True)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*Early stopping")
            fills = {
                "linear interpolation": X.interpolate(limit_direction="both"),
                "IterativeImputer": IterativeImputer().fit_transform(X),
                "column by column": KalmanImputer().fit_transform(X),
                "joint": joint.fit_transform(X),
            }
        errors = {k: (truth - v).to_numpy()[scored] for k, v in fills.items()}
        limits = 2 * joint.standard_errors(X).to_numpy()[scored]
        rows.append(
            {
                "gap": label,
                **{k: f"{root_mean_square(v):.1f}" for k, v in errors.items()},
                "within two standard errors": (np.abs(errors["joint"]) < limits).mean(),
            }
        )
    return rows


def autoregressive(shocks: np.ndarray, phi: float) -> np.ndarray:
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks, axis=0)


# Each turns independent normal shocks into columns, and gives their period.
UNRELATED: dict[str, tuple[Callable[[np.ndarray], np.ndarray], int | None]] = {
    "AR(1), 0.8": (lambda e: autoregressive(e, 0.8), None),
    "random walks with noise": (lambda e: 0.3 * e.cumsum(axis=0) + e[::-1], None),
    "the same season and trend": (
        lambda e: (
            e
            + (3 * np.sin(np.arange(len(e)) * np.pi / 6) + np.arange(len(e)) / 50)[
                :, None
            ]
        ),
        12,
    ),
}


def unrelated_trial(kind: str, seed: int) -> list[float]:
    rng, (build, period) = np.random.default_rng(seed), UNRELATED[kind]
    truth = build(rng.normal(size=(N_ROWS // 2, 3)))
    hidden = hidden_blocks(rng, truth.shape, 5, 0.2)
    X = np.where(hidden, np.nan, truth)
    joint, alone = (KalmanImputer(joint=j, period=period) for j in (True, False))
    errors = [
        np.mean((m.fit_transform(X) - truth)[hidden] ** 2) for m in (joint, alone)
    ]
    return [*errors, bool(joint.groups_)]


SHIFT_DEFAULTS = {"size": 3, "block": 25, "phi": 0.5, "columns": 2, "correlation": 0.8}
SHIFTS: dict[str, dict[str, float]] = {
    "as described": {},
    "no shift": {"size": 0},
    "a shift of 1": {"size": 1},
    "a shift of 10": {"size": 10},
    "gaps of 1 row": {"block": 1},
    "gaps of 100 rows": {"block": 100},
    "independent rows, correlation 0.95": {"phi": 0, "correlation": 0.95},
    "AR(1), 0.9": {"phi": 0.9},
    "three of four columns shift": {"columns": 4},
}


def shift_trial(case: str, seed: int) -> list[bool]:
    """Alarms in the first column, which alone keeps its level: filled, and complete."""
    rng, settings = np.random.default_rng(seed), SHIFT_DEFAULTS | SHIFTS[case]
    share = settings["correlation"]
    common, *own = rng.normal(size=(int(settings["columns"]) + 1, N_ROWS))
    shocks = np.sqrt(share) * common + np.sqrt(1 - share) * np.array(own)
    truth = autoregressive(shocks.T, settings["phi"])
    truth[rng.integers(N_ROWS // 4, 3 * N_ROWS // 4) :, 1:] += settings["size"]
    hidden = hidden_blocks(rng, truth.shape, int(settings["block"]), 0.2)
    filled = KalmanImputer(joint=True).fit_transform(np.where(hidden, np.nan, truth))
    checks = [(cls, filled) for cls in DETECTORS] + [(DETECTORS[0], truth)]
    return [len(cls().fit(X[:, 0]).change_points_) > 0 for cls, X in checks]


if __name__ == "__main__":
    arguments = parse_arguments(__doc__, runs=200)
    report("imputation_stations", station_rows(), arguments.write)

    rows: list[dict[str, object]] = []
    # The search for a seasonal ARIMA makes these runs the slow ones.
    fewer = arguments.seeds[::4]
    for kind in UNRELATED:
        trial = partial(unrelated_trial, kind)
        joint, alone, grouped = simulate(trial, fewer, arguments.jobs).mean(0)
        ratio = np.sqrt(joint / alone)
        rows.append(
            {"columns": kind, "taken as related": grouped, "error ratio": ratio}
        )
    report("imputation_unrelated", rows, arguments.write)

    names = [cls.__name__ for cls in DETECTORS] + ["MOSUMTAVC, nothing hidden"]
    rows = []
    for case in SHIFTS:
        alarms = simulate(partial(shift_trial, case), arguments.seeds, arguments.jobs)
        rows.append({"case": case, **dict(zip(names, alarms.mean(0), strict=True))})
    report("imputation_shifts", rows, arguments.write)
