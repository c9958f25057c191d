"""The constants of the structural model: list them, or switch each off. Needs SKCPD_DATA.

With no name, this prints the manual's list. With names, or "all", it switches those off in
turn, and prints the first case of an accuracy table whose score then changes. A constant
that moves none takes some minutes. It must be a bound, a tolerance or a shortcut, which are
not tried here, or have a test that fails without it.
"""

import argparse
import ast
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any
from unittest import mock

import auto
import field
import kinds
import numpy as np
import planted
from _common import report
from _labelled import labelled
from _noises import NOISES
from calibrate import alarm

from skcpd import AutoSegmenter, _model

INF, MANY = np.inf, 10**9
# By module, the value at which a constant's rule vanishes; or a far one where none does.
OFF: dict[str, dict[str, Any]] = {
    "_calendar": {
        "_NEW_YEAR": range(0, 1),
        "_MONTH_TURN": range(0, 1),
        "_EASTER": range(0, 1),
        "_MIN_REPEATS": 0,
    },
    "_calendar_fit": {"_TREND_DAYS": MANY, "_DAY_PENALTY": 0, "_MONTH_PENALTY": 0},
    "_cleaning": {"_MAX_ANCHOR_ROWS": 1, "_MAX_ACCELERATION": 0},
    "_description": {
        "VISIBLE": 0,
        "PLOTTED_ROWS": 600,
        "_PROMINENCE": 0.27,
        "_FINER": 1,
        "_FEW_CYCLES": MANY,
        "_SLOW_SHARE": 1,
    },
    "_episodes": {
        "_ABRUPT": INF,
        "_STUCK_FACTOR": 0,
        "_SETTLED": 0,
        "_RECURRENCE_ROWS": INF,
        "_MAX_STUCK": INF,
        "_SHORTEST_STUCK": 3,
    },
    "_estimation": {
        "_START_ROWS": MANY,
        "_MAX_CORRELATION": 0.99,
        "_WALK_LIMIT": INF,
        "ROWS_FOR_LAGS": (0, 0),
    },
    "_fit_column": {"_SCALE_MARGIN": INF},
    "_irregular": {
        "_TAIL_PENALTY": 0,
        "_OUTLIER_SQUARE": 1.0,
        "_NORMAL_KURTOSIS": 0,
        "_LARGEST_SQUARE": INF,
        "_WIDTHS": (),
        "_PRIOR_ROWS": 1e-09,
        "_MIN_CYCLES": 0,
    },
    "_levels": {"_WIDE_RAMP": 1},
    "_long_series": {"_SAME_BEND": 0, "_CYCLE_CORRELATION": INF},
    "_missing_codes": {"_CODE_DISTANCE": 0, "_CODE_RUNS": 0},
    "_penalties": {
        "_LOCATION_PENALTY": 2,
        "_BREAK_PENALTY": 0,
        "_FURTHER_BREAKS": 0,
        "_FEWEST_PLACES": 1,
        "_FEW_BREAKS": MANY,
        "_SEASON_PENALTY": 0,
        "_DURATION_PENALTY": 0,
        "OUTLIER_PENALTY": 34.0,
    },
    "_prominence": {"_DESCRIBED_SHARE": 0, "_PLOT_POWER": 1},
    "_report": {"_STUCK_DISTANCE": INF},
    "_scale_selection": {"_WIDE_RANGE": 1e300},
    "_season_changes": {"_MIN_CYCLES": 0, "_OSCILLATING": -1, "_LARGE_SHARE": 0},
    "_seasons": {
        "_SPIKE_STEPS": MANY,
        "_MIN_HITS": 1,
        "_SLOW_HARMONICS": 0,
        "_FIRST_HARMONICS": INF,
        "_LONG_DAYS": 0,
        "_MIN_CYCLES": (0, 0),
    },
    "_shared_changes": {"_SAME_STEP": 0, "_VISIBLE_STEP": 0, "_COLUMNS_POWER": 1},
    "_stochastic_trend": {"_SHORT_PERIOD": INF},
    "_structural_model": {
        "_CLEAR_OUTLIER": 1,
        "_FEW_BENDS": INF,
        "_OUTLIER_CHANCE": 0.5,
    },
    "_term_search": {"_KEPT_OUTLIER": 1, "_NEAR_MISS": 0},
    "_trend_selection": {
        "_STOCHASTIC_PENALTY": (0, 0),
        "_LINES_PENALTY": (0, 0),
        "_BEND_PENALTY": 0,
        "_LINES_MARGIN": 0,
        "_EXTRA_IN_SEASON": 0,
        "_EXTRA_ON_SLOPE": 0,
        "_EXTRA_CREDIT": 0,
        "_EXTRA_IF_PERSISTENT": 0,
    },
    "_unit_root": {
        "_MAX_COEFFICIENT": 0.95,
        "_RARE_SHARE": 1,
        "_MIN_MEMORIES": 0,
        "_RANDOM_WALK_LIMIT": INF,
        "_DRIFT_RATIO": 0,
        "_MAX_RATIO_FACTOR": INF,
        "_DETRENDED_FACTOR": 1,
    },
    "_variance_changes": {
        "_SMOOTH_RUN": 25,
        "_MIN_SIZE": 8,
        "_CLUSTER_MEMORY": 0,
        "_CLUSTER_SHARE": 0,
        "_LARGEST_SQUARE": INF,
        "_CLUSTER_CREDIT": 0,
        "_LEVEL_CREDIT": 0,
    },
}


