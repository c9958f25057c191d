"""The public surface, its docstrings, and what importing costs."""

import importlib
import inspect
import subprocess
import sys

import pytest
from catalog import sample
from numpydoc.docscrape import ClassDoc, FunctionDoc

MODULES = ["", ".base", ".benchmark", ".costs", ".datasets", ".families", ".metrics"]
MODULES += [".io", ".model_selection", ".plotting", ".preprocessing", ".stats"]
PUBLIC = {
    name: getattr(module, name)
    for module in (importlib.import_module(f"skcpd{suffix}") for suffix in MODULES)
    for name in module.__all__
}


def run_python(code):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, text=True).strip()


@pytest.mark.parametrize("name", PUBLIC)
def test_docstrings_list_the_parameters(name):
    value = PUBLIC[name]
    doc = ClassDoc(value) if inspect.isclass(value) else FunctionDoc(value)
    assert doc["Summary"]
    assert [p.name.lstrip("*") for p in doc["Parameters"]] == list(
        inspect.signature(value).parameters
    )


def test_fitted_attributes_are_documented(estimator):
    assert PUBLIC[type(estimator).__name__] is type(estimator)
    fitted = {name for name in vars(estimator.fit(sample())) if name.endswith("_")}
    assert fitted <= {entry.name for entry in ClassDoc(type(estimator))["Attributes"]}


def test_a_detectors_page_lists_its_tables(detector):
    listed = {entry.name for entry in ClassDoc(type(detector))["Attributes"]}
    assert {"change_points_", "changes_", "segments_"} <= listed


def test_importing_loads_neither_statsmodels_nor_matplotlib():
    imports = ", ".join(f"skcpd{suffix}" for suffix in MODULES)
    code = f"import sys, {imports}; print({{'statsmodels', 'matplotlib'}} & set(sys.modules))"
    assert run_python(code) == "set()"


def test_kernels_compile_without_a_writable_cache():
    code = (
        "from numba.core import caching\n"
        "def refuse(self): raise PermissionError\n"
        "caching._CacheLocator.ensure_cache_path = refuse\n"
        "from skcpd._algorithms._core._sums import _accumulate, prefix_sums\n"
        "import numpy\n"
        "print(prefix_sums(numpy.ones(2)), type(_accumulate._cache).__name__)"
    )
    assert run_python(code) == "[0. 1. 2.] NullCache"


def test_names_and_subpackages_load_on_first_use():
    code = (
        "import sys, skcpd\n"
        "print('pandas' in sys.modules, 'PELT' in dir(skcpd), hasattr(skcpd, 'nothing'))\n"
        "print(skcpd.metrics.covering_score([0, 1], [0, 1]), skcpd.PELT().cost)"
    )
    assert run_python(code).split() == ["False", "True", "False", "1.0", "mean"]
