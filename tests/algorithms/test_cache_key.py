"""An upgrade in place must not keep compiled code of the release before."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import skcpd

SOURCES = ["_utils/_version.py", "_algorithms/_core/_jit.py"]
SOURCES += ["_algorithms/_core/_compile_notice.py", "_algorithms/_core/_interpreter.py"]
HEAD = "from skcpd._algorithms._core._jit import inner, kernel\n"
HELPER = HEAD + "@inner\ndef helper():\n    return {}\n"
CALLER = HEAD + "from helper import helper\n@kernel\ndef call():\n    return helper()\n"
RUN = "from caller import call; print(call(), len(call.stats.cache_hits))"


def test_a_new_release_compiles_a_kernel_whose_helper_changed(tmp_path):
    # Only the decorators are copied, since the whole package takes seconds to import.
    package = tmp_path / "skcpd"
    (package / "_algorithms" / "_core").mkdir(parents=True)
    (package / "_utils").mkdir()
    (package / "__init__.py").touch()
    for name in SOURCES:
        shutil.copy(Path(skcpd.__file__).parent / name, package / name)
    (tmp_path / "caller.py").write_text(CALLER)

    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", RUN]
        return subprocess.check_output(command, cwd=tmp_path, env=environment).split()

    (tmp_path / "helper.py").write_text(HELPER.format(1))
    assert run() == [b"1", b"0"]
    (tmp_path / "helper.py").write_text(HELPER.format(22))
    assert run() == [b"1", b"1"], "within a release the cache is used"
    (package / "_utils" / "_version.py").write_text('__version__ = "99.0"\n')
    assert run() == [b"22", b"0"]
