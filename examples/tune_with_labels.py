"""
Tune on series whose changes are known
======================================

If you know where some series changed, a search can choose the detector and its threshold
for others like them, and say how well that choice will do. :doc:`/tuning` explains the
scores.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.pipeline import Pipeline

from skcpd import MOSUMTAVC, WBS2TAVC, KalmanImputer
from skcpd.datasets import make_mean_shifts
from skcpd.model_selection import CollectionSearchCV
from skcpd.plotting import SearchDisplay

# %%
# Collect the series
# ------------------
# Eight simulated series have four shifts each in autocorrelated noise, and a tenth of
# their rows missing. Each comes with the true segment of every row.

labelled = {seed: make_mean_shifts("M4", random_state=seed) for seed in range(8)}
rng = np.random.default_rng(0)
for x, _ in labelled.values():
    x[rng.random(len(x)) < 0.1] = np.nan

# %%
# Search
# ------
# The gaps of each series are filled once, and each candidate is fitted to the result.
# "held out" scores each series with the candidate that wins on the other seven.

pipe = Pipeline([("impute", KalmanImputer()), ("detect", WBS2TAVC(refine=False))])
grid = [
    {"detect__threshold_scale": [0.4, 0.6, 0.8, 1.0, 1.3, 1.6, 2.0]},
    {"detect": [MOSUMTAVC(refine=False)], "detect__alpha": [0.05, 0.2]},
]
search = CollectionSearchCV(pipe, grid).fit(labelled)
print("Best:", search.best_estimator_[-1])
print(search.summary_.round(3).to_string())

SearchDisplay.from_search(search, "detect__threshold_scale")
plt.show()
