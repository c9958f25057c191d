import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.utils.estimator_checks import parametrize_with_checks
from streams import DAYS, QUIET, T, alarms, changes, noise, stored, with_gaps

from skcpd import ChangeMonitor
from skcpd.plotting import MonitorDisplay

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def arch(seed, n):
    x = noise(seed, n).tolist()
    for t in range(1, n):
        x[t] *= (0.5 + 0.5 * x[t - 1] ** 2) ** 0.5
    return np.array(x)


NOISES = {
    "normal": noise,
    "t(5)": lambda seed, n: np.random.default_rng(seed).standard_t(5, n),
    "AR(1) 0.9": lambda seed, n: noise(seed, n, 0.9),
    "ARCH": arch,
    "season": lambda seed, n: (
        noise(seed, n, 0.5) + np.resize([2, 0, 0, 1, 0, -1, -2], n)
    ),
    "counts": lambda seed, n: np.random.default_rng(seed).poisson(4, n),
    "rare counts": lambda seed, n: np.random.default_rng(seed).poisson(0.1, n),
    "0 and 1": lambda seed, n: 1.0 * (np.random.default_rng(seed).random(n) < 0.03),
    "lognormal": lambda seed, n: np.exp(noise(seed, n)),
    "gaps": lambda seed, n: with_gaps(noise(seed, n, 0.7)),
    "three columns": lambda seed, n: noise(seed, 3 * n, 0.5).reshape(3, n).T,
}


@pytest.mark.parametrize("name", NOISES)
def test_false_alarms_come_as_often_as_asked(name):
    count = len(alarms(NOISES[name](0, 101_500), 1500, 2000))
    assert 0.3 < count / 50 < 2


def test_one_direction_alarms_as_often_as_two():
    found = alarms(noise(0, 100_000), 500, 1000, direction="down")
    assert 60 < len(found) < 140
    assert (found["jump"] < 0).mean() > 0.9


@pytest.mark.parametrize(
    ("phi", "size", "most"), [(0, 1, 21), (0, 3, 5), (0.5, 1, 58), (0.9, 3, 15)]
)
def test_delays(phi, size, most):
    series = (noise(seed, phi=phi) + size * (T >= 1000) for seed in range(20))
    assert np.mean([alarms(x, 1000, 5000)["position"][0] - 999 for x in series]) <= most


@pytest.mark.parametrize("lags", [[1], [1, -0.9], [1, -0.2, -0.2, -0.2, -0.2]])
@pytest.mark.parametrize("size", [8, -1e12])
def test_a_lone_spike_raises_no_alarm(lags, size):
    x = lfilter([1], lags, noise(0, 3000))
    spiked = x + size * (np.arange(3000) % 50 == 25) * (np.arange(3000) > 2000)
    assert len(alarms(spiked, 2000, 50_000)) == len(alarms(x, 2000, 50_000))


def test_it_carries_on_from_each_new_level():
    levels = np.repeat([0, 5, -100, -97], [700, 200, 300, 300])
    found = alarms(pd.Series(noise(0) + levels, DAYS))
    assert found["change_position"].tolist() == pytest.approx([700, 900, 1200], abs=3)
    assert_allclose(found["jump"], [5, -105, 3], atol=1.2)
    assert found["time"].tolist() == DAYS[found["position"]].tolist()
    assert found["change_time"].tolist() == DAYS[found["change_position"]].tolist()


def test_an_unwatched_shift_moves_the_level_without_an_alarm():
    x = noise(0) + np.repeat([0, -8, -4], [700, 400, 400])
    assert changes(x, direction="up") == [1100]
    assert changes(x, direction="down") == [700]


def test_changes_and_outliers_in_the_history_are_allowed_for():
    x = noise(0) + 9 * (T >= 200) + 500 * (T % 170 == 99) + 3 * (T >= 520)
    found = alarms(x)
    assert found["position"].tolist() == pytest.approx([528], abs=6)


@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        DAYS.tz_localize("Europe/Berlin"),
        DAYS.to_period(),
        pd.bdate_range("2020-01-01", periods=1500),
        pd.date_range("2020-01-01", periods=1600).delete(range(800, 900)),
    ],
    ids=["days", "local days", "periods", "business days", "absent days"],
)
def test_the_season_follows_the_dates(index):
    week = np.array([9, 0, 0, 3, -4, -9, -9])[index.day_of_week]
    assert changes(pd.Series(noise(0) + week + 3 * (T >= 1100), index)) == [1100]


def test_months_and_a_given_period():
    x = noise(0) + 5 * np.sin(T * np.pi / 6) + 3 * (T >= 1100)
    assert changes(pd.Series(x, pd.date_range("1890", periods=1500, freq="ME"))) == [
        1100
    ]
    assert changes(x, period=12) == [1100]
    assert ChangeMonitor(period=None).fit(x[:500]).periods_ == ()


def test_several_columns_raise_one_alarm_for_one_event():
    X = pd.DataFrame({"date": DAYS, "a": with_gaps(noise(0)), "b": noise(1), "c": 7.0})
    X.loc[900:, ["a", "b"]] += [2, -6]
    [alarm] = alarms(X).to_dict("records")
    assert alarm["change_time"] == DAYS[900]
    assert_allclose([alarm[f"jump_{name}"] for name in "abc"], [2, -6, 0], atol=1.2)
    assert alarm["column"] == "b"


