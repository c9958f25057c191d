import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcpd import AutoSegmenter, InterruptedTimeSeries, change_at

pytestmark = pytest.mark.filterwarnings("error")
T = np.arange(200)
DAYS = pd.date_range("2024-01-01", periods=200)
AFTER = np.maximum(T - 120, 0)
WINDOW = (T >= 120) & (T < 150)


def noise(seed, phi=0.0, n=200):
    shocks = np.random.default_rng(seed).normal(size=n + 50)
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks)[50:]


def effect(X, time=120, **options):
    return InterruptedTimeSeries(time, **options).fit(X).effects_.iloc[0]


@parametrize_with_checks(
    [InterruptedTimeSeries(5, period=None)],
    expected_failed_checks=lambda _: {
        "check_fit1d": "a series may be 1-D",
    },
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_conventions_of_scikit_learn(estimator, check):
    check(estimator)


COURSES = {
    "step": ({}, 3.0 * (T >= 120)),
    "window": ({"end": 149}, 3.0 * WINDOW),
    "ramp": ({"shape": "ramp"}, 0.1 * AFTER),
    "decay": ({"shape": "decay"}, 8 * 0.9**AFTER * (T >= 120)),
    "free": ({"shape": "free", "end": 149}, WINDOW * (3 + 3 * np.sin(T))),
}


@pytest.mark.parametrize("name", COURSES)
def test_the_total_of_each_shape_is_covered_and_significant(name):
    options, course = COURSES[name]
    found = pd.DataFrame(
        effect(noise(seed, 0.3) + T / 50 + course, **options) for seed in range(10)
    )
    total = course.sum()
    assert ((found["total_lower"] < total) & (total < found["total_upper"])).sum() >= 8
    assert found["total"].mean() == pytest.approx(total, rel=0.1)
    assert (found["p_value"] < 0.05).sum() >= 8


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.parametrize("name", COURSES)
def test_the_tables_agree_with_each_other(name, scale):
    options, course = COURSES[name]
    x = 20 + noise(0, 0.3) + course
    x[[3, 130]] = np.nan
    study = InterruptedTimeSeries(120, scale=scale, **options).fit(x)
    row, path = study.effects_.iloc[0], study.counterfactual_
    fields = ["total", "total_lower", "total_upper"]
    assert_allclose(path[fields].iloc[-1], row[fields].astype(float), rtol=1e-5)
    assert not path[fields].iloc[:120].any(axis=None)
    assert_allclose(path["difference"], x - path["expected"])
    assert path["difference"].iloc[120:].sum() == pytest.approx(row.total, rel=0.2)
    assert path["expected"].notna().all()
    untouched = x - course
    assert ((path["lower"] < untouched) & (untouched < path["upper"])).mean() > 0.9
    assert row.relative_jump == pytest.approx(row.jump / 20, rel=0.1)
    assert row.relative_lower < row.relative_jump < row.relative_upper


def test_a_share_of_a_growing_series_agrees_with_the_detector():
    x = np.exp(T / 50 + 0.02 * noise(0)) * np.where(T < 120, 1, 0.8)
    row = effect(x)
    (change,) = AutoSegmenter().fit(x).changes_.itertuples()
    assert row.relative_lower < -0.2 < row.relative_upper
    assert row.jump == pytest.approx(change.jump, rel=0.05)
    assert row.total == pytest.approx(-x[120:].sum() / 4, rel=0.08)


def test_the_detectable_effect_is_found_four_times_in_five():
    size = np.median([effect(noise(seed)).detectable for seed in range(5)])
    found = [effect(noise(s) + size * (T >= 120)).p_value < 0.05 for s in range(30)]
    assert 0.65 <= np.mean(found) <= 0.95


@pytest.mark.parametrize("shape", ["step", "free"])
def test_several_events_keep_their_order_and_their_own_effects(shape):
    x = pd.Series(0.3 * noise(0) + 3.0 * WINDOW - 2.0 * ((T >= 50) & (T < 60)), DAYS)
    study = InterruptedTimeSeries(DAYS[[120, 50]], end=DAYS[[149, 59]], shape=shape)
    table = study.fit(x).effects_
    assert table["end_time"].tolist() == [DAYS[149], DAYS[59]]
    assert_allclose(table["jump"], [3, -2], atol=0.25)
    assert study.counterfactual_["total"].iloc[-1] == pytest.approx(
        table["total"].sum()
    )
    short = change_at(x, DAYS[[120, 50]], end=DAYS[[149, 59]], shape=shape)
    assert_allclose(short.loc[DAYS[50]], table.loc[1, short.columns].astype(float))


def test_lasting_events_add_up():
    x = 0.3 * noise(0) + 2 * (T >= 60) + 3 * (T >= 120)
    assert_allclose(change_at(x, [60, 120])["jump"], [2, 3], atol=0.3)


@pytest.mark.parametrize("length", [1, 2])
def test_an_event_of_a_row_or_two_is_no_outlier(length):
    x = noise(0) + 30 * ((T >= 120) & (120 + length > T))
    assert effect(x, end=119 + length).jump == pytest.approx(30, abs=2.5)


@pytest.mark.parametrize(
    ("end", "last"),
    [
        ("2024-01-05", "2024-01-05 23:00"),
        (pd.Timestamp("2024-01-05").date(), "2024-01-05 23:00"),
        ("2024-01-05 06:30", "2024-01-05 06:00"),
        ("2024-01", "2024-01-09 07:00"),
    ],
)
def test_an_end_counts_to_its_last_moment(end, last):
    x = pd.Series(noise(0), pd.date_range("2024", periods=200, freq="h"))
    assert effect(x, "2024-01-04", end=end).end_time == pd.Timestamp(last)


def test_a_step_elsewhere_neither_poses_as_the_effect_nor_hides_it():
    x = noise(0) + 12 * (T >= 128)
    assert effect(x).p_value > 0.05
    study = InterruptedTimeSeries(120).fit(x + 3 * (T >= 120))
    assert study.effects_["jump"][0] == pytest.approx(3, abs=1)
    assert "It allows for a change at row 128." in study.summary()


def with_controls(seed, k=3, n=200):
    shared = noise(seed, n=n).cumsum()
    table = {f"c{j}": shared + 0.3 * noise(100 * seed + j + 1, n=n) for j in range(k)}
    return pd.DataFrame({"y": shared + 0.3 * noise(seed + 999, n=n), **table})


@pytest.mark.parametrize("shape", ["step", "free"])
def test_controls_narrow_the_interval_whatever_their_units(shape):
    X = with_controls(0)
    X["y"] += T >= 120
    options = {"shape": shape, "covariates": ["c0", "c1", "c2"]}
    row = effect(X, **options)
    assert row.lower < 1 < row.upper
    assert row.detectable < effect(X["y"], shape=shape).detectable / 4
    rescaled = X.assign(c0=1e6 * X["c0"] + 32, c1=-1e-4 * X["c1"])
    assert_allclose(
        effect(rescaled, **options)[2:13].tolist(), row[2:13].tolist(), 1e-3
    )
    by_place = effect(X.to_numpy(), shape=shape, covariates=[1, 2, 3])
    assert by_place.jump == pytest.approx(row.jump)


def test_more_controls_than_rows_are_shrunk():
    names = [f"c{j}" for j in range(40)]
    tables = (with_controls(seed, 40, 30) for seed in range(10))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("skcpd.detectors._parts._event_checks.jumps_at", lambda *_: False)
        found = pd.DataFrame(
            effect(X, 20, shape="free", covariates=names) for X in tables
        )
    assert (found["lower"] * found["upper"] < 0).sum() >= 9
    assert found["jump"].abs().median() < 0.4


def test_a_control_that_jumps_at_the_event_is_named():
    X = with_controls(0)
    X["c1"] += 8 * (T >= 120)
    with pytest.warns(UserWarning, match="covariate 'c1' jumps at row 120 too"):
        effect(X, covariates=["c0", "c1", "c2"])


def test_the_rows_of_a_gap_in_a_covariate_are_left_out():
    X = with_controls(0, 1)
    X.loc[150:154, "c0"] = np.nan
    before = X.copy()
    with pytest.warns(UserWarning, match="'c0' is missing in 5 of the rows"):
        row = effect(X, covariates="c0")
    assert row.total == pytest.approx(75 * row.jump)
    assert X.equals(before)


def test_several_columns_have_their_own_rows_and_survive_a_pickle():
    X = pd.DataFrame({"a": noise(0), "b": noise(1) + 5 * (T >= 120)})
    study = pickle.loads(pickle.dumps(InterruptedTimeSeries(120).fit(X)))
    assert study.effects_["column"].tolist() == ["a", "b"]
    assert study.effects_["jump"][1] == effect(X["b"]).jump
    assert study.counterfactual_["total_b"].iloc[-1] == pytest.approx(400, rel=0.2)
    assert "a shows no clear effect" in study.summary()


def test_the_summary_tells_the_effect():
    x = pd.Series(100 + 0.01 * noise(0) - 10 * WINDOW, DAYS, name="sales")
    first, second = (
        InterruptedTimeSeries("2024-04-30", end="2024-05-29")
        .fit(x)
        .summary()
        .split("\n")
    )[:2]
    assert first.startswith("From 2024-04-30 to 2024-05-29, sales was 10 (10%) lower")
    assert second.startswith("The total is -300 ")


@pytest.mark.parametrize("name", COURSES)
def test_a_series_without_noise_gives_its_effect(name):
    options, course = COURSES[name]
    assert effect(5 + course, **options).total == pytest.approx(course.sum(), rel=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": None}, "time must say when"),
        ({"time": "2030-01-01"}, "does not lie within"),
        ({"end": "2024-02-01"}, "comes before the first row"),
        ({"end": 7}, "end=7 is not like the times"),
        ({"time": [DAYS[50], DAYS[90]], "end": [None]}, "end has 1"),
        ({"time": [DAYS[50], DAYS[50]]}, "same row"),
        ({"time": DAYS[[50, 90]], "end": DAYS[99], "shape": "free"}, "has not ended"),
        ({"time": DAYS[5], "shape": "free"}, "8 values outside the events"),
        ({"end": DAYS[120], "shape": "ramp"}, "3 or more values during"),
        ({"shape": "pulse"}, "'shape' parameter"),
        ({"holidays": "XX"}, "unknown country 'XX'"),
        ({"covariates": ["ban"]}, "'ban' is collinear with the event"),
        ({"covariates": ["rain"]}, "neither the name nor the position"),
        ({"covariates": ["y", "ban"]}, "leaves none"),
        ({"covariates": noise(0)}, "not their values"),
    ],
)
def test_mistakes_are_named(options, message):
    X = pd.DataFrame({"y": noise(0), "ban": 3.0 * (T >= 120)}, DAYS)
    X = X if "covariates" in options else X["y"]
    with pytest.raises(ValueError, match=message):
        InterruptedTimeSeries(**{"time": DAYS[120]} | options).fit(X)


def known_story(data_dir, name):
    return pd.read_csv(data_dir / "events" / f"{name}.csv.gz")


def test_the_smoking_ban_in_sicily(data_dir):
    row = effect(known_story(data_dir, "sicily_admissions"), "2005-01")
    assert row.relative_lower < -0.11 < row.relative_upper < 0


def test_the_tobacco_tax_in_california(data_dir):
    X = known_story(data_dir, "cigarette_sales").set_index("date")
    others = X.columns.drop("California")
    assert -25 < effect(X, 1989, shape="free", covariates=others).jump < -15


def test_the_excess_deaths_in_england_and_wales(data_dir):
    X = known_story(data_dir, "england_wales_deaths")
    row = effect(X, "2020-03", shape="free", covariates="temp")
    assert row.total == pytest.approx(126_000, rel=0.15)
    assert row.p_value < 0.01
