"""X-13 and the Python peers as an analyst would set them up to find steps in real series.

Each function gives the rows of the steps under each of several settings. All work on
the logarithms, on which a planted step is a constant.
"""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Collection, Iterator
from itertools import pairwise, product, starmap
from pathlib import Path
from typing import Any, NamedTuple

import fastcpd
import numpy as np
import pandas as pd
import ruptures
import ruptures_rs
from _peer_searches import with_time
from scipy.stats import median_abs_deviation
from skchange.detectors import CAPA, FPOP, PELT, SeededBinarySegmentation
from skchange.interval_scorers import CostChangeScore, LinearTrendCost
from statsmodels.tsa.seasonal import STL

X13 = "x13as_ascii"
X13_MODELS = {
    "automatic ARIMA": "automdl{}",
    "airline model": "arima{model=(0 1 1)(0 1 1)}",
    "ARIMA(0,1,1) with drift": "regression{variables=const}\narima{model=(0 1 1)}",
}
# Series longer than this get a search that is not quadratic in the length.
SHORT = 400
# For each period, the ways of removing the season.
SEASONS = {
    1: ["none"],
    4: ["fixed season", "STL"],
    12: ["fixed season", "STL"],
    7: ["fixed season", "fixed week and year"],
    24: ["fixed season", "fixed week", "STL"],
}
PENALTIES = 2.0 ** np.arange(1, 9)
JUMPS = (0, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6, 7, 8, 10)


class X13Setting(NamedTuple):
    model: str
    critical: float | None
    """The t statistic that an outlier or a shift needs; None is X-13's default."""
    temporary: bool = False
    """Whether temporary changes compete with the shifts, as single outliers always do."""

    def __str__(self) -> str:
        text = f"{self.model}, critical value {self.critical or 'by default'}"
        return text + ", temporary changes" * self.temporary


def x13_steps(x: pd.Series, period: int, setting: X13Setting) -> np.ndarray:
    """The level shifts. A run that fails has none."""
    if not shutil.which(X13):
        raise SystemExit(f"Put {X13} on the PATH: conda-forge's package x13as has it.")
    values = "\n".join(f"{value:.6g}" for value in x)
    critical = f"critical={setting.critical}" if setting.critical else ""
    types = "all" if setting.temporary else "(ao ls)"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "x.spc").write_text(
            f"series{{start=1950.1 period={period} data=(\n{values}\n)}}\n"
            f"transform{{function=log}}\n{X13_MODELS[setting.model]}\n"
            f"outlier{{types={types} {critical}}}\nestimate{{save=mdl}}\n"
        )
        subprocess.run([X13, "x"], cwd=folder, capture_output=True, check=False)
        model = Path(folder, "x.mdl")
        text = model.read_text().lower() if model.exists() else ""
    months = [
        "jan",
        "feb",
        "mar",
        "apr",
        "may",
        "jun",
        "jul",
        "aug",
        "sep",
        "oct",
        "nov",
        "dec",
    ]
    rows = [
        (int(year) - 1950) * period
        + (months.index(part) if part in months else int(part or 1) - 1)
        for year, part in re.findall(r"ls(\d{4})\.?(\w*)", text)
    ]
    return np.array(rows, dtype=int)


def x13_settings(period: int) -> list[X13Setting]:
    fixed = "airline model" if period > 1 else "ARIMA(0,1,1) with drift"
    return [X13Setting("automatic ARIMA", each) for each in (None, 3.3)] + [
        X13Setting(fixed, *each)
        for each in product((None, 3.0, 3.3, 3.6, 4.2), (False, True))
    ]


class Setting(NamedTuple):
    season: str
    despike: bool
    model: str
    penalty: float
    """Times the logarithm of the length, for noise of variance 1."""
    jump: float
    """The least jump between the fitted segments, in deviations of the noise."""

    def __str__(self) -> str:
        parts = [self.season] * (self.season != "none") + ["despiked"] * self.despike
        parts += [self.model, f"penalty {self.penalty:g}"]
        return ", ".join(parts + [f"jump {self.jump:g}"] * (self.jump > 0))


def fixed_season(logs: pd.Series, period: int) -> pd.Series:
    """From the median difference at each phase, which a step hardly moves."""
    phases = np.arange(len(logs)) % period
    moves = logs.diff().groupby(phases).median()
    return pd.Series((moves - moves.mean()).cumsum().to_numpy()[phases], logs.index)


def yearly_season(logs: pd.Series) -> np.ndarray:
    """Sine waves, fitted beside a line."""
    turns = 2 * np.pi * np.outer(np.arange(len(logs)), np.arange(1, 5)) / 365.25
    design = with_time(np.column_stack([np.sin(turns), np.cos(turns)]))
    return design[:, :-2] @ np.linalg.lstsq(design, logs)[0][:-2]


