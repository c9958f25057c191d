"""
The simulations of Cappelli et al.: changes in intervals
========================================================

Cappelli et al. (2015) apply a regression tree to series of intervals, whose centres (I),
radii (II) or both (III) change at rows 80 and 150. Their Tables 1, 3 and 4 give the mean
number of changes found, and how often each is found within four rows. They have 1,000
replicates, and the 100 here leave a standard error of up to 0.05. The paper does not say how
it drew its intervals, and those of `make_interval_series` make scenario II harder.
"""

import pandas as pd
from sklearn.pipeline import make_pipeline

from skcpd import ARTSegmenter
from skcpd.benchmark import simulate
from skcpd.datasets import make_interval_series
from skcpd.preprocessing import CenterRadius

tree = make_pipeline(CenterRadius(), ARTSegmenter(min_size=15))
factors = {"scenario": ["I", "II", "III"]}
results = simulate([tree], make_interval_series, factors, n_replicates=100)
for row in (80, 150):
    results[f"near {row}"] = [
        any(abs(point - row) <= 4 for point in points)
        for points in results["change_points"]
    ]

here = results.groupby("scenario")[["n_changes", "near 80", "near 150"]].mean()
figures = [[2.03, 0.93, 0.95], [2.04, 0.90, 0.87], [2.03, 0.94, 0.96]]
printed = pd.DataFrame(figures, here.index, here.columns)
print(pd.concat({"here": here, "printed": printed}, axis=1).round(2))
