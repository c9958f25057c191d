import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from catalog import sample, shifted
from matplotlib import dates
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skcpd
from skcpd import plotting
from skcpd.benchmark import compare
from skcpd.datasets import make_interval_series, make_trend_turn
from skcpd.preprocessing import CenterRadius


def places(lines):
    return [line.get_xdata()[0] for line in lines]


def test_every_detector_is_drawn_on_dates(detector):
    X = sample()
    display = plotting.SegmentationDisplay.from_estimator(detector.fit(X), X)
    display.figure_.canvas.draw()
    assert places(display.change_lines_) == list(detector.change_times_)
    assert isinstance(
        display.ax_.xaxis.get_major_formatter(), dates.ConciseDateFormatter
    )
    drawn = display.signal_lines_[1].get_ydata()
    assert_allclose(drawn[~np.isnan(drawn)], detector.transform(X)["high"])


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2000-01", periods=300, freq="M"),
        pd.date_range("2024-03-25", periods=300, freq="h", tz="Europe/Berlin"),
        pd.Index([f"lot {i}" for i in range(300)]),
    ],
)
def test_a_pipeline_on_given_axes_with_intervals(index):
    x = shifted().set_axis(index)
    x.iloc[5] = np.nan
    pipe, ax = make_pipeline(skcpd.KalmanImputer(), skcpd.WBS2TAVC()).fit(x), plt.gca()
    display = plotting.SegmentationDisplay.from_estimator(pipe, x, level=0.9, ax=ax)
    display.figure_.canvas.draw()
    assert display.ax_ is ax
    assert len(display.interval_patches_) == len(pipe[-1].change_points_) > 0


def test_intervals():
    X, _ = make_interval_series("III", random_state=0)
    pipe = make_pipeline(CenterRadius(), skcpd.ARTSegmenter(15)).fit(X)
    display = plotting.IntervalDisplay.from_estimator(pipe, X)
    assert_allclose(np.array(display.errorbars_[2][0].get_segments())[:, :, 1], X)
    assert len(display.regime_bands_) == 3
    X = pd.DataFrame(X, columns=["low", "high"])
    with pytest.raises(ValueError, match="CenterRadius"):
        plotting.IntervalDisplay.from_estimator(skcpd.ARTSegmenter().fit(X), X)


def test_tree(nile):
    display = plotting.TreeDisplay.from_estimator(skcpd.ARTSegmenter().fit(nile))
    assert [box.get_text() for box in display.annotations_] == [
        "1899",
        "1098\n28 rows",
        "850\n72 rows",
    ]
    stump = skcpd.ARTSegmenter(n_changes=0).fit(nile)
    assert len(plotting.TreeDisplay.from_estimator(stump).annotations_) == 1
    with pytest.raises(TypeError, match="ARTSegmenter"):
        plotting.TreeDisplay.from_estimator(skcpd.WBS2TAVC().fit(nile))


def test_posterior_and_chains(nile):
    fitted = skcpd.BayesianLRT(inference="gibbs", n_draws=200, random_state=0).fit(nile)
    (stems,) = plotting.PosteriorDisplay.from_estimator(fitted).stems_
    tops = np.array(stems.get_segments())[:, 1]
    assert tops[tops[:, 1].argmax(), 0] == 1899
    chains = plotting.ChainDisplay.from_estimator(fitted, parameter="mean_after")
    assert_allclose(
        chains.lines_[3].get_ydata(), fitted.draws_.loc[(0, 3), "mean_after"]
    )
    with pytest.raises(AttributeError, match="gibbs"):
        plotting.ChainDisplay.from_estimator(skcpd.BayesianLRT().fit(nile))


def test_cusum_chart(nile):
    fitted = skcpd.CUSUMBootstrap(random_state=0).fit(nile)
    display = plotting.CUSUMDisplay.from_estimator(fitted, nile, n_paths=7)
    assert display.line_.get_ydata().max() == pytest.approx(fitted.changes_["s_max"][0])
    assert_allclose(
        [line.get_ydata()[-1] for line in display.resampled_lines_], [0] * 7, atol=1e-6
    )


def test_change_periods():
    x, _ = make_trend_turn(random_state=0)
    display = plotting.ChangePeriodDisplay.from_estimator(
        skcpd.FuzzyChangePeriod().fit(x), x
    )
    (band,) = display.period_patches_
    assert band.get_x() <= 199 <= band.get_x() + band.get_width()


def test_comparison(nile):
    estimators = {"fine": skcpd.WBS2TAVC(), "broken": skcpd.WBS2TAVC(0)}
    results = compare(estimators, {"nile": (nile, nile.index >= 1899)})
    display = plotting.ComparisonDisplay.from_results(results)
    assert [label.get_text() for label in display.ax_.get_yticklabels()] == [
        "broken (1 failed)",
        "fine",
    ]
    assert display.means_.get_xdata()[1] == 1
