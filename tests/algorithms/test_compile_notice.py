import sys

import numba
import pytest
from numba.core import event

from skcpd._algorithms._core import _compile_notice
from skcpd._algorithms._core._sums import dot


@pytest.mark.parametrize(
    ("is_terminal", "patience", "is_ours", "count"),
    [
        (True, 0.0, True, 1),
        (False, 0.0, True, 0),
        (True, 60.0, True, 0),
        (True, 0.0, False, 0),
    ],
)
def test_a_long_compilation_is_announced_once_on_a_terminal(
    monkeypatch, capsys, is_terminal, patience, is_ours, count
):
    monkeypatch.setattr(_compile_notice, "_SILENT_SECONDS", patience)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    function = dot.py_func if is_ours else lambda a, b: a[0] * b[0]
    # Without the package's own listener, which may also be due to speak.
    monkeypatch.setitem(event._registered, "numba:compile", [])
    with event.install_listener("numba:compile", _compile_notice.CompileNotice()):
        for _ in range(2):
            numba.njit("f8(f8[::1], f8[::1])")(function)
    assert capsys.readouterr().err.count("compiling") == count
