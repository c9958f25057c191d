"""Choose the number of changes in a series with gaps, with no labels.

Usage: python examples/tune_without_labels.py
"""

import tempfile

import numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skcpd import ARTSegmenter, KalmanImputer
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import neg_bic_scorer
from skcpd.model_selection import WholeSeriesSplit

x, _ = make_mean_shifts("M4", random_state=0)
x[np.random.default_rng(0).random(len(x)) < 0.1] = np.nan

with tempfile.TemporaryDirectory() as folder:
    # With memory, the imputer is fitted once for all candidates.
    pipe = make_pipeline(KalmanImputer(), ARTSegmenter(), memory=folder)
    print("Assuming independent noise:", len(pipe.fit(x)[-1].change_points_), "changes")
    search = GridSearchCV(
        pipe,
        {"artsegmenter__n_changes": range(15)},
        scoring=neg_bic_scorer,
        cv=WholeSeriesSplit(),
    ).fit(x)
print("Allowing for autocorrelation:", search.best_estimator_[-1].change_points_)
