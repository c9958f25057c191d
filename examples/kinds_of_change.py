"""
Changes of spread, slope, rate and correlation
==============================================

The level is only one of the things that can change. `PELT` looks for whichever its
:doc:`cost </methods/costs>` describes. Each simulated series here changes in row 200.
"""

import matplotlib.pyplot as plt
import numpy as np

from skcpd import PELT
from skcpd.plotting import SegmentationDisplay

rng = np.random.default_rng(0)
rows = np.arange(400)
later = rows >= 200
first, second = rng.normal(size=(2, 400))

series = {
    "variance": first * np.where(later, 3, 1),
    "linear": first + np.where(later, 0.1 * (rows - 200), 0),
    "poisson": rng.poisson(np.where(later, 5, 2)),
    # Two columns that are unrelated at first, and then move together.
    "covariance": np.column_stack(
        [first, 7 + np.where(later, 0.9 * first + 0.44 * second, second)]
    ),
}

_, axes = plt.subplots(4, figsize=(9, 8), sharex=True, layout="constrained")
for (cost, X), ax in zip(series.items(), axes, strict=True):
    found = PELT(cost).fit(X)
    print(f"{cost}: {found.change_points_}")
    SegmentationDisplay.from_estimator(found, X, ax=ax)
    ax.set_title(f'PELT("{cost}")', loc="left")
plt.show()

# %%
# The last change cannot be seen in either column alone. ``segments_`` has the parameters
# of each segment, which here include the correlation.

print(found.segments_[["start", "stop", "correlation_x0_x1"]].round(2))
