import gc

import numba
import pytest
from numba.core import event

from skcpd._algorithms._core._sums import dot


class Watcher(event.Listener):
    def __init__(self):
        self.states = set()

    def on_start(self, happening):
        self.states.add(gc.isenabled())

    def on_end(self, happening):
        pass


@pytest.mark.parametrize("is_ours", [True, False])
def test_the_collector_rests_only_while_our_own_kernels_compile(is_ours):
    function = dot.py_func if is_ours else lambda a, b: a[0] * b[0]
    with event.install_listener("numba:run_pass", Watcher()) as watcher:
        numba.njit("f8(f8[::1], f8[::1])")(function)
    assert watcher.states == {not is_ours}
    assert gc.isenabled()


def test_the_collector_is_left_as_it_was_found():
    with pytest.raises(numba.TypingError):
        numba.njit("f8(f8, f8)")(dot.py_func)
    assert gc.isenabled()
    gc.disable()
    try:
        numba.njit("f8(f8[::1], f8[::1])")(dot.py_func)
        assert not gc.isenabled()
    finally:
        gc.enable()
