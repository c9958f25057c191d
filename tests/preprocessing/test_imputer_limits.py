import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skcpd import KalmanImputer

WAVE = 50 + 55 * np.sin(np.arange(200) / 8)
X = pd.DataFrame({"a": WAVE, "b": WAVE + np.sin(np.arange(200) ** 2)}).where(
    lambda table: (table > 0) & (table < 100)
)


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize(
    ("least", "most"),
    [(0, 100), ([0, -np.inf], [None, 99]), (None, pd.Series({"b": 90, "a": 100}))],
)
def test_only_the_fills_are_clipped(least, most, joint):
    free = KalmanImputer((2, 0, 0), joint=joint).fit_transform(X)
    assert (free.max() > 100).all()
    low, high = (
        pd.Series(each, X.columns, float).fillna(default)
        for each, default in ((least, -np.inf), (most, np.inf))
    )
    imputer = KalmanImputer((2, 0, 0), joint=joint, min_value=least, max_value=most)
    assert_allclose(imputer.fit_transform(X), X.fillna(free.clip(low, high, axis=1)))


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"min_value": [0, 0, 0]}, "has 3 entries"),
        ({"min_value": [0, 5], "max_value": 5}, "for column 'b' they are 5 and 5"),
    ],
)
def test_mistakes_are_named(limits, message):
    with pytest.raises(ValueError, match=message):
        KalmanImputer(**limits).fit(X)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("n_lags", [0, 2, 7])
def test_the_kpss_statistic_is_that_of_statsmodels(n_lags):
    from statsmodels.tsa.stattools import kpss

    from skcpd.preprocessing._arima_search import _kpss_statistic

    x = np.random.default_rng(0).normal(size=200).cumsum()
    assert _kpss_statistic(x, n_lags) == pytest.approx(kpss(x, nlags=n_lags)[0])
