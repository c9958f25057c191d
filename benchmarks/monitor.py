"""ChangeMonitor's false alarms, delays and speed, beside two peers; and its constants."""

import argparse
import copy
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from _common import Rows, background_lines, fewer, parse_arguments, report, simulate
from _noises import unit_ar
from numpy.random import Generator
from planted import DESIGNS, REPORTING, background, error_size

from skcpd import ChangeMonitor
from skcpd._model._kalman import WHITE_NOISE
from skcpd._model._live import _clipping, _fields, _scores

STREAM = 15_000  # rows after the history, for counting false alarms
HORIZON = 5000  # a shift that is not seen within these rows counts as this late


def arch(rng: Generator, n: int) -> np.ndarray:
    x = rng.normal(size=n).tolist()
    for t in range(1, n):
        x[t] *= (0.5 + 0.5 * x[t - 1] ** 2) ** 0.5
    return np.array(x)


def weekly(rng: Generator, n: int) -> np.ndarray:
    pattern = rng.normal(size=7)
    pattern = (pattern - pattern.mean()) / pattern.std()
    return (unit_ar(0.5, rng, n) + np.resize(pattern, n)) / np.sqrt(2)


NOISES: dict[str, Callable[[Generator, int], np.ndarray]] = {
    "normal": lambda rng, n: rng.normal(size=n),
    "t(5)": lambda rng, n: rng.standard_t(5, n) * np.sqrt(0.6),
    "AR(1) 0.5": partial(unit_ar, 0.5),
    "AR(1) 0.9": partial(unit_ar, 0.9),
    "ARCH(1) 0.5": arch,
    "AR(1) 0.5 and a weekly season": weekly,
    "Poisson(4)": lambda rng, n: rng.poisson(4, n) / 2,
}


def ours(x: np.ndarray, n_history: int, run_length: float = 5000) -> Iterator[int]:
    monitor = ChangeMonitor(run_length).fit(x[:n_history])
    # In growing batches, so that the search for a first alarm can stop early.
    count = 0
    for batch in np.split(x[n_history:], [200, 1000]):
        positions = monitor.partial_fit(batch).alarms_["position"]
        yield from positions[count:] - n_history
        count = len(positions)


def focus(x: np.ndarray, n_history: int) -> Iterator[int]:
    """Told the variance, at the threshold that suits independent normal noise."""
    from changepoint_online import Focus, Gaussian

    detector = Focus(Gaussian())
    for t, value in enumerate(x.tolist()):
        detector.update(value)
        if t >= n_history and detector.statistic() > 8.3:
            yield t - n_history
            detector = Focus(Gaussian())


def adwin(x: np.ndarray, n_history: int) -> Iterator[int]:
    from river.drift import ADWIN

    detector = ADWIN()
    for t, value in enumerate(x.tolist()):
        detector.update(value)
        if t >= n_history and detector.drift_detected:
            yield t - n_history


RARE: dict[str, Callable[[Generator, int], np.ndarray]] = {
    "0 or 1, at a rate of 0.5": lambda rng, n: 1.0 * (rng.random(n) < 0.5),
    "0 or 1, at a rate of 0.02": lambda rng, n: 1.0 * (rng.random(n) < 0.02),
    "counts with a mean of 0.1": lambda rng, n: 1.0 * rng.poisson(0.1, n),
    "counts with a mean of 2": lambda rng, n: 1.0 * rng.poisson(2, n),
    "lognormal": lambda rng, n: rng.lognormal(size=n),
}
Watch = Callable[[np.ndarray, int], Iterator[int]]


def count_alarms(watch: Watch, noise: str, n_history: int, n: int, seed: int) -> int:
    x = (NOISES | RARE)[noise](np.random.default_rng(seed), n_history + n)
    return len(list(watch(x, n_history)))


def rows_for_each_alarm(
    watch: Watch, noise: str, n_history: int, seeds: range, jobs: int, n: int = STREAM
) -> str:
    total = simulate(
        partial(count_alarms, watch, noise, n_history, n), seeds, jobs
    ).sum()
    return f"{float(f'{n * len(seeds) / total:.2g}'):,.0f}" if total else "none"


