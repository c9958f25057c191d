"""From hourly PM2.5 with gaps to the days on which its level changed.

Usage: python examples/beijing_pm25.py FILE    (writes beijing_pm25.png)

FILE is one station of the Beijing Multi-Site Air Quality data (Chen, UCI
repository, doi:10.24432/C5RK5G). The analysis follows Haile et al. (2024).
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from skcpd import MOSUMTAVC, WBS2TAVC, KalmanImputer
from skcpd.datasets import load_beijing
from skcpd.plotting import SegmentationDisplay
from skcpd.preprocessing import Resampler, SeasonalAdjuster

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file")
try:
    pm25 = load_beijing(parser.parse_args().file)["PM2.5"]
except (OSError, ValueError) as error:
    parser.error(str(error))

pipe = Pipeline(
    [
        ("impute", KalmanImputer(non_negative=True)),
        ("daily", Resampler("D")),
        ("root", FunctionTransformer(np.sqrt)),
        # STL's classic settings, which let each winter differ from the last.
        ("adjust", SeasonalAdjuster(365, window=7, degree=1)),
        ("detect", "passthrough"),
    ]
)
# The published procedures. The defaults ask for more evidence than most of
# these changes have.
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
