import json
import os

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.cli import main

from ..helpers import python


def run(capsys, command):
    try:
        status = main(command.split())
    except SystemExit as stop:
        status = stop.code
    return status, *capsys.readouterr()


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "model"),
    [
        ("--lattice square:4x2 --open", wv.Heisenberg(wv.Lattice.square(4, 2, periodic=False))),
        (
            "--lattice chain:7 --open --magnetization 3",
            wv.Heisenberg(wv.Lattice.chain(7, False), magnetization=3),
        ),
        ("--sites 8", wv.Heisenberg(8)),
        ("--sites 8 --jz 0.5", wv.Heisenberg(8, 0.5)),
        ("--sites 8 --model j1j2 --j2 0.3", wv.J1J2(8, 0.3)),
        ("--sites 8 --model ising --field 1.5 --alpha 5", wv.TransverseIsing(8, 1.5)),
    ],
)
def test_run_and_then_measure(capsys, tmp_path, options, model):
    status, printed, errors = run(capsys, f"run --iterations 200 --seed 0 {options}")
    assert status == 0
    assert all(
        words in printed for words in ("+/-", "Pauli units", "exact energy", "error per site")
    )
    assert "training" in errors
    (folder,) = (tmp_path / "runs").iterdir()
    assert json.loads((folder / "settings.json").read_text())["seed"] == 0
    assert (folder / "summary.png").read_bytes().startswith(b"\x89PNG")

    stored = json.loads((folder / "result.json").read_text())
    for path in (folder, folder / "ansatz.npz"):
        measured = json.loads(
            run(capsys, f"measure {path} --json --samples 1e4 --seed 0 --plot tails.png")[1]
        )
        assert measured.keys() == stored.keys()
        assert measured["exact_energy"] == pytest.approx(wv.quspin_energy(model))
        assert measured["energy"] == pytest.approx(measured["exact_energy"], abs=0.01)
        assert measured["spurious_mode"] is False


def test_an_unknown_exact_energy_is_null(capsys):
    wv.save_ansatz(wv.RBMAnsatz.random(24, 2, seed=0), "psi.npz")
    assert (
        json.loads(run(capsys, "measure psi.npz --jz 0.3 --json --samples 5000")[1])["exact_energy"]
        is None
    )


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run --sites 7", "must be even"),
        ("run --sites 100000", "at most 4096"),
        ("run --sites ten", "invalid int"),
        ("run --lattice cube:3", "write chain:40"),
        ("run --lattice square:4y4", "size of the lattice"),
        ("run --lattice square:4x4 --sites 16", "either"),
        ("run --open", "need a --lattice"),
        ("run --magnetization 3", "must be even"),
        ("run --model ising --magnetization 2", "does not conserve"),
        ("measure n100-born --lattice square:10x10", "is for the lattice"),
        ("run --alpha 0", "alpha"),
        ("run --alpha 100000000", "would need"),
        ("run --iterations -1", "iterations"),
        ("run --seed -1", "seed"),
        ("run --weight flat", "invalid choice"),
        ("run --preset best", "invalid choice"),
        ("run --beta 0.5", "--beta needs"),
        ("run --weight mixed-tempering --beta 2", "beta"),
        ("run --field 1", "no coupling field"),
        ("run --jz nan", "finite"),
        ("run --error 0", "above 0"),
        ("run --threads 0", "--threads"),
        ("resume nowhere", "not a run's folder"),
        ("measure nowhere", "no file or folder"),
        ("measure .", "no ansatz.npz"),
        ("study --sites 8 9", "must be even"),
        ("study --trials 0", "--trials"),
        ("", "required"),
    ],
)
def test_errors_take_one_line_and_write_nothing(capsys, tmp_path, command, message):
    status, printed, errors = run(capsys, command)
    assert status != 0
    assert printed == ""
    assert errors.count("\n") == 1
    assert message in errors
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_one_thread_no_display_and_a_silent_library(tmp_path):
    environment = {
        name: value for name, value in os.environ.items() if name not in ("DISPLAY", "MPLBACKEND")
    }
    printed = python(
        "import sys, weightedvmc as wv; assert 'matplotlib' not in "
        "sys.modules; sys.stderr = sys.stdout; "
        f"wv.train(wv.Heisenberg(6), iterations=100, seed=0, out={str(tmp_path)!r})",
        env={**environment, "NUMBA_NUM_THREADS": "1"},
    )
    assert printed == ""
    assert (tmp_path / "summary.png").exists()


@pytest.mark.slow
def test_a_graph_from_a_file_is_stored_resumed_and_studied(capsys, tmp_path):
    (tmp_path / "bonds.csv").write_text("from,to\n1,2\n2,3\n2,4\n4,5\n")
    options = "--lattice bonds.csv --first-site 1 --weight metadynamics --iterations 30"
    assert run(capsys, f"run {options} --seed 0 --out graph")[0] == 0
    assert run(capsys, f"study {options} --trials 1 --out study")[0] == 0
    (tmp_path / "bonds.csv").unlink()
    resumed = wv.resume("graph", iterations=35)
    assert resumed.psi.lattice.bonds == [(0, 1), (1, 2), (1, 3), (3, 4)]
    (trial,) = (tmp_path / "study").glob("n5-*")
    np.testing.assert_allclose(
        np.load(trial / "history.npz")["energy"], resumed.history.energy[:30]
    )


def test_the_plain_rbm_can_be_asked_for(tmp_path):
    options = ["--sites", "6", "--alpha", "2", "--iterations", "3", "--samples", "2000"]
    assert main(["run", *options, "--no-jastrow", "--out", str(tmp_path)]) == 0
    assert wv.load_ansatz(tmp_path).weights.shape == (2, 6)


def test_a_students_copy_of_the_course_has_no_solutions(tmp_path):
    assert main(["tutorials", str(tmp_path), "--student"]) == 0
    assert (tmp_path / "01-the-chain.ipynb").exists() and not (tmp_path / "solutions").exists()
