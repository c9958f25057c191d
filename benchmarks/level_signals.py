"""Frequent, weak and recent shifts, beside the peers. Needs the bench extra."""

import argparse
from functools import partial
from typing import Any

import numpy as np
from _common import (
    Rows,
    changes,
    fewer,
    make_tables,
    simulate,
)
from _noises import arma
from _peers import Peer, peers_for

from skcpd import MOSUMTAVC, AutoSegmenter
from skcpd.datasets import make_level_signal
from skcpd.datasets._level_signals import SIGNALS
from skcpd.metrics import covering_score, to_change_points, to_labels

OURS = {"AutoSegmenter": AutoSegmenter(), "MOSUMTAVC": MOSUMTAVC()}
NO_CHANGE = {"no change": Peer(lambda x: [])}
MEASURES = {
    "covering": lambda labels, found: covering_score(
        labels, to_labels(found, len(labels))
    ),
    "exactly one": lambda labels, found: len(found) == 1,
    "exact rows": lambda labels, found: np.array_equal(found, to_change_points(labels)),
}
EXACT = ("recent", "pulse")
SHOWN = ("blocks", "mix", "teeth10", "stairs10", "dense_ar", "weak", "weak_ar9", *EXACT)


def score(detectors: dict[str, Any], name: str, measure: str, seed: int) -> list[float]:
    x, labels = make_level_signal(name, random_state=seed)
    return [MEASURES[measure](labels, changes(d, x)) for d in detectors.values()]


def signal_noise(name: str, rng: np.random.Generator, n: int) -> np.ndarray:
    phi, deviation = SIGNALS[name].autocorrelation, SIGNALS[name].deviation
    return deviation * np.sqrt(1 - phi**2) * arma([phi], [])(rng, n)


def signals(arguments: argparse.Namespace) -> Rows:
    seeds, rows = fewer(arguments.seeds, 0.3), []
    for name in SHOWN:
        signal = SIGNALS[name]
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
            partial(score, detectors, name, measure), seeds, arguments.jobs
        ).mean(axis=0)
        cells = {k: f"{mean:.2f}" for k, mean in zip(detectors, means, strict=True)}
        rows.append({"signal": f"`{name}`", "measure": measure, **cells})
    return rows


if __name__ == "__main__":
    make_tables(__doc__, signals)
