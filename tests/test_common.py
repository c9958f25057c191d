"""The contract, run over every estimator that the package defines."""

import copy
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import catalog
import numpy as np
import pandas as pd
import pytest
from catalog import DETECTORS, ESTIMATORS, WITH_COSTS, build, sample
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils import estimator_checks, get_tags

from skcpd import WaveformSegmenter
from skcpd.base import BaseDetector
from skcpd.costs import BaseCost
from skcpd.preprocessing import CenterRadius


class AnyIntervals(CenterRadius):
    """scikit-learn's checks feed random columns, and most are not intervals."""

    def _ends(self, series):
        return series.values, series.values + 1

    def _rename(self, names):
        return super()._rename(2 * names)


def build_for_checks(cls):
    return build(AnyIntervals if cls is CenterRadius else cls)


# The check shuffles 20 random rows, so only a detector that splits those can fail it.
SPLITS_RANDOM_ROWS = {"DeCAFS", "linear"}


def expected_failures(estimator):
    """The checks that must fail, each with its reason."""
    failures = dict.fromkeys(
        ["check_fit1d", "check_fit2d_predict1d"], "a 1-D array is a series"
    )
    if isinstance(estimator, BaseDetector):
        failures["check_methods_subset_invariance"] = "a row depends on its neighbours"
    if getattr(estimator, "cost", type(estimator).__name__) in SPLITS_RANDOM_ROWS:
        failures["check_methods_sample_order_invariance"] = "rows are time"
    return failures


@pytest.fixture(
    params=[
        *(pytest.param(build(cls), id=cls.__name__) for cls in DETECTORS),
        *(pytest.param(each, id=name) for name, each in WITH_COSTS.items()),
    ]
)
def detector(request):
    """Every detector, and here also both searches with every cost."""
    return clone(request.param)


def shifted(seed=0, n=300):
    """Positive, so that it can be counts."""
    return catalog.shifted(seed, n) + 10


def assert_same(left, right):
    if isinstance(left, dict):
        assert left.keys() == right.keys()
        for key in left:
            assert_same(left[key], right[key])
    elif isinstance(left, list | tuple):
        for pair in zip(left, right, strict=True):
            assert_same(*pair)
    elif isinstance(left, pd.DataFrame | pd.Series | pd.Index):
        assert left.equals(right)
    elif isinstance(left, BaseCost):
        assert vars(left) == vars(right)
    else:
        np.testing.assert_equal(left, right)


def is_plain(value):
    if isinstance(value, dict):
        return all(map(is_plain, value.values()))
    if isinstance(value, list | tuple):
        return type(value) in (list, tuple) and all(map(is_plain, value))
    return type(value).__module__.split(".")[0] in ("builtins", "numpy", "pandas")


# The checks feed series of a few rows and without dates, which rightly draws these.
@pytest.mark.filterwarnings("ignore:X is too short", "ignore:.*has no period")
@estimator_checks.parametrize_with_checks(
    [build_for_checks(cls) for cls in ESTIMATORS] + list(WITH_COSTS.values()),
)
def test_scikit_learn_checks(estimator, check, request, monkeypatch):
    # The check of sample order shuffles without a seed, and its marks are strict.
    monkeypatch.setattr(np.random, "permutation", np.random.RandomState(0).permutation)
    if reason := expected_failures(estimator).get(check.func.__name__):
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    check(estimator)


@pytest.mark.filterwarnings("ignore:X is too short", "ignore:.*has no period")
@pytest.mark.filterwarnings("ignore:X has feature names")
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_global_output_transform_pandas",
        "check_param_validation",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
    ],
)
@pytest.mark.parametrize("cls", ESTIMATORS)
def test_further_scikit_learn_checks(cls, check):
    getattr(estimator_checks, check)(cls.__name__, build_for_checks(cls))


def test_pandas_in_gives_pandas_out(estimator):
    X = sample()
    result = estimator.fit(X).transform(X)
    assert result.index.equals(X.index)
    assert list(result.columns) == list(estimator.get_feature_names_out())
    pd.testing.assert_frame_equal(result, clone(estimator).fit_transform(X))


@pytest.mark.filterwarnings("ignore:.*has no period")
def test_refit_equals_a_fresh_fit(estimator):
    fresh = clone(estimator).fit(sample(1).to_numpy())
    assert_same(vars(estimator.fit(sample()).fit(sample(1).to_numpy())), vars(fresh))


@pytest.mark.filterwarnings("ignore:.*has no period")
def test_input_is_not_modified(estimator):
    X = sample()
    if get_tags(estimator).input_tags.allow_nan:
        X.iloc[[5, 100]] = np.nan
    for given in (X, np.array(X, order="C")):
        before = given.copy()
        estimator.fit(given).transform(given)
        assert_array_equal(given, before)


def test_fitted_state_is_plain_and_survives_pickle(estimator):
    estimator.fit(sample())
    assert [
        name for name, value in vars(estimator).items() if not is_plain(value)
    ] == []
    restored = pickle.loads(pickle.dumps(estimator))
    assert_same(restored.transform(sample(1)), estimator.transform(sample(1)))


