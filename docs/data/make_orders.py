"""Simulate the tutorial's file, orders.csv, and write it beside this script."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

rng = np.random.default_rng(0)
days = pd.date_range("2023-01-01", "2024-09-30", name="date")
weekdays = np.array([14, 10, 6, 4, 2, -14, -22])[days.day_of_week]
rise = 45 * (days >= "2023-06-12")
decline = 0.4 * np.maximum((days - pd.Timestamp("2024-03-01")).days, 0)
noise = lfilter([1], [1, -0.4], rng.normal(0, 9, len(days)))

orders = pd.Series(200 + rise - decline + weekdays + noise, days, name="orders")
orders["2023-11-24"] += 130
orders.iloc[rng.choice(len(days), 15, replace=False)] = np.nan
orders = orders.drop(pd.date_range("2023-09-04", "2023-09-24"))
orders.round().astype("Int64").to_csv(Path(__file__).with_name("orders.csv"))
