"""
The simulations of Haile et al.: detection after imputation
===========================================================

Table 1 of Haile et al. (2024) fills the gaps of seasonal series in several ways, and then
looks for shifts. These are three rows for its model ``M3*``: the share of replicates that
have the right number of changes, and the covering. The paper has 1,000 replicates, and the
12 here show only large differences. It leaves its models open in part, so compare the order
of the methods; :doc:`/accuracy` has the whole table and says how we read them.
"""

import pandas as pd
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skcpd import MOSUMTAVC, KalmanImputer
from skcpd.benchmark import simulate, summarize
from skcpd.datasets import make_seasonal_shifts
from skcpd.metrics import covering_score, n_changes_error

fills = {
    "Kalman": [KalmanImputer(period=12)],
    "last value": [FunctionTransformer(lambda x: pd.Series(x).ffill().bfill())],
    "mean": [FunctionTransformer(pd.DataFrame), SimpleImputer()],
}
detector = MOSUMTAVC(60, refine=False)
pipes = {name: make_pipeline(*steps, detector) for name, steps in fills.items()}
metrics = {"covering": covering_score, "miscount": n_changes_error}
factors = {"model": ["M3*"]}
results = simulate(pipes, make_seasonal_shifts, factors, 12, metrics=metrics)

results["right count"] = results["miscount"] == 0
table = summarize(results, by="model")[["right count", "covering"]].sort_index()
table["printed count"] = [0.887, 0.901, 0.655]
table["printed covering"] = [0.988, 0.989, 0.913]
print(table.round(2).to_string())
