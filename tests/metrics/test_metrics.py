from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import directed_hausdorff

from skcpd.datasets import load_tcpd
from skcpd.metrics import (
    covering_score,
    f1_score,
    hausdorff_distance,
    n_changes_error,
    precision_score,
    recall_score,
    relative_mse,
    to_change_points,
    to_labels,
)
from skcpd.metrics._direction import is_gain

GAINS = [covering_score, f1_score, precision_score, recall_score]
LOSSES = [hausdorff_distance, n_changes_error]


def labels(*points):
    return to_labels(points, 100)


@pytest.mark.parametrize("seed", range(20))
def test_against_sets_and_scipy(seed):
    rng = np.random.default_rng(seed)
    true, found = (
        np.unique(rng.integers(1, 100, rng.integers(1, 8))) for _ in range(2)
    )
    ours, theirs = (
        [set(rows) for rows in np.split(np.arange(100), p)] for p in (true, found)
    )
    covering = (
        sum(len(a) * max(len(a & b) / len(a | b) for b in theirs) for a in ours) / 100
    )
    assert covering_score(labels(*true), labels(*found)) == pytest.approx(covering)
    pair = true[:, None], found[:, None]
    distance = max(directed_hausdorff(*pair)[0], directed_hausdorff(*pair[::-1])[0])
    assert hausdorff_distance(labels(*true), labels(*found)) == distance
    assert to_change_points(labels(*true)).tolist() == true.tolist()


@pytest.mark.parametrize(
    ("name", "covering"), [("nile", 0.758), ("businv", 0.461), ("usd_isk", 0.436)]
)
def test_published_baseline_without_detection(data_dir, name, covering):
    X, y = load_tcpd(data_dir / "tcpd", [name])[name]
    assert covering_score(y, np.zeros(len(X))) == pytest.approx(covering, abs=5e-4)


def test_f1_with_several_annotators():
    y = np.column_stack([labels(20, 60), labels(22), labels()])
    # Row 0 and 21 match, of three detections; the recalls are 2/3, 1 and 1.
    precision, recall = 2 / 3, 8 / 9
    assert f1_score(y, labels(21, 90)) == pytest.approx(
        2 * precision * recall / (precision + recall)
    )
    assert f1_score(labels(50), labels(55)) == 1
    assert f1_score(labels(50), labels(55), margin=4) == 0.5
    assert f1_score(labels(50, 52), labels(51)) == pytest.approx(0.8)


@pytest.mark.parametrize(("found", "score"), [(44, 0.5), (45, 1), (55, 1), (56, 0.5)])
def test_the_margin_of_f1_includes_both_of_its_ends(found, score):
    assert f1_score(labels(50), labels(found)) == score


def test_f1_gives_each_true_change_its_nearest_detection():
    # 50 takes 51 and leaves 46, which is too far from 55; with row 0, two of three.
    assert f1_score(labels(50, 55), labels(46, 51)) == pytest.approx(2 / 3)


def test_hausdorff_distance_is_the_mean_over_annotators():
    y = np.column_stack([labels(20), labels(60)])
    assert hausdorff_distance(y, labels(30)) == (10 + 30) / 2


def test_empty_sets():
    assert covering_score(labels(), labels()) == f1_score(labels(), labels()) == 1
    assert hausdorff_distance(labels(), labels()) == 0
    assert hausdorff_distance(labels(), labels(3)) == 100


def test_a_label_that_recurs_is_a_new_segment():
    assert covering_score(list("aabbaa"), [0, 0, 1, 1, 2, 2]) == 1


