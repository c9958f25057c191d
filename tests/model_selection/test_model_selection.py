import numpy as np
import pandas as pd
import pytest
import sklearn
from catalog import sample
from scipy.signal import lfilter
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import (
    GridSearchCV,
    HalvingGridSearchCV,
    HalvingRandomSearchCV,
    RandomizedSearchCV,
    cross_validate,
)
from sklearn.pipeline import Pipeline, make_pipeline

from skcpd import (
    PELT,
    WBS2TAVC,
    ARTSegmenter,
    AutoSegmenter,
    DeCAFS,
    FisherSegmenter,
    KalmanImputer,
)
from skcpd._algorithms._selection._residual_bic import noise_traits
from skcpd.base import BaseDetector
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import covering_scorer, f1_scorer, neg_bic_scorer, to_labels
from skcpd.model_selection import WholeSeriesSplit
from skcpd.preprocessing import Resampler

GRID = {"wbs2tavc__threshold_scale": [1.0, 1.3, 1.6]}


@pytest.fixture
def gappy():
    x, labels = make_mean_shifts(random_state=0)
    x[::17] = np.nan
    return pd.Series(x, pd.date_range("2020-01-01", periods=1000)), labels


def search(estimator, grid, scoring=covering_scorer, **options):
    return GridSearchCV(
        estimator, grid, scoring=scoring, **{"cv": WholeSeriesSplit(), **options}
    )


def imputed(detector, **options):
    return make_pipeline(KalmanImputer(), detector, **options)


@pytest.mark.filterwarnings("error::UserWarning")
def test_dates_reach_the_detector_of_a_parallel_search(gappy):
    fitted = search(imputed(WBS2TAVC()), GRID, n_jobs=2).fit(*gappy)
    assert fitted.best_score_ > 0.99
    assert isinstance(fitted.best_estimator_[-1].change_times_, pd.DatetimeIndex)


@pytest.mark.filterwarnings("error::UserWarning", "ignore:The stretch from row")
def test_every_estimator_in_every_kind_of_search(estimator):
    is_detector = isinstance(estimator, BaseDetector)
    steps = (
        [("detect", estimator)]
        if is_detector
        else [("step", estimator), ("detect", WBS2TAVC())]
    )
    X, y = sample(), to_labels([104, 203], 300)
    scoring = {"covering": covering_scorer, "f1": f1_scorer, "bic": neg_bic_scorer}
    scores = cross_validate(
        Pipeline(steps), X, y, scoring=scoring, cv=WholeSeriesSplit()
    )
    assert all(np.isfinite(scores[f"test_{name}"]).all() for name in scoring)
    choices = {"detect": [steps[-1][1], ARTSegmenter(n_changes=0)]}
    chosen = RandomizedSearchCV(
        Pipeline(steps), choices, n_iter=2, cv=WholeSeriesSplit()
    ).fit(X, y)
    assert scores["test_covering"][0] in chosen.cv_results_["mean_test_score"]


@pytest.mark.parametrize("routing", [False, True])
def test_groups_score_each_series_alone(routing):
    series = [
        make_mean_shifts(shifts=shifts, random_state=0) for shifts in (True, False)
    ]
    X, y = map(np.concatenate, zip(*series, strict=True))
    with sklearn.config_context(enable_metadata_routing=routing):
        fitted = search(ARTSegmenter(), {"n_changes": [0]}, refit=False)
        results = fitted.fit(X, y, groups=np.repeat(["b", "a"], 1000)).cv_results_
    assert [results[f"split{i}_test_score"][0] for i in range(2)] == pytest.approx(
        [0.2, 1]
    )


def test_memory_spares_refitting_the_imputer(gappy, tmp_path, monkeypatch):
    calls, start = [], KalmanImputer._start_fit
    monkeypatch.setattr(
        KalmanImputer, "_start_fit", lambda *a: calls.append(1) or start(*a)
    )
    search(imputed(WBS2TAVC(), memory=str(tmp_path)), GRID, refit=False).fit(*gappy)
    assert len(calls) == 1


@pytest.mark.parametrize("model", ["M1", "M4"])
def test_bic_finds_the_count_without_labels(model):
    x, _ = make_mean_shifts(model, random_state=0)
    x[::17] = np.nan
    grid = {"artsegmenter__n_changes": range(12)}
    fitted = search(imputed(ARTSegmenter()), grid, neg_bic_scorer).fit(x)
    assert fitted.best_params_ == {"artsegmenter__n_changes": 4}


