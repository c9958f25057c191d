"""The signals of make_level_signal, power against the size of a shift, and well_log.

Needs the bench extra, and SKCPD_DATA for well_log.
"""

import argparse
from functools import partial
from typing import Any

import numpy as np
from _common import (
    MAIN_DETECTORS,
    Rows,
    changes,
    data_folder,
    fewer,
    make_tables,
    simulate,
)
from _noises import NOISES, arma
from _peers import Peer, peers_for

from skcpd.datasets import load_tcpd, make_level_signal
from skcpd.datasets._level_signals import SIGNALS
from skcpd.metrics import covering_score, f1_score, to_change_points, to_labels

OURS = {cls.__name__: cls() for cls in MAIN_DETECTORS}
NO_CHANGE = {"no change": Peer(lambda x: [])}
MEASURES = {
    "covering": lambda labels, found: covering_score(
        labels, to_labels(found, len(labels))
    ),
    "exactly one": lambda labels, found: len(found) == 1,
    "exact rows": lambda labels, found: np.array_equal(found, to_change_points(labels)),
}
EXACT = ("recent", "recent_after_old", "twelve_rows", "pulse")
SHIFT_SIZES = {
    "M1": [0, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5],
    "M3": [0, 0.4, 0.6, 0.8, 1.0, 1.2, 1.6, 2.0],
}


def score(detectors: dict[str, Any], name: str, measure: str, seed: int) -> list[float]:
    x, labels = make_level_signal(name, random_state=seed)
    return [MEASURES[measure](labels, changes(d, x)) for d in detectors.values()]


def signal_noise(name: str, rng: np.random.Generator, n: int) -> np.ndarray:
    phi, deviation = SIGNALS[name].autocorrelation, SIGNALS[name].deviation
    return deviation * np.sqrt(1 - phi**2) * arma([phi], [])(rng, n)


def signals(arguments: argparse.Namespace) -> Rows:
    rows = []
    for name, signal in SIGNALS.items():
        measure = "exact rows" if name in EXACT else "covering"
        if name.startswith("weak"):
            measure = "exactly one"
        peers = peers_for(
            partial(signal_noise, name),
            signal.n_samples,
            signal.autocorrelation > 0,
            # Large shifts need no power, so the stricter penalty serves a peer better.
            "MBIC" if name in EXACT else "BIC",
        )
        detectors = OURS | peers | NO_CHANGE
        means = simulate(
            partial(score, detectors, name, measure), arguments.seeds, arguments.jobs
        ).mean(axis=0)
        cells = dict(zip(detectors, means, strict=True))
        rows.append({"signal": f"`{name}`", "measure": measure, **cells})
    return rows


def detected(detectors: dict[str, Any], model: str, seed: int) -> list[list[bool]]:
    noise = NOISES[model](np.random.default_rng(seed), 1000)
    series = [noise + size * (np.arange(1000) >= 500) for size in SHIFT_SIZES[model]]
    return [[len(changes(d, x)) > 0 for d in detectors.values()] for x in series]


def power_curves(arguments: argparse.Namespace) -> Rows:
    """The accuracy page draws this table, so that its build needs no peer."""
    seeds, rows = fewer(arguments.seeds, 0.4), []
    for model, sizes in SHIFT_SIZES.items():
        detectors = OURS | peers_for(NOISES[model], 1000, model != "M1")
        rates = simulate(partial(detected, detectors, model), seeds, arguments.jobs)
        rows += [
            {"noise": model, "shift": size, **dict(zip(detectors, means, strict=True))}
            for size, means in zip(sizes, rates.mean(axis=0), strict=True)
        ]
    return rows


def well_log(arguments: argparse.Namespace) -> Rows:
    x, labels = load_tcpd(data_folder() / "tcpd")["well_log"]
    found = {name: changes(d, x) for name, d in (OURS | NO_CHANGE).items()}
    return [
        {
            "answer": name,
            "changes": len(points),
            "covering": covering_score(labels, to_labels(points, len(x))),
            "F1": f1_score(labels, to_labels(points, len(x))),
        }
        for name, points in found.items()
    ]


if __name__ == "__main__":
    make_tables(__doc__, signals, power_curves, well_log)
