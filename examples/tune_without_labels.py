"""
Choose the number of changes without labels
===========================================

A detector that assumes independent noise takes every slow swing for a change.
`neg_bic_scorer` allows for autocorrelation, so a grid search with it can choose how many
changes to keep, with no knowledge of the true ones.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV

from skcpd import ARTSegmenter
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import neg_bic_scorer
from skcpd.model_selection import WholeSeriesSplit
from skcpd.plotting import SegmentationDisplay

# %%
# The simulated series shifts at rows 200, 400, 600 and 800, in autocorrelated noise.
# At its defaults `ARTSegmenter` finds far more, and warns that it has.

x, _ = make_mean_shifts("M4", random_state=0)
default = ARTSegmenter().fit(x)
print("Assuming independent noise:", len(default.change_points_), "changes")

# %%
# The search tries every number of changes from 0 to 14.

search = GridSearchCV(
    ARTSegmenter(),
    {"n_changes": range(15)},
    scoring=neg_bic_scorer,
    cv=WholeSeriesSplit(),
).fit(x)
print("Allowing for autocorrelation:", search.best_estimator_.change_points_)

_, (top, bottom) = plt.subplots(2, figsize=(9, 5), sharex=True, layout="constrained")
SegmentationDisplay.from_estimator(default, x, ax=top)
top.set_title("At the defaults", loc="left")
SegmentationDisplay.from_estimator(search, x, ax=bottom)
bottom.set_title("Tuned", loc="left")
plt.show()