def test_threads_share_a_fitted_estimator(estimator):
    estimator.fit(sample())
    inputs = [sample(seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(estimator.transform, inputs))
    assert_same(results, [estimator.transform(X) for X in inputs])


def test_every_detector_derives_from_the_base(detector):
    assert isinstance(detector, BaseDetector)


@pytest.mark.parametrize("name", ["change_times_", "labels_", "segments_", "changes_"])
def test_results_need_a_fit(detector, name):
    with pytest.raises(NotFittedError):
        getattr(detector, name)


def test_results_agree_with_each_other(detector):
    x = shifted()
    if isinstance(detector, WaveformSegmenter):
        x += 30 * np.sin(np.arange(300) * np.repeat([0.5, 2], 150))
    points = detector.fit(x).change_points_
    assert points.dtype.kind == "i"
    assert len(points) > 0
    assert detector.change_times_.equals(x.index[points])
    assert_array_equal(np.flatnonzero(np.diff(detector.labels_)) + 1, points)
    assert_array_equal(detector.predict(x), detector.labels_)
    segments, changes = detector.segments_, detector.changes_
    groups = x.groupby(detector.labels_)
    assert_array_equal(segments["start"], [0, *points])
    assert_array_equal(segments["stop"], [*points, len(x)])
    assert_array_equal(segments["start_time"], x.index[segments["start"]])
    assert_array_equal(segments["end_time"], x.index[segments["stop"] - 1])
    assert_array_equal(segments["length"], groups.size())
    assert_allclose(segments["mean"], groups.mean())
    assert_allclose(segments["std"], groups.std())
    assert_array_equal(changes["position"], points)
    assert_array_equal(changes["time"], x.index[points])
    signal = detector.transform(x)
    if (signal.groupby(detector.labels_).nunique() == 1).all():
        levels = signal.iloc[segments["start"]]
        assert_allclose(changes["jump"], np.diff(levels))
        if levels.nunique() > 1:
            assert_allclose(levels, segments.get("median", segments["mean"]))
    assert changes.shape[1] > 3, "a detector reports its own evidence"
    assert detector.score(x, detector.labels_) == 1


def test_transform_keeps_the_shape(detector):
    x = shifted()
    signal = detector.fit_transform(x)
    assert signal.name == "flow"
    assert signal.index.equals(x.index)
    assert ((x - signal) ** 2).mean() < x.var()
    assert detector.fit_transform(x.to_numpy()).shape == (300,)
    assert detector.fit_transform(x.to_numpy()[:, None]).shape == (300, 1)
    framed = detector.set_output(transform="pandas").fit_transform(x)
    pd.testing.assert_frame_equal(framed, signal.to_frame())


def test_predict_segments_afresh_and_changes_nothing(detector):
    before = copy.deepcopy(vars(detector.fit(shifted())))
    other = shifted(1, n=450)
    assert_array_equal(detector.predict(other), clone(detector).fit_predict(other))
    assert_same(vars(detector), before)


@pytest.mark.parametrize(
    ("scale", "offset"), [(3.7, -20), (1, 1e9), (1e-150, 0), (1e150, 0)]
)
def test_units_do_not_matter(detector, scale, offset):
    if get_tags(detector).input_tags.positive_only:
        pytest.skip("counts have no units")
    x = shifted()
    expected = clone(detector).fit(x)
    detector.fit(scale * x + offset)
    assert_array_equal(detector.change_points_, expected.change_points_)
    assert_allclose(detector.segments_["std"] / scale, expected.segments_["std"], 1e-5)


def test_a_constant_column_changes_nothing(detector):
    x = shifted()
    expected = clone(detector).fit(x).change_points_
    assert_array_equal(
        detector.fit(x.to_frame().assign(c=0.1)).change_points_, expected
    )


def test_gaps_are_refused_by_naming_the_imputer(detector):
    x = shifted()
    x.iloc[7] = np.nan
    if get_tags(detector).input_tags.allow_nan:
        assert len(detector.fit(x).change_points_) > 0
    else:
        with pytest.raises(ValueError, match=r"row 7.*KalmanImputer"):
            detector.fit(x)


@pytest.mark.filterwarnings("error")
def test_a_constant_series_has_no_change(detector):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(may be a lasting shift|takes counts)")
        usual = clone(detector).fit(shifted())
    signal = detector.fit_transform(np.full(300, 0.1))
    assert detector.change_points_.tolist() == []
    assert_allclose(signal, 0.1)
    assert list(detector.changes_.columns) == list(usual.changes_.columns)
    assert vars(detector).keys() == vars(usual).keys()


def test_a_short_series_warns_how_many_rows_are_needed(detector):
    with pytest.warns(UserWarning, match=r"needs at least \d+ rows"):
        assert detector.fit_predict([3.0]).tolist() == [0]


@pytest.mark.filterwarnings("ignore:X is too short")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("n", range(2, 11))
def test_a_few_rows_never_fail(detector, n):
    x = np.random.default_rng(n).normal(10, size=n)
    assert np.isfinite(detector.fit_transform(x)).all()


def test_workers_do_not_change_the_result(estimator):
    if "n_jobs" not in estimator.get_params():
        pytest.skip("runs on one core")
    X = sample()
    if get_tags(estimator).input_tags.allow_nan:
        X.iloc[[5, 100]] = np.nan
    parallel = clone(estimator).set_params(n_jobs=2)
    assert_same(parallel.fit_transform(X), estimator.fit_transform(X))
    assert_same(vars(parallel) | {"n_jobs": None}, vars(estimator))
