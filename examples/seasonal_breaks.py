"""Set ART's breaks beside the extreme values of a seasonal adjustment.

Usage: python examples/seasonal_breaks.py    (writes seasonal_breaks.png)

Cappelli, Penny and Reale (2005) check breaks against X-12's table C17. Here the
same rule weighs the irregular part of STL, on the monthly turnover of electrical
equipment in the euro area, which statsmodels ships.
"""

import numpy as np
from sklearn.pipeline import make_pipeline
from statsmodels.datasets import elec_equip

from skcpd import ARTSegmenter
from skcpd.plotting import SegmentationDisplay
from skcpd.preprocessing import SeasonalAdjuster

turnover = elec_equip.load().data.iloc[:, 0].rename("turnover index, adjusted")
pipe = make_pipeline(SeasonalAdjuster(), ARTSegmenter(min_size=12)).fit(turnover)
adjuster, art = pipe

flagged = np.flatnonzero(adjuster.weights_ < 1)
nearest = flagged[np.abs(flagged - art.change_points_[:, None]).argmin(axis=1)]
table = art.changes_[["time", "jump"]].assign(
    nearest_flagged=turnover.index[nearest],
    months_apart=nearest - art.change_points_,
    weight=adjuster.weights_.to_numpy()[nearest],
)
print(f"{len(flagged)} of {len(turnover)} months are flagged. The breaks:")
print(table.round({"jump": 1, "weight": 2}).to_string(index=False))

display = SegmentationDisplay.from_estimator(pipe, turnover)
marked = adjuster.transform(turnover).iloc[flagged]
display.ax_.plot(marked.index, marked, "o", color="black", markersize=3)
display.ax_.set_title("Dots: months with a weight below 1", loc="left")
display.figure_.savefig("seasonal_breaks.png", dpi=110)
print("Saved seasonal_breaks.png")
