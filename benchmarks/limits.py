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


BAYES = partial(detect, skcpd.BayesianLRT())
CUSUM = partial(detect, skcpd.CUSUMBootstrap(random_state=0))
TREE = partial(detect, skcpd.SmoothTransitionTree())
CASES: list[tuple[str, Callable[[int], Work], int]] = [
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
