"""scan: its false discoveries, its ranking of real series, and its cost.

The ranking needs SKCPD_DATA. The cost needs Playwright, Chromium and a quiet machine; it
scans ten times --runs series. Each cell of false discoveries scans --runs series.
"""

import argparse
import resource
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from _common import Rows, background_lines, make_tables
from _noises import NOISES, Noise
from planted import DESIGNS, REPORTING, background, with_step
from scipy.stats import false_discovery_control

from skcpd import AutoSegmenter, scan

STEP = 3.0  # in standard deviations of the series
LENGTHS = (60, 200, 1000)
DRAWS = 200  # of the tenth that has a step


def simulated(noise: Noise, n: int, seeds: range) -> list[np.ndarray]:
    """A series for each seed, of which the first tenth have a step in their middle 60%."""
    series = []
    for place, seed in enumerate(seeds):
        rng = np.random.default_rng(seed)
        x = noise(rng, n)
        if place < len(seeds) // 10:
            row = rng.integers(0.2 * n, 0.8 * n)
            x = x + rng.choice([-1, 1]) * STEP * x.std() * (np.arange(n) >= row)
        series.append(x)
    return series


def scan_discoveries(arguments: argparse.Namespace) -> Rows:
    """Each cell has the false share, that of the plain procedure, and the power."""
    rows: Rows = []
    n_steps = len(arguments.seeds) // 10
    for name, noise in NOISES.items():
        rows.append({"noise": name})
        for n in LENGTHS:
            result = scan(simulated(noise, n, arguments.seeds), n_jobs=arguments.jobs)
            is_changed = result.series_["status"].sort_index().to_numpy() == "changed"
            every = pd.concat([result.changes_, result.omitted_])
            least = every.groupby("series")["p_value"].min()
            least = least.reindex(range(len(is_changed))).fillna(1.0)
            is_plain = false_discovery_control(least) <= 0.05
            own, plain = (
                called[n_steps:].sum() / max(called.sum(), 1)
                for called in (is_changed, is_plain)
            )
            power = is_changed[:n_steps].mean()
            rows[-1][f"n = {n:,}"] = f"{own:.2f} ({plain:.2f}) / {power:.2f}"
        print(rows[-1], flush=True)
    return rows


def scan_ranking(arguments: argparse.Namespace, half: int = REPORTING) -> Rows:
    """Each series is fitted with and without a step, and then tenths are drawn.

    A series' score and p-value do not depend on the others, so no draw needs a fit.
    """
    rng = np.random.default_rng(arguments.seed)
    rows: Rows = []
    for name in DESIGNS:
        n = len(background_lines(name)[half::2])
        seeds = range(arguments.seed, arguments.seed + n)
        series = [background(name, half, seed) for seed in seeds]
        series += [with_step(name, half, seed)[0] for seed in seeds]
        table = scan(series, n_jobs=arguments.jobs).series_.sort_index()
        scores, p_values = table[["score", "p_value"]].to_numpy().T
        tenth = round(n / 10)
        shares = []
        for _ in range(DRAWS):
            # The first tenth have the step, and come last among equals.
            chosen = (rng.permutation(n) + n * (np.arange(n) < tenth))[::-1]
            is_changed = false_discovery_control(p_values[chosen]) <= 0.05
            top = chosen[np.lexsort([-scores[chosen], ~is_changed])[:tenth]]
            shares.append(
                [
                    (top >= n).mean(),
                    is_changed[chosen >= n].mean(),
                    is_changed[chosen < n].mean(),
                ]
            )
        in_top, planted, others = np.mean(shares, axis=0)
        rows.append(
            {
                "collection": name,
                "series": n,
                "share of the top tenth with a planted step": f"{in_top:.2f}",
                "called changed, with a step": f"{planted:.2f}",
                "called changed, without": f"{others:.2f}",
            }
        )
    return rows


def monthly_table(n_series: int, seed: int) -> pd.DataFrame:
    """Ten years of sales with a trend and a season; a tenth of them have a step."""
    rng = np.random.default_rng(seed)
    months = np.arange(120)[:, None]
    logs = rng.normal(0, 0.05, (120, n_series))
    logs += rng.normal(0, 0.002, n_series) * months
    logs += rng.uniform(0, 0.2, n_series) * np.sin(2 * np.pi * months / 12)
    steps = rng.choice([0, 0.25], n_series, p=[0.9, 0.1])
    logs += steps * (months >= rng.integers(24, 96, n_series))
    dates = pd.date_range("2015", periods=120, freq="MS")
    return pd.DataFrame(100 * np.exp(logs), dates).add_prefix("shop ")


def seconds_to_use(path: Path) -> float:
    """From asking a running browser for the page until a click has drawn a plot."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        start = time.perf_counter()
        page.goto(path.as_uri())
        page.locator("tbody button").first.click()
        page.locator(".plot > svg").wait_for()
        seconds = time.perf_counter() - start
        browser.close()
    return seconds


def scan_cost(arguments: argparse.Namespace) -> Rows:
    """Processor time on one core, the process's peak memory, and the page."""
    rows: Rows = []
    scan(monthly_table(20, 0))  # loads the compiled code
    for n_series in (len(arguments.seeds), 10 * len(arguments.seeds)):
        table = monthly_table(n_series, arguments.seed)
        start = time.process_time()
        for name in table:
            AutoSegmenter().fit(table[name])
        fits = time.process_time() - start
        result = scan(table)
        seconds = time.process_time() - start - fits
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "report.html"
            result.to_html(path)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            rows.append(
                {
                    "series": f"{n_series:,}",
                    "fits alone, s": f"{fits:.0f}",
                    "scan, s": f"{seconds:.0f}",
                    "ratio": f"{seconds / fits:.2f}",
                    "peak memory, MB": f"{peak:.0f}",
                    "page, MB": f"{path.stat().st_size / 1e6:.1f}",
                    "first plot, s": f"{seconds_to_use(path):.1f}",
                }
            )
    return rows


if __name__ == "__main__":
    make_tables(__doc__, scan_discoveries, scan_ranking, scan_cost)
