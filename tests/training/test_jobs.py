import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.storage.folder import RunFolder
from weightedvmc.training import jobs

from ..helpers import COMMAND, ROOT, WEIGHTS, Jastrow, assert_same_arrays, python

CHAIN = wv.Heisenberg(8)
SMALL = {"seed": 1, "alpha": 2, "measurement_samples": 4000}


def wait_for(condition, process):
    for _ in range(6000):
        if condition():
            return
        assert process.poll() is None
        time.sleep(0.02)
    raise TimeoutError


def iterations_saved(folder):
    return (
        len(np.load(folder / "history.npz")["energy"]) if (folder / "history.npz").exists() else -1
    )


@pytest.mark.slow
@pytest.mark.parametrize("weight", WEIGHTS)
def test_five_steps_and_five_more_in_a_new_process(tmp_path, weight):
    build = (
        f"wv.preset('quick', wv.Heisenberg(8), weight='{weight}', "
        "iterations=10).build(wv.Heisenberg(8), 3)"
    )
    vmc, path = eval(build), tmp_path / "state.npz"
    vmc.run(5)
    wv.save_checkpoint(vmc, path)
    python(
        f"import weightedvmc as wv; v = {build}; p = {str(path)!r}; wv.load_checkpoint(v, p); "
        "v.run(5); wv.save_checkpoint(v, p)"
    )
    vmc.run(5)
    wv.save_checkpoint(vmc, tmp_path / "unbroken.npz")
    assert_same_arrays(path, tmp_path / "unbroken.npz")


@pytest.mark.slow
@pytest.mark.parametrize("weight", WEIGHTS)
def test_a_killed_run_resumes_to_the_same_bits(tmp_path, weight):
    broken, whole = tmp_path / "broken", tmp_path / "whole"
    options = {**SMALL, "weight": weight, "iterations": 200}
    # A checkpoint at every step makes it likely that the kill lands in the middle of one.
    script = (
        "import weightedvmc as wv; wv.support.interrupts.CHECKPOINT_SECONDS = 0; "
        f"wv.train(wv.Heisenberg(8), out={str(broken)!r}, **{options})"
    )
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT) as process:
        wait_for(lambda: iterations_saved(broken) > 45, process)
        process.kill()
    assert iterations_saved(broken) < 200
    wv.resume(broken)
    wv.train(CHAIN, out=whole, **options)
    for name in ("ansatz.npz", "history.npz"):
        assert_same_arrays(broken / name, whole / name)
    assert (broken / "result.json").read_text() == (whole / "result.json").read_text()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these to one process")
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_signals_save_a_checkpoint_and_a_second_writer_is_kept_out(tmp_path, stop, status):
    command = [*COMMAND, "run", "--sites", "8", "--iterations", "1e6", "--out", str(tmp_path)]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: iterations_saved(tmp_path) == 0, process)
            with pytest.raises(OSError, match="another process"):
                wv.resume(tmp_path)
        finally:
            process.send_signal(stop)
        errors = process.communicate()[1]
    assert process.returncode == status
    assert "weightedvmc resume" in errors
    assert "Traceback" not in errors
    assert iterations_saved(tmp_path) > 0


@pytest.mark.slow
def test_extending_a_finished_run(tmp_path):
    held = {"local_step": wv.Schedule([(0, 0.1), (20, 0.3)]), "measurement_samples": 4000}
    recipe = wv.preset("quick", CHAIN, iterations=30, alpha=2, **held)
    wv.train(CHAIN, recipe, seed=1, out=tmp_path)
    extended = wv.resume(tmp_path, iterations=50)
    np.testing.assert_array_equal(
        extended.psi.parameters, wv.train(CHAIN, recipe, seed=1, iterations=50).psi.parameters
    )
    assert len(wv.resume(tmp_path).history) == 50
    with pytest.raises(ValueError, match="already done 50"):
        wv.resume(tmp_path, iterations=40)


