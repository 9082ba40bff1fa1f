"""Threads, memory and libraries as other computers have them."""

import ctypes
import os
from types import SimpleNamespace

import numba
import numpy as np
import pytest
import threadpoolctl

import weightedvmc as wv
from weightedvmc.kernels import gram, threads
from weightedvmc.projection.linear_algebra import half_gram
from weightedvmc.support import checks

from ..helpers import python


@pytest.fixture(autouse=True)
def no_limits(monkeypatch):
    for name in (*threads.LIMITS, "NUMBA_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    # numba rereads its variables before each compilation, and refuses a change of this one.
    monkeypatch.setattr(numba.core.config, "reload_config", lambda: None)
    threads.allowed_cores.cache_clear()
    yield
    threads.allowed_cores.cache_clear()


@pytest.mark.parametrize("name", threads.LIMITS)
def test_a_limit_on_threads_is_obeyed_unless_more_are_asked_for(monkeypatch, name):
    monkeypatch.setattr("joblib.cpu_count", lambda: 8)
    monkeypatch.setenv(name, "1")
    assert threads.allowed_cores() == 1
    with threads.threads_for(10**9):
        assert numba.get_num_threads() == 1
    with threads.asking_for_threads(2), threads.threads_for(10**9):
        assert numba.get_num_threads() == min(2, threads.most_threads())


@pytest.mark.parametrize(("text", "cores"), [("", 3), ("0", 3), ("many", 3), ("2,1", 2), ("9", 3)])
def test_a_containers_quota_holds_unless_a_variable_is_lower(monkeypatch, text, cores):
    monkeypatch.setattr("joblib.cpu_count", lambda: 3)
    monkeypatch.setenv("OMP_NUM_THREADS", text)
    assert threads.allowed_cores() == cores


def test_what_would_not_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr(checks, "memory_limit", lambda: 8 * 10**7)
    with pytest.raises(MemoryError, match=r"limit on this computer is 0.1 GB"):
        wv.preset("paper", wv.Heisenberg(100)).build(wv.Heisenberg(100))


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
