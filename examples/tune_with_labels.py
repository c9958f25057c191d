"""Choose a detector and its threshold on several labelled series.

Usage: python examples/tune_with_labels.py
"""

import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from skcpd import MOSUMTAVC, WBS2TAVC, ARTSegmenter, KalmanImputer
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import covering_scorer
from skcpd.model_selection import WholeSeriesSplit

# Five autocorrelated series, stacked, with a tenth of the rows missing.
series = [make_mean_shifts("M4", random_state=seed) for seed in range(5)]
X, y = (np.concatenate(part) for part in zip(*series, strict=True))
X[np.random.default_rng(0).random(len(X)) < 0.1] = np.nan
groups = np.repeat(np.arange(5), 1000)

pipe = Pipeline([("impute", KalmanImputer()), ("detect", WBS2TAVC())])
grid = [
    {"detect": [WBS2TAVC(threshold_scale=scale) for scale in (0.7, 1.3, 2.0)]},
    {"detect": [MOSUMTAVC(), ARTSegmenter()]},
]
search = GridSearchCV(
    pipe, grid, scoring=covering_scorer, cv=WholeSeriesSplit(), refit=False
)
search.fit(X, y, groups=groups)

table = pd.DataFrame(search.cv_results_)[["param_detect", "mean_test_score"]]
print(table.round(3).to_string(index=False))
print("Best:", search.best_params_["detect"])