def delay(watch: Watch, noise: str, size: float, seed: int) -> int:
    """The rows of the new level that it takes, after a history of 1,000."""
    x = NOISES[noise](np.random.default_rng(seed), 1000 + HORIZON)
    x[1000:] += size * (-1) ** seed
    return next(watch(x, 1000), HORIZON) + 1


def accuracy(arguments: argparse.Namespace) -> Rows:
    seeds, jobs = arguments.seeds, arguments.jobs
    rows: Rows = []
    for noise in NOISES | RARE:
        row: dict[str, object] = {"noise": noise}
        for n_history in (200, 1000):
            row[f"rows for each false alarm, history {n_history:,}"] = (
                rows_for_each_alarm(ours, noise, n_history, fewer(seeds, 0.15), jobs)
            )
        for size in (1, 3) if noise in NOISES else ():
            delays = simulate(partial(delay, ours, noise, size), seeds, jobs)
            row[f"delay, shift of {size}"] = f"{delays.mean():.0f}"
        rows.append(row)
    return rows


def peers(arguments: argparse.Namespace) -> Rows:
    seeds, jobs = arguments.seeds, arguments.jobs
    rows: Rows = []
    for noise in NOISES:
        rows.append({"noise": noise})
        for name, watch in (
            ("changepoint-online, FOCuS", focus),
            ("river, ADWIN", adwin),
        ):
            rate = rows_for_each_alarm(watch, noise, 1000, seeds[:20], jobs)
            delays = simulate(partial(delay, watch, noise, 1), seeds[:100], jobs)
            rows[-1][name] = f"{rate} / {delays.mean():.0f}"
    return rows


