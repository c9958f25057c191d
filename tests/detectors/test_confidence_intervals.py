import numpy as np
import pytest
from catalog import DETECTORS, build
from numpy.testing import assert_allclose

from skcpd import MOSUMTAVC, WBS2TAVC, AutoSegmenter, FisherSegmenter
from skcpd.datasets import make_mean_shifts


@pytest.mark.parametrize(
    "cls", [c for c in DETECTORS if hasattr(c, "confidence_intervals")]
)
def test_rows_and_times(cls, nile):
    detector = build(cls).fit(nile)
    (row,) = detector.confidence_intervals(nile).itertuples()
    assert 23 <= row.lower < 28 < row.upper <= 33
    assert (row.lower_time, row.time, row.upper_time) == (
        1871 + row.lower,
        1899,
        1871 + row.upper,
    )
    assert detector.confidence_intervals(nile, 0.99)["upper"][0] > row.upper
    assert detector.confidence_intervals(np.ones(50)).empty


@pytest.mark.parametrize("model", ["M1", "M4"])
def test_coverage(model):
    covered, widths, truth = [], [], np.arange(200, 1000, 200)
    for seed in range(25):
        x, _ = make_mean_shifts(model, random_state=seed)
        table = WBS2TAVC().fit(x).confidence_intervals(x, n_resamples=100)
        if len(table) == 4:
            covered += list((table["lower"] <= truth) & (truth <= table["upper"]))
            widths += list(table["upper"] - table["lower"])
    assert np.mean(covered) >= 0.85
    assert np.mean(widths) < 15


def test_a_turn_of_trend():
    x = 0.05 * np.abs(np.arange(400) - 200) + np.random.default_rng(0).normal(size=400)
    table = FisherSegmenter(model="linear", n_changes=1).fit(x).confidence_intervals(x)
    assert 150 < table["lower"][0] <= 200 <= table["upper"][0] < 250


def test_a_bad_level_is_named(nile):
    with pytest.raises(ValueError, match="level"):
        MOSUMTAVC().fit(nile).confidence_intervals(nile, 90)


def test_an_interval_starts_at_the_first_row_of_the_gap_that_hides_its_change():
    x = np.random.default_rng(0).normal(size=500) + 20 * (np.arange(500) >= 250)
    x[200:300] = np.nan
    table = AutoSegmenter().fit(x).confidence_intervals(x, n_resamples=20)
    assert table[["lower", "upper"]].to_numpy().tolist() == [[200, 300]]


def test_a_line_that_climbs_through_a_gap_does_not_move_an_interval():
    x = (
        0.5 * np.arange(500)
        + np.random.default_rng(0).normal(size=500)
        + 6 * (np.arange(500) >= 350)
    )
    x[100:250] = np.nan
    table = AutoSegmenter().fit(x).confidence_intervals(x, n_resamples=50)
    assert_allclose(table[["lower", "upper"]], [[350, 350]], atol=3)
