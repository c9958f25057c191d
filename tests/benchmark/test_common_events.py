import numpy as np
import pandas as pd
import pytest

from skcpd import MOSUMTAVC, scan
from skcpd.benchmark._scan._common_events import (
    _merged_windows,
    _weight_at,
    find_events,
    windows_of,
)

DAYS = pd.date_range("2020-01-01", periods=200)


def events(points, sizes=None, kind="level", times=DAYS):
    """Those of series that have changes at the given rows."""
    windows = [
        windows_of(times, rows, np.full(len(rows), kind), sign * np.ones(len(rows)))
        for rows, sign in zip(
            map(np.unique, points), sizes or [1] * len(points), strict=True
        )
    ]
    return find_events(windows, np.ones(sum(len(w.times) for w in windows), dtype=bool))


def test_a_shared_date_is_told_once():
    rng = np.random.default_rng(0)
    starts = [99, 100, 100, 100, 100, 100, 100, 101, 30, 160, 200, 200]
    steps = np.arange(200)[:, None] >= starts
    table = pd.DataFrame(rng.normal(100 - 10 * steps), DAYS).add_prefix("shop ")
    collection = dict(table.items()) | {"ended": table["shop 11"][:50]}
    result = scan(collection, MOSUMTAVC())
    [event] = result.events_.itertuples()
    assert (event.first_time, event.time, event.last_time) == tuple(DAYS[99:102])
    assert (event.n_series, event.n_up, event.n_down, event.share) == (8, 0, 8, 8 / 12)
    assert event.relative_size == pytest.approx(-0.1, abs=0.005)
    members = result.changes_.loc[result.changes_["event"] == DAYS[100], "series"]
    assert set(members) == set(event.series) == set(table.columns[:8])
    summary = result.summary()
    assert "8 series (67%) moved down, with a median of -10%." in summary
    told = {name for name in table if f"{name}:" in summary}
    assert told == set(result.changes_.query("event.isna()")["series"])
    assert {"shop 8", "shop 9"} <= told and "shop 0" not in told
    assert scan(collection, MOSUMTAVC(), since=DAYS[110]).events_.empty
    assert scan(collection, MOSUMTAVC(), min_change="20%").events_.empty


@pytest.mark.parametrize("n_series", [5, 30, 1000])
def test_changes_at_unrelated_times_are_no_event(n_series):
    # In the middle alone, as detectors and planted steps have them.
    for seed in range(3000 // n_series // 30 + 1):
        rng = np.random.default_rng(seed)
        assert events(rng.integers(40, 160, (n_series, 2))) == []


def test_a_blurred_date_is_one_event_and_two_dates_are_two():
    rng = np.random.default_rng(0)
    blurred = np.rint(rng.normal(np.tile([60, 140], (300, 1)), 1.5)).astype(int)
    found = events(blurred)
    assert [round((each.time - DAYS[0].timestamp()) / 86_400) for each in found] == [
        60,
        140,
    ]
    assert min(each.n_series for each in found) > 285


def test_turns_one_way_stand_out_among_turns_the_other_way():
    rng = np.random.default_rng(0)
    points = [*rng.integers(95, 106, (20, 1)), *rng.integers(10, 190, (200, 2))]
    assert events(points, kind="trend") == []
    [event] = events(points, [-1] * 20 + [1] * 200, "trend")
    assert sorted(event.changes) == list(range(20))


def test_labels_are_no_times_to_share():
    assert events([[50]] * 20, times=DAYS.astype(str)) == []
    assert len(events([[50]] * 20, times=pd.RangeIndex(200))) == 1


@pytest.mark.parametrize("seed", range(5))
def test_each_series_counts_once_at_a_time(seed):
    rng = np.random.default_rng(seed)
    lower, owners = rng.integers(0, 30, 40), rng.integers(0, 6, 40)
    upper, times = lower + rng.integers(0, 8, 40), np.arange(40)
    expected = [len(set(owners[(lower <= t) & (t <= upper)])) for t in times]
    assert (
        _weight_at(times, *_merged_windows(lower, upper, owners)).tolist() == expected
    )


def test_house_sales_in_texas_turn_down_together(data_dir):
    table = pd.read_csv(data_dir / "events" / "texas_housing.csv.gz")
    cities = table[table["city"].isin(table["city"].unique()[:16])]
    found = scan(cities[["date", "city", "sales"]], id_column="city").events_
    downturn = found.query("kind == 'trend' and n_down == n_series")
    assert downturn["time"].between("2006", "2008").tolist() == [True]