def run_lengths(arguments: argparse.Namespace) -> Rows:
    rows: Rows = []
    for length, share in ((500, 8), (50_000, 4)):
        rows.append({"`run_length`": f"{length:,}"})
        seeds = arguments.seeds[: len(arguments.seeds) // share]
        for noise in ("normal", "t(5)", "AR(1) 0.9"):
            watch = partial(ours, run_length=length)
            rows[-1][noise] = rows_for_each_alarm(
                watch, noise, 1000, seeds, arguments.jobs, max(3 * length, STREAM)
            )
    return rows


def speed(arguments: argparse.Namespace) -> Rows:
    rng = np.random.default_rng(arguments.seed)
    monitor = (
        ChangeMonitor().fit(unit_ar(0.5, rng, 1000)).partial_fit(0.0).partial_fit([0.0])
    )
    rows: Rows = []
    for million in range(1, 11):
        x = unit_ar(0.5, rng, 10**6)
        start = time.perf_counter()
        for batch in np.split(x[:-10_000], 99):
            monitor.partial_fit(batch)
        middle = time.perf_counter()
        for value in x[-10_000:].tolist():
            monitor.partial_fit(value)
        end = time.perf_counter()
        if million in (1, 10):
            rows.append(
                {
                    "million rows so far": million,
                    "million rows a second, in batches": f"{0.99 / (middle - start):.1f}",
                    "microseconds for one number": f"{100 * (end - middle):.0f}",
                    "size of the pickle, MB": f"{len(pickle.dumps(monitor)) / 1e6:.1f}",
                }
            )
    return rows


REAL = {
    "rail": {"min_change": "10%", "holidays": "US"},
    "cash": {"min_change": "10%", "holidays": "GB-ENG"},
    "hourly": {},
    "monthly": {},
}
_PLANTS = 8  # in each series
_WITHIN = 14  # rows


def watch_real(name: str, number: int, share: float) -> tuple[int, int, float]:
    """After a history of this ``share``: the alarms, the rows, and the planted steps seen."""
    x = background(name, REPORTING, number)
    rng = np.random.default_rng(number)
    first = done = int(share * len(x))
    _, period, size, _ = DESIGNS[name]
    seen = []
    with warnings.catch_warnings(action="ignore"):
        monitor = ChangeMonitor(**REAL[name]).fit(x[:done])
        for row in np.sort(rng.integers(done, len(x) - _WITHIN, _PLANTS)):
            count = len(monitor.partial_fit(x[done:row]).alarms_)
            done, sign = row, rng.choice([-1, 1])
            factor = np.exp(sign * size * error_size(x, period))
            factor = 1 + 0.2 * sign if REAL[name] else factor
            planted = copy.deepcopy(monitor).partial_fit(
                factor * x[row : row + _WITHIN]
            )
            seen.append((planted.alarms_["jump"][count:] * sign > 0).any())
        return len(monitor.partial_fit(x[done:]).alarms_), len(x) - first, np.mean(seen)


def real(arguments: argparse.Namespace) -> Rows:
    """On the odd-numbered series; the constants were chosen on the even ones."""
    rows: Rows = []
    for name, share in [
        ("rail", 2 / 3),
        ("rail", 1 / 3),
        *((n, 2 / 3) for n in list(REAL)[1:]),
    ]:
        numbers = range(len(background_lines(name)[REPORTING::2]))
        trial = partial(watch_real, name, share=share)
        alarms, watched, seen = simulate(trial, numbers, arguments.jobs).T
        rows.append(
            {
                "series": f"{name} ({len(numbers)})",
                "history": "two thirds" if share > 0.5 else "one third",
                "alarms in 5,000 rows": f"{5000 * alarms.sum() / watched.sum():.1f}",
                f"planted steps seen within {_WITHIN} rows": f"{seen.mean():.2f}",
            }
        )
    return rows


def count_known(thresholds: list[float], x: np.ndarray) -> int:
    """The alarms in standard normal ``x``, with the model known."""
    monitor = ChangeMonitor(watch="both", period=None).fit(x[:2000])
    stream = monitor._stream
    stream.settings.thresholds[:] = thresholds
    stream.next_fit = stream.change_limit = 10 * len(x)
    model = stream.columns[0].model
    model.parameters[:] = WHITE_NOISE
    model.constants[_fields.CLUSTER_SHARE] = 0
    model.constants[_fields.SQUARES_VARIANCE] = _scores.NORMAL_SQUARES_VARIANCE
    model.ratio_factors[:] = 1 / x.clip(-_clipping.CLIP, _clipping.CLIP).var()
    return len(monitor.partial_fit(x[2000:]).alarms_)


def thresholds(arguments: argparse.Namespace) -> Rows:
    """The lines from the log of the run length to the thresholds."""
    x = np.random.default_rng(arguments.seed).normal(size=5 * 10**6)
    rows: Rows = []
    for name, levels, kinds in (
        ("_LEVEL_LINE", [5.5, 7.0, 8.5], [0, 0, 1e6, 1e6]),
        ("_VARIANCE_LINE", [4.0, 5.5, 7.0], [1e6, 1e6, 0, 0]),
    ):
        counts = [count_known(np.add(level, kinds), x) for level in levels]
        slope, offset = np.polyfit(np.log(len(x) / np.array(counts)), levels, 1)
        rows.append({"constant": name, "value": f"({offset:.2f}, {slope:.2f})"})
    return rows


def persistence(arguments: argparse.Namespace) -> Rows:
    """Of the shares that keep 3,000 rows for each early false alarm, take the quickest."""
    rows: Rows = []
    for share in (0.0, 0.05, 0.15):
        _scores._ERROR_SHARE = share
        rows.append({"_ERROR_SHARE": share})
        for noise in ("AR(1) 0.5", "AR(1) 0.9"):
            rows[-1][noise] = rows_for_each_alarm(
                ours, noise, 200, arguments.seeds, 1, 2000
            )
        for size in (1, 3):
            trial = partial(delay, ours, "AR(1) 0.9", size)
            rows[-1][f"delay, shift of {size}"] = simulate(
                trial, arguments.seeds, 1
            ).mean()
    return rows


TABLES = {
    "accuracy": accuracy,
    "peers": peers,
    "run_lengths": run_lengths,
    "real": real,
    "speed": speed,
}
CONSTANTS = {"thresholds": thresholds, "persistence": persistence}

if __name__ == "__main__":
    chosen = parse_arguments(__doc__, 400, TABLES | CONSTANTS)
    for name in chosen.tables or TABLES:
        rows = (TABLES | CONSTANTS)[name](chosen)
        report(f"monitor_{name}", rows, chosen.write and name in TABLES)
