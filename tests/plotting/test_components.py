import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skcpd import AutoSegmenter
from skcpd.plotting import ComponentsDisplay, SegmentationDisplay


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
