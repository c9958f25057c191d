"""ruptures, skchange and fastcpd on M1 to M6. Needs the bench extra."""

import argparse
from functools import partial

import _peers
from _common import MODELS, Rows, fewer, make_tables
from _peers import Peer
from false_alarms import NOISES
from mean_shifts import measure, summary

# Each search with its share of the runs. None stands for a calibration to each noise.
SEARCHES: dict[str, tuple[_peers.Search | None, float]] = {
    "ruptures, noise variance, BIC": (_peers.ruptures_independent, 1),
    "ruptures, long-run variance, BIC": (_peers.ruptures_long_run, 1),
    "skchange, calibrated on the true noise": (None, 1),
    "fastcpd, mean model, MBIC": (partial(_peers.fastcpd_mean, criterion="MBIC"), 1),
    "fastcpd, AR(1) model, MBIC": (partial(_peers.fastcpd_ar, criterion="MBIC"), 1),
    "fastcpd, AR(1) model, BIC": (_peers.fastcpd_ar, 0.2),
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


if __name__ == "__main__":
    make_tables(__doc__, peers)
