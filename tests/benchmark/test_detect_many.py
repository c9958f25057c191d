import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline

from skcpd import WBS2TAVC, BayesianLRT, CUSUMBootstrap, KalmanImputer
from skcpd.benchmark import detect_many

WIDE = pd.DataFrame(
    np.random.default_rng(0).normal(size=(200, 3))
    + 6 * (np.arange(200)[:, None] >= [50, 200, 120]),
    pd.date_range("2024-01-01", periods=200, name="day"),
    ["north", "flat", "east"],
)
WIDE.iloc[10, 0] = np.nan
LONG = WIDE.reset_index().melt("day", var_name="site").sort_values("day", kind="stable")
PIPE = make_pipeline(KalmanImputer(), WBS2TAVC())


@pytest.mark.parametrize(
    ("series", "id_column"),
    [
        (WIDE, None),
        (WIDE.reset_index(), None),
        (dict(WIDE.items()), None),
        (LONG, "site"),
        (LONG.set_index(["site", "day"]), "site"),
        (pl.from_pandas(LONG), "site"),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_every_layout_gives_one_table(series, id_column):
    table = detect_many(PIPE, series, id_column=id_column)
    assert table[id_column or "series"].tolist() == ["north", "east"]
    assert table["time"].tolist() == WIDE.index[[50, 120]].tolist()


def test_workers_agree():
    pd.testing.assert_frame_equal(
        detect_many(PIPE, WIDE), detect_many(PIPE, WIDE, n_jobs=2)
    )


def test_no_change_anywhere_keeps_the_columns():
    table = detect_many(PIPE, WIDE[["flat"]])
    assert table.empty
    assert list(table) == list(detect_many(PIPE, WIDE))


def test_a_failing_series_is_named_or_recorded():
    with pytest.raises(ValueError, match=r"'north'.*KalmanImputer"):
        detect_many(WBS2TAVC(), WIDE)
    table = detect_many(WBS2TAVC(), WIDE, errors="record")
    assert table["error"].notna().tolist() == [True, False]
    assert table["position"][1] == 120


def test_a_long_table_needs_its_id_column():
    with pytest.raises(ValueError, match="id_column="):
        detect_many(PIPE, LONG)


def long_table(indexes):
    """The "east" series, which changes in row 120, once under each index."""
    values = WIDE["east"].to_numpy()
    return pd.concat(
        pd.DataFrame({"id": i, "value": values}, index)
        for i, index in enumerate(indexes)
    )


@pytest.mark.parametrize(
    ("indexes", "times"),
    [
        ([range(1700, 1900)], [1820]),
        ([range(622, 822)], [742]),
        ([range(1700, 1900), range(1750, 1950)], [1820, 1870]),
        ([range(1500, 1700), range(1700, 1900)], [1620, 1820]),
        ([range(0, 1000, 5), range(0, 1000, 5)], [600, 600]),
        ([range(200), range(200, 400)], [120, 120]),
        ([range(0, 400, 2), range(1, 400, 2)], [120, 120]),
        ([range(200, 0, -1)], [120]),
    ],
)
def test_an_unnamed_index_is_time_unless_it_numbers_the_rows(indexes, times):
    table = detect_many(WBS2TAVC(), long_table(indexes), id_column="id")
    assert table["time"].tolist() == times


def test_the_table_stacks_each_detectors_own():
    series = {
        "dated": WIDE["east"],
        "zoned": WIDE["east"].tz_localize("Asia/Tokyo"),
        "bare": WIDE["east"].to_numpy(),
        "again": WIDE["east"].to_numpy(),
        "two": WIDE[["east", "flat"]],
    }
    own = pd.concat([WBS2TAVC().fit(X).changes_ for X in series.values()])
    table = detect_many(WBS2TAVC(), series).drop(columns="series")
    pd.testing.assert_frame_equal(table, own.reset_index(drop=True))


def test_a_foreign_step_sees_the_columns_of_a_long_table():
    select = make_column_transformer(("passthrough", ["day", "value"]))
    pipe = make_pipeline(select.set_output(transform="pandas"), PIPE)
    table = detect_many(pipe, LONG.assign(unused=0), id_column="site")
    assert table["time"].tolist() == WIDE.index[[50, 120]].tolist()


@pytest.mark.parametrize(
    "config",
    [
        {"prefer": "processes"},
        {"prefer": "threads"},
        {"require": "sharedmem"},
        {"backend": "multiprocessing"},
        {"backend": "sequential"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_any_joblib_configuration_gives_the_same_answer(config):
    X = WIDE[["flat", "east"]]
    detectors = [
        CUSUMBootstrap(500, random_state=0, n_jobs=2),
        BayesianLRT(inference="gibbs", n_draws=20, random_state=0, n_jobs=2),
    ]

    def tables():
        many = detect_many(WBS2TAVC(), X, n_jobs=2)
        return [many, *(detector.fit(X).changes_ for detector in detectors)]

    with joblib.parallel_config("sequential"):
        expected = tables()
    with joblib.parallel_config(**config):
        for found, table in zip(tables(), expected, strict=True):
            pd.testing.assert_frame_equal(found, table)


@pytest.mark.parametrize("bad", [0, 100.0, "100"])
def test_parameters_are_checked_again_when_they_change(bad):
    detector = WBS2TAVC(100).fit(WIDE["east"])
    for _ in range(2):
        with pytest.raises(ValueError, match="n_intervals"):
            detector.set_params(n_intervals=bad).fit(WIDE["east"])


def test_rows_without_a_series_are_refused():
    table = pd.DataFrame({"shop": ["a"] * 30 + [None], "sales": np.arange(31.0)})
    with pytest.raises(ValueError, match="Some rows have no 'shop'"):
        detect_many(WBS2TAVC(), table, id_column="shop")


def test_the_first_of_several_failures_is_named():
    series = {"fine": np.ones(30), "early": [np.inf] * 30, "late": [np.inf] * 30}
    with pytest.raises(ValueError, match=r"2 of 3 series failed.*first is 'early'"):
        detect_many(WBS2TAVC(), series)


def test_several_id_columns_and_one_named_like_a_result():
    long = LONG.rename(columns={"site": "jump"}).assign(area=7)
    found = detect_many(PIPE, long, id_column=["jump", "area"])
    rows = found[["series_jump", "area", "position"]].to_numpy().tolist()
    assert sorted(rows) == [["east", 7, 120], ["north", 7, 50]]
    assert (found["jump"] > 5).all()


@pytest.mark.parametrize("names", [["north"], ["north", "flat"]])
def test_a_table_of_errors_alone_keeps_its_columns(names):
    found = detect_many(WBS2TAVC(), WIDE[names], errors="record")
    assert list(found)[:4] == ["series", "position", "time", "jump"]
    assert found["error"].str.contains("NaN").tolist() == [True]


def test_a_wide_table_has_no_series_of_row_numbers():
    with pytest.warns(UserWarning, match="'id' only counts"):
        found = detect_many(PIPE, WIDE.assign(id=range(200)))
    assert found["series"].tolist() == ["north", "east"]
