"""The inputs on which each method works hardest: seconds to the answer or the refusal.

Run it on an idle machine. Each case first runs on a short series, so that compiling is
not counted.
"""

import io
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from _common import parse_arguments, report
from scipy.signal import lfilter

import skcpd
from skcpd.plotting import SegmentationDisplay
from skcpd.preprocessing import SeasonalAdjuster

WARM_UP_ROWS = 5000
Work = Callable[[], str]


def noise(n: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=n)


def walk(n: int) -> np.ndarray:
    return noise(n).cumsum()


def nine_shifts(n: int) -> np.ndarray:
    return noise(n) + 2 * (np.arange(n) * 10 // n % 2)


def frequent_shifts(n: int) -> np.ndarray:
    return noise(n) + 3 * (np.arange(n) // 100 % 2)


def stretches(n: int) -> np.ndarray:
    return noise(n) + 4 * ((np.arange(n) + 9000) % 10_000 < 50)


def waves(n: int) -> np.ndarray:
    periods = np.array([30, 45, 20, 60])[np.arange(n) // 2000 % 4]
    return np.sin(2 * np.pi * np.cumsum(1 / periods)) + 0.3 * noise(n)


def detect(detector: Any, make: Callable[[int], np.ndarray], n: int) -> Work:
    x = make(n)
    return lambda: f"{len(detector.fit(x).change_points_):,} changes"


def adjust(n: int) -> Work:
    cycle = np.sin(2 * np.pi * np.arange(n) / 1440)
    x = pd.Series(noise(n) + cycle, pd.date_range("2020", periods=n, freq="min"))
    return lambda: f"{len(SeasonalAdjuster().fit_transform(x)):,} rows"


def trend_interval(n: int) -> Work:
    x = noise(n) + 20 * np.abs(np.arange(n) - n / 2) / n
    return lambda: f"{len(skcpd.AutoSegmenter().fit(x).confidence_intervals(x))} found"


def plot(n: int) -> Work:
    x = walk(n)
    fitted = skcpd.ARTSegmenter().fit(x)

    def draw() -> str:
        SegmentationDisplay.from_estimator(fitted, x).figure_.savefig(io.BytesIO())
        return f"{len(fitted.change_points_):,} changes"

    return draw


def impute(n: int) -> Work:
    """Forty related columns, with a tenth of each hidden in blocks of twelve rows."""
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(n, 40)) + rng.normal(size=(n, 1))
    X = lfilter([1], [1, -0.8], shocks, axis=0)
    X[(rng.random((n // 12 + 1, 40)) < 0.1).repeat(12, axis=0)[:n]] = np.nan
    return lambda: f"{len(skcpd.KalmanImputer(joint=True).fit_transform(X)):,} rows"


def read(is_text: bool, n: int) -> Work:
    times = pd.date_range("2020", periods=n, freq="min", name="time")
    table = pd.DataFrame({"a": noise(n), "b": walk(n)}, times).round(2)
    content = table.to_csv().encode() if is_text else table.to_parquet()
    return lambda: f"{len(skcpd.read_table(io.BytesIO(content))):,} rows"


AUTO = partial(detect, skcpd.AutoSegmenter())
MOSUM = partial(detect, skcpd.MOSUMTAVC())
BAYES = partial(detect, skcpd.BayesianLRT())
CUSUM = partial(detect, skcpd.CUSUMBootstrap(random_state=0))
TREE = partial(detect, skcpd.SmoothTransitionTree())
CASES: list[tuple[str, Callable[[int], Work], int]] = [
    ("`AutoSegmenter`, a shift every 100 rows", partial(AUTO, frequent_shifts), 10**6),
    ("`AutoSegmenter`, a random walk", partial(AUTO, walk), 10**6),
    ("`MOSUMTAVC`, a shift every 100 rows", partial(MOSUM, frequent_shifts), 10**6),
    ("`MOSUMTAVC`, a random walk", partial(MOSUM, walk), 10**6),
    (
        "`CAPA`, 100 stretches of 50 rows",
        partial(detect, skcpd.CAPA(), stretches),
        10**6,
    ),
    (
        "`WaveformSegmenter`, a new period every 2,000 rows",
        partial(detect, skcpd.WaveformSegmenter(), waves),
        10**6,
    ),
    ("`KalmanImputer(joint=True)`, 40 columns, a tenth hidden", impute, 35_000),
    ("`read_table`, CSV, dates and two columns", partial(read, True), 10**6),
    ("`read_table`, the same as Parquet", partial(read, False), 10**6),
    ("`SeasonalAdjuster`, minutes with a daily cycle", adjust, 10**6),
    ("`AutoSegmenter` and the interval of one turn of trend", trend_interval, 10**6),
    ("`BayesianLRT`, a straight line", partial(BAYES, np.arange), 10**6),
    ("`BayesianLRT`, a random walk", partial(BAYES, walk), 10**6),
    ("`CUSUMBootstrap`, nine shifts", partial(CUSUM, nine_shifts), 10**6),
    ("`CUSUMBootstrap`, a random walk", partial(CUSUM, walk), 10**5),
    ("`CUSUMBootstrap`, a random walk", partial(CUSUM, walk), 10**6),
    ("`SmoothTransitionTree`, nine shifts", partial(TREE, nine_shifts), 10**5),
    ("`SmoothTransitionTree`, a random walk", partial(TREE, walk), 10**5),
    ("`SegmentationDisplay`, a random walk, saved as PNG", plot, 10**6),
]


def timed(work: Work) -> dict[str, object]:
    start = time.perf_counter()
    try:
        outcome = work()
    except ValueError as error:
        outcome = f"refused: {str(error).split('. ')[0]}"
    return {"outcome": outcome, "seconds": f"{time.perf_counter() - start:.1f}"}


if __name__ == "__main__":
    arguments = parse_arguments(__doc__, runs=1)
    matplotlib.use("Agg")
    warnings.simplefilter("ignore", UserWarning)
    rows = []
    for name, prepare, n in CASES:
        prepare(WARM_UP_ROWS)()
        rows.append({"case": name, "rows": f"{n:,}", **timed(prepare(n))})
    report("limits", rows, arguments.write)
