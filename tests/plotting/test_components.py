import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skcpd import AutoSegmenter, InterruptedTimeSeries
from skcpd.plotting import ComponentsDisplay, EffectDisplay, SegmentationDisplay


def test_the_panels_show_the_chosen_column():
    rows, rng = np.arange(240), np.random.default_rng(0)
    wave = 5 * np.sin(np.pi * rows / 6)
    X = pd.DataFrame(
        rng.normal(size=(240, 2)),
        pd.date_range("2000", periods=240, freq="MS"),
        ["a", "b"],
    )
    X["b"] += wave + 6 * (rows >= 100) + 30 * (rows == 50)
    X.loc[X.index[30], "b"] = np.nan
    auto = AutoSegmenter().fit(X)
    display = ComponentsDisplay.from_estimator(auto, X, column="b")
    assert_allclose(display.series_line_.get_ydata(), X["b"])
    assert_allclose(display.season_line_.get_ydata(), wave, atol=0.6)
    trend = np.insert(6.0 * (rows >= 100), 100, np.nan)
    assert_allclose(display.trend_line_.get_ydata(), trend, atol=0.3)
    assert_allclose(display.outlier_markers_.get_ydata(), X["b"].iloc[[50]])
    remainder = X["b"] - wave - 6 * (rows >= 100)
    assert_allclose(display.remainder_line_.get_ydata(), remainder, atol=0.8)
    assert [line.get_xdata()[0] for line in display.change_lines_] == [X.index[100]]
    assert [ax.get_ylabel() for ax in display.axes_] == ["b", "season", "remainder"]
    with pytest.raises(ValueError, match="column must be one of"):
        ComponentsDisplay.from_estimator(auto, X, column="c")
    with pytest.raises(ValueError, match="three Axes"):
        display.plot(display.axes_[0])
    plt.close(display.figure_)


@pytest.mark.parametrize("cls", [ComponentsDisplay, SegmentationDisplay])
def test_kinds_have_their_own_colours_and_described_turns_are_dotted(cls):
    walk = np.random.default_rng(2).normal(size=400).cumsum()
    x = walk + 15 * (np.arange(400) >= 250)
    auto = AutoSegmenter().fit(x)
    display = cls.from_estimator(auto, x)
    marks = {
        (line.get_label(), line.get_color(), line.get_linestyle())
        for line in display.change_lines_
    }
    assert marks == {
        ("level, tested", "tab:red", "--"),
        ("trend, described", "tab:green", ":"),
    }
    (trend,) = getattr(display, "signal_lines_", None) or [display.trend_line_]
    assert np.flatnonzero(np.isnan(trend.get_ydata())).tolist() == [250]
    plt.close(display.figure_)


def test_the_calendar_and_the_covariates_are_drawn_beside_the_season():
    rng = np.random.default_rng(0)
    days = pd.date_range("2020", periods=200)
    heat, is_off = rng.normal(size=200), np.arange(200) % 37 == 5
    X = pd.DataFrame(
        {"y": 3 * heat - 9 * is_off + rng.normal(0, 0.3, 200), "heat": heat}, days
    )
    auto = AutoSegmenter(holidays=days[is_off], covariates="heat").fit(X)
    display = ComponentsDisplay.from_estimator(auto, X)
    assert_allclose(display.series_line_.get_ydata(), X["y"])
    assert_allclose(
        display.effect_lines_["calendar"].get_ydata(), -9 * is_off, atol=0.6
    )
    assert np.std(display.effect_lines_["covariates"].get_ydata() - 3 * heat) < 0.1
    plt.close(display.figure_)


def test_the_effect_of_an_event_on_the_chosen_column():
    X = pd.DataFrame(
        np.random.default_rng(0).normal(size=(80, 2)), columns=["a", "$b_$"]
    )
    X.loc[40:59, "$b_$"] += 6
    study = InterruptedTimeSeries(40, end=59).fit(X)
    display = EffectDisplay.from_estimator(study, column="$b_$")
    display.figure_.canvas.draw()
    assert display.axes_[0].get_ylabel() == "$b_$"
    assert_allclose(display.observed_line_.get_ydata(), X["$b_$"])
    assert_allclose(display.expected_line_.get_ydata(), 0, atol=0.7)
    assert display.difference_line_.get_ydata()[40:60].mean() == pytest.approx(
        6, abs=0.7
    )
    assert display.total_line_.get_ydata()[-1] == pytest.approx(
        study.effects_["total"][1]
    )
    plt.close(display.figure_)
