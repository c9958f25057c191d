"""Estimators pickled by each release still open, whole."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from catalog import ESTIMATORS, build, sample
from numpy.testing import assert_allclose

import skcpd
from skcpd.families import Normal

FOLDER = Path(__file__).parent / "data"


def results(estimator):
    """The numbers in each public fitted attribute, lazy tables included."""
    found = {}
    for name in dir(estimator):
        if name.endswith("_") and not name.startswith("_") and hasattr(estimator, name):
            value = getattr(estimator, name)
            if hasattr(value, "select_dtypes"):
                found |= {
                    (name, k): v.to_numpy()
                    for k, v in value.select_dtypes("number").items()
                }
            else:
                found[name, None] = (
                    np.asarray(value) if name == "change_points_" else None
                )
    return found


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("fitted-*.pkl")), ids=lambda path: path.stem
)
def test_stored_estimators_open(path):
    for estimator, X, stored in pickle.loads(path.read_bytes()):
        now = results(estimator)
        assert stored.keys() <= now.keys()
        for key, values in stored.items():
            if values is not None:
                assert_allclose(now[key], values, err_msg=f"{estimator} {key}")
        assert estimator.transform(X).index.equals(X.index)


if __name__ == "__main__":
    X = sample()[80:130]
    gappy = X.assign(low=X["low"].mask(X.index.day == 1))
    cases = [(build(cls), gappy if cls._allows_gaps else X) for cls in ESTIMATORS]
    cases.append(
        (skcpd.BayesianLRT(Normal(), inference="gibbs", n_chains=2, n_draws=30), X)
    )
    fitted = [
        (estimator.fit(data), data, results(estimator)) for estimator, data in cases
    ]
    with (FOLDER / f"fitted-{skcpd.__version__}.pkl").open("xb") as file:
        pickle.dump(fitted, file)