def test_relative_mse():
    assert relative_mse([0, 0], [1, 3], [1, 1]) == 5
    assert relative_mse([0, 0], [0, 0], [0, 0]) == 1
    assert relative_mse([0, 0], [1, 0], [0, 0]) == np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: covering_score([28], labels(28)), "to_labels"),
        (lambda: covering_score([], labels()), "to_labels"),
        (lambda: covering_score(None, labels()), "neg_bic_scorer"),
        (lambda: covering_score([0, 0], [0, np.nan]), "row 1"),
        (lambda: f1_score([0, 1], [[0, 0], [1, 1]]), "swapped"),
        (lambda: to_labels([28, 100], 100), "ruptures"),
        (lambda: to_labels(["2020-01-01"], 100), "get_indexer"),
        (lambda: relative_mse([0], [0, 1], [0]), "one shape"),
        (lambda: relative_mse([0, 0], [0, np.nan], [0, 1]), "contains NaN"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_precision_recall_and_the_count():
    y = np.column_stack([labels(20, 60), labels(22), labels()])
    assert precision_score(y, labels(21, 90)) == pytest.approx(2 / 3)
    assert recall_score(y, labels(21, 90)) == pytest.approx(8 / 9)
    assert recall_score(labels(50), labels(55), margin=4) == 0.5
    assert n_changes_error(y, labels(21)) == pytest.approx((1 + 0 + 1) / 3)


@pytest.mark.parametrize("metric", GAINS + LOSSES)
def test_the_direction_says_which_of_two_answers_is_better(metric):
    right, wrong = (metric(labels(50), found) for found in (labels(50), labels(9, 20)))
    assert (right > wrong) == metric.greater_is_better == is_gain(partial(metric))


@pytest.mark.parametrize("metric", GAINS + LOSSES)
@pytest.mark.parametrize(
    "positions",
    [[200, 400, 600], [600.0, 20.0, 400.0], [28], pd.date_range("2020", periods=3)],
    ids=["rows", "unsorted", "one", "dates"],
)
def test_positions_are_refused_on_either_side(metric, positions):
    zeros = np.zeros(len(positions))
    for pair in (positions, zeros), (zeros, positions):
        with pytest.raises(ValueError, match=r"positions.*to_labels"):
            metric(*pair)


@pytest.mark.parametrize("rows", [[20], [20, 60], [0, 20], [20, 21, 60]])
@pytest.mark.parametrize("dtype", [int, bool, float])
def test_marks_are_refused_and_the_remedy_works(rows, dtype):
    marks = np.isin(np.arange(100), rows).astype(dtype)
    found = labels(*filter(None, rows))
    for pair in (marks, found), (found, marks):
        with pytest.raises(ValueError, match=r"marks the changes.*cumsum"):
            covering_score(*pair)
    assert covering_score(np.cumsum(marks), found) == 1


@pytest.mark.parametrize(
    "y",
    [
        [0, 1, 2],
        [0, 0, 0, 1],
        [0, 0, 1, 1, 0, 0],
        [0, 1, 0, 1, 1, 1, 1, 0],
        [0, 2, 2, -1, -1, -2],
        [0.5, 0.5, -1, -1],
    ],
)
def test_unusual_labels_are_still_labels(y):
    found = to_labels(to_change_points(y), len(y))
    assert covering_score(y, found) == 1 > covering_score(y, np.zeros(len(y)))


HIDDEN = {
    "-1": lambda y, gaps: np.where(gaps, -1, y),
    "NaN": lambda y, gaps: np.where(gaps, np.nan, y),
    "masked": lambda y, gaps: np.ma.masked_where(gaps, y),
    "None": lambda y, gaps: np.where(gaps, None, y.astype(str)),
    "NA": lambda y, gaps: pd.Series(y, dtype="Int64").mask(gaps),
}


@pytest.mark.parametrize("hide", HIDDEN.values(), ids=HIDDEN)
def test_unlabelled_rows_are_scored_as_if_removed(hide):
    rng = np.random.default_rng(0)
    for _ in range(10):
        true, found = (labels(*rng.integers(1, 100, 6)) for _ in range(2))
        gaps = np.repeat(rng.permutation(10) < 4, 10)
        for metric in GAINS + LOSSES:
            assert metric(hide(true, gaps), found) == metric(true[~gaps], found[~gaps])


def test_each_annotator_has_their_own_rows():
    early, late = np.arange(100) < 50, np.arange(100) >= 50
    y = np.column_stack([np.where(rows, labels(20, 70), -1) for rows in (early, late)])
    y = np.column_stack([y, np.full(100, -1)])
    assert [metric(y, labels(20, 70)) for metric in GAINS] == [1, 1, 1, 1]
    assert covering_score(y, labels(20)) == pytest.approx((1 + 0.52) / 2)
    with pytest.raises(ValueError, match="labels no row"):
        covering_score(y[:, 2], labels())


def test_two_regimes_coded_by_sign_draw_a_warning():
    with pytest.warns(UserWarning, match="y > 0"):
        covering_score(2 * labels(50) - 1, labels())
