import contextlib
import csv
import multiprocessing
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numba
import numpy as np
import psutil
import pytest

import weightedvmc as wv
from weightedvmc.cli import main
from weightedvmc.studies.executors import share_cores
from weightedvmc.studies.summary import mean_and_median

from ..helpers import ROOT

SMALL = {"sites": [8], "alphas": [2], "measurement_samples": 4000}


def results(study):
    return [{**row, "training_seconds": None} for row in study.rows]


def run_here(folder, trials, **options):
    with ThreadPoolExecutor(1) as executor:
        return wv.run_study(folder, trials, executor=executor, **options)


def test_the_grid():
    trials = wv.make_grid(
        sites=[8, 10],
        weights=["born", "mixed-tempering"],
        betas=[0.2, 0.8],
        alphas=[2, 4],
        seeds=[0, 1],
    )
    assert len({trial.name for trial in trials}) == 2 * 3 * 2 * 2


@pytest.mark.slow
def test_the_command_skips_finished_trials_and_resumes_broken_ones(tmp_path, capsys):
    options = "--sites 8 --weight born --alpha 2 --iterations 40 --samples 4000"
    command = ["study", *options.split(), "--out", str(tmp_path), "--trials"]
    assert main([*command, "1"]) == 0
    finished = tmp_path / "n8-born-alpha2-seed0/result.json"
    written = finished.stat().st_mtime_ns

    (second,) = wv.make_grid(weights=["born"], seeds=[1], iterations=40, **SMALL)
    whole = wv.train(second.hamiltonian(), second.recipe(), seed=1, out=tmp_path / second.name)
    (tmp_path / second.name / "result.json").unlink()
    assert main([*command, "2"]) == 0
    rows = list(csv.DictReader((tmp_path / "trials.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["done", "done"]
    assert float(rows[1]["energy"]) == whole.energy.mean
    assert finished.stat().st_mtime_ns == written
    assert (tmp_path / "energies.png").exists()
    assert "(E-E0)/N" in capsys.readouterr().out
    with pytest.raises(FileExistsError, match="another model or recipe"):
        wv.run_study(tmp_path, wv.make_grid(iterations=41, **SMALL))


@pytest.mark.filterwarnings("ignore::weightedvmc.VMCWarning")
def test_a_failed_trial_is_recorded_and_shown(tmp_path):
    wild = {"step_size": 10.0, "local_step": None}
    study = run_here(tmp_path, wv.make_grid(weights=["born"], seeds=[0], **wild, **SMALL))
    assert "FAILED" in repr(study)
    assert "DivergenceError" in (tmp_path / "trials.csv").read_text()
    assert study.summary()[0]["n_failed"] == 1


@pytest.mark.slow
def test_results_are_reported_as_they_arrive(tmp_path):
    trials = wv.make_grid(weights=["born"], seeds=range(3), iterations=20, **SMALL)
    run_here(tmp_path, trials[1:2])
    seen = []

    def note(trial, row):
        seen.append(
            (trial.seed, row["status"], (tmp_path / "trials.csv").read_text().count("done"))
        )

    run_here(tmp_path, trials, on_result=note)
    assert seen[0] == (1, "done", 1)
    assert sorted(seed for seed, _, _ in seen) == [0, 1, 2]
    assert [finished for _, _, finished in seen] == [1, 2, 3]


@pytest.mark.slow
@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_a_stopped_study_leaves_no_worker_running(tmp_path, stop):
    options = "--sites 8 --weight born --alpha 2 --iterations 100000 --trials 3 --workers 1"
    command = [sys.executable, "-m", "weightedvmc", "study", *options.split(), "--out", tmp_path]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE) as process:
        while not list(tmp_path.glob("*/checkpoint.npz")):
            assert process.poll() is None
            time.sleep(0.05)
        workers = psutil.Process(process.pid).children(recursive=True)
        getattr(process, stop)()
        try:
            process.communicate(timeout=120)  # the pipe closes when the last worker has gone
        except subprocess.TimeoutExpired:
            for worker in workers:
                worker.kill()
            raise
    assert len(list(tmp_path.glob("*/settings.json"))) == 1


def once_training(folder, action):
    """Act from another thread, as soon as a trial has begun."""

    def wait_and_act():
        for _ in range(6000):
            if list(folder.glob("*/checkpoint.npz")):
                return action()
            time.sleep(0.02)

    thread = threading.Thread(target=wait_and_act)
    thread.start()
    return thread


@contextlib.contextmanager
def on_dask():
    from distributed import LocalCluster

    options = {
        "processes": False,
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": None,
    }
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        wv.dask_executor(cluster.scheduler_address) as executor,
    ):
        yield executor


def spawning():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot signal one thread")
@pytest.mark.parametrize("make_executor", [on_dask, spawning])
def test_ctrl_c_stops_the_trials_on_any_executor(tmp_path, make_executor):
    trials = wv.make_grid(weights=["born"], seeds=range(3), iterations=10**6, **SMALL)
    main_thread = threading.get_ident()
    with make_executor() as executor:
        once_training(tmp_path, lambda: signal.pthread_kill(main_thread, signal.SIGINT))
        with pytest.raises(KeyboardInterrupt):
            wv.run_study(tmp_path, trials, executor=executor)
        assert executor.submit(abs, -1).result(timeout=120) == 1  # its one worker is free again
    assert len(list(tmp_path.glob("*/checkpoint.npz"))) == 1


@pytest.mark.slow
def test_after_a_worker_has_died_the_study_resumes(tmp_path):
    trials = wv.make_grid(weights=["born"], seeds=range(2), iterations=200, **SMALL)
    others = set(multiprocessing.active_children())
    once_training(tmp_path, lambda: (set(multiprocessing.active_children()) - others).pop().kill())
    assert "terminated abruptly" in wv.run_study(tmp_path, trials, workers=1).failures[0]["message"]
    assert not run_here(tmp_path, trials).failures


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_pool_that_forks_after_openmp_fails_with_the_fix(tmp_path):
    wv.RBMAnsatz.random(4, 2).log_density([[1, 1, -1, -1]])
    if numba.threading_layer() != "omp" or sys.platform == "win32":
        pytest.skip("forking is safe here, or impossible")
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as executor:
        (row,) = wv.run_study(tmp_path, one_trial(), executor=executor).failures
    assert 'get_context("spawn")' in row["message"]


def test_averages():
    found = mean_and_median(np.array([1.0, 2.0, 6.0]), np.full(3, 0.1))
    assert (found["mean"], found["median"]) == (3, 2)
    assert found["mean_error"] == pytest.approx(np.sqrt(7 / 3))
    assert mean_and_median(np.array([1.0]), np.array([0.1]))["mean_error"] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("n_trials", "workers", "threads", "expected"),
    [
        (20, None, None, (8, 1)),
        (2, None, None, (2, 4)),
        (20, 3, None, (3, 2)),
        (20, None, 4, (2, 4)),
    ],
)
def test_cores_are_shared_out(monkeypatch, n_trials, workers, threads, expected):
    monkeypatch.setattr("weightedvmc.studies.executors.thread_count", lambda: 8)
    assert share_cores(n_trials, workers, threads) == expected


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_equals_local_processes(tmp_path):
    from distributed import Client, LocalCluster

    trials = wv.make_grid(weights=["born", "metadynamics"], seeds=[0, 1], iterations=200, **SMALL)
    killed = []

    def kill_midway(pid):
        for _ in range(6000):
            if len(list((tmp_path / "dask").glob("*/checkpoint.npz"))) >= 2:
                psutil.Process(pid).kill()
                killed.append(len(list((tmp_path / "dask").glob("*/result.json"))))
                return
            time.sleep(0.02)

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        with Client(cluster) as client:
            killer = threading.Thread(
                target=kill_midway, args=[min(client.run(os.getpid).values())]
            )
        killer.start()
        with wv.dask_executor(cluster.scheduler_address) as executor:
            remote = wv.run_study(tmp_path / "dask", trials, executor=executor)
        killer.join()
    assert killed[0] < len(trials)
    assert not remote.failures
    assert results(remote) == results(wv.run_study(tmp_path / "local", trials, threads=1))