def test_bic_weighs_lines_against_levels_and_takes_gaps(gappy):
    line = np.arange(300) / 30 + np.random.default_rng(0).normal(size=300)
    for x, model in (
        (line, "linear"),
        (make_mean_shifts(random_state=0)[0], "constant"),
    ):
        fitted = search(
            FisherSegmenter(), {"model": ["constant", "linear"]}, neg_bic_scorer
        ).fit(x)
        assert fitted.best_params_ == {"model": model}
    x = gappy[0]
    auto = AutoSegmenter().fit(x)
    assert neg_bic_scorer(auto, x) == pytest.approx(neg_bic_scorer(auto, 1e3 * x + 5))


@pytest.mark.parametrize("scoring", [covering_scorer, {"f1": f1_scorer}, None])
def test_a_labelled_scorer_without_labels_raises(gappy, scoring):
    failing = search(
        imputed(WBS2TAVC()), GRID, scoring, refit=False, error_score="raise"
    )
    with pytest.raises(ValueError, match="neg_bic_scorer"):
        failing.fit(gappy[0])


def test_a_failed_score_becomes_the_error_score(gappy):
    pipe = make_pipeline(Resampler("W"), WBS2TAVC())
    with pytest.warns(UserWarning, match="apply it beforehand"):
        fitted = search(pipe, GRID, error_score=-1).fit(*gappy)
    assert fitted.cv_results_["mean_test_score"].tolist() == [-1, -1, -1]


@pytest.mark.parametrize("scoring", [covering_scorer, neg_bic_scorer, None])
@pytest.mark.parametrize("folds", [2, 5])
def test_k_fold_warns(gappy, scoring, folds):
    with pytest.warns(UserWarning, match="WholeSeriesSplit"):
        search(imputed(WBS2TAVC()), GRID, scoring, cv=folds).fit(*gappy)


def test_k_fold_warns_without_dates():
    x, y = make_mean_shifts(random_state=0)
    with pytest.warns(UserWarning, match="WholeSeriesSplit"):
        GridSearchCV(WBS2TAVC(), {"threshold_scale": [1.3]}).fit(x, y)


@pytest.mark.filterwarnings("error::UserWarning")
def test_scoring_another_whole_series_is_silent():
    fitted = WBS2TAVC().fit(make_mean_shifts(random_state=0)[0])
    assert fitted.score(*make_mean_shifts(random_state=1)) > 0.95


@pytest.mark.parametrize("halving", [HalvingGridSearchCV, HalvingRandomSearchCV])
@pytest.mark.parametrize("container", [np.asarray, pd.Series])
def test_halving_over_rows_is_refused(halving, container):
    x, _ = make_mean_shifts(random_state=0)
    grid = {"threshold_scale": np.linspace(0.5, 5, 500)}
    options = {"cv": WholeSeriesSplit(), "scoring": neg_bic_scorer, "random_state": 0}
    with pytest.raises(ValueError, match="halve over a parameter"):
        halving(WBS2TAVC(), grid, **options).fit(container(x))


def test_halving_over_a_parameter():
    x, y = make_mean_shifts(random_state=0)
    fitted = HalvingGridSearchCV(
        WBS2TAVC(),
        {"threshold_scale": [1.3, 30, 100]},
        resource="n_intervals",
        max_resources=90,
        cv=WholeSeriesSplit(),
    ).fit(pd.Series(x), y)
    assert fitted.best_params_ == {"threshold_scale": 1.3, "n_intervals": 90}


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_pipeline_scores_under_metadata_routing(gappy):
    x, y = gappy
    pipe = imputed(WBS2TAVC()).fit(x)
    expected = pipe.score(x, y)
    with sklearn.config_context(enable_metadata_routing=True):
        assert pipe.score(x, y) == expected
        nested = make_pipeline(Resampler(), pipe)
        fitted = search(nested, {}, scoring=None).fit(x, y)
        assert fitted.best_score_ == fitted.score(x, y) == expected
        assert (pipe.fit_predict(x) == pipe.predict(x)).all()
        assert pipe.fit_transform(x).equals(pipe.transform(x))
        with pytest.raises(ValueError, match="sample_weight"):
            pipe.score(x, y, sample_weight=np.ones(len(x)))


class Given(BaseDetector):
    def __init__(self, points=()):
        self.points = points

    def _detect(self, X):
        return np.array(self.points, dtype=int)


def bic(detector, X):
    return neg_bic_scorer(detector.fit(X), X)


