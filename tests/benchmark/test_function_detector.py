import os
import pickle
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pandas as pd
import pytest
import ruptures
from catalog import sample, shifted
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import check_array, estimator_checks

from skcpd import KalmanImputer
from skcpd.benchmark import FunctionDetector, compare, detect_many
from skcpd.metrics import covering_scorer, to_labels
from skcpd.model_selection import WholeSeriesSplit
from skcpd.stats import tavc

STEPS = np.repeat([0.0, 5.0, 1.0], 40) + np.random.default_rng(0).normal(size=120)


def pelt(X, pen=30, min_size=2):
    return ruptures.KernelCPD(min_size=min_size).fit(X).predict(pen=pen)


def at(X, row=10):
    return [row]


class At:
    def __init__(self, row):
        self.row = row

    def __call__(self, X, later=0):
        return [self.row + later]

    def __repr__(self):
        return f"At({self.row})"

    def twice(self, X):
        return [2 * self.row]


@pytest.mark.filterwarnings("ignore:X is too short")
@estimator_checks.parametrize_with_checks([FunctionDetector(At(0), later=1)])
def test_scikit_learn_checks(estimator, check, request):
    if check.func.__name__ in (
        "check_fit1d",
        "check_fit2d_predict1d",
        "check_methods_subset_invariance",
        "check_methods_sample_order_invariance",
    ):
        request.applymarker(pytest.mark.xfail(reason="X is a series", strict=True))
    check(estimator)


def test_ruptures_enters_compare_in_one_line():
    entrant = FunctionDetector(lambda X: ruptures.KernelCPD().fit(X).predict(pen=30))
    results = compare([entrant], [(STEPS, to_labels([40, 80], 120))] * 2, n_jobs=2)
    assert results["change_points"].tolist() == [pelt(STEPS)[:-1]] * 2 == [[40, 80]] * 2
    assert (results["covering"] == 1).all()


def test_it_has_the_dates_and_tables_of_any_detector():
    x = pd.Series(STEPS, pd.date_range("2020-01-01", periods=120))
    gappy = x.mask(x.index.day == 5)
    with pytest.raises(ValueError, match="KalmanImputer"):
        FunctionDetector(pelt).fit(gappy)
    found = make_pipeline(KalmanImputer(), FunctionDetector(pelt)).fit(gappy)[-1]
    assert found.change_times_.equals(x.index[[40, 80]])
    assert pickle.loads(pickle.dumps(found)).changes_.equals(found.changes_)
    assert detect_many(FunctionDetector(at), sample())["position"].tolist() == [10, 10]


@pytest.mark.parametrize("given", [{}, {"pen": 1}])
def test_keywords_are_searched_whether_or_not_they_were_given(given):
    pipe = make_pipeline(KalmanImputer(), FunctionDetector(pelt, min_size=3, **given))
    search = GridSearchCV(
        pipe,
        {"functiondetector__pen": [0.5, 30, 5000]},
        scoring=covering_scorer,
        cv=WholeSeriesSplit(),
    ).fit(STEPS, to_labels([40, 80], 120))
    best = search.best_estimator_[-1]
    assert clone(best).get_params() == {"function": pelt, "min_size": 3, "pen": 30}
    assert "pen=30" in repr(best)
    assert pipe[-1].get_params() == {"function": pelt, "min_size": 3, **given}


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(ValueError, match=r"takes \(X, pen=30, min_size=2\).*'penalty'"):
        FunctionDetector(pelt).set_params(penalty=3)
    with pytest.raises(ValueError, match="'penalty'"):
        FunctionDetector(pelt, penalty=3).fit(STEPS)
    changed = FunctionDetector(pelt).set_params(function=at, row=7)
    assert changed.fit(STEPS).change_points_.tolist() == [7]


def test_the_function_gets_a_copy_in_the_shape_that_was_given():
    shapes = []

    def spoil(X):
        shapes.append(X.shape)
        X[:] = 0
        return [40]

    x = STEPS.copy()
    for X in (x, shifted(), x[:, None], sample()):
        assert FunctionDetector(spoil).fit(X).segments_["length"][0] == 40
    assert shapes == [(120,), (300,), (120, 1), (300, 2)]
    assert_array_equal(x, STEPS)