@pytest.mark.parametrize(
    ("key", "typed"), [("trials", "Trials"), ("row", "ROW"), ("status", "state")]
)
def test_a_mistyped_key_is_named_and_nothing_is_lost(tmp_path, key, typed):
    path = (
        shutil.copytree(ROOT / "tests/data/release-0f5d964/study", tmp_path / "study")
        / "study.json"
    )
    path.write_text(text := path.read_text().replace(f'"{key}"', f'"{typed}"'))
    with pytest.raises(wv.FileFormatError, match=f"study.json.*'{key}'"):
        run_here(path.parent, wv.make_grid(**SMALL))
    assert path.read_text() == text


def one_trial(**changes):
    return wv.make_grid(**SMALL | {"weights": ["born"], "seeds": [0], "iterations": 3} | changes)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    run_here(folder := tmp_path_factory.mktemp("study"), one_trial())
    return folder


@pytest.mark.parametrize("changes", [{"couplings": {"jz": 0.5}}, {"iterations": 4, "seeds": [1]}])
def test_without_its_record_each_trials_own_settings_are_checked(finished, tmp_path, changes):
    folder = shutil.copytree(finished, tmp_path / "study")
    (folder / "study.json").unlink()
    with pytest.raises(FileExistsError, match="seed0 holds a study with another model"):
        run_here(folder, one_trial(**changes))
    assert not (folder / "study.json").exists()