def feed(monitor, X, sizes, as_row):
    done = 0
    for size in sizes:
        rows = getattr(X, "iloc", X)[done : done + size]
        monitor.partial_fit(as_row(rows) if len(rows) == 1 else rows)
        monitor = pickle.loads(pickle.dumps(monitor)) if size % 7 == 0 else monitor
        done += size
    return monitor.partial_fit(getattr(X, "iloc", X)[done:])


SIGNAL = with_gaps(noise(0, phi=0.5) + 2 * np.sin(T * np.pi / 3.5) + 3 * (T // 300 % 2))
PAIR = np.column_stack([SIGNAL, noise(1)])


@pytest.mark.parametrize(
    ("X", "as_row"),
    [
        (SIGNAL, lambda rows: float(rows[0])),
        (pd.Series(SIGNAL, DAYS), lambda rows: rows),
        (PAIR, lambda rows: rows[0].tolist()),
        (pd.DataFrame(PAIR, DAYS, ["a", "b"]), lambda rows: rows.iloc[0]),
    ],
    ids=["numbers", "dated", "lists", "rows of a frame"],
)
def test_batches_and_pickles_change_nothing(X, as_row):
    whole = ChangeMonitor(300).partial_fit(X)
    assert len(whole.alarms_) >= 4
    rng = np.random.default_rng(0)
    sizes = [2, *rng.choice([0, 1, 1, 1, 1, 2, 14], 450)]
    pd.testing.assert_frame_equal(
        feed(ChangeMonitor(300), X, sizes, as_row).alarms_,
        whole.alarms_,
        check_exact=True,
    )
    pd.testing.assert_frame_equal(alarms(X, 200, 300), whole.alarms_)


def test_a_long_stream_is_alike_in_any_batches_and_keeps_its_size():
    x = noise(0, 90_000, 0.5) + np.resize([1, 0, -1], 90_000)
    monitor = ChangeMonitor().fit(x[:25_000])
    size = len(pickle.dumps(monitor))
    for batch in np.array_split(x[25_000:], 37):
        monitor.partial_fit(batch)
    pd.testing.assert_frame_equal(monitor.alarms_, alarms(x, 25_000, 5000))
    assert len(pickle.dumps(monitor)) < 1.01 * size
    assert monitor.n_samples_seen_ == 90_000


def test_bare_numbers_follow_a_history_with_a_fixed_step():
    x = noise(0) + 4 * (T >= 900)
    monitor = (
        ChangeMonitor(QUIET).fit(pd.Series(x[:500], DAYS[:500])).partial_fit(x[500:])
    )
    assert monitor.alarms_["change_time"].tolist() == [DAYS[900]]


def test_units_do_not_matter():
    x = noise(0, phi=0.5) + 2 * (T >= 900)
    expected = alarms(x, 500, 300)["position"]
    for scale, offset in ((1e-100, 0), (1e100, 0), (1, 1e8)):
        assert alarms(scale * x + offset, 500, 300)["position"].equals(expected)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (pd.Series(0.0, DAYS[600:605]), "2021-08-23 00:00:00 is late"),
        (pd.Series(0.0, DAYS[699:705]), "was given before"),
        (pd.Series(0.0, DAYS[[700, 702, 701]]), "not sorted"),
        (pd.Series(0.0, DAYS[[700, 701, 701]]), "duplicate"),
        (pd.Series(0.0, DAYS[700:705].tz_localize("UTC")), "time zone in both"),
        (pd.Series([0, np.inf], DAYS[700:702]), "infinity"),
        (np.zeros((3, 2)), "2 features"),
        (0.0, "do not advance by one fixed step"),
    ],
)
def test_refused_rows_leave_the_state_as_it_was(rows, message):
    monitor = ChangeMonitor().fit(pd.Series(noise(0), DAYS)[:700].drop(DAYS[9]))
    before = stored(monitor)
    with pytest.raises(ValueError, match=message):
        monitor.partial_fit(rows)
    assert stored(monitor) == before


def test_dates_after_an_undated_history_are_refused():
    with pytest.raises(ValueError, match="history had none"):
        ChangeMonitor().fit(noise(0)).partial_fit(pd.Series(0.0, DAYS))


def test_a_short_history_is_made_up_from_the_stream():
    x = noise(0) + 4 * (T >= 900)
    with pytest.warns(UserWarning, match="needs 20 values"):
        assert changes(x, 5) == [900]


def test_a_constant_history():
    assert changes(np.repeat([3.0, 3.1], [900, 600])) == [900]


def test_the_plot():
    x = pd.Series(noise(0) + 4 * (T >= 900), DAYS, name="$x$")
    monitor = ChangeMonitor(QUIET).fit(x[:500]).partial_fit(x[500:])
    display = MonitorDisplay.from_estimator(monitor, n_rows=1200)
    assert_allclose(display.series_lines_[0].get_ydata(), x[300:])
    assert [line.get_xdata()[0] for line in display.alarm_lines_] == monitor.alarms_[
        "time"
    ].tolist()
    passes = (
        display.statistic_line_.get_ydata() > display.threshold_line_.get_ydata()[0]
    )
    assert (300 + np.flatnonzero(passes)).tolist() == monitor.alarms_[
        "position"
    ].tolist()
    display.figure_.canvas.draw()


@pytest.mark.filterwarnings("ignore:X is too short")
@parametrize_with_checks(
    [ChangeMonitor()],
    expected_failed_checks=lambda _: {"check_fit1d": "a 1-D array is a series"},
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)
