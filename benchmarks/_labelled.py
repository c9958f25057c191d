"""The labelled collections of real series, each as `compare` takes it."""

from typing import Any

import numpy as np
from _common import data_folder

from skcpd.datasets import load_tcpd
from skcpd.metrics import to_labels

Collection = dict[str, tuple[Any, Any]]


def labelled(folder: str) -> Collection:
    return load_tcpd(data_folder() / folder)


def turing_univariate() -> Collection:
    """Without the simulated series that served to check the annotators."""
    return {
        name: (X, y)
        for name, (X, y) in labelled("tcpd").items()
        if X.ndim == 1 and not name.startswith("quality_control")
    }


def waveforms() -> Collection:
    folder = data_folder() / "waveforms"
    found = {}
    for line in (folder / "desc.txt").read_text().split():
        name, _, *points = line.split(",")
        x = np.loadtxt(folder / f"{name}.txt")
        found[name] = x, to_labels([int(each) for each in points if each], len(x))
    return found