def test_another_model_is_refused_at_any_size(finished):
    with pytest.raises(FileExistsError, match="another model"):
        run_here(finished, one_trial(sites=[6], model="ising"))


@pytest.mark.parametrize("name", ["summary.csv", "trials.csv", "energies.png"])
def test_the_users_own_tables_are_kept(name, tmp_path):
    (tmp_path / name).write_text("n_sites,mine")
    with pytest.raises(FileExistsError, match=name):
        run_here(tmp_path, one_trial())
    assert (tmp_path / name).read_text() == "n_sites,mine"


@pytest.mark.parametrize("value", ['"400"', "null"])
@pytest.mark.parametrize(
    ("name", "key"),
    [("study.json", key) for key in ("n_sites", "energy")]
    + [("n8-born-alpha2-seed0/settings.json", key) for key in ("iterations", "seed", "jz")],
)
def test_a_number_that_was_edited_into_something_else_is_refused(
    finished, tmp_path, name, key, value
):
    path = shutil.copytree(finished, tmp_path / "study") / name
    path.write_text(re.sub(rf'("{key}": )[^,\n]+', rf"\g<1>{value}", path.read_text()))
    with pytest.raises(wv.FileFormatError, match=path.name):
        run_here(path.parent, one_trial()) if name == "study.json" else wv.resume(path.parent)


def test_a_row_outlasts_its_run_but_gains_no_neighbour_of_unknown_recipe(finished, tmp_path):
    folder = shutil.copytree(finished, tmp_path / "study")
    shutil.rmtree(folder / "n8-born-alpha2-seed0")
    assert run_here(folder, one_trial()).rows == run_here(finished, one_trial()).rows
    for changes in ({"seeds": [1]}, {"weights": ["mixture"]}, {"preset": "accurate"}):
        with pytest.raises(FileExistsError, match="another model or recipe"):
            run_here(folder, one_trial(**changes))


def test_a_study_on_a_graph_goes_on_with_the_symmetry_that_it_had(tmp_path):
    star, options = [(0, 1), (0, 2), (0, 3)], {"alphas": None, "model": "ising"}
    run_here(tmp_path, one_trial(sites=[wv.Lattice(4, star, permutations=[])], **options))
    run_here(tmp_path, one_trial(sites=[wv.Lattice(4, star)], seeds=[0, 1], **options))
    assert [len(wv.load_ansatz(run).symmetry) for run in tmp_path.glob("n4-*")] == [1, 1]
