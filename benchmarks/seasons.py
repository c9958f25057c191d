"""Whether SeasonalAdjuster invents a yearly season, or echoes a step, on two cycles."""

from functools import partial

import numpy as np
import pandas as pd
from _common import parse_arguments, report, simulate

from skcpd import MOSUMTAVC
from skcpd.preprocessing import SeasonalAdjuster

DAYS = pd.date_range("2020", periods=800)
MARGIN = 40
SEASONS = {
    "none": lambda wave: 0 * wave,
    "a sine of amplitude 3": lambda wave: 3 * wave,
    "a square wave of amplitude 2": lambda wave: 2 * np.sign(wave),
}


def trial(season: str, step: float, seed: int) -> list[bool]:
    rng = np.random.default_rng(seed)
    rows = np.arange(len(DAYS))
    point = rng.integers(80, 720)
    plain = rng.normal(size=len(rows)) + step * (rows >= point)
    wave = np.sin(2 * np.pi * (rows / 365.25 + rng.random()))
    adjuster = SeasonalAdjuster()
    adjusted = adjuster.fit_transform(pd.Series(plain + SEASONS[season](wave), DAYS))
    found = [MOSUMTAVC().fit(x).change_points_ for x in (adjusted, plain)]
    is_false = [(np.abs(points - point) > MARGIN).any() for points in found]
    return [365.25 in adjuster.periods_, *is_false]


if __name__ == "__main__":
    arguments = parse_arguments(__doc__, runs=100)
    columns = ["year removed", "false change", "false change without a season"]
    table = []
    for season in SEASONS:
        for step in (1, 4):
            outcomes = simulate(
                partial(trial, season, step), arguments.seeds, arguments.jobs
            )
            shares = [f"{share:.0%}" for share in outcomes.mean(axis=0)]
            table.append(
                {"season": season, "step": step}
                | dict(zip(columns, shares, strict=True))
            )
    report("seasons", table, arguments.write)
