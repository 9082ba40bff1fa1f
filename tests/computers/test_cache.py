"""The cache of compiled kernels, on a copy of its code with one tiny kernel."""

import os
import shutil
import subprocess
import sys

import pytest

from ..helpers import ROOT

HELPER = "from .compilation import helper\n@helper\ndef value(): return {}\n"
KERNEL = (
    "from .compilation import serial\nfrom .inner import value\n"
    "@serial\ndef kernel(): return value()\n"
)
CALL = (
    "from tiny import compilation, outer\n"
    "compilation.LISTENERS.append(lambda message: print(message.split()[0]))\n"
    "print(outer.kernel())"
)


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "tiny"
    folder.mkdir()
    for name in ("compilation.py", "cache.py"):
        shutil.copy(ROOT / "weightedvmc/kernels" / name, folder)
    (folder / "inner.py").write_text(HELPER.format(1))
    (folder / "outer.py").write_text(KERNEL)
    return folder


def call(package, first="", **variables):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(package.parent / "cache"), **variables}
    command = [sys.executable, "-B", "-c", f"{first}\n{CALL}"]
    done = subprocess.run(
        command, cwd=package.parent, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def entries(package):
    return [path for path in (package.parent / "cache").rglob("*") if path.is_file()]


@pytest.mark.slow
def test_it_serves_no_stale_foreign_or_damaged_code(package):
    assert call(package) == ["compiling", "1"]
    assert call(package) == ["1"]
    (package / "inner.py").write_text(HELPER.format(2))
    assert call(package) == ["compiling", "2"]
    (own,) = entries(package)

    assert call(package, NUMBA_CPU_NAME="generic") == ["compiling", "2"]
    assert len(entries(package)) == 2
    assert call(package) == ["2"]
    own.write_bytes(own.read_bytes()[:-1] + b"?")
    assert call(package) == ["compiling", "2"]


@pytest.mark.slow
def test_a_full_or_read_only_cache_costs_only_time(package):
    failing = "import os, pathlib, tempfile\ndef fail(*_, **__): raise OSError({}, 'no')\n{} = fail"
    assert call(package, failing.format(28, "pathlib.Path.write_bytes")) == ["compiling", "1"]
    assert call(package, failing.format(30, "tempfile.TemporaryFile"))[-1] == "1"
    assert entries(package) == []
