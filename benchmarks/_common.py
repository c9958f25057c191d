"""What the benchmark scripts share: arguments, the data folder and table output."""

import argparse
import os
import warnings
from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from skcpd import MOSUMTAVC, WBS2TAVC, AutoSegmenter

TABLES = Path(__file__).parents[1] / "docs" / "tables"
MODELS = ["M1", "M2", "M3", "M4", "M5", "M6"]
MAIN_DETECTORS = (MOSUMTAVC, WBS2TAVC, AutoSegmenter)

Rows = list[dict[str, object]]


def parse_arguments(
    description: str | None, runs: int, tables: Collection[str] = ()
) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    if tables:
        parser.add_argument(
            "tables", nargs="*", help=f"any of {', '.join(tables)}; by default all"
        )
    parser.add_argument("--runs", type=int, default=runs, help="runs for each cell")
    parser.add_argument("--seed", type=int, default=100_000, help="the first seed")
    parser.add_argument("--jobs", type=int, default=-1, help="joblib workers")
    parser.add_argument("--write", action="store_true", help="update docs/tables")
    arguments = parser.parse_args()
    if tables and (unknown := set(arguments.tables) - set(tables)):
        parser.error(f"no table {', '.join(unknown)}; choose from {', '.join(tables)}")
    arguments.seeds = range(arguments.seed, arguments.seed + arguments.runs)
    return arguments


def data_folder() -> Path:
    if not os.environ.get("SKCPD_DATA"):
        raise SystemExit(
            "Set SKCPD_DATA to the folder with tcpd/, beijing/, imputation/."
        )
    return Path(os.environ["SKCPD_DATA"])


@cache
def background_lines(name: str) -> np.ndarray:
    """The name, first date and values of each series in a collection of backgrounds."""
    return pd.read_csv(data_folder() / "backgrounds" / f"{name}.csv.gz").to_numpy()


@cache
def event_table(name: str) -> pd.DataFrame:
    return pd.read_csv(data_folder() / "events" / f"{name}.csv.gz", index_col=0)


def report(name: str, rows: Rows, write: bool) -> None:
    """Print ``rows`` as a Markdown table, and with ``write`` put it in the manual."""
    table = pd.DataFrame(rows, dtype=object).fillna("")
    cells = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    text = "".join(
        "| "
        + " | ".join(f"{c:.3f}" if isinstance(c, float) else str(c) for c in row)
        + " |\n"
        for row in cells
    )
    print(f"{name}\n{text}", flush=True)
    if write:
        TABLES.mkdir(exist_ok=True)
        (TABLES / f"{name}.md").write_text(text)


def simulate(trial: Callable[[int], Any], seeds: range, jobs: int) -> np.ndarray:
    """``trial(seed)`` for each seed, stacked."""
    return np.array(Parallel(jobs)(delayed(trial)(seed) for seed in seeds), dtype=float)


def make_tables(
    description: str | None, *tables: Callable[[argparse.Namespace], Rows]
) -> None:
    """Report the tables named on the command line; each has its function's name."""
    named = {table.__name__: table for table in tables}
    arguments = parse_arguments(description, 1000, named)
    for name in arguments.tables or named:
        report(name, named[name](arguments), arguments.write)


def fewer(seeds: range, share: float) -> range:
    """The first seeds only, for a costly cell."""
    return seeds[: max(round(share * len(seeds)), 2)]


def changes(detector: Any, x: Any) -> np.ndarray:
    """The change points, without warnings that the noise does not suit the detector."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return detector.fit(x).change_points_


def with_error(values: np.ndarray, signed: bool = False) -> str:
    """The mean and its standard error."""
    error = values.std(ddof=1) / np.sqrt(len(values))
    return f"{values.mean():{'+' * signed}.2f} ± {error:.2f}"
