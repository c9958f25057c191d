import tracemalloc
import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skcpd import CAPA
from skcpd._algorithms._inference import _stretch_law, _stretch_search
from skcpd.plotting import SegmentationDisplay

T = np.arange(1000)


def noise(seed, phi=0.0, shape=1000):
    shocks = np.random.default_rng(seed).normal(size=(1100, *np.atleast_1d(shape)[1:]))
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks, axis=0)[100:]


def during(start, stop):
    return (start <= T) & (stop > T)


def spans(x, **options):
    return CAPA(**options).fit(x).anomalies_[["start", "stop"]].to_numpy()


def test_the_choice_of_stretches_equals_brute_force():
    rng = np.random.default_rng(0)
    starts = rng.integers(0, 40, 12)
    stops, gains = starts + rng.integers(1, 15, 12), rng.random(12)
    sets = [
        list(each) for k in range(13) for each in combinations(np.argsort(starts), k)
    ]
    best = max(
        (each for each in sets if (starts[each][1:] >= stops[each][:-1]).all()),
        key=lambda each: gains[each].sum(),
    )
    blocks = [(starts[i], stops[i], gains[i]) for i in (stops <= 25, stops > 25)]
    found = _stretch_search.without_overlap(blocks, 60)
    assert found.tolist() == np.column_stack([starts, stops])[best].tolist()


def test_the_threshold_matches_a_simulation():
    sums = np.random.default_rng(0).normal(size=(3000, 201)).cumsum(axis=1)
    scores = [
        ((sums[:, k:] - sums[:, :-k]) ** 2).max(axis=1) / k
        - _stretch_law.length_penalties(k, 200)
        for k in range(4, 61)
    ]
    critical = _stretch_law.critical_stretch_score(0.05, 200, 4, 60, 1.0)
    assert np.mean(np.max(scores, axis=0) > critical) == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize(("shape", "runs"), [(1000, 150), ((1000, 10), 30)])
@pytest.mark.parametrize("phi", [0, 0.5, 0.9])
def test_false_alarms_are_rare(phi, shape, runs):
    assert (
        np.mean([len(spans(noise(seed, phi, shape))) > 0 for seed in range(runs)])
        <= 0.1
    )


def test_heavy_tails_raise_few_alarms():
    series = np.random.default_rng(0).standard_t(3, (100, 1000))
    assert np.mean([len(spans(x)) > 0 for x in series]) <= 0.1


@pytest.mark.parametrize(
    ("phi", "size", "least"), [(0, 1, 0.82), (0.5, 2, 0.93), (0.9, 4, 0.78)]
)
def test_a_stretch_of_thirty_rows_is_found(phi, size, least):
    found = [spans(noise(seed, phi) + size * during(400, 430)) for seed in range(80)]
    shared = [
        (np.minimum(s[:, 1], 430) - np.maximum(s[:, 0], 400)).max(initial=0)
        for s in found
    ]
    assert np.mean(np.array(shared) >= 15) >= least


def test_the_table_the_edges_and_the_outliers():
    X = pd.DataFrame(
        noise(0, shape=(1000, 10)) + 50, pd.date_range("2020", periods=1000)
    )
    X.loc[during(300, 330), [2, 7]] += [6, -8]
    X.loc[during(980, 1000), 4] += 9
    X.iloc[600, 0] = 500
    with pytest.warns(UserWarning, match="from row 980 never returns"):
        found = CAPA().fit(X)
    table = found.anomalies_
    assert table[["start", "stop"]].to_numpy().tolist() == [[300, 330], [980, 1000]]
    assert table["end_time"].tolist() == X.index[[329, 999]].tolist()
    assert table["returns"].tolist() == [True, False]
    assert table["columns"].tolist() == [(2, 7), (4,)]
    assert_allclose(table[["size_2", "size_7"]].iloc[0], [6, -8], atol=0.6)
    assert (table["p_value"] < 1e-9).all()
    assert found.change_points_.tolist() == [300, 330, 980]
    assert found.outliers_.tolist() == [600]
    assert_allclose(found.level_, 50, atol=0.12)
    assert len(SegmentationDisplay.from_estimator(found, X).anomaly_patches_) == 2


@pytest.mark.parametrize("size", [6, 1e4])
@pytest.mark.parametrize(
    "truth",
    [[[100, 437]], [[200, 230], [240, 270]], [[k, k + 13] for k in range(50, 990, 61)]],
)
def test_long_close_and_many_stretches_come_out_whole(truth, size):
    x = noise(0, 0.3) + size * sum(during(*each) for each in truth)
    assert_allclose(spans(x), truth, atol=1)


def test_sizes_are_kept_to():
    x = noise(0) + 8 * during(100, 190)
    assert np.diff(spans(x, max_size=40)).max() <= 40
    assert np.diff(spans(x, min_size=120)).min() >= 120
    with pytest.raises(ValueError, match="max_size=5 is under min_size=9"):
        CAPA(min_size=9, max_size=5).fit(x)


def test_a_random_walk_draws_a_warning():
    with pytest.warns(UserWarning, match="no usual level"):
        CAPA().fit(noise(0).cumsum())


def test_a_stretch_with_soft_edges_is_one():
    x = noise(0) + np.interp(T, [400, 415, 500, 515], [0, 30, 30, 0])
    assert_allclose(spans(x), [[401, 515]], atol=4)


@pytest.mark.parametrize(("phi", "size"), [(0, 1), (0.5, 2), (0.9, 5)])
def test_a_lasting_shift_never_returns_and_a_stretch_does(phi, size):
    for seed in range(8):
        with warnings.catch_warnings(action="error"):
            brief = CAPA(alpha=0.01).fit(noise(seed, phi) + size * during(700, 900))
        assert brief.anomalies_["returns"].all()
        with pytest.warns(UserWarning, match="never returns"):
            lasting = CAPA().fit(noise(seed, phi) + size * during(700, 1000))
        assert not lasting.anomalies_["returns"].iloc[-1]


def test_a_lasting_shift_in_pieces_or_early_on():
    x = noise(0) + 8 * during(100, 130)
    with pytest.warns(UserWarning, match="from row 700 never returns"):
        found = CAPA(max_size=120).fit(x + 8 * during(700, 1000)).anomalies_
    assert found["returns"].tolist() == (found["start"] < 700).tolist()
    with pytest.warns(UserWarning, match="up to row 300 begins with the series"):
        CAPA().fit(noise(0) + 8 * during(300, 1000))


def test_blocks_do_not_change_the_answer(monkeypatch):
    x = noise(1, 0.3) + 2 * (T % 128 > 110) - 3 * during(200, 290)
    whole = spans(x)
    monkeypatch.setattr(_stretch_search, "_BLOCK_CELLS", 1)
    monkeypatch.setattr(_stretch_search, "_MIN_BLOCK_ROWS", 37)
    assert len(whole) > 3
    assert spans(x).tolist() == whole.tolist()


@pytest.mark.filterwarnings("ignore:.*lasting shift")
def test_a_lasting_shift_takes_little_memory():
    n = 200_000
    x = np.random.default_rng(0).normal(size=n) + 5 * (np.arange(n) >= 120_000)
    spans(x[::10])
    tracemalloc.start()
    found = spans(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(found, [[120_000, n]], atol=1)
    assert peak < 50 * x.nbytes
