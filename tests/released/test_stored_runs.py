"""What a release stored opens, measures, and resumes to where that release would have ended."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.cli import main

from ..helpers import ROOT
from .record import SMALL, cases, default_trials, study_trials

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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_study_that_gets_more_trials_goes_on_with_its_own_recipe(stored):
    folder = stored / "default-study"
    with ThreadPoolExecutor(1) as executor:
        rows = wv.run_study(folder, default_trials([0, 1]), executor=executor).rows
    first, second = sorted(folder.glob("*-seed*"))
    assert [row["status"] for row in rows] == ["done", "done"]
    assert second.name == first.name.replace("seed0", "seed1")
    assert_ends_as_released(wv.load_ansatz(second), stored, "default-study")


@pytest.mark.slow
def test_a_new_case_in_an_older_study_says_that_its_recipe_differs(tmp_path):
    folder = shutil.copytree(RELEASES[0] / "default-study", tmp_path / "study")
    trials = wv.make_grid(sites=[6], weights=["uniform-cv"], seeds=[0], **SMALL)
    with pytest.warns(wv.VMCWarning, match="another recipe"), ThreadPoolExecutor(1) as executor:
        assert wv.run_study(folder, trials, executor=executor).rows[0]["alpha"] == 16


@pytest.mark.slow
def test_a_recipe_that_is_given_again_gains_no_new_setting(tmp_path):
    stored = shutil.copytree(RELEASES[1], tmp_path / "stored")
    run = wv.resume(stored / "metadynamics", recipe=cases()["metadynamics"][1])
    assert_ends_as_released(run.psi, stored, "metadynamics")
