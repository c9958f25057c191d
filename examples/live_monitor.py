"""
Alarms as the rows arrive
=========================

The real interest rate of the United States, quarter by quarter from 1959, as statsmodels
ships it. The monitor learns from the first twelve years, and then sees one quarter at a
time. The script saves its figure as ``live_monitor.png``.
"""

import pandas as pd
from statsmodels.datasets import macrodata

from skcpd import ChangeMonitor
from skcpd.plotting import MonitorDisplay

table = macrodata.load_pandas().data
quarters = pd.period_range("1959Q1", periods=len(table), freq="Q")
# The first quarter has no rate of inflation, and so no real rate.
rate = table["realint"].set_axis(quarters).rename("real interest rate, %")[1:]

# %%
# Watch
# -----
# We accept one false alarm in 400 quarters, which is a century.

monitor = ChangeMonitor(run_length=400).fit(rate[:"1970Q4"])
for quarter in rate["1971Q1":].index:
    known = len(monitor.alarms_)
    monitor.partial_fit(rate[[quarter]])
    for alarm in monitor.alarms_[known:].itertuples():
        print(f"{alarm.time}: a shift of {alarm.jump:+.1f} since {alarm.change_time}")

# %%
# Look back
# ---------
# The statistic climbs after each shift until it meets the threshold, and then starts again.

MonitorDisplay.from_estimator(monitor).figure_.savefig("live_monitor.png", dpi=110)
print("Saved live_monitor.png")
