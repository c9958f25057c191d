"""AutoSegmenter, X-13 and the Python peers on real series with one planted step.

The step multiplies the series from a row in its middle 60%. Its size is in standard
deviations of the one-step errors of an autoregression of the logarithms. The constants
of the model were chosen on the even-numbered series, and so are the settings of the others
here. The table has the odd ones. Needs SKCPD_DATA, the bench extra, and the program
x13as_ascii of conda-forge's package x13as.
"""

import argparse
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from _common import Rows, background_lines, fewer, parse_arguments, report, simulate

from skcpd import AutoSegmenter

TUNING, REPORTING = 0, 1
# X-13 takes no daily or hourly rows.
PEERS = ("X-13", "ruptures", "skchange", "fastcpd")


class Design(NamedTuple):
    frequency: str
    period: int
    size: float
    margin: int
    """The rows by which a change that counts as found may be off."""


DESIGNS = {
    "yearly": Design("YS", 1, 5.0, 0),
    "quarterly": Design("QS", 4, 4.0, 1),
    "monthly": Design("MS", 12, 4.0, 1),
    "cash": Design("D", 7, 1.5, 3),
    "rail": Design("D", 7, 1.0, 3),
    "hourly": Design("h", 24, 5.0, 2),
}


def background(name: str, half: int, seed: int) -> pd.Series:
    """A series of one half of a collection; consecutive seeds go through them all."""
    lines = background_lines(name)[half::2]
    order = np.random.default_rng(0).permutation(len(lines))
    key, start, text = lines[order[seed % len(lines)]]
    values = np.array(text.split(), dtype=float)
    dates = pd.date_range(start, periods=len(values), freq=DESIGNS[name].frequency)
    return pd.Series(values, dates, name=key)


def error_size(x: pd.Series, period: int) -> float:
    """The standard deviation of the one-step errors of the logarithms."""
    logs, n = np.log(x.to_numpy()), len(x)
    lags = sorted({1, 2, 3, period, period + 1})
    past = [logs[lags[-1] - lag : -lag] for lag in lags]
    table = np.column_stack([logs[lags[-1] :], np.ones(n - lags[-1]), *past])
    table = table[~np.isnan(table).any(axis=1)]
    return np.sqrt(np.linalg.lstsq(table[:, 1:], table[:, 0])[1].item() / len(table))


def with_step(name: str, half: int, seed: int) -> tuple[pd.Series, int]:
    """A background with its step, and the step's row."""
    x, design = background(name, half, seed), DESIGNS[name]
    n, error = len(x), error_size(x, design.period)
    rng = np.random.default_rng(seed)
    row = int(rng.integers(0.2 * n, 0.8 * n))
    step = rng.choice([-1, 1]) * design.size * error
    return x * np.exp(step * (np.arange(n) >= row)), row


def judge(steps: np.ndarray, row: int, name: str) -> list[bool]:
    """Whether the planted step is found, and whether another step is reported."""
    is_near = np.abs(steps - row) <= DESIGNS[name].margin
    return [is_near.any(), not is_near.all()]


def outcome(name: str, half: int, seed: int) -> list[bool]:
    """AutoSegmenter's steps are its tested changes of level."""
    x, row = with_step(name, half, seed)
    changes = AutoSegmenter().fit(x).changes_
    steps = changes.query("kind == 'level' and p_value.notna()")["position"].to_numpy()
    return judge(steps, row, name)


def peer_outcomes(
    name: str, peer: str, settings: list[Any], half: int, seed: int
) -> list[list[bool]]:
    import _step_peers

    (x, row), period = with_step(name, half, seed), DESIGNS[name].period
    if peer == "X-13":
        answers = (_step_peers.x13_steps(x, period, each) for each in settings)
    else:
        answers = _step_peers.peer_steps(x, period, peer, settings)
    return [judge(steps, row, name) for steps in answers]


def best_setting(name: str, peer: str, seeds: range, jobs: int) -> Any:
    """The one whose share found most exceeds its share with another step."""
    # Other scripts take the series from here, and need no peer.
    import _step_peers

    period = DESIGNS[name].period
    settings = (
        _step_peers.x13_settings(period)
        if peer == "X-13"
        else _step_peers.settings(peer, period)
    )
    trial = partial(peer_outcomes, name, peer, settings, TUNING)
    found, others = simulate(trial, seeds, jobs).mean(axis=0).T
    return settings[np.argmax(found - others)]


def planted(arguments: argparse.Namespace) -> tuple[Rows, Rows]:
    """The table of the outcomes, and that of the peers' settings."""
    rows: Rows = []
    chosen: Rows = []
    for name, design in DESIGNS.items():
        is_short = design.frequency.endswith("S")
        seeds = fewer(arguments.seeds, 1 if is_short else 0.25)
        trials = {"AutoSegmenter": partial(outcome, name, REPORTING)}
        chosen.append({"collection": name})
        for peer in PEERS if is_short else PEERS[1:]:
            setting = best_setting(name, peer, fewer(seeds, 0.4), arguments.jobs)
            chosen[-1][peer] = str(setting)
            trials[peer] = partial(peer_outcomes, name, peer, [setting], REPORTING)
        rows.append(
            {
                "collection": name,
                "series": len(background_lines(name)[REPORTING::2]),
                "runs": len(seeds),
                "step": f"{design.size:g}",
                "margin": design.margin,
            }
        )
        for entrant, trial in trials.items():
            shares = simulate(trial, seeds, arguments.jobs).mean(axis=0).ravel()
            rows[-1][entrant] = "{:.2f} / {:.2f}".format(*shares)
        rows[-1]["no change"] = "0.00 / 0.00"
        print(rows[-1], chosen[-1], flush=True)
    return rows, chosen


if __name__ == "__main__":
    options = parse_arguments(__doc__, runs=400)
    outcomes, settings = planted(options)
    report("planted", outcomes, options.write)
    report("planted_settings", settings, options.write)
