"""
Shared changes at several stations
==================================

Stations fail for hours or days at a time, seldom all at once. Here each outage is
filled from the other stations, and the daily values are searched for the dates on
which the network changed.

The script reads the Beijing Multi-Site Air Quality data (Chen, 2017) if its files are in
``$SKCPD_DATA/beijing``. Otherwise it simulates three stations, with changes on 2023-05-01
and 2023-10-15.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skcpd import MOSUMTAVC, KalmanImputer
from skcpd.datasets import load_beijing
from skcpd.plotting import SegmentationDisplay
from skcpd.preprocessing import Resampler, SeasonalAdjuster


def simulated_stations() -> pd.DataFrame:
    """A year of concentrations with common weather, a daily cycle and outages."""
    rng = np.random.default_rng(0)
    hours = pd.date_range("2023-01-01", periods=8760, freq="h")
    weather, *local = lfilter([1], [1, -0.95], rng.normal(size=(4, len(hours))))
    level = np.where((hours >= "2023-05-01") & (hours < "2023-10-15"), 3.3, 4.0)
    common = level + 0.12 * weather + 0.2 * np.sin(np.arange(len(hours)) * np.pi / 12)
    values = np.exp(common + 0.03 * np.array(local)).T
    outages = np.repeat(rng.random((len(hours) // 60, 3)) < 0.1, 60, axis=0)
    return pd.DataFrame(values, hours, ["North", "Centre", "South"]).mask(outages)


files = sorted(Path(os.environ.get("SKCPD_DATA", ".")).glob("beijing/PRSA_Data_*.csv"))
stations = {path.name.split("_")[2]: load_beijing(path)["PM2.5"] for path in files}
hourly = pd.DataFrame(stations) if stations else simulated_stations()
print("Hours missing:", hourly.isna().sum().to_dict())

# %%
# The square root evens out the noise, which is larger on polluted days. With several
# columns a detector gives one set of dates for all of them. A date can also mark the
# stations moving apart, so read the jump of each.
pipe = make_pipeline(
    KalmanImputer(joint=True, non_negative=True),
    Resampler("D"),
    FunctionTransformer(np.sqrt),
    SeasonalAdjuster(),
    MOSUMTAVC(),
).fit(hourly)
imputer, detector = pipe[0], pipe[-1]
print("Filled from each other:", [list(hourly.columns[g]) for g in imputer.groups_])
print("Changes:", ", ".join(detector.change_times_.strftime("%Y-%m-%d")) or "none")
print(
    detector.changes_.filter(regex="time|jump").to_string(
        index=False, float_format="%.2f"
    )
)

# %%
# The upper panel shows the longest outage of the first station, with two standard
# errors on each side of the filled values.
name = hourly.columns[0]
missing = hourly[name].isna()
outages = (~missing).cumsum()[missing]
longest = outages.index[outages == outages.mode()[0]]
margin = pd.Timedelta(days=2)
shown = slice(longest[0] - margin, longest[-1] + margin)
filled = imputer.transform(hourly)[name][longest]
errors = imputer.standard_errors(hourly)[name][longest]

_, (upper, lower) = plt.subplots(2, figsize=(10, 7), layout="constrained")
others = upper.plot(hourly.drop(columns=name)[shown], color="0.75", linewidth=1)
others[0].set_label("other stations")
upper.plot(hourly[name][shown], color="black", label=name)
upper.plot(filled, color="C1", label="filled")
bounds = (filled - 2 * errors).clip(lower=0), filled + 2 * errors
upper.fill_between(longest, *bounds, color="C1", alpha=0.2, linewidth=0)
upper.set_ylabel("hourly PM2.5")
upper.legend()
SegmentationDisplay.from_estimator(pipe, hourly, ax=lower)
lower.set_ylabel("root of daily PM2.5, adjusted")
plt.show()
