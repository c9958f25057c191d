"""Regimes in the daily range of PM10, by interval ART (Cappelli et al., 2015).

Usage: python examples/beijing_pm10_intervals.py FILE [YEAR]
(writes beijing_pm10_intervals.png)

FILE is one station of the Beijing Multi-Site Air Quality data (Chen, UCI
repository, doi:10.24432/C5RK5G).
"""

import argparse

import matplotlib.pyplot as plt
from sklearn.pipeline import make_pipeline

from skcpd import ARTSegmenter, KalmanImputer
from skcpd.datasets import load_beijing
from skcpd.plotting import IntervalDisplay, TreeDisplay
from skcpd.preprocessing import CenterRadius, Resampler

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file")
parser.add_argument("year", nargs="?", type=int, default=2015)
arguments = parser.parse_args()
try:
    pm10 = load_beijing(arguments.file)["PM10"]
except (OSError, ValueError) as error:
    parser.error(str(error))
if (pm10 := pm10[pm10.index.year == arguments.year]).empty:
    parser.error(f"{arguments.file} has no rows in {arguments.year}")

pipe = make_pipeline(
    KalmanImputer(non_negative=True),
    Resampler("D", how="interval"),
    CenterRadius(),
    ARTSegmenter(min_size=15),
).fit(pm10)
print(pipe[-1].export_text())

figure, (top, bottom) = plt.subplots(2, figsize=(10, 6), layout="constrained")
IntervalDisplay.from_estimator(pipe, pm10, ax=top)
top.set_ylabel("PM10, daily range")
TreeDisplay.from_estimator(pipe, ax=bottom)
bottom.set_title("Leaves: mean centre and radius", loc="left")
figure.savefig("beijing_pm10_intervals.png", dpi=110)
print("Saved beijing_pm10_intervals.png")