@pytest.mark.slow
def test_a_preset_that_is_continued_anneals_again(tmp_path):
    first = wv.train(CHAIN, iterations=60, seed=1, out=tmp_path, measurement_samples=4000)
    wv.resume(tmp_path, iterations=200)
    last = wv.resume(tmp_path, iterations=260)
    steps = last.history.step_size
    np.testing.assert_array_equal(steps[:60], first.history.step_size)
    assert min(steps[80], steps[215]) > 10 * max(steps[199], steps[259])
    before, after = (
        wv.full_sum_energy(CHAIN, run.psi) - wv.exact_energy(CHAIN) for run in (first, last)
    )
    assert after < before / 100


@pytest.mark.slow
def test_a_run_is_never_overwritten_unasked(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    wv.train(CHAIN, out=tmp_path, iterations=5, **SMALL)
    with pytest.raises(FileExistsError, match="already holds a run"):
        wv.train(CHAIN, out=tmp_path, iterations=6, **SMALL)
    with pytest.raises(ValueError, match="momentum"):
        wv.train(CHAIN, out=tmp_path, overwrite=True, momentum=2)
    assert iterations_saved(tmp_path) == 5
    wv.train(CHAIN, out=tmp_path, overwrite=True, iterations=6, **SMALL)
    assert iterations_saved(tmp_path) == 6
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_full_disk_leaves_the_previous_checkpoint_whole(tmp_path, monkeypatch):
    wv.train(CHAIN, out=tmp_path, iterations=5, **SMALL)
    before, vmc = (tmp_path / "checkpoint.npz").read_bytes(), wv.preset("quick", CHAIN).build(CHAIN)

    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(OSError, match="No space left"):
        RunFolder(tmp_path).save(vmc, 0.0)
    assert (tmp_path / "checkpoint.npz").read_bytes() == before
    assert not list(tmp_path.glob("*.partial"))


def test_a_diverged_run_stores_only_finite_numbers(tmp_path):
    with pytest.warns(wv.VMCWarning), pytest.raises(wv.DivergenceError):
        steps = {"step_size": wv.Schedule([(59, 0.02), (60, 1e6)]), "local_step": None}
        wv.train(CHAIN, out=tmp_path, **steps, **SMALL)
    assert 0 < iterations_saved(tmp_path) < 60
    for path in tmp_path.glob("*.npz"):
        assert all(np.isfinite(array).all() for array in np.load(path).values())


@pytest.mark.slow
def test_a_users_own_objects_are_asked_for_again(tmp_path):
    own = {"weight": wv.CVWeight(of_s=np.sin), "ansatz": Jastrow(8)}
    first = wv.train(CHAIN, out=tmp_path, iterations=5, **own, **SMALL)
    with pytest.raises(ValueError, match="your own CVWeight"):
        wv.resume(tmp_path)
    with pytest.raises(ValueError, match="not the one"):
        wv.resume(tmp_path, weight=wv.Born())
    np.testing.assert_array_equal(wv.resume(tmp_path, **own).psi.parameters, first.psi.parameters)


@pytest.mark.slow
def test_a_run_that_started_from_a_network_resumes_by_itself(tmp_path):
    first = wv.train(
        CHAIN, out=tmp_path, iterations=5, ansatz=wv.RBMAnsatz.random(8, 6, seed=0), **SMALL
    )
    np.testing.assert_array_equal(wv.resume(tmp_path).psi.parameters, first.psi.parameters)


@pytest.fixture
def stored_run(tmp_path):
    return shutil.copytree(ROOT / "tests/data/run-format-1", tmp_path / "run")


@pytest.mark.slow
def test_format_version_1_opens_whole(stored_run):
    history, result = (
        dict(np.load(stored_run / "history.npz")),
        json.loads((stored_run / "result.json").read_text()),
    )
    psi = wv.load_ansatz(stored_run)
    assert abs(wv.full_sum_energy(CHAIN, psi) - result["energy"]) < 4 * result["energy_error"]
    np.testing.assert_array_equal(wv.resume(stored_run).psi.parameters, psi.parameters)
    extended = wv.resume(stored_run, iterations=70)
    for name in history.keys() - {"format_version"}:
        np.testing.assert_array_equal(getattr(extended.history, name)[:60], history[name])


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("checkpoint.npz", lambda data: data[:500], "truncated"),
        ("checkpoint.npz", lambda data: b"", "empty"),
        ("settings.json", lambda data: data[:50], "truncated"),
        ("settings.json", lambda data: b"[1]", "not a weightedvmc file"),
        ("settings.json", lambda data: data.replace(b"Heisenberg", b"Hubbard"), "damaged entry"),
        (
            "settings.json",
            lambda data: data.replace(b'version": 1', b'version": 9'),
            "newer format",
        ),
    ],
)
def test_damaged_runs_are_named_and_left_alone(stored_run, name, damage, message):
    (stored_run / name).write_bytes(damage((stored_run / name).read_bytes()))
    before = (stored_run / "ansatz.npz").read_bytes()
    with pytest.raises(wv.FileFormatError, match=message):
        wv.resume(stored_run)
    assert (stored_run / "ansatz.npz").read_bytes() == before


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        (CHAIN, {"kind": "real"}, "paired RBM.*real RBM"),
        (wv.Heisenberg(8, jz=1.001), {}, "jz=1.0.*jz=1.001"),
        (wv.Heisenberg(8, magnetization=2), {}, "magnetization 2"),
        (wv.Heisenberg(8, couplings=[2, 1] * 4), {}, "symmetry and signs"),
    ],
)
def test_a_checkpoint_refuses_another_partner(tmp_path, model, changes, message):
    wv.save_checkpoint(wv.preset("quick", CHAIN, alpha=2).build(CHAIN, 0), tmp_path / "state.npz")
    other = wv.preset("quick", model, alpha=2, **changes).build(model, 1)
    before = other.psi.parameters
    with pytest.raises(ValueError, match=message):
        wv.load_checkpoint(other, tmp_path / "state.npz")
    assert other.psi.parameters is before


