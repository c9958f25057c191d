"""What the benchmark scripts share: arguments, the data folder and table output."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

TABLES = Path(__file__).parents[1] / "docs" / "tables"
MODELS = ["M1", "M2", "M3", "M4", "M5", "M6"]


def parse_arguments(description: str | None, runs: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--runs", type=int, default=runs, help="runs for each cell")
    parser.add_argument("--seed", type=int, default=100_000, help="the first seed")
    parser.add_argument("--jobs", type=int, default=-1, help="joblib workers")
    parser.add_argument("--write", action="store_true", help="update docs/tables")
    arguments = parser.parse_args()
    arguments.seeds = range(arguments.seed, arguments.seed + arguments.runs)
    return arguments


def data_folder() -> Path:
    if not os.environ.get("SKCPD_DATA"):
        raise SystemExit(
            "Set SKCPD_DATA to the folder with tcpd/, beijing/, imputation/."
        )
    return Path(os.environ["SKCPD_DATA"])


def report(name: str, rows: list[dict[str, object]], write: bool) -> None:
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
