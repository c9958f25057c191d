from itertools import permutations

import numpy as np
import pytest
from scipy.signal import lfilter

from skcpd import CUSUMBootstrap
from skcpd.detectors._parts import _cusum_confidence


def swing(x):
    return np.ptp(np.append(0, np.cumsum(x - np.mean(x))))


def test_nile(nile):
    (change,) = CUSUMBootstrap(random_state=0).fit(nile).changes_.itertuples()
    path = (nile - nile.mean()).cumsum()
    assert change.position == 28
    assert (change.s_max, change.s_diff) == pytest.approx((path.max(), swing(nile)))
    assert change.variance_before == pytest.approx(nile.iloc[:28].var())
    assert change.mean_after == pytest.approx(nile.iloc[28:].mean())
    blocked = CUSUMBootstrap(block_size="auto", random_state=0).fit(nile)
    assert blocked.change_points_.tolist() == [28]


@pytest.mark.parametrize(("n", "block"), [(7, 1), (17, 3)])
def test_confidence_is_the_share_of_all_orders(n, block):
    x = np.random.default_rng(0).normal(size=n) + np.linspace(0, 1, n)
    blocks = np.split(x, np.arange(block, n, block))
    expected = np.mean(
        [swing(np.concatenate(o)) < swing(x) - 1e-9 for o in permutations(blocks)]
    )
    detector = CUSUMBootstrap(
        100_000, confidence=0.01, block_size=block, max_changes=1, random_state=0
    )
    assert 0.1 < expected < 0.99
    assert detector.fit(x).changes_["confidence"][0] == pytest.approx(
        expected, abs=0.005
    )


def test_blocks_tame_autocorrelation():
    noise = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(400, 300)))

    def alarms(block_size):
        detector = CUSUMBootstrap(
            200, block_size=block_size, max_changes=1, random_state=0
        )
        return np.mean([detector.fit_predict(x).any() for x in noise])

    assert alarms("auto") < 0.1 < 0.4 < alarms(1)


def test_rows_of_several_columns_are_reordered_together():
    x = np.random.default_rng(1).normal(size=100)
    detector = CUSUMBootstrap(confidence=0.01, max_changes=1, random_state=0)
    alone = detector.fit(x).changes_["confidence"][0]
    assert detector.fit(np.column_stack([x, -x])).changes_["confidence"][0] == alone


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("block_size", "n_columns"), [(1, 1), (3, 1), (1, 2)])
def test_skipping_reorderings_for_a_plain_swing_changes_nothing(
    monkeypatch, block_size, n_columns
):
    X = np.random.default_rng(0).standard_t(3, (1000, n_columns)).cumsum(axis=0)
    detector = CUSUMBootstrap(300, block_size=block_size, random_state=0)
    quick = detector.fit(X).changes_
    monkeypatch.setattr(_cusum_confidence, "_NEGLIGIBLE", 0)
    assert detector.fit(X).changes_.equals(quick)


@pytest.mark.parametrize("seed", range(4))
def test_the_limit_law_agrees_with_reordering(monkeypatch, seed):
    x = np.random.default_rng(seed).normal(size=2000) + np.repeat([0, 0.1], 1000)
    detector = CUSUMBootstrap(10_000, confidence=0.01, max_changes=1, random_state=0)
    reordered = detector.fit(x).changes_["confidence"][0]
    monkeypatch.setattr(_cusum_confidence, "LONG_STRETCH", 1000)
    limit = detector.fit(x).changes_["confidence"][0]
    assert limit != reordered
    assert limit == pytest.approx(reordered, abs=0.015)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_long_random_walk_is_refused_unless_the_changes_are_capped():
    walk = np.random.default_rng(0).normal(size=110_000).cumsum()
    with pytest.raises(ValueError, match=r"3,000 changes.*AutoSegmenter.*max_changes"):
        CUSUMBootstrap().fit(walk)
    assert len(CUSUMBootstrap(max_changes=20).fit(walk).change_points_) == 20


def test_only_reordering_single_rows_warns_of_dependent_noise(recwarn):
    walk = np.random.default_rng(0).normal(size=1000).cumsum()
    CUSUMBootstrap(block_size=5, random_state=0).fit(walk)
    assert not recwarn.list
    with pytest.warns(UserWarning, match="independent noise"):
        CUSUMBootstrap(random_state=0).fit(walk)
