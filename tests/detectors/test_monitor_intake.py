"""Rows that overlap, stray, come as text or are interrupted."""

import copy
import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from streams import DAYS, QUIET, T, alarms, changes, noise, stored

from skcpd import ChangeMonitor
from skcpd.detectors._streams import _advance

pytestmark = pytest.mark.filterwarnings("error")
X = pd.Series(noise(0) + 5 * (T >= 700), DAYS)


def test_rows_that_were_seen_are_passed_over():
    monitor = (
        ChangeMonitor(QUIET).fit(X[:500]).partial_fit(X[400:600]).partial_fit(X[:600])
    )
    assert monitor.n_samples_seen_ == 600
    assert_frame_equal(
        monitor.partial_fit(X.astype("float32")[:600]).partial_fit(X).alarms_, alarms(X)
    )


def test_rows_from_before_the_memory_are_passed_over():
    x = pd.Series(noise(0, 21_000), pd.date_range("2020", periods=21_000, freq="s"))
    monitor = ChangeMonitor(period=None).fit(x[:-5])
    assert monitor.partial_fit(x).n_samples_seen_ == 21_000


@pytest.mark.parametrize("stamp", ["2099-01-01", "2030-01-01"])
def test_a_time_far_ahead_is_refused(stamp):
    monitor = ChangeMonitor(QUIET).fit(X[:500])
    with pytest.raises(ValueError, match=f"{stamp} .* is taken for a mistake"):
        monitor.partial_fit(
            pd.concat([X[500:510], pd.Series(0.0, [pd.Timestamp(stamp)])])
        )
    assert_frame_equal(monitor.partial_fit(X[500:]).alarms_, alarms(X))


def test_a_long_pause_is_accepted():
    seconds = X.set_axis(pd.date_range("2024", periods=1500, freq="s"))
    monitor = ChangeMonitor(QUIET).fit(seconds[:500])
    monitor.partial_fit(seconds[500:501].shift(200, "D")).partial_fit(
        seconds[501:].shift(3000, "D")
    )
    assert monitor.alarms_["change_position"].tolist() == [700]


@pytest.mark.parametrize("method", ["fit", "partial_fit"])
def test_a_time_in_1970_is_refused(method):
    times = pd.date_range("2024", periods=1499, freq="s").insert(
        0, pd.Timestamp("1970")
    )
    monitor = ChangeMonitor()
    with pytest.raises(ValueError, match=r"1970-01-01 .* is taken for a mistake"):
        getattr(monitor, method)(X.set_axis(times))
    assert vars(monitor) == vars(ChangeMonitor())


def test_an_empty_column_does_not_stop_the_others_and_joins_later():
    pair = np.c_[X, np.where(T < 800, np.nan, noise(1) + 6 * (T >= 1300))]
    with pytest.warns(UserWarning, match=r"\['x1'\] have fewer than 20"):
        found = alarms(pair)
    assert found["change_position"].tolist() == [700, 1300]
    assert found["jump_x1"].isna().tolist() == [True, False]


def test_flat_rows_without_fit_are_not_taken_for_one_column_in_silence():
    monitor = ChangeMonitor()
    with pytest.raises(ValueError, match="flat batches of 2 values"):
        list(map(monitor.partial_fit, np.c_[X, 50 + noise(1)]))
    with pytest.warns(UserWarning, match="flat batches of 2 values"):
        list(map(ChangeMonitor().partial_fit, np.c_[X, noise(1)][:150]))
    week = (noise(0, 700) + np.resize([9, 0, 0, 0, 0, 0, 0], 700)).reshape(-1, 7)
    with pytest.warns(UserWarning, match="flat batches of 7 values"):
        assert list(map(ChangeMonitor().partial_fit, week))[-1].periods_ == (7,)


def test_read_only_arrays_and_monitors(tmp_path):
    table = noise(0, 8 * 900).reshape(900, 8) + 5 * (T[:900, None] >= 700)
    table.flags.writeable = False
    joblib.dump(ChangeMonitor(QUIET).fit(table[:500]), tmp_path / "monitor")
    monitor = joblib.load(tmp_path / "monitor", mmap_mode="r")
    assert monitor.partial_fit(table[500:]).alarms_["change_position"].tolist() == [700]


@pytest.mark.parametrize(
    "given",
    [
        lambda cells: pd.DataFrame({"a": cells}),
        lambda cells: pd.Series(cells, name="a"),
        lambda cells: cells,
        np.array,
    ],
    ids=["frame", "series", "list", "array"],
)
def test_text_is_read_as_in_the_history(given):
    history = [
        f"{1000 + 9 * each:,.1f}".translate({44: 46, 46: 44}) for each in noise(0, 100)
    ]
    monitor = ChangeMonitor().fit(given(history)).partial_fit(given(["1.023"]))
    buffer = monitor._stream.buffer
    assert buffer.values[buffer.rows(100)].tolist() == [[1023.0]]
    monitor = ChangeMonitor().fit(given([f"{each:.3f}" for each in 5 + noise(0, 100)]))
    buffer = monitor.partial_fit(given(["1.200", "5"]))._stream.buffer
    assert buffer.values[buffer.rows(100)].tolist() == [[1.2], [5.0]]


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y"])
def test_dates_are_read_as_in_the_history(spelling):
    table = pd.DataFrame({"date": DAYS.strftime(spelling), "a": X.to_numpy()})
    for rows in (table, table.set_index("date")):
        monitor = ChangeMonitor(QUIET).fit(rows[:698])
        for row in range(698, 712):
            monitor.partial_fit(rows[row : row + 1])
        assert monitor.alarms_["change_time"].tolist() == [DAYS[700]]


def test_a_code_for_missing_values_stays_one():
    x = np.where((T % 100 == 7) | ((T >= 550) & (T < 600)), -999.0, X)
    with pytest.warns(UserWarning, match="takes it for a code"):
        assert changes(x) == [700]


@pytest.mark.parametrize("step", ["refit", "respond", "_watch_pending"])
def test_an_interrupted_batch_leaves_the_state_as_it_was(step, monkeypatch):
    monitor = ChangeMonitor(QUIET).fit(X[:500]).partial_fit(X[500:520])
    before, untouched = stored(monitor), copy.deepcopy(monitor)
    original = getattr(_advance, step)

    def interrupted(*arguments):
        original(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(_advance, step, interrupted)
        monitor.partial_fit(X[520:] + 1)
    assert stored(monitor) == before
    assert stored(monitor.partial_fit(X[520:])) == stored(
        untouched.partial_fit(X[520:])
    )


def test_a_pickle_names_no_private_class():
    monitor = ChangeMonitor(holidays="DE").fit(X[:500]).partial_fit(X[500:])
    assert pickle.dumps(monitor).count(b"skcpd.") == 1
