"""What a monitor must keep up as it runs: its calendar, its noise and its stored state."""

import pickle

import holidays
import numpy as np
import pandas as pd
from pandas.testing import assert_frame_equal
from streams import DAYS, alarms, noise

from skcpd import ChangeMonitor


def test_holidays_are_known_years_after_the_history():
    days = pd.date_range("2016", "2020-03-31")
    is_off = np.isin(days.date, list(holidays.CN(years=range(2016, 2021))))
    x = pd.Series(100 - 30 * is_off + noise(0, len(days)), days)
    assert alarms(x, 730, holidays="CN").empty


def test_a_moderate_dip_at_each_new_year_is_doubted_from_the_second_on():
    is_off = (DAYS + pd.Timedelta(9, "D")).day_of_year <= 11
    n_alarmed = 0
    for seed in range(3):
        x = pd.Series(100 + noise(seed) - is_off * (4 + noise(seed + 50)), DAYS)
        n_alarmed += not alarms(x[20:770], 360, 5000).empty
    assert n_alarmed <= 1


def test_loud_hours_raise_no_more_false_alarms_than_quiet_ones():
    is_loud = np.arange(3000) % 8 >= 4
    x = np.where(is_loud, 4, 1) * noise(0, 3000)
    rows = alarms(x, 1000, 50, period=8)["position"]
    assert len(rows) >= 15
    assert 0.25 < is_loud[rows].mean() < 0.75


def test_a_large_change_of_the_variance_is_dated_to_its_row():
    sizes = np.repeat([1, 50], [300, 30])
    found = [
        alarms(sizes * noise(seed, 330), 280, watch="variance") for seed in range(9)
    ]
    assert np.median([each["change_position"][0] for each in found]) == 300


def test_a_monitor_that_is_stored_after_each_batch_still_counts_its_surprises():
    """They bring the next fit forward, and that fit ends the run of alarms."""
    x = noise(0, 3500)
    x[3000:] += 0.5 * noise(1, 500).cumsum()
    monitor = ChangeMonitor(5000).fit(x[:3000])
    for batch in np.array_split(x[3000:], 25):
        monitor = pickle.loads(pickle.dumps(monitor.partial_fit(batch)))
    assert len(monitor.alarms_) > 3
    assert_frame_equal(monitor.alarms_, alarms(x, 3000, 5000))
