"""What a release stored opens, measures, and resumes to where that release would have ended."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.cli import main

from ..helpers import ROOT
from .record import SMALL, cases, default_trials, ising, scan_into, study_trials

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
    run = wv.resume(stored / name)
    if name != "in-pilots":  # the race may pick another winner
        assert_ends_as_released(run.psi, stored, name)
    assert len(run.history) == SMALL["iterations"]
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
def test_an_older_study_refuses_a_new_case(stored):
    trials = wv.make_grid(sites=[6], weights=["uniform-cv"], seeds=[0], **SMALL)
    before = (stored / "default-study/study.json").read_bytes()
    with pytest.raises(FileExistsError, match="another model or recipe"):
        wv.run_study(stored / "default-study", trials)
    assert (stored / "default-study/study.json").read_bytes() == before


def test_an_older_study_with_no_run_to_follow_refuses_more_seeds(stored):
    shutil.rmtree(next(stored.glob("default-study/*-seed0")))
    with pytest.raises(FileExistsError, match="another model or recipe"):
        wv.run_study(stored / "default-study", default_trials([0, 1]))


@pytest.mark.slow
def test_a_recipe_that_is_given_again_gains_no_new_setting(tmp_path):
    stored = shutil.copytree(RELEASES[1], tmp_path / "stored")
    run = wv.resume(stored / "metadynamics", recipe=cases()["metadynamics"][1])
    assert_ends_as_released(run.psi, stored, "metadynamics")


@pytest.fixture
def third(tmp_path):
    return shutil.copytree(ROOT / "tests/data/release-f953bbf", tmp_path / "stored")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["extended", "timed", "searched", "excited"])
def test_a_finished_run_opens_whole_and_extends_with_one_history(third, name):
    before, psi = np.load(third / name / "history.npz")["energy"], wv.load_ansatz(third / name)
    run = wv.resume(third / name)
    np.testing.assert_array_equal(run.psi.parameters, psi.parameters)
    np.testing.assert_array_equal(run.history.energy, before)
    longer = wv.resume(third / name, iterations=len(before) + 5).history.energy
    assert len(longer) == len(before) + 5
    np.testing.assert_array_equal(longer[:-5], before)


@pytest.mark.slow
def test_a_search_goes_on_and_says_that_the_step_has_changed(third):
    with pytest.warns(wv.VMCWarning, match="earlier release"):
        run = wv.resume(third / "in-search")
    assert run.report.hamiltonian.sector.magnetization == -2
    assert run.energy.mean == pytest.approx(4 - 8 - 6)  # one magnon of momentum π, in the field


@pytest.mark.slow
def test_a_scan_keeps_its_networks(third):
    found = scan_into(third / "scan")
    for value, run in zip((0.5, 2.0), found.runs, strict=True):
        stored = [wv.load_ansatz(path).parameters for path in third.glob(f"scan/*/{value}")]
        assert any(np.array_equal(run.psi.parameters, each) for each in stored)
        exact = wv.full_sum_energy(ising(value), run.psi)
        assert abs(run.energy.mean - exact) < 4 * run.energy.error


@pytest.mark.slow
def test_a_quench_keeps_its_states(third):
    states = [wv.load_ansatz(path) for path in sorted(third.glob("quench/state-*.npz"))]
    motion = wv.resume(third / "quench")
    np.testing.assert_allclose(motion.times[-2:], [0.05, 0.1])
    for found, psi in zip(motion.states, states, strict=True):
        np.testing.assert_array_equal(found.parameters, psi.parameters)
