"""The cache of compiled kernels, on a copy of its code with one tiny kernel."""

import os
import shutil
import subprocess
import sys

import numba
import pytest

from weightedvmc.support import progress

from ..helpers import ROOT

HELPER = "from .compilation import helper\n@helper\ndef value(): return {}\n"
KERNEL = (
    "from .compilation import serial\nfrom .inner import value\n"
    "@serial\ndef kernel(): return value()\n"
)
CALL = "from tiny.outer import kernel; print(kernel(), len(kernel.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "tiny"
    folder.mkdir()
    shutil.copy(ROOT / "weightedvmc/kernels/compilation.py", folder)
    (folder / "inner.py").write_text(HELPER.format(1))
    (folder / "outer.py").write_text(KERNEL)
    return folder


def call(package):
    """The kernel's value, and whether it came from the cache."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(package.parent / "cache")}
    command = [sys.executable, "-B", "-c", CALL]
    done = subprocess.run(
        command, cwd=package.parent, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return tuple(map(int, done.stdout.split()))


@pytest.mark.slow
def test_an_edited_helper_or_kernel_is_compiled_again(package):
    assert call(package) == (1, False)
    assert call(package) == (1, True)
    (package / "inner.py").write_text(HELPER.format(2))
    assert call(package) == (2, False)
    (package / "outer.py").write_text(KERNEL.replace("return value()", "return -value()"))
    assert call(package) == (-2, False)


def test_a_compilation_is_announced_once_and_only_beside_progress(capsys):
    progress._say_once.cache_clear()
    for show, count in ((False, 0), (True, 1), (True, 0)):
        with progress.explaining_waits(show), progress.explaining_waits(False):
            numba.njit(lambda: 1)()
        assert capsys.readouterr().err.count("compiling the kernels") == count
