"""
The procedures of McGonigle and Cho: size and power
===================================================

McGonigle and Cho (2023) scale MOSUM and WBS2 by a robust estimate of the noise. `simulate`
measures their *size*, the share of series without a change that raise an alarm, and how
often they find exactly four shifts. The printed figures are those that Table 2 of
Haile et al. (2024) gives for these procedures. They come from 1,000 replicates, and the 40
here leave a standard error of up to 0.08. :doc:`/accuracy` has the whole table, and says why
the power on M3 falls short of the printed one.
"""

import matplotlib.pyplot as plt

from skcpd import MOSUMTAVC, WBS2TAVC
from skcpd.benchmark import simulate
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import to_labels
from skcpd.plotting import PowerCurveDisplay

methods = {"MOSUM": MOSUMTAVC(refine=False), "WBS2": WBS2TAVC(refine=False)}
factors = {"model": ["M1", "M2", "M3"], "shifts": [False, True]}
results = simulate(methods, make_mean_shifts, factors, n_replicates=40)

results["four"] = results["n_changes"] == 4
means = results.groupby(["shifts", "model", "estimator"])[["detected", "four"]].mean()
table = means.loc[False, "detected"].to_frame("size")
table["printed size"] = [0.104, 0.035, 0.116, 0.049, 0.161, 0.107]
table["exactly four"] = means.loc[True, "four"]
table["printed four"] = [1.0, 1.0, 0.998, 1.0, 0.802, 0.853]
print(table.astype(float).round(2))

# %%
# A power curve
# -------------
# Any function can draw the series. This one adds one shift of a given size to the noise M4.


def one_shift(size: float, random_state: int) -> tuple:
    noise, _ = make_mean_shifts("M4", shifts=False, random_state=random_state)
    labels = to_labels([500] if size else [], len(noise))
    return noise + size * labels, labels


results = simulate(methods, one_shift, {"size": [0, 0.5, 1, 1.5, 2, 3]}, 30)
PowerCurveDisplay.from_results(results, "size")
plt.show()
