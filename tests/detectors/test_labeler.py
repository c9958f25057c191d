import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.estimator_checks import check_estimator

from skcpd import ARTSegmenter, KalmanImputer, SegmentLabeler
from skcpd.preprocessing import Resampler

LABELS = np.repeat([0, 1, 2], 30)
X = pd.Series(
    np.array([0, 9, 4])[LABELS] + np.random.default_rng(0).normal(size=90),
    pd.date_range("2020-01-01", periods=90),
)


def test_the_numbers_come_in_the_kind_of_the_input():
    labeler = SegmentLabeler(make_pipeline(KalmanImputer(), ARTSegmenter()))
    expected = pd.DataFrame({"segment": LABELS}, X.index)
    pd.testing.assert_frame_equal(labeler.fit_transform(X), expected)
    assert labeler.transform(X[30:])["segment"].tolist() == LABELS[:60].tolist()
    assert labeler.fit_transform(X.to_numpy()).tolist() == LABELS[:, None].tolist()
    assert labeler.fit_transform(pl.Series(X))["segment"].to_list() == LABELS.tolist()
    with pytest.raises(ValueError, match="before SegmentLabeler"):
        SegmentLabeler(make_pipeline(Resampler("2D"), ARTSegmenter())).fit(X)


def test_a_forecast_does_not_read_the_rows_that_it_is_for():
    labeler = SegmentLabeler(ARTSegmenter(n_changes=1), forecast=True)
    model = make_pipeline(labeler, OneHotEncoder(), LinearRegression()).fit(
        X[:50], X[:50]
    )
    assert model.predict(X[50:]) == pytest.approx([X[30:50].mean()] * 40)


@pytest.mark.filterwarnings("ignore")
def test_scikit_learn_checks():
    results = check_estimator(SegmentLabeler(ARTSegmenter()), on_fail=None)
    failed = {each["check_name"] for each in results if each["status"] == "failed"}
    # As for every detector, a 1-D array is a series. Shuffled rows, which that check draws
    # without a seed, may give other segments.
    assert failed - {"check_methods_sample_order_invariance"} == {
        "check_fit1d",
        "check_fit2d_predict1d",
    }