@pytest.mark.parametrize("key", ["format_version", "seed", "type", "jz", "step_size", "points"])
def test_a_key_in_another_letter_case_is_named(stored_run, key):
    path = stored_run / "settings.json"
    path.write_text(path.read_text().replace(f'"{key}"', f'"{key.title()}"'))
    with pytest.raises(wv.FileFormatError, match=f"(?i)settings.json.*{key}"):
        wv.resume(stored_run)


def too_short(**changes):
    """A recipe whose first stage ends while the energy is still falling."""
    steps = wv.Schedule([(0, 0.05), (25, 0.05), (30, 0.01)])
    recipe = wv.preset("quick", CHAIN, iterations=30, local_step=steps, measurement_samples=4000)
    return replace(recipe, n_samples=2000, **changes)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::weightedvmc.VMCWarning")
def test_a_run_that_is_still_falling_goes_on_to_its_limit(tmp_path):
    patient = wv.train(CHAIN, too_short(patience=3), seed=0, out=tmp_path)
    named = wv.train(CHAIN, too_short(patience=3), seed=0, iterations=30)
    assert (len(patient.history), len(named.history)) == (90, 30)
    np.testing.assert_array_equal(patient.history.energy[:30], named.history.energy)
    assert patient.energy.mean < named.energy.mean - 10 * named.energy.error
    assert len(wv.resume(tmp_path).history) == 90
    assert len(wv.resume(tmp_path, iterations=95).history) == 95


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::weightedvmc.VMCWarning")
@pytest.mark.parametrize(("weight", "length"), [(None, 60), ("born", 30)])
def test_a_mode_makes_a_run_go_on_if_a_pool_can_mend_it(monkeypatch, weight, length):
    found = iter([True, False])
    monkeypatch.setattr(jobs, "is_still_falling", lambda *_: False)
    monkeypatch.setattr(jobs, "find_spurious_mode", lambda *_: SimpleNamespace(found=next(found)))
    assert len(wv.train(CHAIN, too_short(patience=3), seed=0, weight=weight).history) == length
