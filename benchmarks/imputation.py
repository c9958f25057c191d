"""KalmanImputer on real series, and Table 1 of Haile et al. (2024). Needs SKCPD_DATA."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from _common import data_folder, parse_arguments, report, simulate

from skcpd import MOSUMTAVC, KalmanImputer
from skcpd.datasets import make_seasonal_shifts
from skcpd.metrics import covering_score

LAGS = np.abs(np.arange(-4, 5))


def moving_average(weights: np.ndarray, x: pd.Series) -> pd.Series:
    """A weighted mean of four rows each side; a straight line where all are missing."""
    totals, mass = (
        np.convolve(part, weights, "same") for part in (x.fillna(0), x.notna())
    )
    return x.fillna(totals / pd.Series(mass).replace(0, np.nan)).interpolate(
        limit_direction="both"
    )


def interpolated(method: str, x: pd.Series) -> pd.Series:
    return x.interpolate(method, limit_area="inside").ffill().bfill()


# Each method, and its printed MAPE, root MSE, right count and covering on M1* to M3*.
METHODS: dict[str, tuple[Callable[[pd.Series], pd.Series], str]] = {
    "KalmanImputer": (
        lambda x: KalmanImputer(period=12).fit_transform(x),
        ".539 3.940 .957 .992, 160.729 4.430 .933 .987, 37.006 3.454 .887 .988",
    ),
    "linear": (
        partial(interpolated, "linear"),
        ".581 3.808 .938 .989, 199.100 5.888 .896 .979, 16.695 3.966 .892 .989",
    ),
    "spline": (
        partial(interpolated, "cubicspline"),
        ".603 4.075 .914 .986, 251.705 7.987 .716 .916, 19.823 4.279 .895 .989",
    ),
    "PCHIP (Stineman)": (
        partial(interpolated, "pchip"),
        ".570 3.727 .941 .990, 206.664 6.025 .896 .978, 15.966 3.484 .889 .988",
    ),
    "mean": (
        lambda x: x.fillna(x.mean()),
        "6.051 36.109 .355 .571, 566.688 6.512 .777 .924, 1438.254 49.049 .655 .913",
    ),
    "last value": (
        lambda x: x.ffill().bfill(),
        ".911 5.817 .804 .969, 235.137 6.560 .844 .967, 25.292 4.805 .901 .989",
    ),
    "simple average": (
        partial(moving_average, np.ones(9)),
        ".915 6.055 .811 .970, 161.952 5.055 .919 .985, 18.608 4.317 .890 .988",
    ),
    "linear weights": (
        partial(moving_average, 1 / (1 + LAGS)),
        ".800 5.368 .861 .978, 165.832 5.166 .917 .984, 16.948 3.960 .892 .988",
    ),
    "exponential weights": (
        partial(moving_average, 0.5**LAGS),
        ".709 4.785 .895 .982, 173.513 5.369 .909 .983, 15.783 3.713 .889 .988",
    ),
}
MEASURES = ["MAPE, %", "root MSE", "right count", "covering"]


def trial(model: str, seed: int) -> list[list[float]]:
    x, labels, complete = make_seasonal_shifts(model, random_state=seed)
    gaps, results = np.isnan(x), []
    for filled in [
        *(fill(pd.Series(x)).to_numpy() for fill, _ in METHODS.values()),
        complete,
    ]:
        errors = (filled - complete)[gaps]
        found = MOSUMTAVC(60, refine=False).fit_predict(filled)
        percent = 100 * np.abs(errors / complete[gaps]).mean()
        results.append(
            [
                percent,
                np.sqrt((errors**2).mean()),
                found[-1] == labels[-1],
                covering_score(labels, found),
            ]
        )
    return results


arguments = parse_arguments(__doc__, runs=50)
rows = []
for name, period in (("airline", 12), ("nh4", 144), ("nh4", None)):
    table = pd.read_csv(data_folder() / "imputation" / f"{name}.csv")
    x = table["observed"]
    fills = {
        "linear interpolation": interpolated("linear", x),
        "KalmanImputer": KalmanImputer(period=period).fit_transform(x),
    }
    errors = {
        k: float(np.sqrt(((v - table["complete"])[x.isna()] ** 2).mean()))
        for k, v in fills.items()
    }
    rows.append({"series": name, "period": period or "none", **errors})
report("imputation_real", rows, arguments.write)

rows = []
for i, model in enumerate(["M1*", "M2*", "M3*"]):
    *means, unhidden = simulate(
        partial(trial, model), arguments.seeds, arguments.jobs
    ).mean(axis=0)
    label = model.replace("*", r"\*")
    for (name, (_, printed)), here in zip(METHODS.items(), means, strict=True):
        pairs = zip(MEASURES, here, printed.split(",")[i].split(), strict=True)
        cells = {
            key: f"{ours:.2f} ({float(theirs):.2f})" for key, ours, theirs in pairs
        }
        rows.append({"model": label, "method": name, **cells})
    cells = {
        key: f"{value:.2f}"
        for key, value in zip(MEASURES[2:], unhidden[2:], strict=True)
    }
    rows.append({"model": label, "method": "nothing hidden", **cells})
report("imputation_paper", rows, arguments.write)