def test_a_function_that_takes_only_tables_gets_one_column():
    for function in (lambda X: [check_array(X).shape[1]], lambda X: [X.shape[1]]):
        assert FunctionDetector(function).fit(STEPS).change_points_.tolist() == [1]


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ([80, 0, 40, 120, 40], [40, 80]),
        (np.array([40.0]), [40]),
        (np.int32(40), [40]),
        ({80, 40}, [40, 80]),
        (pd.DataFrame({"ilocs": [40, 80]}), [40, 80]),
        (range(120), [*range(1, 120)]),
        ([120], []),
        ([], []),
    ],
)
def test_answers_in_the_usual_forms(answer, expected):
    found = FunctionDetector(lambda X: answer).fit(STEPS)
    assert found.change_points_.tolist() == expected


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (to_labels([40, 80], 120), "a label for each row"),
        (STEPS > 3, "something else"),
        ([[0, 40], [40, 120]], "something else"),
        (([40, 80], 0.5), "something else"),
        ([40.5], "something else"),
        ([np.nan], "something else"),
        (None, "something else"),
        ([-1], "outside 0 to 120"),
        ([121], "outside 0 to 120"),
    ],
)
def test_other_answers_are_refused(answer, cause):
    with pytest.raises(ValueError, match=cause):
        FunctionDetector(lambda X: answer).fit(STEPS)


def define(source):
    """The function ``f`` of a notebook's cell."""
    namespace = {"__name__": "__main__", "tavc": tavc}
    exec(source, namespace)
    return namespace["f"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "make",
    [
        lambda k: FunctionDetector(at, row=k),
        lambda k: FunctionDetector(partial(at, row=k)),
        lambda k: FunctionDetector(lambda X: [k]),
        lambda k: FunctionDetector(lambda X, row=k: [row]),
        lambda k: FunctionDetector(lambda X, rule: rule(X), rule=lambda X: [k]),
        lambda k: FunctionDetector(At(k)),
        lambda k: FunctionDetector(At(k // 2).twice),
        lambda k: FunctionDetector(define(f"def f(X): return [{k}]")),
        lambda k: FunctionDetector(define(f"K = {k}\nf = lambda X: [K for _ in 'a']")),
        lambda k: FunctionDetector(define(f"g = lambda: [{k}]\nf = lambda X: g()")),
        lambda k: FunctionDetector(define(f"f = lambda X, n=1: f(X, 0) if n else {k}")),
        lambda k: FunctionDetector(define(f"f = lambda X: {k} + 0 * tavc(X, 4)")),
        lambda k: make_pipeline(KalmanImputer(), FunctionDetector(lambda X: [k])),
    ],
)
def test_the_cache_tells_functions_apart_and_knows_each_again(
    make, tmp_path, monkeypatch
):
    # As under `python -m` with an installed program.
    monkeypatch.setattr(sys.modules["__main__"], "__file__", np.__file__, raising=False)

    def run(k):
        results = compare([make(k)], [STEPS], cache_dir=tmp_path)
        assert results["change_points"][0] == [k]
        return results["fit_time"][0]

    first, _, again = map(run, (20, 30, 20))
    assert again == first
    assert len(list(tmp_path.iterdir())) == 2


def test_the_cache_knows_a_lambda_in_a_later_process(tmp_path):
    code = (
        "import sys, numpy as np\n"
        "from skcpd.benchmark import FunctionDetector, compare\n"
        "f = lambda X: np.array([3 if 'a' in {'a', 'b', 'c', 'd'} else 4])\n"
        "compare([FunctionDetector(f)], [np.sin(np.arange(9))], cache_dir=sys.argv[1])"
    )
    for seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": seed}
        subprocess.run(
            [sys.executable, "-c", code, tmp_path], check=True, env=environment
        )
    assert len(list(tmp_path.iterdir())) == 1


def test_a_function_that_cannot_be_described_is_not_cached(tmp_path):
    lock = threading.Lock()
    entrant = FunctionDetector(lambda X: [5 + lock.locked()])
    with pytest.warns(UserWarning, match="not cached"):
        results = compare([entrant], [STEPS], cache_dir=tmp_path)
    assert results["change_points"][0] == [5]
    assert not list(tmp_path.iterdir())