def prepared(x: pd.Series, period: int, season: str, despike: bool) -> np.ndarray:
    """The adjusted logarithms, in deviations of their noise from row to row."""
    logs = np.log(x).interpolate(limit_direction="both")
    if season == "STL":
        logs -= STL(logs.to_numpy(), period, seasonal=13, robust=True).fit().seasonal
    elif season != "none":
        logs -= fixed_season(logs, 168 if season == "fixed week" else period)
    moves = np.diff(logs)
    deviation = (median_abs_deviation(moves, scale="normal") or moves.std()) / 2**0.5
    if despike:
        medians = logs.rolling(7, center=True, min_periods=1).median()
        logs = logs.where((logs - medians).abs() < 3 * deviation, medians)
    if season == "fixed week and year":
        logs -= yearly_season(logs)
    return ((logs - logs.mean()) / deviation).to_numpy()


def ruptures_lines(z: np.ndarray, penalty: float) -> Any:
    search = ruptures_rs.Pelt if len(z) <= SHORT else ruptures_rs.Binseg
    fitted = search("linear", min_size=3, jump=1).fit(with_time(z))
    return fitted.predict(pen=penalty)[:-1]


def skchange_lines(z: np.ndarray, penalty: float) -> np.ndarray:
    if len(z) <= SHORT:
        return PELT(LinearTrendCost(), penalty=penalty).fit_predict(z[:, None])
    score = CostChangeScore(LinearTrendCost())
    return SeededBinarySegmentation(score, penalty=penalty).fit_predict(z[:, None])


def fastcpd_lines(z: np.ndarray, penalty: float) -> Any:
    return fastcpd.detect_lm(
        with_time(z),
        beta=penalty / 2,
        variance_estimation=np.eye(1),
        vanilla_percentage=float(len(z) <= SHORT),
        cp_only=True,
    ).cp_set


def skchange_differences(z: np.ndarray, penalty: float) -> np.ndarray:
    """A step is a single anomaly among the differences, and a spike two in a row."""
    moves = (np.diff(z) - np.median(np.diff(z)))[:, None] / 2**0.5
    search = CAPA(
        segment_penalty=1e12,
        point_penalty=penalty / 4,
        max_segment_length=2,
        include_point_anomalies=True,
    )
    rows = np.ravel(search.fit(moves).predict_all(moves)["point_anomalies"]) + 1
    return rows[~np.isin(rows + 1, rows) & ~np.isin(rows - 1, rows)]


SEARCHES: dict[str, dict[str, Callable[[np.ndarray, float], Any]]] = {
    "ruptures": {
        "levels": lambda z, pen: ruptures.KernelCPD().fit(z).predict(pen=pen)[:-1],
        "lines": ruptures_lines,
    },
    "skchange": {
        "levels": lambda z, pen: FPOP(penalty=pen).fit_predict(z[:, None]),
        "lines": skchange_lines,
        "differences": skchange_differences,
    },
    # fastcpd's costs are half the squares.
    "fastcpd": {
        "levels": lambda z, pen: (
            fastcpd.detect_mean(
                z, beta=pen / 2, variance_estimation=np.eye(1), cp_only=True
            ).cp_set
        ),
        "lines": fastcpd_lines,
    },
}


def jumps(z: np.ndarray, rows: np.ndarray, model: str) -> np.ndarray:
    """How far the fit moves at each change, beyond its slopes. A mere bend has none."""
    if model == "differences":
        return np.abs(np.diff(z) - np.median(np.diff(z)))[rows - 1]
    ends = []
    for start, stop in pairwise([0, *rows, len(z)]):
        part = z[start:stop]
        t = np.arange(len(part)) - (len(part) - 1) / 2
        slope = t @ part / (t @ t or 1) if model == "lines" else 0
        ends.append(part.mean() + slope * len(part) * np.array([-0.5, 0.5]))
    first, last = np.transpose(ends)
    return np.abs(first[1:] - last[:-1])


def settings(package: str, period: int) -> list[Setting]:
    # Daily rows always need despiking, for their holidays.
    despike = [True] if period == 7 else [False, True]
    grid = product(SEASONS[period], despike, SEARCHES[package], PENALTIES, JUMPS)
    # Among differences the least jump does the work of a larger penalty.
    return [
        each
        for each in starmap(Setting, grid)
        if each.model != "differences" or each.penalty <= 8
    ]


def peer_steps(
    x: pd.Series, period: int, package: str, chosen: Collection[Setting]
) -> Iterator[np.ndarray]:
    """The steps under each setting. Neighbouring settings share what work they can."""
    last = None
    for each in chosen:
        if last is None or each[:2] != last[:2]:
            z = prepared(x, period, each.season, each.despike)
        if last is None or each[:4] != last[:4]:
            found = SEARCHES[package][each.model](z, each.penalty * np.log(len(z)))
            rows = np.array(found, dtype=int)
            sizes = jumps(z, rows, each.model)
        last = each
        yield rows[sizes >= each.jump]
