"""
Compare detectors on six kinds of noise
=======================================

Which detector suits a kind of series? `compare` fits each to every series and scores it
against the true changes. Each series here has four shifts of level, in one of
:ref:`six kinds of noise <simulated-noise>`.
"""

import matplotlib.pyplot as plt

import skcpd
from skcpd.benchmark import compare, summarize
from skcpd.datasets import make_mean_shifts
from skcpd.plotting import ComparisonDisplay

detectors = [
    skcpd.AutoSegmenter(),
    skcpd.MOSUMTAVC(),
    skcpd.WBS2TAVC(),
    skcpd.PELT(),
    skcpd.WCMgSa(),
    skcpd.DeCAFS(),
    skcpd.DepSMUCE(),
    skcpd.ARTSegmenter(),
]
datasets = {
    f"M{model} #{seed}": make_mean_shifts(f"M{model}", random_state=seed)
    for model in range(1, 7)
    for seed in range(2)
}
results = compare(detectors, datasets)

# %%
# Covering is 1 when the segments found are the true ones. `ARTSegmenter` assumes
# independent noise, so it scores badly, and warns, where the noise is autocorrelated.
# Where the interval from ``vs_best_lower`` to ``vs_best_upper`` holds 0, the lead of the
# first detector may be chance.

columns = ["covering", "no_change", "vs_best_lower", "vs_best_upper"]
print(summarize(results)[columns].round(2).to_string())
ComparisonDisplay.from_results(results)
plt.show()

# %%
# A bar joins the detectors whose mean ranks cannot be told apart. Twelve series show only
# large differences; :doc:`/accuracy` has many more runs.

ComparisonDisplay.from_results(results, kind="critical_difference")
plt.show()
