"""ruptures, skchange and fastcpd on M1 to M6 and on real series.

Needs the bench extra, and SKCPD_DATA for the real series.
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import _peers
import fastcpd
import numpy as np
import pandas as pd
import ruptures
import ruptures_rs
from _common import MODELS, Rows, changes, data_folder, fewer, make_tables, with_error
from _peers import Peer
from false_alarms import NOISES
from mean_shifts import DEFAULTS, INDEPENDENT, measure, summary
from skchange.detectors import PELT, MovingWindow
from skchange.interval_scorers import L1Cost, L2Cost, LinearTrendCost

from skcpd import AutoSegmenter
from skcpd.datasets import load_tcpd
from skcpd.metrics import covering_score, f1_score, to_labels

# Each search with its share of the runs. None stands for a calibration to each noise.
SEARCHES: dict[str, tuple[_peers.Search | None, float]] = {
    "ruptures, noise variance, BIC": (_peers.ruptures_independent, 1),
    "ruptures, long-run variance, BIC": (_peers.ruptures_long_run, 1),
    "skchange, calibrated on the true noise": (None, 1),
    "fastcpd, mean model, MBIC": (partial(_peers.fastcpd_mean, criterion="MBIC"), 1),
    "fastcpd, AR(1) model, MBIC": (partial(_peers.fastcpd_ar, criterion="MBIC"), 1),
    "fastcpd, AR(1) model, BIC": (_peers.fastcpd_ar, 0.2),
}
# On a standardised real series, each peer may choose its model and its penalty, which
# is one of these times the logarithm of the length.
PENALTIES = 2.0 ** np.arange(-4, 4.1, 0.5)


def with_time(x: np.ndarray) -> np.ndarray:
    return np.column_stack([x, np.ones(len(x)), np.linspace(-1, 1, len(x))])


MODELS_OF_PEERS: dict[str, list[Callable[[np.ndarray, float], Any]]] = {
    "ruptures": [
        lambda x, pen: ruptures.KernelCPD("linear").fit(x).predict(pen=pen)[:-1],
        lambda x, pen: ruptures.KernelCPD("rbf").fit(x).predict(pen=pen)[:-1],
        # The compiled port of ruptures, which is fast enough for a grid.
        lambda x, pen: (
            ruptures_rs.Pelt("linear", min_size=3, jump=1)
            .fit(with_time(x))
            .predict(pen=pen)[:-1]
        ),
    ],
    "skchange": [
        *(
            lambda x, pen, cost=cost: PELT(cost(), penalty=pen).fit_predict(x[:, None])
            for cost in (L2Cost, L1Cost, LinearTrendCost)
        ),
        lambda x, pen: MovingWindow(penalty=pen).fit_predict(x[:, None]),
    ],
    "fastcpd": [
        lambda x, pen: (
            fastcpd.detect_mean(x, beta=pen, variance_estimation=np.eye(1)).cp_set
        ),
        lambda x, pen: fastcpd.detect_lm(with_time(x), beta=pen, cp_only=True).cp_set,
        lambda x, pen: fastcpd.detect_ar(x, 1, beta=pen, cp_only=True).cp_set,
    ],
}


def peers(arguments: argparse.Namespace) -> Rows:
    rows = []
    for name, (search, share) in SEARCHES.items():
        seeds, measures = fewer(arguments.seeds, share), {}
        for model in MODELS:
            peer = Peer(search or _peers.skchange_calibrated(NOISES[model], 1000))
            measures[model] = measure(peer, model, seeds, arguments.jobs)
        rows.append(summary(name, seeds, measures))
    return rows


def scores(detector: Any, series: list[tuple[np.ndarray, Any]]) -> np.ndarray:
    """The covering and F1 of each series."""
    labelled = [(y, to_labels(changes(detector, x), len(x))) for x, y in series]
    return np.array([[covering_score(*pair), f1_score(*pair)] for pair in labelled])


def standardised(model: Callable[..., Any], penalty: float, x: np.ndarray) -> Any:
    return model((x - x.mean()) / x.std(), penalty * np.log(len(x)))


def left_out(models: list[Any], series: list[tuple[np.ndarray, Any]]) -> np.ndarray:
    """Each series' scores under the setting that covers the other series best."""
    grid = np.array(
        [
            scores(Peer(partial(standardised, model, penalty)), series)
            for model in models
            for penalty in PENALTIES
        ]
    )
    coverings = grid[:, :, 0]
    best = (coverings.sum(axis=1, keepdims=True) - coverings).argmax(axis=0)
    return grid[best, range(len(series))]


def real_series(arguments: argparse.Namespace) -> Rows:
    rows: dict[str, dict[str, object]] = {}
    for collection, folder in (("Turing", "tcpd"), ("crime", "crime")):
        series = [
            (pd.Series(X).to_numpy(float), y)
            for name, (X, y) in load_tcpd(data_folder() / folder).items()
            if X.ndim == 1 and not name.startswith("quality_control")
        ]
        answers = {"no change": scores(Peer(lambda x: []), series)}
        for name, models in MODELS_OF_PEERS.items():
            answers[f"{name}, left out"] = left_out(models, series)
        for name, (detector, _) in (DEFAULTS | INDEPENDENT).items():
            answers[name] = scores(detector, series)
        auto = answers.pop(AutoSegmenter.__name__)
        for name, values in answers.items():
            rows.setdefault(name, {"answer": name}).update(
                {
                    f"{collection}: covering": with_error(values[:, 0]),
                    f"{collection}: F1": with_error(values[:, 1]),
                    f"{collection}: lead": with_error(
                        auto[:, 0] - values[:, 0], signed=True
                    ),
                }
            )
    return list(rows.values())


if __name__ == "__main__":
    make_tables(__doc__, peers, real_series)
