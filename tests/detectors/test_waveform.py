import numpy as np
import pytest
from scipy import signal

from skcpd import WaveformSegmenter
from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._search._squares_sums import LevelSquares
from skcpd._algorithms._waveforms._feature_shifts import _ratios
from skcpd._algorithms._waveforms._features import Features
from skcpd.metrics import to_labels


def waves(seed, lengths, periods=(30,)):
    rng = np.random.default_rng(seed)
    shapes = [np.sin, signal.sawtooth, signal.square]
    parts = [
        shapes[i % 3](2 * np.pi * np.arange(length) / periods[i % len(periods)])
        for i, length in enumerate(lengths)
    ]
    return np.concatenate([rng.normal(x / x.std(), 0.3) for x in parts])


def test_features_are_thresholded_convolutions():
    x = waves(0, [500, 501])
    features = Features(x[:, None], np.random.default_rng(0))
    outputs = [np.correlate(x, kernel, "same") for kernel in features._kernels.T]
    expected = np.transpose(outputs)[100:900] > features._thresholds
    assert (features.at(100, 900) == expected).mean() > 0.9999
    np.testing.assert_allclose(
        features.shares(100)[1], expected[:100].mean(axis=0), atol=0.011
    )


def test_the_ratio_is_that_of_the_gain_to_those_within_the_sides():
    squares = LevelSquares(np.random.default_rng(0).normal(size=(3, 50)))
    usual = []
    for start, stop in ((0, 20), (20, 50)):
        k = np.arange(start + 1, stop)
        gains = squares.split_gains(
            np.array([start]), k[:, None].copy(), np.array([stop])
        )
        usual.append(np.average(gains[:, 0], weights=(k - start) * (stop - k)))
    points = np.array([20])
    expected = squares.gains(points) / np.average(usual, weights=[30, 20])
    assert _ratios(squares, points) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_shapes_with_one_mean_and_spread_are_told_apart(seed):
    found = WaveformSegmenter(random_state=seed).fit(waves(seed, [1500, 2500, 1000]))
    assert found.change_points_.tolist() == pytest.approx([1500, 4000], abs=30)


@pytest.mark.parametrize("n", [500, 4000])
@pytest.mark.parametrize(
    "make",
    [
        lambda rng, n: rng.normal(size=n),
        lambda rng, n: signal.lfilter([1], [1, -0.9], rng.normal(size=n)),
        lambda rng, n: rng.normal(np.sin(np.arange(n) / rng.uniform(2, 15)), 0.3),
        lambda rng, n: rng.normal(
            signal.sawtooth(np.arange(n) / rng.uniform(2, 15)), 0.1
        ),
    ],
    ids=["independent", "AR(1) 0.9", "sine", "sawtooth"],
)
def test_false_alarms_are_rare(make, n):
    series = (make(np.random.default_rng(seed), n) for seed in range(25))
    assert sum(len(WaveformSegmenter().fit(x).change_points_) > 0 for x in series) <= 2


def test_short_segments_in_a_long_series():
    lengths = np.random.default_rng(0).integers(700, 2500, 40)
    x = waves(0, lengths, periods=(30, 45))
    found = WaveformSegmenter().fit(x)
    assert found.score(x, to_labels(lengths.cumsum()[:-1], len(x))) > 0.95
    assert np.diff(bounds_of(found.change_points_, len(x))).min() >= found.min_size_


def test_a_change_in_one_of_several_columns():
    X = np.column_stack(
        [waves(0, [4000]), waves(1, [2500, 1500]), waves(2, [4000], (50,))]
    )
    assert WaveformSegmenter().fit(X).change_points_.tolist() == pytest.approx(
        [2500], abs=40
    )


@pytest.mark.parametrize("n_changes", [0, 1, 2, 5])
def test_a_given_number_of_changes(n_changes):
    points = (
        WaveformSegmenter(n_changes=n_changes).fit(waves(0, [900] * 3)).change_points_
    )
    assert len(points) == n_changes
    assert (np.abs(points[:, None] - [900, 1800]) < 40).any(axis=0).sum() == min(
        n_changes, 2
    )


def test_labelled_recordings(data_dir):
    scores = []
    for line in (data_dir / "waveforms" / "desc.txt").read_text().split():
        name, _, *points = line.split(",")
        x = np.loadtxt(data_dir / "waveforms" / f"{name}.txt")
        labels = to_labels([int(each) for each in points if each], len(x))
        scores.append(WaveformSegmenter().fit(x).score(x, labels))
    assert np.mean(scores) > 0.85


def test_a_plain_change_in_a_short_series():
    x = np.random.default_rng(0).normal(
        np.sin(np.arange(300) * np.repeat([0.3, 0.6], 150)), 0.2
    )
    assert WaveformSegmenter().fit(x).change_points_.tolist() == pytest.approx(
        [150], abs=15
    )
