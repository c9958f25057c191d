import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

from skcpd import CUSUMBootstrap, FisherSegmenter
from skcpd.base import BaseDetector, Findings


class Returns(BaseDetector):
    def __init__(self, found=None):
        self.found = found

    def _detect(self, X):
        return self.found


def test_several_columns_get_a_table_column_each():
    X = pd.DataFrame({"a": [0, 2, 5, 7], "b": [1, 1, 0, 0]})
    found = Findings([2], {"size": [[3, 4]], "p": [0.5]}, {"note_": "kept"})
    detector = Returns(found).fit(X)
    assert detector.changes_.iloc[0].to_dict() == {
        "position": 2,
        "time": 2,
        "jump_a": 5,
        "jump_b": -1,
        "size_a": 3,
        "size_b": 4,
        "p": 0.5,
    }
    assert detector.segments_["mean_a"].tolist() == [1, 6]
    assert detector.note_ == "kept"


@pytest.mark.parametrize(
    "found", [[0], [4], [2, 1], [1.5], None, Findings([1], {"p": []})]
)
def test_a_subclass_is_told_what_it_must_return(found):
    with pytest.raises(ValueError, match=r"Returns\._detect must"):
        Returns(found).fit([1, 2, 3, 4])


def test_a_failed_refit_leaves_no_stale_result():
    detector = Returns([1]).fit([1, 2])
    with pytest.raises(ValueError, match="NaN"):
        detector.fit([1, np.nan])
    with pytest.raises(NotFittedError):
        detector.predict([1, 2])


def test_predict_repeats_an_unseeded_fit():
    x = np.random.default_rng(0).normal(size=200)
    detector = CUSUMBootstrap(20, confidence=0.3).fit(x)
    np.testing.assert_array_equal(detector.predict(x), detector.labels_)


def test_ignored_cells_move_neither_the_tables_nor_the_signal():
    x = np.array([0.0, 1e6, 2.0, 4.0, 4.0, 4.0])
    detector = Returns(Findings([3], outliers=x > 100)).fit(x)
    assert detector.segments_["mean"].tolist() == [1, 4]
    assert detector.segments_["std"][0] == pytest.approx(np.sqrt(2))
    assert detector.changes_["jump"].tolist() == [3]
    assert detector.transform(x).tolist() == [1, 1, 1, 4, 4, 4]


def test_a_segment_of_outliers_alone_keeps_its_values():
    x = np.array([0.0, 0.0, 9.0, 0.0])
    assert Returns(Findings([2, 3], outliers=x > 1)).fit_transform(x)[2] == 9


def test_a_detector_supplies_its_jumps_and_segment_columns():
    found = Findings([2], segments={"slope": [[1, 2], [3, 4]]}, jumps=[[7, 8]])
    detector = Returns(found).fit(pd.DataFrame({"a": [0, 2, 5, 7], "b": [1, 1, 0, 0]}))
    assert detector.segments_["slope_b"].tolist() == [2, 4]
    assert detector.changes_[["jump_a", "jump_b"]].to_numpy().tolist() == [[7, 8]]


def test_the_jump_of_a_line_is_its_step():
    t = np.arange(500)
    detector = FisherSegmenter(model="linear").fit(0.1 * t - 5 * (t >= 250))
    assert detector.changes_["jump"].tolist() == pytest.approx([-5])
    assert detector.segments_["slope"].tolist() == pytest.approx([0.1, 0.1])


def test_an_old_state_gets_the_defaults_added_since():
    fitted = FisherSegmenter(3).fit([0, 0, 0, 5, 5, 5])
    del fitted._jumps, fitted._segment_columns
    old = pickle.loads(pickle.dumps(fitted))
    assert repr(old) == "FisherSegmenter(min_size=3)"
    assert old.changes_["jump"].tolist() == [5]
    assert old.segments_["mean"].tolist() == [0, 5]
