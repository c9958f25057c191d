"""Time each cost against its fastest peer, on 100,000 rows with nine changes.

skcpd runs SeededBinarySegmentation at its defaults, calibration included. A peer is
given the best of several penalties where its default is wrong. Each entrant runs in a
process of its own, which is stopped when it takes too long. Needs the bench extra.
"""

import multiprocessing
import time
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
import ruptures_rs
from _common import parse_arguments, report
from _cost_cases import KINDS, cost_of, make_series
from skchange import detectors, interval_scorers

from skcpd import SeededBinarySegmentation

Search = Callable[[np.ndarray, float], Any]
"""Takes the series and a multiple of the peer's usual penalty."""
N, MULTIPLES, MARGIN = 100_000, (1, 3, 10), 100
PATIENCE = 10.0  # seconds for one fit, compilation included
arguments = parse_arguments(__doc__, runs=7)


def binseg(model: str, prepare: Callable = np.asarray, **params: Any) -> Search:
    def search(X: np.ndarray, multiple: float) -> list[int]:
        fitted = ruptures_rs.Binseg(model, params=params or None).fit(prepare(X))
        return fitted.predict(pen=3 * multiple * X[0].size * np.log(len(X)))[:-1]

    return search


def skchange(name: str, cost: str) -> dict[str, Search]:
    def search(X: np.ndarray, multiple: float) -> np.ndarray:
        score = interval_scorers.CostChangeScore(getattr(interval_scorers, cost)())
        detector = getattr(detectors, name)(score, penalty_scale=float(multiple))
        return detector.fit_predict(X.reshape(len(X), -1))

    return {f"skchange {name}": search}


def with_ones(X: np.ndarray) -> np.ndarray:
    return np.column_stack([X, np.ones(len(X))])


RS = "ruptures-rs Binseg"
# Of the searches of ruptures-rs, skchange and fastcpd, the fastest that was right.
PEERS: dict[str, dict[str, Search]] = {
    "mean": {RS: binseg("l2")},
    "median": skchange("SeededBinarySegmentation", "L1Cost"),
    "variance": {RS: binseg("normal")},
    "meanvar": {RS: binseg("normal")},
    "covariance": {RS: binseg("normal")},
    "linear": skchange("SeededBinarySegmentation", "LinearTrendCost"),
    "ar": {RS: binseg("ar", order=2)},
    "regression": {RS: binseg("linear", with_ones)},
    "poisson": skchange("MovingWindow", "PoissonCost"),
    "rank": {RS: binseg("rank")},
    # None was right in time; ruptures needs the whole matrix of the kernel, 80 GB here.
    "kernel": {},
}


def ours(kind: str) -> Search:
    return lambda X, _: SeededBinarySegmentation(cost_of(kind)).fit(X).change_points_


def time_entrant(
    kind: str, name: str, n: int, n_changes: int, pipe: Connection
) -> None:
    """Send the seconds and the answer of every fit; then None."""
    warnings.simplefilter("ignore")
    X, labels = make_series(kind, n, n_changes, arguments.seed)
    truth = np.flatnonzero(np.diff(labels)) + 1
    search = PEERS[kind].get(name) or ours(kind)

    def is_right(multiple: float) -> bool:
        start = time.perf_counter()
        points = np.sort(search(X, multiple))
        seconds = time.perf_counter() - start
        right = len(points) == len(truth) and (np.abs(points - truth) <= MARGIN).all()
        # skcpd is timed on its one answer, which the table reports.
        right = bool(right) or name == "skcpd"
        pipe.send((seconds, right))
        return right

    if (multiple := next(filter(is_right, MULTIPLES), None)) is not None:
        start = time.perf_counter()
        for _ in range(arguments.runs):
            if time.perf_counter() - start < PATIENCE / 4:
                is_right(multiple)
    pipe.send(None)


def milliseconds(kind: str, name: str, n: int = N, n_changes: int = 9) -> float | str:
    """The median time of the right answers, or why there is none."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(
        target=time_entrant, args=(kind, name, n, n_changes, sender)
    )
    process.start()
    sender.close()
    seconds, outcome = [], f"over {PATIENCE:.0f} s"
    while receiver.poll(PATIENCE):
        if (message := receiver.recv()) is None:
            outcome = "wrong"
            break
        seconds += [message[0]] if message[1] else []
    process.kill()
    process.join()
    # The first right answer may have included compilation.
    return 1e3 * float(np.median(seconds[1:] or seconds)) if seconds else outcome


def changes_found(kind: str) -> int:
    return len(ours(kind)(make_series(kind, N, 9, arguments.seed)[0], 1))


def show(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:,.1f}"


rows = []
for kind in KINDS:
    own = milliseconds(kind, "skcpd")
    peers = {name: milliseconds(kind, name) for name in PEERS[kind]}
    right = {name: ms for name, ms in peers.items() if isinstance(ms, float)}
    fastest = min(right, key=right.__getitem__, default=None)
    print(kind, {name: show(ms) for name, ms in peers.items()}, flush=True)
    rows.append(
        {
            "cost": kind,
            "skcpd, ms": show(own),
            "changes found": changes_found(kind),
            "fastest right peer": fastest or "none",
            "its ms": show(right[fastest]) if fastest else "",
            "ratio": f"{own / right[fastest]:#.2g}"
            if fastest and isinstance(own, float)
            else "",
            "no change, 100,000 rows": show(milliseconds(kind, "skcpd", N, 0)),
            "no change, 1,000,000 rows": show(milliseconds(kind, "skcpd", 10 * N, 0)),
        }
    )
report("costs_speed", rows, arguments.write)
