"""
Breaks and extreme values in a seasonal series
==============================================

A seasonal adjustment splits a series into a seasonal pattern, a trend and an irregular
component, and gives each extreme irregular value a weight below 1. Cappelli, Penny and
Reale (2005) ask whether those weights point to structural breaks. They grow a
regression tree (ART) on the irregular component, and check its breaks against the
weights.

The paper takes both from the program X-12, whose table C17 holds the weights. Here the
same rule weighs the irregular component of `SeasonalAdjuster`. The series is the monthly
turnover of electrical equipment in the euro area, which statsmodels ships.
"""

import matplotlib.pyplot as plt
import numpy as np
from statsmodels.datasets import elec_equip

from skcpd import ARTSegmenter
from skcpd.plotting import SegmentationDisplay
from skcpd.preprocessing import SeasonalAdjuster

turnover = elec_equip.load().data.iloc[:, 0]
adjuster = SeasonalAdjuster()
adjusted = adjuster.fit_transform(turnover).rename("adjusted turnover")
irregular = adjuster.irregular_.rename("irregular component")
flagged = np.flatnonzero(adjuster.weights_ < 1)
print(f"{len(flagged)} of {len(turnover)} months are flagged by a weight below 1.")


def beside_the_weights(art: ARTSegmenter) -> str:
    """Each break with the flagged month nearest to it."""
    nearest = flagged[np.abs(flagged - art.change_points_[:, None]).argmin(axis=1)]
    table = art.changes_[["time", "jump"]].assign(
        nearest_flagged=turnover.index[nearest],
        months_apart=nearest - art.change_points_,
        weight=adjuster.weights_.to_numpy()[nearest],
    )
    return table.round({"jump": 1, "weight": 2}).to_string(index=False)


# %%
# The paper's analysis: the irregular component
# ---------------------------------------------
# A segment may be a single month, so that the tree can isolate an outlier, as it does
# in the paper. The Bayesian information criterion (BIC) decides how many breaks are
# real. The paper also lets the analyst choose a partition of the tree, so the four
# strongest breaks are listed whatever the criterion says.

kept = ARTSegmenter(min_size=1).fit(irregular).change_points_
on_irregular = ARTSegmenter(min_size=1, n_changes=4).fit(irregular)
print(f"BIC keeps {len(kept)} breaks of the irregular component. Its four strongest:")
print(beside_the_weights(on_irregular))

# %%
# Lasting shifts: the adjusted series
# -----------------------------------
# A shift that lasts goes into the trend, and leaves at most a brief trace in the
# irregular component. To find such shifts, grow the tree on the adjusted series.

on_adjusted = ARTSegmenter(min_size=12, n_changes=5).fit(adjusted)
print("The five strongest breaks of the adjusted series:")
print(beside_the_weights(on_adjusted))

_, axes = plt.subplots(2, sharex=True, figsize=(9, 6), layout="constrained")
for ax, art, series in zip(
    axes, (on_irregular, on_adjusted), (irregular, adjusted), strict=True
):
    SegmentationDisplay.from_estimator(art, series, ax=ax)
    ax.plot(series.index[flagged], series.iloc[flagged], "ko", markersize=3)
axes[0].set_title("Dots: months with a weight below 1", loc="left")
plt.show()
