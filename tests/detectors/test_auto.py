import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcpd import AutoSegmenter
from skcpd.datasets import load_tcpd, make_mean_shifts
from skcpd.metrics import covering_score, f1_score

TIME = np.arange(500)
SIGNALS = {
    "small step": (0.8 * (TIME >= 200), "level", [200]),
    "line": (0.05 * TIME, "trend", []),
    "peak": (-0.05 * np.abs(TIME - 250), "trend", [250]),
    "slight kink": (0.1 * TIME + 0.08 * np.maximum(TIME - 300, 0), "trend", [300]),
    "step on a line": (0.1 * TIME + 5 * (TIME >= 200), "trend", [200]),
}


def noise(n=500):
    return np.random.default_rng(0).normal(size=n)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("messy", [False, True])
@pytest.mark.parametrize("name", SIGNALS)
def test_it_chooses_and_says_what(name, messy):
    signal, model, points = SIGNALS[name]
    x = signal + noise()
    if messy:
        x[np.random.default_rng(1).random(500) < 0.2] = x[:3] = np.nan
        x[77] = 1e9
    auto = AutoSegmenter()
    fitted = auto.fit_transform(x)
    assert auto.model_ == model
    assert "levels" in auto.reason_
    assert_allclose(auto.change_points_, points, atol=30)
    assert np.abs(fitted - signal).mean() < 0.2
    assert np.isfinite(auto.segments_["mean"]).all()


@pytest.mark.parametrize("model", ["M3", "M6"])
def test_dependent_noise_is_no_trend(model):
    for shifts, count in ((False, 0), (True, 4)):
        series = [
            make_mean_shifts(model, shifts=shifts, random_state=s)[0] for s in range(30)
        ]
        assert (
            np.mean([AutoSegmenter().fit_predict(x).max() == count for x in series])
            >= 0.9
        )


def test_fifteen_rows():
    rows = np.arange(15)
    assert AutoSegmenter().fit(noise(15) + 6 * (rows >= 7)).change_points_.tolist() == [
        7
    ]
    assert_allclose(
        AutoSegmenter().fit(0.2 * noise(15) + abs(rows - 7)).change_points_, [7], atol=1
    )


def test_a_long_trend_is_placed_at_full_resolution():
    rows = np.arange(50_000)
    x = 0.01 * rows + 20 * (rows >= 31_234) + noise(50_000)
    assert AutoSegmenter().fit(x).change_points_.tolist() == [31_234]


def test_too_few_observations():
    x = np.full(50, np.nan)
    with pytest.raises(ValueError, match="no observations"):
        AutoSegmenter().fit(x)
    x[[3, 30]] = 1, 3
    with pytest.warns(UserWarning, match="got 2"):
        assert_allclose(AutoSegmenter().fit_transform(x), 2)


def test_turing_series(data_dir):
    scores = [
        [
            metric(y, AutoSegmenter().fit_predict(X))
            for metric in (covering_score, f1_score)
        ]
        for name, (X, y) in load_tcpd(data_dir / "tcpd").items()
        if X.ndim == 1 and not name.startswith("quality_control")
    ]
    assert (np.mean(scores, axis=0) >= [0.72, 0.74]).all()
