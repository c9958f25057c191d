"""
Tune on series whose changes are known
======================================

If you know where some series changed, a grid search can choose the detector and its
threshold for others like them. :doc:`/tuning` explains the scorer and the splitter.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from skcpd import MOSUMTAVC, WBS2TAVC, KalmanImputer
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import covering_scorer
from skcpd.model_selection import WholeSeriesSplit

# %%
# Stack the series
# ----------------
# Five simulated series have four shifts each in autocorrelated noise, and a tenth of
# their rows missing. ``y`` holds each row's true segment, and ``groups`` its series.

series = [make_mean_shifts("M4", random_state=seed) for seed in range(5)]
X, y = (np.concatenate(part) for part in zip(*series, strict=True))
X[np.random.default_rng(0).random(len(X)) < 0.1] = np.nan
groups = np.repeat(np.arange(5), 1000)

# %%
# Search
# ------
# Each candidate is fitted to each series, and the best mean covering wins.
# ``refit=False`` stops the search from then fitting the whole stack as one series.

pipe = Pipeline([("impute", KalmanImputer()), ("detect", WBS2TAVC())])
candidates = [WBS2TAVC(threshold_scale=scale) for scale in (0.5, 1.3, 4.0)]
search = GridSearchCV(
    pipe,
    {"detect": [*candidates, MOSUMTAVC()]},
    scoring=covering_scorer,
    cv=WholeSeriesSplit(),
    refit=False,
).fit(X, y, groups=groups)
print("Best:", search.best_params_["detect"])

results = pd.DataFrame(search.cv_results_)
_, ax = plt.subplots(figsize=(8, 3), layout="constrained")
bars = ax.barh(results["param_detect"].map(str), results["mean_test_score"])
ax.bar_label(bars, fmt="%.3f", padding=3)
ax.set(xlabel="mean covering", xlim=(0, 1.1))
plt.show()
