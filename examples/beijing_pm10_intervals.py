"""
Beijing: changes in the daily range of PM10
===========================================

A day of hourly readings can be told as an interval, from its least value to its
greatest. A regression tree on the centre and the radius of those intervals sees a change
of range as well as one of level (Cappelli et al., 2015). Run it as::

    python examples/beijing_pm10_intervals.py FILE [YEAR]

``FILE`` is one station of the Beijing Multi-Site Air Quality data (Chen, 2017). Without
it, the script reads the station Dongsi from ``$SKCPD_DATA/beijing``.
"""

import argparse
import os
from pathlib import Path

import matplotlib.pyplot as plt
from sklearn.pipeline import make_pipeline

from skcpd import ARTSegmenter, KalmanImputer
from skcpd.datasets import load_beijing
from skcpd.plotting import IntervalDisplay, TreeDisplay
from skcpd.preprocessing import CenterRadius, Resampler

folder = Path(os.environ.get("SKCPD_DATA", "")) / "beijing"
parser = argparse.ArgumentParser(description="Find when a station's PM10 changed.")
parser.add_argument(
    "file", nargs="?", default=folder / "PRSA_Data_Dongsi_20130301-20170228.csv"
)
parser.add_argument("year", nargs="?", type=int, default=2015)
arguments = parser.parse_args()
try:
    pm10 = load_beijing(arguments.file)["PM10"]
except FileNotFoundError as error:
    parser.error(f"{error}. Pass one station's file from doi:10.24432/C5RK5G.")
except (OSError, ValueError) as error:
    parser.error(str(error))
if (pm10 := pm10[pm10.index.year == arguments.year]).empty:
    parser.error(f"{arguments.file} has no rows in {arguments.year}")

# %%
# The steps fill the gaps, reduce each day to its interval, and turn that into a centre
# and a radius. The tree then splits the year into segments of at least 15 days.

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
