"""How `read_table` fares on random conventions and on damaged files.

These are checks for contributors, and write no table of the manual.
"""

import argparse
import io
import sys
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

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


CHECKS = {"conventions": conventions, "fuzz": fuzz}

if __name__ == "__main__":
    chosen = parse_arguments(__doc__, 3000, CHECKS)
    for name in chosen.tables or ["conventions"]:
        report(name, CHECKS[name](chosen), write=False)
