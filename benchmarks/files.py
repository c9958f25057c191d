"""How `read_table` fares on random conventions, on damaged files and on a million rows."""

import argparse
import io
import sys
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from _common import Rows, parse_arguments, report

from skcpd import read_table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import random_tables

FUZZ_SECONDS = 600


def conventions(arguments: argparse.Namespace) -> Rows:
    verdicts: dict[str, Counter] = {
        "rising": Counter(),
        "falling": Counter(),
        "shuffled": Counter(),
    }
    for seed in arguments.seeds:
        case = random_tables.draw(seed)
        verdicts[case.recipe["order"]][random_tables.verdict(case)] += 1
    names = {
        "right": "read rightly",
        "refused": "refused",
        "warned": "kept in the file's order, with a warning",
        "wrong": "read wrongly",
    }
    return [
        {"rows": order} | {name: counts[key] for key, name in names.items()}
        for order, counts in verdicts.items()
    ]


def fuzz(arguments: argparse.Namespace) -> Rows:
    """Read damaged files for ten minutes of processor time, and print any other error."""
    outcomes: Counter = Counter()
    seed = arguments.seed
    stop = time.process_time() + FUZZ_SECONDS
    while time.process_time() < stop:
        content, options = random_tables.damaged(seed)
        try:
            with warnings.catch_warnings(action="ignore"):
                read_table(io.BytesIO(content), **options)
            outcomes["read"] += 1
        except ValueError:
            outcomes["ValueError"] += 1
        except Exception as error:
            outcomes[type(error).__name__] += 1
            print(f"seed {seed}:", *traceback.format_exception(error)[-2:], flush=True)
        seed += 1
    return [{"outcome": name, "files": count} for name, count in outcomes.items()]


def speed(arguments: argparse.Namespace) -> Rows:
    """Seconds of processor time for a million rows."""
    times = pd.date_range("2020", periods=10**6, freq="min", name="time")
    values = np.random.default_rng(arguments.seed).normal(100, 10, (len(times), 2))
    frame = pd.DataFrame(values.round(2), times, ["a", "b"])
    long = frame.set_axis(times[:10_000].append([times[:10_000]] * 99))
    long = long.assign(site=np.repeat([f"site {k}" for k in range(100)], 10_000))
    files = {
        "ISO dates": frame.to_csv,
        "day first, decimal commas, newest first": lambda: frame[::-1].to_csv(
            sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"
        ),
        "seconds since 1970": frame.set_axis(times.as_unit("s").asi8)
        .rename_axis("ts")
        .to_csv,
        "no times": lambda: frame.to_csv(index=False),
        "a long table of 100 series": long.to_csv,
        "Parquet": frame.to_parquet,
        "Parquet, a long table": long.to_parquet,
    }
    rows: Rows = []
    for name, write in files.items():
        content = write()
        file = io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)
        start = time.process_time()
        read_table(file)
        rows.append({"file": name, "seconds": f"{time.process_time() - start:.2f}"})
    return rows


TABLES = {"conventions": conventions, "speed": speed}

if __name__ == "__main__":
    every = TABLES | {"fuzz": fuzz}
    chosen = parse_arguments(__doc__, 3000, every)
    for name in chosen.tables or TABLES:
        report(f"files_{name}", every[name](chosen), chosen.write and name in TABLES)
