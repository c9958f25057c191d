"""Set again each constant that was set by simulation, and print it beside the one in use.

A constant has a list of values, from the most powerful to the most cautious, and limits
on how often the detector may err on certain series. It takes the first value that keeps
to them all, with the other constants as they are. Neighbouring values often differ by
less than the error of the simulation, so expect a step either way on other seeds. The
limits state the balance of false alarms and power that was chosen; they derive from nothing.
Those on real series take the even-numbered ones of planted.py, and need SKCPD_DATA.
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import planted
import seasons
from _common import changes, parse_arguments
from _noises import NOISES, unit_ar
from joblib import Parallel, delayed
from kinds import found_and_invented

from skcpd import (
    MOSUMTAVC,
    AutoSegmenter,
    SeededBinarySegmentation,
    change_at,
)
from skcpd._algorithms._core._sums import prefix_sums
from skcpd._algorithms._noise._noise import Noise
from skcpd._algorithms._selection._shifts import ShiftTest
from skcpd._model import _unit_root
from skcpd.datasets import make_level_signal

Error = Callable[[int], float]
"""How wrong the answer is on the series of a seed, from 0 to 1."""


class Constant(NamedTuple):
    module: str
    values: list[Any]
    limits: dict[str, tuple[Error, float]]


def alarm(detector: Any, noise: str, n: int, seed: int) -> bool:
    return len(changes(detector, NOISES[noise](np.random.default_rng(seed), n))) > 0


def alarms(noise: str, n: int, limit: float, detector: Any = None) -> dict[str, Any]:
    detector = detector or MOSUMTAVC()
    error = partial(alarm, detector, noise, n)
    return {f"false alarms of {detector} in {n} rows of {noise}": (error, limit)}


def uncovered(detector: Any, signal: str, seed: int) -> float:
    x, labels = make_level_signal(signal, random_state=seed)
    with warnings.catch_warnings(action="ignore"):
        return 1 - detector.fit(x).score(x, labels)


def shortfall(signal: str, limit: float, detector: Any = None) -> dict[str, Any]:
    detector = detector or MOSUMTAVC()
    error = partial(uncovered, detector, signal)
    return {f"1 less the covering of {detector} on {signal}": (error, limit)}


def missed_counts(seed: int) -> bool:
    x = np.random.default_rng(seed).poisson(np.repeat([3.3, 1.1], [56, 22]))
    return len(changes(MOSUMTAVC(), x)) == 0


def silent_walk(seed: int) -> bool:
    walk = NOISES["limit: random walk"](np.random.default_rng(seed), 1000)
    with warnings.catch_warnings(record=True, action="always") as caught:
        SeededBinarySegmentation("linear").fit(walk)
    return not caught


def invented(seed: int) -> bool:
    return found_and_invented(seed)[1]


def change_in_a_line(seed: int) -> bool:
    rng = np.random.default_rng(seed)
    x = np.linspace(0, 2 * 25 ** rng.random(), 200) + unit_ar(0.5, rng, 200)
    return len(changes(AUTO, x)) > 0


def tested_in_a_walk(drift: float, n: int, seed: int) -> bool:
    walk = np.random.default_rng(seed).normal(drift, size=n).cumsum()
    return AutoSegmenter().fit(walk).changes_["p_value"].notna().any()


def variance_in_growth(seed: int) -> bool:
    """The noise grows with a line that crosses zero, so logarithms cannot even it out."""
    sizes = np.linspace(1, 4, 300)
    x = 3 * sizes - 6 + sizes * np.random.default_rng(seed).normal(size=300)
    return (AutoSegmenter().fit(x).changes_["kind"] == "variance").any()


def smooth(noise: str, n: int, seed: int) -> bool:
    """Whether the noise seems to have a unit root; the check needs no fit."""
    return _unit_root.has_unit_root(
        NOISES[noise](np.random.default_rng(seed), n)[None], 1, 1.0
    )


def unit_roots(noise: str, n: int, limit: float) -> dict[str, Any]:
    return {f"{n} rows of {noise} with a unit root": (partial(smooth, noise, n), limit)}


def planted_error(name: str, is_miss: bool, seed: int) -> bool:
    found, others = planted.outcome(name, planted.TUNING, seed)
    return not found if is_miss else others


def misses(name: str, limit: float) -> dict[str, Any]:
    return {
        f"missed steps in {name} series": (partial(planted_error, name, True), limit)
    }


def others(name: str, limit: float) -> dict[str, Any]:
    return {
        f"other steps in {name} series": (partial(planted_error, name, False), limit)
    }


def placebo(name: str, field: str, seed: int) -> bool:
    x = planted.background(name, planted.TUNING, seed)
    _, row = planted.with_step(name, planted.TUNING, seed)
    return change_at(x, x.index[row])[field] < 0.05


def placebos(name: str, field: str, limit: float) -> dict[str, Any]:
    label = f"{field} under 0.05 at a random date in {name} series"
    return {label: (partial(placebo, name, field), limit)}


def missed_year(seed: int) -> bool:
    with warnings.catch_warnings(action="ignore"):
        return not seasons.trial("a sine of amplitude 3", 4, seed)[0]


AUTO = AutoSegmenter()
PENALTIES = "skcpd._model._penalties"
TREND = "skcpd._model._trend_selection"
VARIANCE = "skcpd._model._variance_changes"
UNIT_ROOT = "skcpd._model._unit_root"
INVENTED = {"mixtures with an invented step": (invented, 0.03)}
WALK = {"tested changes in a walk": (partial(tested_in_a_walk, 0.0, 200), 0.075)}
MEMORY = "skcpd._algorithms._noise._memory"
NOISE = "skcpd._algorithms._noise._noise"
LENGTH = "skcpd._algorithms._selection._description_length"
TEST = "skcpd._algorithms._selection._significance"
PENALTY = "skcpd._algorithms._selection._calibration"
RAMPS = "skcpd._algorithms._selection._ramps"
SLOW_NOISE = "limit: ARMA(1,1) 0.95, -0.8"
LONG_MEMORY_NOISE = "long memory, d = 0.3"
CONSTANTS = {
    "_LAG_PENALTY": Constant(MEMORY, [5.0, 4.0, 3.0, 2.0], alarms("M4", 60, 0.06)),
    "_LONG_MEMORY_PENALTY": Constant(
        MEMORY, [10, 8, 6, 4], alarms(LONG_MEMORY_NOISE, 1_000, 0.09)
    ),
    "_SLOW_PENALTY": Constant(
        MEMORY, [13.5, 11, 8.5, 6], alarms(SLOW_NOISE, 200, 0.19)
    ),
    # A walk is no source of false alarms, so it is as cheap as weak shifts allow.
    "_WALK_PENALTY": Constant(MEMORY, [5, 10, 20, 30], shortfall("weak", 0.085)),
    "_PERSISTENCE_CREDIT": Constant(
        MEMORY, [2.75, 3.0, 3.25, 3.5], alarms("M3", 60, 0.05) | alarms("M4", 60, 0.06)
    ),
    "_LIST_PENALTY": Constant(
        LENGTH, [5, 11, 17, 23], alarms("M3", 60, 0.04) | alarms("M3", 200, 0.04)
    ),
    "_MAX_VARIANCE_SAVING": Constant(
        LENGTH, [0, 4, 8, 16], {"misses of a fall in counts": (missed_counts, 0.16)}
    ),
    "_SHORT_WINDOW": Constant(
        "skcpd._algorithms._selection._find_shifts",
        [4, 8, 16, 32],
        shortfall("mix", 0.165) | shortfall("teeth10", 0.26),
    ),
    "_TAIL_WEIGHT": Constant(
        TEST,
        [1.8, 3.6, 5.4, 7.2],
        alarms("chi-square, 2 degrees", 1000, 0.055) | alarms("M2", 1000, 0.05),
    ),
    "_CLUSTERING_WEIGHT": Constant(
        NOISE,
        [0, 12, 24, 48],
        alarms("M6", 1000, 0.04) | alarms("GARCH(1,1) 0.15, 0.8", 200, 0.045),
    ),
    "_DRIFT_ROWS": Constant(
        NOISE,
        [10, 14, 18, 22],
        {"walks under lines without a warning": (silent_walk, 0.02)},
    ),
    "_PERSISTENCE_SHARE": Constant(
        PENALTY,
        [0, 0.5, 1, 2],
        alarms(LONG_MEMORY_NOISE, 1_000, 0.09, SeededBinarySegmentation("median")),
    ),
    "_RAMP_PENALTY": Constant(
        RAMPS, [0, 3, 6, 9], alarms("limit: random walk", 200, 0.06)
    ),
    "_SPAN_PENALTY": Constant(RAMPS, [0, 7.5, 15, 22.5], shortfall("stairs10", 0.035)),
    "_SCAN_INFLATION": Constant(
        "skcpd._algorithms._selection._refine", [0, 2, 4, 8], shortfall("teeth10", 0.27)
    ),
    "_BREAK_PENALTY": Constant(
        PENALTIES, [-4.3, -2.3, -0.3, 1.7], others("yearly", 0.17)
    ),
    "_LOCATION_PENALTY": Constant(
        PENALTIES, [2.0, 2.6, 3.2], others("quarterly", 0.16)
    ),
    "_FEWEST_PLACES": Constant(
        PENALTIES,
        [20, 30, 40, 50, 60],
        {
            "tested changes in 20 rows of growth": (
                partial(tested_in_a_walk, 0.7, 20),
                0.15,
            )
        },
    ),
    "_FURTHER_BREAKS": Constant(PENALTIES, [0, 1, 2], others("quarterly", 0.16)),
    "_DURATION_PENALTY": Constant(PENALTIES, [0, 1.5, 3], others("monthly", 0.15)),
    "OUTLIER_PENALTY": Constant(PENALTIES, [11, 17, 23], misses("quarterly", 0.31)),
    "_STOCHASTIC_PENALTY": Constant(TREND, [(8, 1.5), (2, 1.5), (-4, 1.5)], WALK),
    "_LINES_PENALTY": Constant(TREND, [(3, 0), (3, 1.3), (3, 2.6)], WALK),
    "_BEND_PENALTY": Constant(TREND, [0, 4, 8], WALK),
    "_EXTRA_IN_SEASON": Constant(TREND, [1, 5, 9, 13], others("monthly", 0.15)),
    "_EXTRA_ON_SLOPE": Constant(
        TREND, [0, 4.5, 9], {"changes in a line": (change_in_a_line, 0.06)}
    ),
    "_EXTRA_CREDIT": Constant(TREND, [0, 2, 3.5, 5], shortfall("stairs10", 0.1, AUTO)),
    "_EXTRA_IF_PERSISTENT": Constant(TREND, [0, 4, 8, 12], INVENTED),
    "_CLUSTER_CREDIT": Constant(
        VARIANCE, [0, 0.4, 0.8, 1.2], alarms("GARCH(1,1) 0.15, 0.8", 200, 0.15, AUTO)
    ),
    "_LEVEL_CREDIT": Constant(
        VARIANCE,
        [1, 1.75, 2.5, 3.25],
        {"changes of variance in noisy growth": (variance_in_growth, 0.015)},
    ),
    "_RARE_SHARE": Constant(
        UNIT_ROOT, [0.75, 0.65, 0.55, 0.45], unit_roots("M3", 200, 0.025)
    ),
    "_DRIFT_RATIO": Constant(UNIT_ROOT, [0, 125, 250, 500], unit_roots("M4", 60, 0.03)),
    "PLUG_IN_PARAMETERS": Constant(
        "skcpd._model._effect", [0, 3, 6, 9], placebos("yearly", "p_value", 0.065)
    ),
    "OTHER_BREAK_PENALTY": Constant(
        "skcpd._model._events", [0, 10, 20], placebos("yearly", "slope_p_value", 0.07)
    ),
    "ZERO_VARIANCE_ODDS": Constant(
        "skcpd._model._posterior",
        [32, 8, 2, 1],
        placebos("yearly", "slope_p_value", 0.07),
    ),
    "SIGNIFICANT_SHARE": Constant(
        "skcpd._model._placebo",
        [0.1, 0.04, 0.02],
        placebos("monthly", "p_value", 0.07),
    ),
    "_FEW_CYCLES_FACTOR": Constant(
        "skcpd._algorithms._seasons._season_test",
        [1, 3, 10],
        {"missed years": (missed_year, 0.02)},
    ),
}


def mean_error(name: str, value: Any, error: Error, seeds: range) -> float:
    """The mean of ``error`` while the constant has ``value``; this runs in a worker."""
    module = import_module(CONSTANTS[name].module)
    in_use = getattr(module, name)
    try:
        set_constant(module, name, type(in_use)(value))
        return float(np.mean([error(seed) for seed in seeds]))
    finally:
        set_constant(module, name, in_use)


def set_constant(module: Any, name: str, value: float) -> None:
    setattr(module, name, value)
    for key, other in list(sys.modules.items()) if name[0] != "_" else ():
        if key.startswith("skcpd.") and hasattr(other, name):
            setattr(other, name, value)
    for member in vars(module).values():
        if hasattr(member, "cache_clear"):
            member.cache_clear()


def choose(name: str, arguments: argparse.Namespace) -> float | None:
    constant = CONSTANTS[name]
    halves = (arguments.seeds[::2], arguments.seeds[1::2])
    for value in constant.values:
        holds = True
        for label, (error, limit) in constant.limits.items():
            tasks = (delayed(mean_error)(name, value, error, half) for half in halves)
            rate = np.mean(Parallel(arguments.jobs)(tasks))
            print(f"  {value}: {label}: {rate:.3f} (limit {limit})", file=sys.stderr)
            holds &= rate <= limit
        if holds:
            return value
    return None


def gumbel_scale(seeds: range) -> float:
    """The scale of the Gumbel law whose 0.1% point is that of the largest score in noise."""
    n, scores = 1000, []
    noise = Noise.white(np.ones(1), n)
    for seed in range(seeds.start, seeds.start + 100 * len(seeds)):
        sums = prefix_sums(np.random.default_rng(seed).normal(size=(1, n)))
        test = ShiftTest(sums, -np.inf, 3)
        bounds = test.with_more(np.array([0, n]), noise)
        scores.append(test.significant(bounds, noise, gradual=False).scores[1])
    return float(np.quantile(scores, 0.999) / -np.log(-np.log(0.999)))


if __name__ == "__main__":
    arguments = parse_arguments(__doc__, 1000, [*CONSTANTS, "_SCALE"])
    for name in arguments.tables or [*CONSTANTS, "_SCALE"]:
        if name == "_SCALE":
            module, found = TEST, round(gumbel_scale(arguments.seeds), 1)
        else:
            module, found = CONSTANTS[name].module, choose(name, arguments)
        in_use = getattr(import_module(module), name)
        print(f"{module}.{name} = {found} (in use: {in_use})", flush=True)
