"""Resampler sets aside the codes for missing values that it would otherwise average."""

import numpy as np
import pandas as pd
import pytest

from skcpd.preprocessing import Resampler

pytestmark = pytest.mark.filterwarnings("error")
HOURS = pd.date_range("2023", periods=240, freq="h")
X = pd.Series(np.random.default_rng(0).uniform(0, 200, 240), HOURS)


@pytest.mark.parametrize("codes", [[-9999] * 9, [-99], [-999.9, 9999], [-32768] * 3])
def test_codes_count_as_gaps(codes):
    coded, gappy = X.copy(), X.copy()
    rows = 7 * np.arange(len(codes))
    coded.iloc[rows] = codes
    gappy.iloc[rows] = np.nan
    with pytest.warns(UserWarning, match=f"{codes[0]}.* {len(codes)} rows"):
        result = Resampler("D").fit_transform(coded)
    np.testing.assert_allclose(result, gappy.resample("D").mean())
    assert coded.iloc[0] == codes[0]


def test_nines_among_like_values_are_data():
    x = (X - 100).mask(X < 9, -99)
    np.testing.assert_allclose(Resampler("D").fit_transform(x), x.resample("D").mean())
