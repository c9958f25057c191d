"""Time and memory of KalmanImputer(joint=True) on four stations. Needs SKCPD_DATA."""

import resource
import sys
import time

import numpy as np
import pandas as pd
from _common import parse_arguments, report
from joint_imputation import hidden_blocks, load_stations

from skcpd import KalmanImputer

arguments = parse_arguments(__doc__, runs=3)
stations = load_stations()
tables = [
    pd.DataFrame({name: X["PM2.5"] for name, X in stations.items()}),
    pd.concat([X.add_prefix(f"{name} ") for name, X in stations.items()], axis=1),
]
KalmanImputer(joint=True).fit_transform(tables[0])  # compiles
rows = []
for table in tables:
    seconds = []
    for seed in arguments.seeds:
        X = table.mask(hidden_blocks(np.random.default_rng(seed), table.shape, 12, 0.1))
        start = time.perf_counter()
        KalmanImputer(joint=True).fit_transform(X)
        seconds.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    rows.append(
        {
            "rows": f"{len(table):,}",
            "columns": table.shape[1],
            "seconds, median": f"{np.median(seconds):.1f}",
            "peak memory of the process, MB": peak
            >> (20 if sys.platform == "darwin" else 10),
        }
    )
report("imputation_speed", rows, arguments.write)
