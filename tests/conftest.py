import gc
import json
import os
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from catalog import DETECTORS, ESTIMATORS, build
from statsmodels.datasets import nile as nile_dataset

matplotlib.use("Agg")
REFERENCE = Path(__file__).parent / "data"


def pytest_collection_finish():
    # Otherwise each full collection walks all the modules and tests that were loaded.
    gc.freeze()


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("SKCPD_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set SKCPD_DATA to the folder of public data sets")
    return Path(folder)


@pytest.fixture(scope="session")
def reference_series():
    return pd.read_csv(REFERENCE / "series.csv")


@pytest.fixture(scope="session")
def reference_results():
    return json.loads((REFERENCE / "expected.json").read_text())


@pytest.fixture
def nile():
    table = nile_dataset.load_pandas().data
    return pd.Series(table["volume"].to_numpy(), index=table["year"].astype(int))


@pytest.fixture(autouse=True)
def seed_global_generator():
    # scikit-learn's checks shuffle rows with it, and a lucky order passes a strict xfail.
    np.random.seed(0)  # noqa: NPY002


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(params=DETECTORS, ids=lambda cls: cls.__name__)
def detector(request):
    return build(request.param)


@pytest.fixture(params=ESTIMATORS, ids=lambda cls: cls.__name__)
def estimator(request):
    return build(request.param)
