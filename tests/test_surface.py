"""Every public name, argument, attribute and table column of each release is kept.

To record a release, run this file with that release first on the path.
"""

import importlib
import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skcpd

FOLDER = Path(__file__).parent / "data"
MODULES = ["", ".base", ".benchmark", ".costs", ".datasets", ".families", ".metrics"]
MODULES += [".io", ".model_selection", ".plotting", ".preprocessing", ".stats"]
# Subclasses override these, so they are as stable as the public names.
HOOKS = ["_detect", "_detect_nothing", "_min_samples", "_signal"]
RECORDED = [
    pytest.param(name, entry, id=f"{path.stem}-{name}")
    for path in sorted(FOLDER.glob("surface-*.json"))
    for name, entry in json.loads(path.read_text()).items()
]


def arguments(function):
    """Each argument as text; a positional one also has its place."""
    parameters = inspect.signature(function).parameters.values()
    return [
        ("" if p.kind is p.KEYWORD_ONLY else f"{place}:")
        + p.name
        + ("" if p.default is p.empty else f"={p.default!r}".partition(" at 0x")[0])
        for place, p in enumerate(parameters)
    ]


def members(cls):
    """What the package itself defines on a class, with the arguments of methods."""
    found = {}
    for base in reversed(cls.__mro__):
        for name, value in vars(base).items():
            is_hook = name in HOOKS and cls.__name__ == "BaseDetector"
            if base.__module__.startswith("skcpd") and (name[0] != "_" or is_hook):
                is_method = inspect.isfunction(value) or isinstance(value, classmethod)
                found[name] = arguments(getattr(cls, name)) if is_method else []
    # scikit-learn adds this one in some of its versions only.
    found.pop("set_score_request", None)
    return found


def fitted_results(cls):
    """Each fitted attribute, with the columns of those that are tables."""
    level = np.repeat([0.0, 9.0], 60) + np.random.default_rng(0).normal(size=120)
    X = pd.DataFrame({"a": level, "b": level + 20 + np.sin(np.arange(120) ** 2)})
    estimator = cls(lambda X: [60]) if cls.__name__ == "FunctionDetector" else cls()
    estimator.fit(X.set_axis(pd.date_range("2020-01-01", periods=120)))
    return {
        name: [str(label) for label in getattr(value, "columns", [])]
        for name in dir(estimator)
        if name.endswith("_")
        and name[0] != "_"
        and (value := getattr(estimator, name, estimator)) is not estimator
    }


def describe(value):
    entry = {"()": arguments(value)}
    if inspect.isclass(value):
        entry |= members(value)
        is_estimator = hasattr(value, "transform") or hasattr(value, "partial_fit")
        if is_estimator and not inspect.isabstract(value):
            entry |= fitted_results(value)
    return entry


@pytest.mark.parametrize(("name", "recorded"), RECORDED)
def test_the_surface_of_each_release_is_kept(name, recorded):
    module_name, _, attribute = name.rpartition(".")
    module = importlib.import_module(module_name)
    assert attribute in module.__all__
    now = describe(getattr(module, attribute))
    for member, items in recorded.items():
        assert member in now
        # An argument may gain a default, and a keyword may become positional.
        forms = {
            form for item in now[member] for form in (item, item.partition("=")[0])
        }
        forms |= {form.partition(":")[2] for form in forms}
        assert set(items) <= forms, member
        if not member.endswith("_"):
            required = [item for item in now[member] if "=" not in item]
            assert set(required) <= set(items), f"{member} needs a new argument"


if __name__ == "__main__":
    names = [f"skcpd{suffix}" for suffix in MODULES]
    lines = [
        f"{json.dumps(f'{name}.{each}')}: {json.dumps(describe(getattr(module, each)))}"
        for name in names
        if importlib.util.find_spec(name)
        for module in [importlib.import_module(name)]
        for each in module.__all__
    ]
    with (FOLDER / f"surface-{skcpd.__version__}.json").open("x") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
