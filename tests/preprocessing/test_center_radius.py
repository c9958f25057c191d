import numpy as np
import pandas as pd
import pytest

from skcpd.preprocessing import CenterRadius


@pytest.fixture
def intervals():
    index = pd.date_range("2024-01-01", periods=3)
    return pd.DataFrame({"low": [1.0, 2.0, 5.0], "high": [3.0, 8.0, 5.0]}, index)


def test_round_trip(intervals):
    step = CenterRadius()
    result = step.fit_transform(intervals)
    assert result.to_dict("list") == {"center": [2, 5, 5], "radius": [1, 3, 0]}
    pd.testing.assert_frame_equal(step.inverse_transform(result), intervals)


def test_several_series_and_gaps():
    step = CenterRadius()
    result = step.fit_transform([[0, 2, 10, 14], [np.nan, 1, 0, 0]])
    np.testing.assert_array_equal(result, [[1, 1, 12, 2], [np.nan, np.nan, 0, 0]])
    assert step.get_feature_names_out()[2:].tolist() == ["center_1", "radius_1"]


def test_errors_name_the_cause(intervals):
    step = CenterRadius().fit(intervals)
    with pytest.raises(ValueError, match=r"row 0 .* is negative"):
        step.inverse_transform(-intervals)
    with pytest.raises(ValueError, match="pairs of columns"):
        CenterRadius().fit(intervals["low"])
    intervals.iloc[1, 0] = 9
    with pytest.raises(ValueError, match=r"row 1 \(2024-01-02"):
        step.transform(intervals)
