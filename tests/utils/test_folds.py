"""scikit-learn's own searches on several series, and several series given to one fit."""

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.metrics import make_scorer
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    GroupShuffleSplit,
    KFold,
    LeaveOneGroupOut,
    LeavePGroupsOut,
    cross_val_score,
    cross_validate,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import KBinsDiscretizer
from sklearn.utils.fixes import parse_version

from skcpd import PELT, ARTSegmenter, KalmanImputer
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import covering_score, covering_scorer, neg_bic_scorer, to_labels
from skcpd.model_selection import CollectionSearchCV, WholeSeriesSplit

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
# Of unequal lengths, and one without a change, so that y cannot tell where each ends.
SERIES = [
    make_mean_shifts(n_samples=n, shifts=n != 80, random_state=n)
    for n in (100, 80, 150, 400)
]
X, Y = map(np.concatenate, zip(*SERIES, strict=True))
GROUPS = np.repeat(list("dbca"), [len(x) for x, _ in SERIES])
GRID = {"n_changes": [1, 4, 12]}


def search(cv, scoring=covering_scorer, **options):
    return GridSearchCV(ARTSegmenter(), GRID, scoring=scoring, cv=cv, **options)


@pytest.mark.parametrize("scoring", [covering_scorer, neg_bic_scorer, None])
@pytest.mark.parametrize(
    "cv",
    [
        GroupKFold(2),
        LeaveOneGroupOut(),
        LeavePGroupsOut(2),
        GroupShuffleSplit(2, test_size=0.5, random_state=0),
    ],
    ids=lambda cv: type(cv).__name__,
)
def test_any_group_splitter_scores_series_one_by_one(cv, scoring):
    detector, scorer = ARTSegmenter(n_changes=4), scoring or covering_scorer
    alone = {
        name: scorer(detector.fit(x), x, y)
        for name, (x, y) in zip("dbca", SERIES, strict=True)
    }
    expected = [
        np.mean([alone[name] for name in set(GROUPS[test])])
        for _, test in cv.split(X, Y, GROUPS)
    ]
    found = cross_val_score(detector, X, Y, groups=GROUPS, cv=cv, scoring=scoring)
    assert found == pytest.approx(expected)


def test_training_scores_are_by_series_too():
    options = {"groups": GROUPS, "cv": GroupKFold(2), "return_train_score": True}
    scores = cross_validate(ARTSegmenter(n_changes=4), X, Y, **options)
    assert scores["train_score"].tolist() == scores["test_score"][::-1].tolist()


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("container", [np.asarray, pd.Series])
def test_a_search_over_groups_finds_the_true_count(routing, container):
    with sklearn.config_context(enable_metadata_routing=routing):
        fitted = search(GroupKFold(2), refit=False).fit(container(X), Y, groups=GROUPS)
    assert fitted.best_params_ == {"n_changes": 4}


def test_the_steps_before_the_detector_are_fitted_to_each_series():
    pipe = make_pipeline(
        KBinsDiscretizer(2, encode="ordinal", strategy="uniform"),
        ARTSegmenter(n_changes=1),
    )
    # Bins that were learnt from the other series would make this one constant.
    apart = (X + 100 * pd.factorize(GROUPS)[0])[:, None]
    options = {"groups": GROUPS, "scoring": covering_scorer}
    held_out = cross_val_score(pipe, apart, Y, cv=LeaveOneGroupOut(), **options)
    whole = cross_val_score(pipe, apart, Y, cv=WholeSeriesSplit(), **options)
    assert sorted(held_out) == sorted(whole)


def test_workers_that_lack_the_groups_say_what_to_use():
    options = {"refit": False, "n_jobs": 2, "error_score": "raise"}
    with joblib.parallel_config("threading"):
        with pytest.raises((ValueError, UserWarning), match="WholeSeriesSplit"):
            search(GroupKFold(2), **options).fit(X, Y, groups=GROUPS)
        if parse_version(sklearn.__version__) >= parse_version("1.9"):
            fitted = search(LeaveOneGroupOut(), **options).fit(X, Y, groups=GROUPS)
            assert fitted.best_params_ == {"n_changes": 4}


def test_a_scorer_that_would_join_the_series_is_refused():
    failing = search(GroupKFold(3), make_scorer(covering_score), error_score="raise")
    with pytest.raises(ValueError, match=r"several series.*CollectionSearchCV"):
        failing.fit(X, Y, groups=GROUPS)


@pytest.mark.parametrize("cv", [GroupKFold(2), LeaveOneGroupOut()])
def test_series_whose_dates_repeat_say_what_to_use(cv):
    days = np.concatenate([pd.date_range("2020", periods=len(x)) for x, _ in SERIES])
    pipe = make_pipeline(KalmanImputer(), ARTSegmenter())
    with pytest.raises(ValueError, match=r"joined as one.*CollectionSearchCV"):
        cross_val_score(
            pipe, pd.Series(X, days), Y, groups=GROUPS, cv=cv, error_score="raise"
        )


def test_two_folds_of_one_array_warn():
    with pytest.warns(UserWarning, match="WholeSeriesSplit"):
        search(KFold(2), refit=False).fit(*SERIES[3])


def test_forgotten_groups_warn_but_one_episode_does_not():
    with pytest.warns(UserWarning, match="series joined"):
        search(WholeSeriesSplit(), refit=False).fit(X, Y)
    x, _ = SERIES[0]
    search(WholeSeriesSplit(), refit=False).fit(x, to_labels([20, 40], 100) % 2)


@pytest.mark.filterwarnings("ignore:.*assumes independent")
@pytest.mark.parametrize("cv", [WholeSeriesSplit(), GroupKFold(2)])
def test_a_refit_across_groups_warns(cv):
    with pytest.warns(UserWarning, match="refit=False"):
        search(cv, neg_bic_scorer).fit(X, groups=GROUPS)


def test_a_nested_search_is_honest_or_warns():
    inner = search(WholeSeriesSplit())
    options = {
        "groups": GROUPS,
        "params": {"groups": GROUPS},
        "scoring": covering_scorer,
    }
    nested = cross_val_score(inner, X, Y, cv=LeaveOneGroupOut(), **options)
    ours = CollectionSearchCV(ARTSegmenter(), GRID).fit(SERIES)
    assert sorted(nested) == pytest.approx(sorted(ours.held_out_scores_))
    with pytest.warns(UserWarning, match="too high"):
        cross_val_score(inner, X, Y, cv=WholeSeriesSplit(), **options)


LONG = [x[:80] for x, _ in SERIES]


@pytest.mark.parametrize(
    "many",
    [
        LONG,
        LONG[:1],
        tuple(LONG),
        SERIES,
        dict(enumerate(LONG)),
        [x for x, _ in SERIES],
        [x.tolist() for x in LONG],
        [x[:, None] for x in LONG],
        [pd.Series(LONG[0][:30])] * 40,
    ],
)
@pytest.mark.parametrize(
    "estimator", [PELT(), KalmanImputer()], ids=["PELT", "imputer"]
)
def test_fit_refuses_many_series(estimator, many):
    with pytest.raises(ValueError, match="detect_many"):
        estimator.fit(many)


def test_a_list_of_rows_is_still_one_series():
    table = np.column_stack(LONG)
    for rows in list(table), table.tolist(), list(map(tuple, table)):
        assert ARTSegmenter(n_changes=1).fit(rows).n_features_in_ == 4
    with pytest.warns(UserWarning, match="read as the rows"):
        ARTSegmenter(n_changes=1).fit(list(np.tile(table, 6)))
