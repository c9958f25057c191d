"""What a function's answers depend on, in a form that can be hashed.

A pickle holds only a function's name. That cannot tell two lambdas apart, nor a
function from its next version in a notebook.
"""

import sys
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any


def describe(value: Any, seen: tuple[int, ...] = ()) -> Any:
    """``value``, with each function in it replaced by its code and what that refers to."""
    if id(value) in seen:
        return "recursion", seen.index(id(value))
    within = partial(describe, seen=(*seen, id(value)))
    if isinstance(value, ModuleType):
        return value.__name__, _version(value.__name__)
    if type(value) in (list, tuple):
        return type(value).__name__, [within(each) for each in value]
    if type(value) is dict:
        return "dict", within(list(value.items()))
    if isinstance(value, partial):
        return within((value.func, value.args, value.keywords))
    if isinstance(value, MethodType):
        return within((value.__func__, value.__self__))
    if isinstance(value, FunctionType):
        return _code(value.__code__), within(_references(value)), _origin(value)
    if callable(value) and not isinstance(value, type):
        if hasattr(value, "__wrapped__"):
            return within(value.__wrapped__)
        if isinstance(call := type(value).__call__, FunctionType):
            return value, within(call)
    return value, _version(getattr(value, "__module__", None))


def _references(function: FunctionType) -> list[Any]:
    """Its defaults, the variables that it closes over, and the globals that it names."""
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    # An installed package's globals lead into all of it, and change with its version.
    names = [] if _version(function.__module__) else _names(function.__code__)
    named = {k: function.__globals__[k] for k in names if k in function.__globals__}
    return [function.__defaults__, function.__kwdefaults__, cells, named]


def _origin(function: FunctionType) -> tuple[str | None, str, str | None]:
    return function.__module__, function.__qualname__, _version(function.__module__)


def _names(code: CodeType) -> list[str]:
    nested = [each for each in code.co_consts if isinstance(each, CodeType)]
    return [*code.co_names, *(name for each in nested for name in _names(each))]


def _code(constant: Any) -> Any:
    """Compiled code without its file and lines, which a comment would change."""
    if isinstance(constant, frozenset):
        return sorted(map(repr, constant))
    if not isinstance(constant, CodeType):
        return repr(constant)
    constants = [_code(each) for each in constant.co_consts]
    return constant.co_code, constants, constant.co_names, constant.co_varnames


def _version(module_name: Any) -> str | None:
    """The release of the package that holds this module; None for a user's own script."""
    package = str(module_name).partition(".")[0]
    if package == "__main__":
        # Also where an installed program runs the user's code under this name.
        return None
    if package in sys.stdlib_module_names:
        return sys.version
    folder = Path(getattr(sys.modules.get(package), "__file__", None) or "")
    if not {"site-packages", "dist-packages"} & set(folder.parts):
        return None
    return str(getattr(sys.modules[package], "__version__", "installed"))
