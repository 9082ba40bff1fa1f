"""File systems, code pages and neighbours as other computers have them."""

import csv
import errno
import json
import os
import pathlib
import subprocess
import sys

import pytest

import weightedvmc as wv
from weightedvmc.cli import commands, main
from weightedvmc.storage import files
from weightedvmc.storage.folder import locked

from ..helpers import COMMAND, ROOT

pytestmark = pytest.mark.filterwarnings("ignore::weightedvmc.VMCWarning")
SMALL = ["--sites", "6", "--iterations", "5", "--samples", "2000"]


@pytest.mark.slow
def test_two_runs_that_start_together_get_a_folder_each(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def overtaken(*arguments, **options):
        if not list(tmp_path.glob("runs/*")):
            wv.train(*arguments, **{**options, "seed": 7})
        return wv.train(*arguments, **options)

    monkeypatch.setattr(commands, "train", overtaken)
    assert main(["run", *SMALL, "--seed", "8", "--overwrite"]) == 0
    paths = sorted(tmp_path.glob("runs/*/settings.json"))
    assert [json.loads(path.read_bytes())["seed"] for path in paths] == [7, 8]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows always has locks")
@pytest.mark.filterwarnings("ignore:flock not supported")
def test_without_flock_a_second_writer_is_still_kept_out(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "no locks")

    monkeypatch.setattr("fcntl.flock", refuse)
    for _ in range(2):
        with locked(tmp_path), pytest.raises(OSError, match="another process"), locked(tmp_path):
            pass


@pytest.mark.slow
def test_a_reader_that_holds_the_checkpoint_stops_nothing(tmp_path, monkeypatch):
    """On Windows, replacing a file that is open raises PermissionError."""
    replace, attempts = pathlib.Path.replace, iter(range(10**6))

    def as_on_windows(path, target):
        if target.name == "checkpoint.npz" and next(attempts) in (2, 3):
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(pathlib.Path, "replace", as_on_windows)
    monkeypatch.setattr("weightedvmc.support.interrupts.CHECKPOINT_SECONDS", 0)
    assert main(["run", *SMALL, "--out", str(tmp_path)]) == 0
    assert len(wv.resume(tmp_path).history) == 5


@pytest.mark.slow
def test_output_in_a_windows_code_page(tmp_path):
    command = [*COMMAND, "run", *SMALL, "--out", tmp_path / "ψ"]
    done = subprocess.run(
        command, cwd=ROOT, env={**os.environ, "PYTHONIOENCODING": "cp1252"}, capture_output=True
    )
    assert done.returncode == 0
    assert rb"\u03c8" in done.stdout


def test_a_table_keeps_text_as_text_and_every_column(tmp_path):
    rows = [{"=label": "=1+1", "energy": -1.5}, {"=label": " @a\r+b", "late": "-x"}]
    files.write_csv(tmp_path / "table.csv", rows)
    with (tmp_path / "table.csv").open(newline="") as stream:
        found = list(csv.reader(stream))
    assert found == [["'=label", "energy", "late"], ["'=1+1", "-1.5", ""], ["' @a\n+b", "", "'-x"]]


def test_the_course_is_written_out_and_a_students_work_is_kept(tmp_path, capsys):
    assert main(["tutorials", str(tmp_path)]) == 0
    first, second, *_ = sorted(tmp_path.glob("*.ipynb"))
    first.write_text("mine")
    second.unlink()
    assert main(["tutorials", str(tmp_path)]) == 0
    assert first.read_text() == "mine"
    assert second.read_bytes() == (ROOT / "tutorials" / second.name).read_bytes()
    assert f"kept your {first}" in capsys.readouterr().err
    assert (tmp_path / "solutions/homework-1.ipynb").exists()
    assert (tmp_path / "tutor/marking.py").exists()


def test_validation_says_what_it_could_not_run(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "quspin.basis", None)
    assert main(["validate", "--only", "quspin", "special-cases", "--out", str(tmp_path)]) == 0
    assert "`pip install quspin`: quspin, special-cases" in capsys.readouterr().out
    assert main(["validate", "--only", "quspin", "--out", str(tmp_path)]) == 1
