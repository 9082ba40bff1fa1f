"""Threads, memory and libraries as other computers have them."""

import ctypes
import os
import subprocess
import sys
from types import SimpleNamespace

import numba
import numpy as np
import pytest
import threadpoolctl

import weightedvmc as wv
from weightedvmc.kernels import compilation, gram, limits, threads
from weightedvmc.projection.linear_algebra import half_gram
from weightedvmc.support import checks

from ..helpers import ROOT, python


def forget_limits():
    limits.allowed_cores.cache_clear()
    limits.allowed_memory.cache_clear()


@pytest.fixture(autouse=True)
def no_limits(monkeypatch):
    for name in [
        *limits.THREAD_VARIABLES,
        "NUMBA_NUM_THREADS",
        *(n for n in os.environ if "SLURM" in n),
    ]:
        monkeypatch.delenv(name, raising=False)
    # numba rereads its variables before each compilation, and refuses a change of this one.
    monkeypatch.setattr(numba.core.config, "reload_config", lambda: None)
    forget_limits()
    yield
    forget_limits()


@pytest.mark.parametrize("name", ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "SLURM_CPUS_PER_TASK"])
def test_a_limit_on_threads_is_obeyed_unless_more_are_asked_for(monkeypatch, name):
    monkeypatch.setenv(name, "1")
    with threads.threads_for(10**9):
        assert numba.get_num_threads() == 1
    with threads.asking_for_threads(2), threads.threads_for(10**9):
        assert numba.get_num_threads() == min(2, threads.most_threads())


def container(root, groups, files):
    for name, text in {
        "proc/self/cgroup": groups,
        **{f"sys/fs/cgroup/{n}": t for n, t in files.items()},
    }.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text + "\n")
    return root


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        (
            "0::/job/step",
            {
                "job/memory.max": "5000000",
                "job/step/memory.max": "max",
                "job/cpu.max": "max 100000",
                "job/step/cpu.max": "250000 100000",
            },
        ),
        ("0::/", {"memory.max": "max", "memory.high": "5000000", "cpu.max": "300000 100000"}),
        ("0::/", {"memory.max": "5000000", "cpu.max": "300000 100000"}),
        (
            "4:memory:/docker/1\n3:cpu,cpuacct:/docker/1",
            {
                "memory/memory.limit_in_bytes": "5000000",
                "cpu/cpu.cfs_quota_us": "300000",
                "cpu/cpu.cfs_period_us": "100000",
                "cpu/docker/cpu.cfs_quota_us": "-1",
                "cpu/docker/cpu.cfs_period_us": "100000",
            },
        ),
    ],
)
def test_a_containers_limits(tmp_path, groups, files):
    root = container(tmp_path, groups, files)
    assert (limits.allowed_cores(root), limits.allowed_memory(root)) == (3, 5_000_000)


def test_without_control_groups_there_is_no_limit(tmp_path):
    assert limits.allowed_cores(tmp_path) == np.inf
    assert limits.allowed_memory(tmp_path) > 10**8


def test_a_jobs_memory(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "50")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "2")
    assert checks.memory_limit() == int(0.8 * 100 * 2**20)
    with pytest.raises(MemoryError, match=r"limit on this computer is 0.1 GB"):
        wv.preset("paper", wv.Heisenberg(100)).build(wv.Heisenberg(100))


def test_numbas_slow_fallback_is_explained(monkeypatch):
    said = []
    monkeypatch.setattr(compilation, "LISTENERS", [said.append])
    monkeypatch.setattr(compilation, "_announced", set())
    monkeypatch.setattr(numba, "threading_layer", lambda: "workqueue")
    for _ in range(2):
        wv.RBMAnsatz.random(4, 2).log_density([[1, 1, -1, -1]])
    assert sum("libgomp" in message for message in said) == 1


MATRIX = np.random.default_rng(0).normal(size=(30, 400))


def test_a_blas_with_64_bit_integers(monkeypatch):
    """NumPy's wheels bring one."""
    libraries = [ctypes.CDLL(pool["filepath"]) for pool in threadpoolctl.threadpool_info()]
    routines = [
        library.scipy_dsyrk_64_ for library in libraries if hasattr(library, "scipy_dsyrk_64_")
    ]
    if not routines:
        pytest.skip("NumPy has no such BLAS here")
    address = ctypes.cast(routines[0], ctypes.c_void_p).value
    monkeypatch.setattr(gram, "get_cython_function_address", lambda *_: address)
    np.testing.assert_allclose(gram.half_gram(MATRIX, True), np.tril(MATRIX @ MATRIX.T))


@pytest.mark.parametrize("layer", [None, "openmp", "intel"])
def test_a_blas_that_cannot_be_limited_is_called_from_one_thread(layer, monkeypatch):
    nothing = threadpoolctl.ThreadpoolController().select(internal_api="accelerate")
    if layer is not None:  # its limit would hold in the calling thread alone
        libraries = [SimpleNamespace(threading_layer=layer)]
        nothing = SimpleNamespace(lib_controllers=libraries, limit=nothing.limit)
    monkeypatch.setattr("weightedvmc.support.blas._thread_pools", lambda: nothing)
    monkeypatch.setattr(gram, "half_gram", None)
    np.testing.assert_allclose(half_gram(MATRIX, True), np.tril(MATRIX @ MATRIX.T))
    assert np.isfinite(
        wv.preset("quick", wv.Heisenberg(6)).build(wv.Heisenberg(6), 0).step().energy
    )


@pytest.mark.slow
def test_a_run_can_be_stepped_through_without_the_compiler():
    code = (
        "import weightedvmc as wv; H = wv.Heisenberg(wv.Lattice.square(3, 2, False))\n"
        "print(wv.train(H, iterations=3, alpha=2, measurement_samples=640, single_precision=False, "
        "seed=0).history.energy[-1])"
    )
    compiled, plain = (
        float(python(code, env={**os.environ, "NUMBA_DISABLE_JIT": flag})) for flag in "01"
    )
    assert plain == pytest.approx(compiled)


FORK_SERVER = """
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
import weightedvmc as wv
from weightedvmc.kernels.threads import can_fork

wv.RBMAnsatz.random(4, 2).log_density([[1, 1, -1, -1]])  # the server runs this too, and then forks
if __name__ == "__main__":
    multiprocessing.set_forkserver_preload(["__main__", "script"])
    trials = wv.make_grid(sites=[4], weights=["born"], seeds=[0], iterations=1)
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        print(can_fork() or wv.run_study("study", trials, executor=pool).rows[0]["message"])
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot fork")
def test_a_fork_server_that_has_run_a_kernel_is_explained(tmp_path):
    (tmp_path / "script.py").write_text(FORK_SERVER)
    path = os.pathsep.join(map(str, (ROOT, tmp_path)))
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": path}, "text": True}
    said = subprocess.run([sys.executable, "script.py"], capture_output=True, check=True, **options)
    if said.stdout.strip() == "True":
        pytest.skip("numba does not use OpenMP here")
    assert 'get_context("spawn")' in said.stdout + said.stderr  # of the trial, or of its process