def listed() -> list[dict[str, object]]:
    """Each module's constants that are numbers, as its source has them."""
    rows: list[dict[str, object]] = []
    for path in sorted(Path(_model.__file__).parent.glob("*.py")):
        cells = []
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if not isinstance(node, ast.Assign):
                continue
            name, value = ast.unparse(node.targets[0]), ast.unparse(node.value)
            names = {n.id for n in ast.walk(node.value) if isinstance(n, ast.Name)}
            is_number = names <= {"np", "range"} and "'" not in value
            if name.isupper() and is_number and not ("," in name and "range" in names):
                cells.append(f"`{name.strip('()')}` {value.replace('np.', '')}")
        if cells:
            rows.append({"module": f"`{path.stem}`", "constants": "; ".join(cells)})
    return rows


def covering(X: Any, y: Any) -> float:
    return round(AutoSegmenter().fit(X).score(X, y), 2)


@cache
def cases() -> list[tuple[str, Callable[[], Any]]]:
    """Runs of the tables' own trials, in a random order; real series of the tuning half."""
    short, long = list(planted.DESIGNS)[:3], list(planted.DESIGNS)[3:]
    trials = {
        "planted": (
            planted.outcome,
            [*product(short, [0], range(190)), *product(long, [0], range(27))],
        ),
        "field": (field.is_right, product(field.KINDS, range(5))),
        "mixtures": (kinds.found_and_invented, product(range(370))),
        "kinds": (
            partial(kinds.finds, AutoSegmenter()),
            product(kinds.KINDS, range(20)),
        ),
        "shapes": (auto.shape_found, product(auto.SHAPES, [True], range(30))),
        "false alarms": (auto.alarm, product(auto.NOISES, [30, 200, 1000], range(30))),
        "noises": (
            partial(alarm, AutoSegmenter()),
            product(NOISES, [60, 1000], range(8)),
        ),
    }
    found = [
        (f"{table} {arguments}", partial(trial, *arguments))
        for table, (trial, each) in trials.items()
        for arguments in each
    ]
    for table in ("tcpd", "crime", "skab"):
        found += [
            (f"{table} {name}", partial(covering, *series))
            for name, series in labelled(table).items()
        ]
    return [found[i] for i in np.random.default_rng(0).permutation(len(found))]


@cache
def usual_score(i: int) -> str:
    return repr(cases()[i][1]())


def moved(module: str, name: str) -> Iterator[str]:
    """The cases whose score changes when the constant is switched off."""
    users = [f"skcpd._model.{module}"]
    if not name.startswith("_"):
        users = [
            k for k, m in sys.modules.items() if "skcpd." in k and hasattr(m, name)
        ]
    for i, (label, trial) in enumerate(cases()):
        with ExitStack() as patches:
            for user in users:
                patches.enter_context(mock.patch(f"{user}.{name}", OFF[module][name]))
            score = repr(trial())
        if score != usual_score(i):
            yield label


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help='constants to switch off, or "all"')
    parser.add_argument("--write", action="store_true", help="update docs/tables")
    arguments = parser.parse_args()
    every = [(module, name) for module in OFF for name in OFF[module]]
    if unknown := set(arguments.names) - {"all", *(name for _, name in every)}:
        parser.error(f"no constant {', '.join(unknown)} can be switched off")
    if not arguments.names:
        report("constants", listed(), arguments.write)
    warnings.simplefilter("ignore")
    for module, name in every:
        if {"all", name} & set(arguments.names):
            print(f"{module}.{name}:", next(moved(module, name), "no case"), flush=True)
