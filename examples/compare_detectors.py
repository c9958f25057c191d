"""Compare every detector on six kinds of noise.

Usage: python examples/compare_detectors.py    (writes compare_detectors.png)
"""

import skcpd
from skcpd.benchmark import compare, summarize
from skcpd.datasets import make_mean_shifts
from skcpd.plotting import ComparisonDisplay

detectors = [
    skcpd.AutoSegmenter(),
    skcpd.MOSUMTAVC(),
    skcpd.WBS2TAVC(),
    skcpd.ARTSegmenter(),
    skcpd.FisherSegmenter(),
    skcpd.SmoothTransitionTree(max_changes=6),
    skcpd.BayesianLRT(),
    skcpd.CUSUMBootstrap(block_size="auto"),
    skcpd.FuzzyChangePeriod(),
]
datasets = {
    f"M{model} #{seed}": make_mean_shifts(f"M{model}", random_state=seed)
    for model in range(1, 7)
    for seed in range(2)
}
results = compare(detectors, datasets, n_jobs=2)
print(summarize(results).round(3).to_string())
ComparisonDisplay.from_results(results).figure_.savefig(
    "compare_detectors.png", dpi=110
)
print("Saved compare_detectors.png")
