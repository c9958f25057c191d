"""
Beijing: from hourly PM2.5 to change dates
==========================================

Four years of hourly readings of fine particles (PM2.5) have gaps, a yearly season, and
noise that grows with the level. One Pipeline deals with each in turn, following
Haile et al. (2024). Run it as::

    python examples/beijing_pm25.py FILE

``FILE`` is one station of the Beijing Multi-Site Air Quality data (Chen, 2017). Without
it, the script reads the station Dongsi from ``$SKCPD_DATA/beijing``.
"""

import argparse
import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from skcpd import MOSUMTAVC, WBS2TAVC, KalmanImputer
from skcpd.datasets import load_beijing
from skcpd.plotting import SegmentationDisplay
from skcpd.preprocessing import Resampler, SeasonalAdjuster

folder = Path(os.environ.get("SKCPD_DATA", "")) / "beijing"
parser = argparse.ArgumentParser(description="Find when a station's PM2.5 changed.")
parser.add_argument(
    "file", nargs="?", default=folder / "PRSA_Data_Dongsi_20130301-20170228.csv"
)
try:
    pm25 = load_beijing(parser.parse_args().file)["PM2.5"]
except FileNotFoundError as error:
    parser.error(f"{error}. Pass one station's file from doi:10.24432/C5RK5G.")
except (OSError, ValueError) as error:
    parser.error(str(error))

# %%
# Prepare the series
# ------------------
# The steps fill the gaps, average each day, take the square root to even out the noise,
# and remove the season.

pipe = Pipeline(
    [
        ("impute", KalmanImputer(non_negative=True)),
        ("daily", Resampler("D")),
        ("root", FunctionTransformer(np.sqrt)),
        # The classic settings, which let each winter differ from the last.
        ("adjust", SeasonalAdjuster(365, window=7, degree=1)),
        ("detect", "passthrough"),
    ]
)

# %%
# Detect
# ------
# ``refine=False`` runs the procedures as they were published. At Gucheng, Shunyi and
# Dongsi, `MOSUMTAVC` finds a drop on 4 January 2016; the paper gives 3 January, the
# last day before it. The evidence is marginal: under the default seasonal settings or
# ``refine=True`` the drop can go unreported.

detectors = [MOSUMTAVC([30, 60, 90, 150], refine=False), WBS2TAVC(refine=False)]

figure, axes = plt.subplots(2, figsize=(10, 6), sharex=True, layout="constrained")
for detector, ax in zip(detectors, axes, strict=True):
    pipe.set_params(detect=detector).fit(pm25)
    name = type(detector).__name__
    print(
        f"{name}:",
        ", ".join(detector.change_times_.strftime("%Y-%m-%d")) or "no change",
    )
    print(
        detector.segments_.round({"mean": 2, "std": 2}).to_string(index=False),
        end="\n\n",
    )
    SegmentationDisplay.from_estimator(pipe, pm25, ax=ax)
    ax.set_title(name, loc="left")
    ax.set_ylabel("root of daily PM2.5, adjusted")
figure.savefig("beijing_pm25.png", dpi=110)
print("Saved beijing_pm25.png")
