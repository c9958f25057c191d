"""KalmanImputer(joint=True) on outages of real stations. Needs SKCPD_DATA."""

import warnings

import numpy as np
import pandas as pd
from _common import data_folder, parse_arguments, report
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer

from skcpd import KalmanImputer
from skcpd.datasets import load_beijing

STATIONS = ["Dongsi", "Gucheng", "Shunyi", "Changping"]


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


if __name__ == "__main__":
    arguments = parse_arguments(__doc__, runs=1)
    report("imputation_stations", station_rows(), arguments.write)
