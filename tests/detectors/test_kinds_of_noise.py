"""Noise of every memory and shape raises few alarms, and hides no plain change."""

import numpy as np
import pytest
from scipy.signal import fftconvolve, lfilter

from skcpd import MOSUMTAVC, PELT, WBS2TAVC, SeededBinarySegmentation

pytestmark = pytest.mark.filterwarnings("ignore:.*drifts")


def two_modes(rng, n, share):
    return 20 * (rng.random(n) < share) + rng.standard_normal(n)


def long_memory(rng, n):
    lags = np.arange(1, 2 * n)
    weights = np.append(1, np.cumprod((lags - 0.7) / lags))
    return fftconvolve(rng.standard_normal(3 * n - 1), weights, "valid")


def step(n, row):
    return np.arange(n) >= row


def answers(detector, make, runs):
    series = (make(np.random.default_rng(seed)) for seed in range(runs))
    return [detector.fit(x).change_points_ for x in series]


QUIET = {
    "even modes": lambda rng: two_modes(rng, 120, 0.5),
    "a rare mode": lambda rng: two_modes(rng, 400, 0.15),
    "long memory": lambda rng: long_memory(rng, 1000),
    "slow under quick": lambda rng: lfilter(
        [1, -0.8], [1, -0.95], rng.normal(size=1000)
    ),
}
CHANGED = {
    "modes move": (
        lambda rng: two_modes(rng, 240, 0.3) + 20 * step(240, 140),
        140,
        8,
        0.9,
    ),
    "modes move a little": (
        lambda rng: two_modes(rng, 400, 0.3) + 2 * step(400, 170),
        170,
        8,
        0.9,
    ),
    "a mode gets commoner": (
        lambda rng: two_modes(rng, 400, 0.15 + 0.35 * step(400, 170)),
        170,
        30,
        0.85,
    ),
    "counts fall": (lambda rng: rng.poisson(3.3 - 2.2 * step(78, 56)), 56, 6, 0.75),
    "waits grow": (
        lambda rng: np.r_[rng.exponential(100, 125), rng.gamma(0.7, 500, 65)],
        125,
        15,
        0.66,
    ),
    "in long memory": (
        lambda rng: long_memory(rng, 2000) + 4 * step(2000, 900),
        900,
        5,
        0.9,
    ),
    "in negative autocorrelation": (
        lambda rng: (
            lfilter([1], [1, 0.6], rng.normal(size=1000)) + 0.2 * step(1000, 500)
        ),
        500,
        150,
        0.8,
    ),
}


@pytest.mark.parametrize("name", QUIET)
@pytest.mark.parametrize(
    "detector", [MOSUMTAVC(), PELT(), SeededBinarySegmentation("median")], ids=repr
)
def test_noise_raises_few_alarms(detector, name):
    assert (
        np.mean([len(found) > 0 for found in answers(detector, QUIET[name], 80)])
        <= 0.18
    )


def test_more_rows_of_long_memory_raise_no_more_alarms():
    found = answers(MOSUMTAVC(), lambda rng: long_memory(rng, 10_000), 30)
    assert sum(len(points) > 0 for points in found) <= 3


@pytest.mark.parametrize("name", CHANGED)
def test_a_plain_change_is_found_alone(name):
    make, row, margin, least = CHANGED[name]
    found = answers(MOSUMTAVC(), make, 300)
    assert np.mean([len(p) == 1 and abs(p[0] - row) <= margin for p in found]) >= least


def test_lines_find_no_change_in_a_random_walk_and_say_why():
    detector = SeededBinarySegmentation("linear")
    with pytest.warns(UserWarning, match="drifts") as caught:
        found = answers(detector, lambda rng: rng.normal(size=1000).cumsum(), 30)
    assert len(caught) >= 28
    assert sum(len(points) > 0 for points in found) <= 3


@pytest.mark.parametrize("rise", [5, 10])
def test_a_short_line_is_never_a_silent_no_change(rise):
    for seed in range(10):
        x = np.linspace(0, rise, 100) + np.random.default_rng(seed).normal(size=100)
        with pytest.warns(UserWarning, match="drifts|ramp"):
            MOSUMTAVC().fit(x)


@pytest.mark.parametrize(("length", "size"), [(12, 4), (250, 0.8)])
def test_frequent_shifts_do_not_hide_in_the_tavc_of_a_long_series(length, size):
    rng = np.random.default_rng(0)
    labels = np.arange(4000).repeat(rng.integers(length // 2, 3 * length // 2, 4000))[
        :40_000
    ]
    found = (
        MOSUMTAVC().fit(size * (labels % 2) + rng.normal(size=40_000)).change_points_
    )
    assert len(found) == pytest.approx(labels[-1], rel=0.05)


@pytest.mark.parametrize("cls", [MOSUMTAVC, WBS2TAVC])
@pytest.mark.parametrize("n", [500, 1000, 20_000])
def test_a_line_is_a_ramp_with_a_warning(cls, n):
    x = np.linspace(0, 10, n) + np.random.default_rng(0).normal(size=n)
    with pytest.warns(UserWarning, match="ramp that spans most of X.*AutoSegmenter"):
        changes = cls().fit(x).changes_
    assert (changes["last_row"] - changes["first_row"]).sum() > 0.7 * n


@pytest.mark.filterwarnings("error")
def test_the_first_and_last_row_of_a_ramp_and_of_a_step():
    x = np.interp(np.arange(1000), [299, 400], [0, 30]) + 8 * step(1000, 700)
    changes = MOSUMTAVC().fit(x + np.random.default_rng(0).normal(size=1000)).changes_
    ramp, sudden = changes[["first_row", "last_row"]].to_numpy()
    assert ramp == pytest.approx([300, 400], abs=3)
    assert sudden.tolist() == [700, 700]
