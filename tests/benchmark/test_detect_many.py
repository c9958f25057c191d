import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.pipeline import make_pipeline

from skcpd import WBS2TAVC, KalmanImputer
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
