import importlib.util
import os
import signal
import sys

# Tests run side by side, so threads that wait must sleep, not spin.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from hypothesis import settings

import weightedvmc as wv
from weightedvmc.exact.quspin import QuSpinMissing

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_interrupts():
    """A shell's background job ignores Ctrl-C, and the tests that send one would never end."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _figures_are_closed():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture(scope="session")
def trained():
    """A 12-site chain, and a network trained on it by the full sum."""
    chain = wv.Heisenberg(12)
    sampler = wv.FullSumSampler(chain, wv.UniformCV(0.2), by_orbits=True)
    vmc = wv.WeightedVMC(
        chain,
        wv.RBMAnsatz.random(12, 4, "paired", 0.02, seed=0),
        sampler,
        wv.ProjectionStep(0.02, 1e-4),
    )
    vmc.run(300)
    return chain, vmc.psi


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """QuSpin has no wheel for some computers. CI has it, and skips nothing for its sake."""
    try:
        return (yield)
    except QuSpinMissing:
        if importlib.util.find_spec("quspin"):
            raise
        pytest.skip("needs QuSpin")
