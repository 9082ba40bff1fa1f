"""What a release stored opens, measures, and resumes to where that release would have ended."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.cli import main

from ..helpers import ROOT
from .record import cases, study_trials

pytestmark = pytest.mark.filterwarnings("ignore::weightedvmc.VMCWarning")
RELEASES = sorted(ROOT.glob("tests/data/release-*"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def assert_ends_as_released(psi, stored, name):
    np.testing.assert_allclose(psi.parameters, np.load(stored / "unbroken.npz")[name], atol=1e-8)


def assert_measures(capsys, folder, model):
    assert main(["measure", str(folder), "--json", "--samples", "8000", "--seed", "0"]) == 0
    result = json.loads(capsys.readouterr().out)
    exact = wv.full_sum_energy(model, wv.load_ansatz(folder))
    assert abs(result["energy"] - exact) < 4 * result["energy_error"]


@pytest.mark.parametrize(
    ("stored", "name"),
    [(release, name) for release in RELEASES for name in cases() if (release / name).exists()],
    indirect=["stored"],
    ids=lambda value: getattr(value, "name", value),
)
def test_an_interrupted_run(stored, name, capsys):
    model = cases()[name][0]
    if not name.startswith("in-"):  # which has no final network yet
        assert_measures(capsys, stored / name, model)
    assert_ends_as_released(wv.resume(stored / name).psi, stored, name)
    assert_measures(capsys, stored / name, model)


def test_a_study_with_a_finished_and_an_interrupted_trial(stored, capsys):
    folder, trials = stored / "study", study_trials()
    finished = json.loads((folder / "study.json").read_text())["trials"][trials[0].name]["row"]
    with ThreadPoolExecutor(1) as executor:
        first, second = wv.run_study(folder, trials, executor=executor).rows
    assert {name: first[name] for name in finished} == finished
    assert second["status"] == "done"
    assert_ends_as_released(wv.load_ansatz(folder / trials[1].name), stored, "study")

    run = folder / trials[0].name
    assert_measures(capsys, run, wv.Heisenberg(8))
    before = np.load(run / "history.npz")["energy"]
    np.testing.assert_array_equal(wv.resume(run, iterations=15).history.energy[:12], before)
