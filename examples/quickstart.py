"""
Quickstart: fill gaps, detect and plot
======================================

Two real series that need no download: the yearly flow of the Nile, whose level dropped
once, and the weekly CO2 at Mauna Loa, which has gaps. The script saves its figure as
``quickstart.png``.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.pipeline import make_pipeline

from skcpd import WBS2TAVC, AutoSegmenter, KalmanImputer
from skcpd.datasets import load_co2, load_nile
from skcpd.plotting import SegmentationDisplay

# %%
# Find the changes
# ----------------
# `AutoSegmenter` needs no settings, and takes gaps as they are. We hide a tenth of the
# years to show that.

flow = load_nile()
flow.iloc[np.random.default_rng(0).choice(100, 10, replace=False)] = np.nan
print(AutoSegmenter().fit(flow).summary())

# %%
# Choose a method yourself
# ------------------------
# The other detectors need a complete series, so a Pipeline fills the gaps first.
# `WBS2TAVC` looks only for shifts of level.

pipe = make_pipeline(KalmanImputer(), WBS2TAVC()).fit(flow)
print("The Nile changed in", pipe[-1].change_times_.tolist())
print(pipe[-1].segments_.round(1).to_string(index=False))

# %%
# Fill gaps in a seasonal series
# ------------------------------
# The imputer reads the yearly season from the dates, and says how sure each value is.

co2 = load_co2()
imputer = KalmanImputer().fit(co2)
filled, errors = imputer.transform(co2), imputer.standard_errors(co2)
print(f"Filled {co2.isna().sum()} weeks of CO2.")

# %%
# Plot both
# ---------
# The band around the Nile's change holds its true year with 90% confidence.

figure, (top, bottom) = plt.subplots(2, figsize=(9, 6), layout="constrained")
SegmentationDisplay.from_estimator(pipe, flow, level=0.9, ax=top)
top.set_title("The Nile at Aswan", loc="left")
early = slice("1962", "1965")
gaps = co2[early].isna()
bottom.plot(co2[early], color="0.4", label="observed")
bottom.errorbar(
    gaps.index[gaps],
    filled[early][gaps],
    2 * errors[early][gaps],
    fmt=".",
    elinewidth=0.6,
    label="imputed, with two standard errors",
)
bottom.set_title("CO2 at Mauna Loa", loc="left")
bottom.set_ylabel("ppm")
bottom.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, frameon=False)
figure.savefig("quickstart.png", dpi=110)
print("Saved quickstart.png")
