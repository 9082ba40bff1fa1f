import copy
import functools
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


LATTICES = [
    wv.Lattice.chain(9),
    wv.Lattice.chain(7, periodic=False),
    wv.Lattice.square(4, 3),
    wv.Lattice.square(4, 2, periodic=(True, False)),
    wv.Lattice.square(3, periodic=False),
    wv.Lattice.triangular(3),
    wv.Lattice.honeycomb(2, 3),
    wv.Lattice.kagome(2),
    wv.Lattice(6, [(0, 1), (1, 2), (1, 3), (4, 5)], permutations=[[2, 1, 3, 0, 5, 4]]),
]


@st.composite
def lattice_networks(draw):
    """Any lattice, group and kind, with visible biases and signs or without."""
    lattice, rng = draw(st.sampled_from(LATTICES)), np.random.default_rng(draw(seeds))
    psi = wv.RBMAnsatz.random(
        lattice,
        2 * draw(st.integers(1, 3)),
        draw(st.sampled_from(["real", "complex", "paired"])),
        seed=rng,
        symmetry=draw(st.sampled_from([None, [], lattice.point_group, lattice.symmetry])),
        visible=draw(st.booleans()),
        signs=rng.choice([1, -1], lattice.n_sites) if draw(st.booleans()) else None,
    )
    parts = rng.normal(0, draw(st.sampled_from([0.02, 0.2])), (2, psi.parameters.size))
    return psi.with_parameters(parts[0] + 1j * parts[1] if psi.kind == "complex" else parts[0])


PAULI = {"x": [[0, 1], [1, 0]], "y": [[0, 1j], [-1j, 0]], "z": [[-1, 0], [0, 1]], "I": np.eye(2)}
PAULI |= {"+": [[0, 0], [2, 0]], "-": [[0, 2], [0, 0]]}


def kronecker_matrix(n_sites, static):
    """Coupling lists as a dense matrix, in the order of ``basis``: down first, site 0 fastest."""
    total = np.zeros((2**n_sites,) * 2, dtype=complex)
    for letters, rows in static:
        for coupling, *sites in rows:
            factors = [np.eye(2)] * n_sites
            for site, letter in zip(sites, letters, strict=True):
                factors[-1 - site] = factors[-1 - site] @ PAULI[letter]
            total += coupling * functools.reduce(np.kron, factors)
    return total


def xxx(bonds, couplings=1.0):
    rows = [
        [j, *bond] for j, bond in zip(np.broadcast_to(couplings, len(bonds)), bonds, strict=True)
    ]
    return [[letters, rows] for letters in ("xx", "yy", "zz")]


def in_numpy(psi):
    plain = copy.copy(psi)
    plain.fast = False
    return plain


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
