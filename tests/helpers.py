import subprocess
import sys
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

import weightedvmc as wv

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "weightedvmc"]
WEIGHTS = {
    "born": wv.Born(),
    "mixed-tempering": wv.MixedTempering(),
    "metadynamics": wv.Metadynamics(),
    "uniform-cv": wv.UniformCV(),
}
seeds = st.integers(0, 2**32 - 1)


@st.composite
def networks(draw, sites=(4, 6, 10, 18), scales=(0.01, 0.3, 2.0)):
    kind = draw(st.sampled_from(["real", "complex", "paired"]))
    alpha = draw(st.integers(1, 5)) * (2 if kind == "paired" else 1)
    return wv.RBMAnsatz.random(
        draw(st.sampled_from(sites)), alpha, kind, draw(st.sampled_from(scales)), draw(seeds)
    )


def in_numpy(psi):
    return wv.RBMAnsatz(psi.weights, psi.biases, paired=psi.paired, fast=False)


def random_spins(hamiltonian, count=12, seed=0):
    return hamiltonian.sector.random(count, np.random.default_rng(seed))


def python(code, **options):
    """Run code in a new process, and return what it printed."""
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_same_arrays(first, second):
    with np.load(first) as one, np.load(second) as other:
        assert one.files == other.files
        for name in one.files:
            np.testing.assert_array_equal(one[name], other[name])


class Jastrow(wv.Ansatz):
    """A user's ansatz: log ψ = Σ_r v_r Σ_i σᵢσᵢ₊ᵣ."""

    def __init__(self, n_sites):
        self.n_sites, self.parameters = n_sites, np.zeros(n_sites // 2)

    def log_derivatives(self, spins):
        distances = range(1, self.n_sites // 2 + 1)
        return np.stack(
            [(spins * np.roll(spins, r, axis=1)).sum(axis=1) for r in distances], axis=1
        )

    def log_amplitude(self, spins):
        return self.log_derivatives(spins) @ self.parameters
