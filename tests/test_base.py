import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

from skcpd import CUSUMBootstrap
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
