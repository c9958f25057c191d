"""Awkward values and random series, over every detector."""

import warnings

import numpy as np
import pytest
from catalog import DETECTORS, build, shifted
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from skcpd import CAPA, FuzzyChangePeriod, WaveformSegmenter

pytestmark = pytest.mark.filterwarnings(
    "ignore:X is too short", "error::RuntimeWarning"
)
LEVEL_DETECTORS = [
    cls for cls in DETECTORS if cls not in (FuzzyChangePeriod, WaveformSegmenter)
]
# What the published procedures cannot do, by their own definition.
NEEDS_LONGER_SEGMENTS = {
    "WCMgSa": "the published segments have at least 21 rows",
    "DepSMUCE": "three shifts among 13 blocks inflate the published noise estimate",
}
# They assume normal noise and allow one-row segments, so a rare count is two changes.
SPLITS_AT_RARE_COUNTS = {"DeCAFS", "DepSMUCE"}
seeded = settings(max_examples=25, deadline=None, derandomize=True, database=None)


@st.composite
def series(draw, rounded=False):
    lengths = draw(st.lists(st.integers(1, 60), min_size=1, max_size=4))
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    shape = (len(lengths), draw(st.integers(1, 2)))
    signal = np.repeat(rng.normal(scale=4, size=shape), lengths, axis=0)
    X = signal + draw(st.sampled_from([0.1, 1.0, 3.0])) * rng.normal(size=signal.shape)
    return X.round() if rounded and draw(st.booleans()) else X


@pytest.mark.filterwarnings("ignore:X has a spike")
@pytest.mark.parametrize("cls", DETECTORS)
@seeded
@given(X=series(rounded=True), min_size=st.integers(2, 30))
def test_results_are_consistent(cls, X, min_size):
    detector = build(cls)
    if "min_size" in detector.get_params():
        detector.set_params(min_size=min_size)
    signal = detector.fit_transform(X)
    points, segments = detector.change_points_, detector.segments_
    assert (np.diff([0, *points, len(X)]) > 0).all()
    assert_array_equal(np.bincount(detector.labels_), segments["length"])
    assert_array_equal(segments["start"][1:], points)
    assert np.isfinite(signal).all()
    # CAPA's min_size is that of its stretches, and not of what lies between them.
    if len(points) and cls is not CAPA:
        assert segments["length"].min() >= detector.get_params().get("min_size", 1)


@pytest.mark.filterwarnings("ignore:X has a spike")
@pytest.mark.parametrize("cls", DETECTORS)
@seeded
@given(X=series(), scale=st.floats(1e-3, 1e6), offset=st.floats(-1e3, 1e3))
def test_units_do_not_matter(cls, X, scale, offset):
    assert_array_equal(
        build(cls).fit_predict(scale * X + offset), build(cls).fit_predict(X)
    )


@pytest.mark.parametrize("cls", LEVEL_DETECTORS)
@pytest.mark.parametrize(
    ("levels", "lengths"),
    [
        ([0, 1], [50, 50]),
        ([0.1, 0.3, 0.1], [100, 100, 100]),
        ([0, 5, 2], [30, 100, 70]),
        ([1, 2, 3, 4], [60, 60, 60, 60]),
        ([0, 3, 1, 4], [10, 10, 10, 10]),
        ([1e9, 1e9 + 1], [700, 300]),
    ],
)
def test_noise_free_steps_are_found_exactly(cls, levels, lengths):
    if max(lengths) <= 10 and cls.__name__ in NEEDS_LONGER_SEGMENTS:
        pytest.skip(NEEDS_LONGER_SEGMENTS[cls.__name__])
    if cls is CAPA and len(set(levels)) > 2:
        pytest.skip("no level is the usual one")
    x = np.repeat(levels, lengths)
    detector = build(cls)
    assert_allclose(detector.fit_transform(x), x, atol=1e-3)
    assert_array_equal(detector.change_points_, np.cumsum(lengths)[:-1])


@pytest.mark.filterwarnings("ignore:X has a spike")
@pytest.mark.parametrize("cls", LEVEL_DETECTORS)
def test_counts_that_are_mostly_zero(cls):
    counts = np.random.default_rng(0).poisson(np.repeat([0.05, 0.8], 400))
    detector = build(cls)
    assert np.abs(detector.fit(counts).change_points_ - 400).min() <= 30
    if cls.__name__ not in SPLITS_AT_RARE_COUNTS:
        assert len(detector.fit(counts[:400]).change_points_) <= 2


@pytest.mark.parametrize("cls", LEVEL_DETECTORS)
def test_a_long_flat_stretch_holds_no_change(cls):
    x = np.append(np.full(400, 5.0), np.random.default_rng(0).normal(size=200))
    assert build(cls).fit(x).change_points_[0] == 400


@pytest.mark.parametrize("rows", [[40], [40, 41], [40, 250]])
def test_a_huge_spike_is_ignored_or_named(detector, rows):
    x = shifted()
    x.iloc[rows] = 1e12
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        points = detector.fit(x).change_points_
    if not any("spike, 1e+12 in row 40" in str(w.message) for w in caught):
        assert_allclose(points, clone(detector).fit(shifted()).change_points_, atol=2)


@pytest.mark.parametrize(
    "cls", [c for c in DETECTORS if "min_size" in c().get_params()]
)
def test_min_size_above_the_length(cls):
    with pytest.warns(UserWarning, match="at least 1000 rows"):
        assert not cls(min_size=500).fit_predict(shifted()).any()


@pytest.mark.parametrize(
    "cls", [c for c in DETECTORS if "max_changes" in c().get_params()]
)
def test_set_params_takes_effect(cls):
    detector = build(cls).fit(shifted())
    assert len(detector.change_points_) > 1
    assert len(detector.set_params(max_changes=1).fit(shifted()).change_points_) == 1