AFTER = {
    "variance": lambda rng, z: 5 * z,
    "autocorrelation": lambda rng, z: lfilter([0.6], [1, -0.8], z, axis=0),
    "correlation": lambda rng, z: 0.55 * z + 0.83 * rng.normal(size=(len(z), 1)),
    "shape": lambda rng, z: rng.choice([-0.95, 0.95], z.shape) + 0.31 * z,
}


@pytest.mark.parametrize("kind", AFTER)
@pytest.mark.parametrize("seed", range(3))
def test_bic_prefers_a_change_that_leaves_the_mean_alone(kind, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(800, 2))
    assert bic(Given(), X) > bic(Given([400]), X)
    X[400:] = AFTER[kind](rng, X[400:])
    others = [[], [300], [200, 400], [400, 600]]
    assert bic(Given([400]), X) > max(bic(Given(points), X) for points in others)


@pytest.mark.parametrize("noise", ["standard_t", "poisson"])
def test_bic_isolates_neither_outliers_nor_rare_counts(noise):
    rng, isolated = np.random.default_rng(0), []
    for _ in range(10):
        x = getattr(rng, noise)(3 if noise == "standard_t" else 0.1, 400)
        isolated.append(bic(FisherSegmenter(2, n_changes=2), x) > bic(Given(), x))
    assert sum(isolated) <= 1


def test_bic_of_white_noise_is_the_textbook_one():
    x = np.random.default_rng(1).normal(size=1000) + np.repeat([0, 9], 500)
    variance = np.mean([half.var() for half in np.split(x, 2)]) / x.var()
    expected = np.log(variance) + 4 * np.log(1000) / 1000
    assert -bic(Given([500]), x) == pytest.approx(expected, abs=0.005)


def test_bic_does_not_take_shifts_in_persistent_noise_for_heavy_tails():
    def share_heavy(series):
        return np.mean(
            [noise_traits((x - x.mean()) / x.std()).heavy_tails for x in series]
        )

    shifted = [make_mean_shifts("M3", random_state=seed)[0] for seed in range(20)]
    assert share_heavy(shifted) <= 0.25
    assert share_heavy(np.random.default_rng(0).standard_t(3, (20, 1000))) == 1


@pytest.mark.parametrize(
    ("cost", "kind"),
    [
        ("variance", "variance"),
        ("ar", "autocorrelation"),
        ("covariance", "correlation"),
        ("kernel", "shape"),
    ],
)
def test_bic_chooses_the_count_for_a_cost(cost, kind):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 2))
    X[200:400] = AFTER[kind](rng, X[200:400])
    fitted = search(PELT(cost), {"n_changes": range(5)}, neg_bic_scorer).fit(X)
    assert fitted.best_params_ == {"n_changes": 2}


def test_bic_judges_the_jumps_of_a_drifting_mean():
    rng = np.random.default_rng(0)
    x = rng.normal(0, 0.2, 600).cumsum() + rng.normal(size=600) + np.repeat([0, 8], 300)
    grid = {"penalty": [2, 15, 1000], "drift_sd": [0.2, 100]}
    fitted = search(DeCAFS(), grid, neg_bic_scorer).fit(x)
    assert fitted.best_estimator_.change_points_.tolist() == [300]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_bic_judges_a_step_beside_the_fitted_season():
    t = np.arange(600)
    x = 6 * np.sin(t * np.pi / 25) + 2 * (t >= 300)
    x += np.random.default_rng(0).normal(size=600)
    grid = {"period": [None, 50], "sensitivity": [0.05, 1]}
    best = search(AutoSegmenter(), grid, neg_bic_scorer).fit(x).best_estimator_
    assert best.period == 50
    assert best.change_points_ == pytest.approx([300], abs=5)


def test_bic_charges_for_the_season():
    x = 6 * np.sin(np.arange(600) * np.pi / 6)
    x += np.random.default_rng(2).normal(size=600)
    auto = AutoSegmenter(period=12).fit(x)
    variance = auto.components(x)["remainder"].var(ddof=0) / x.var()
    # A level, and the period, amplitude and phase of one wave.
    expected = np.log(variance) + 4 * np.log(600) / 600
    assert -neg_bic_scorer(auto, x) == pytest.approx(expected, abs=0.005)


@pytest.mark.filterwarnings("error::UserWarning")
def test_scoring_a_series_that_has_grown_is_silent():
    x, y = make_mean_shifts(random_state=0)
    x = pd.Series(x, pd.date_range("2020", periods=len(x)))
    assert WBS2TAVC().fit(x[:900]).score(x, y) > 0.95
