"""Impute, detect, tune and plot, on real series that need no download.

Usage: python examples/quickstart.py    (writes quickstart.png)
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skcpd import WBS2TAVC, KalmanImputer
from skcpd.datasets import load_co2, load_nile
from skcpd.metrics import covering_scorer, to_labels
from skcpd.model_selection import WholeSeriesSplit
from skcpd.plotting import SegmentationDisplay

# The Nile's yearly flow, with a tenth of it hidden.
flow = load_nile()
flow.iloc[np.random.default_rng(0).choice(100, 10, replace=False)] = np.nan
pipe = make_pipeline(KalmanImputer(), WBS2TAVC()).fit(flow)
print("The Nile changed in", pipe[-1].change_times_.tolist())
print(pipe[-1].segments_.round(1).to_string(index=False))

# With labels, the threshold can be tuned like any other parameter.
search = GridSearchCV(
    pipe,
    {"wbs2tavc__threshold_scale": [0.5, 1.3, 3.0]},
    scoring=covering_scorer,
    cv=WholeSeriesSplit(),
).fit(flow, to_labels([28], len(flow)))
print("Best:", search.best_params_, f"with covering {search.best_score_:.2f}")

# Mauna Loa's weekly CO2 has real gaps; the yearly season comes from its dates.
co2 = load_co2()
imputer = KalmanImputer().fit(co2)
filled, errors = imputer.transform(co2), imputer.standard_errors(co2)
print(f"Filled {co2.isna().sum()} weeks of CO2 with ARIMA{imputer.order_}")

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
