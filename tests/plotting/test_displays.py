import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from catalog import sample, shifted
from matplotlib import dates
from matplotlib.text import Text
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skcpd
from skcpd import plotting
from skcpd.benchmark import compare
from skcpd.datasets import make_interval_series, make_trend_turn
from skcpd.metrics import f1_score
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
    assert_allclose([line.get_ydata() for line in display.series_lines_], X.T)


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
    regimes = np.split(np.asarray(X), pipe[-1].change_points_)
    assert len(regimes) == 3
    for band, regime in zip(display.regime_bands_, regimes, strict=True):
        heights = band.get_paths()[0].vertices[:, 1]
        assert_allclose([heights.min(), heights.max()], regime.mean(axis=0))
    X = pd.DataFrame(X, columns=["low", "high"])
    with pytest.raises(ValueError, match="CenterRadius"):
        plotting.IntervalDisplay.from_estimator(skcpd.ARTSegmenter().fit(X), X)


def test_a_bar_for_several_intervals_covers_them_all():
    centers = np.random.default_rng(0).normal(size=10_002)
    table = pd.DataFrame({"center": centers, "radius": 1.0})
    display = plotting.IntervalDisplay(table, np.array([5000])).plot()
    bars = np.array(display.errorbars_[2][0].get_segments())[:, :, 1]
    assert_allclose(bars, np.sort(centers.reshape(-1, 2)) + np.array([-1, 1]))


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
    assert len(display.resampled_lines_) == 7


@pytest.mark.parametrize("size", [1, 7])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_chart_reorders_whole_blocks(size):
    x = np.arange(100.0)
    fitted = skcpd.CUSUMBootstrap(block_size=size, random_state=0).fit(x)
    lines = plotting.CUSUMDisplay.from_estimator(fitted, x, n_paths=5).resampled_lines_
    # Each value is its own row number, so a path's steps tell the order of the rows.
    orders = [
        (np.diff(line.get_ydata(), prepend=0) + x.mean()).round() for line in lines
    ]
    assert len({tuple(order) for order in [x, *orders]}) == 6
    for order in orders:
        assert sorted(order) == x.tolist()
        assert (np.diff(order)[order[1:] % size > 0] == 1).all()


def test_the_chart_shows_the_chosen_column():
    X = np.random.default_rng(0).normal(size=(60, 2))
    fitted = skcpd.CUSUMBootstrap(random_state=0).fit(X)
    display = plotting.CUSUMDisplay.from_estimator(fitted, X, column=1, n_paths=1)
    expected = (X[:, 1] - X[:, 1].mean()).cumsum()
    assert_allclose(display.line_.get_ydata(), expected, atol=1e-9)


def test_dates_are_labelled_in_their_own_zone():
    times = pd.date_range("2024-01-01 09:00", periods=7, freq="h", tz="Asia/Tokyo")
    series = pd.DataFrame({"x": np.arange(7.0)}, times)
    display = plotting.SegmentationDisplay(series, series.to_numpy(), np.array([3]))
    display.plot().figure_.canvas.draw()
    labels = [label.get_text() for label in display.ax_.get_xticklabels()]
    assert labels == times.strftime("%H:%M").tolist()


def test_change_periods():
    x, _ = make_trend_turn(random_state=0)
    fitted = skcpd.FuzzyChangePeriod().fit(x)
    display = plotting.ChangePeriodDisplay.from_estimator(fitted, x)
    (band,) = display.period_patches_
    assert band.get_x() <= 199 <= band.get_x() + band.get_width()
    assert_allclose(
        [[band.get_x(), band.get_width() + 1]], fitted.periods_[["start", "length"]]
    )


def test_comparison(nile):
    estimators = {"fine": skcpd.WBS2TAVC(), "broken": skcpd.WBS2TAVC(0)}
    results = compare(estimators, {"nile": (nile, nile.index >= 1899)})
    display = plotting.ComparisonDisplay.from_results(results)
    assert [label.get_text() for label in display.ax_.get_yticklabels()] == [
        "broken (1 failed)",
        "fine",
    ]
    assert display.means_.get_xdata()[1] == 1


def draw_everything_named(name):
    """Displays in which ``name`` is a column, an index, a label or an estimator."""
    x = shifted().reset_index(drop=True)
    two = pd.DataFrame({name: x, "change": x + shifted(1).to_numpy()})
    for X in (two, x.rename(name), x.rename_axis(name)):
        yield plotting.SegmentationDisplay.from_estimator(
            skcpd.ARTSegmenter(50).fit(X), X
        )
    chains = skcpd.BayesianLRT(inference="gibbs", max_changes=1, n_draws=5).fit(two)
    yield plotting.ChainDisplay.from_estimator(chains, parameter=f"mean_after_{name}")
    labelled = x.set_axis([f"{name}{i:03}" for i in range(len(x))])
    yield plotting.TreeDisplay.from_estimator(skcpd.ARTSegmenter(100).fit(labelled))
    results = compare(
        {name: skcpd.ARTSegmenter()}, [(x, x > 20)], metrics={name: f1_score}
    )
    for kind in ("scores", "critical_difference"):
        yield plotting.ComparisonDisplay.from_results(
            results, name, kind=kind, baseline=True
        )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_users_text_is_shown_literally():
    name = "_cost ($) % of $x_{"
    for display in draw_everything_named(name):
        # As a formula the name is invalid, so this would raise.
        display.figure_.canvas.draw()
        assert any(name in text.get_text() for text in display.figure_.findobj(Text))


def test_elapsed_times_are_drawn_in_a_fitting_unit():
    x = shifted().set_axis(pd.to_timedelta(np.arange(300), unit="min"))
    fitted = skcpd.ARTSegmenter(n_changes=2).fit(x)
    display = plotting.SegmentationDisplay.from_estimator(fitted, x)
    assert display.ax_.get_xlabel() == "time (hours)"
    assert_allclose(places(display.change_lines_), fitted.change_points_ / 60)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_many_changes_share_their_artists():
    steps = np.random.default_rng(0).normal(size=12_000)
    x = pd.Series(
        1000 + steps.cumsum(), pd.date_range("2020", periods=12_000, freq="h")
    )
    fitted = skcpd.BayesianLRT().fit(x)
    display = plotting.SegmentationDisplay.from_estimator(fitted, x)
    (ticks,) = display.change_lines_
    assert (ticks.get_xdata() == fitted.change_times_).all()
    assert display.ax_.get_ylim()[0] > 500
    (bands,) = plotting.PosteriorDisplay.from_estimator(fitted).interval_patches_
    ends = [np.sort(path.vertices[:, 0])[[0, -1]] for path in bands.get_paths()]
    rows = fitted.changes_[["lower", "upper"]].to_numpy()
    assert_allclose(ends, dates.date2num(x.index)[rows], atol=1e-6, rtol=0)
    with pytest.raises(ValueError, match="stops at 500"):
        plotting.TreeDisplay.from_estimator(skcpd.ARTSegmenter(5, n_changes=501).fit(x))


def test_shading_intervals_detects_once(nile, monkeypatch):
    fitted, calls, detect = (
        skcpd.ARTSegmenter().fit(nile),
        [],
        skcpd.ARTSegmenter._detect,
    )
    expected = fitted.confidence_intervals(nile, 0.8)
    monkeypatch.setattr(
        skcpd.ARTSegmenter, "_detect", lambda *a: calls.append(1) or detect(*a)
    )
    display = plotting.SegmentationDisplay.from_estimator(fitted, nile, level=0.8)
    assert len(calls) == 1
    pd.testing.assert_frame_equal(display.intervals, expected)
