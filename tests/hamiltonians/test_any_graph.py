"""Any graph and couplings, against matrices made of Kronecker products."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import weightedvmc as wv
from weightedvmc import Lattice
from weightedvmc.lattices.spins import encode

from ..helpers import kronecker_matrix, seeds, xxx


@st.composite
def graphs(draw):
    n_sites = draw(st.integers(3, 6))
    pairs = st.sampled_from(list(itertools.combinations(range(n_sites), 2)))
    return Lattice(n_sites, draw(st.lists(pairs, min_size=1, unique=True)))


def assert_is_this_matrix(hamiltonian, matrix, seed=0):
    """Through the network that training would start from, in the physical basis."""
    psi = wv.preset("quick", hamiltonian, alpha=2, scale=0.2).build(hamiltonian, seed).psi
    basis = hamiltonian.sector.basis()
    block = matrix[np.ix_(encode(basis), encode(basis))]
    values = np.exp(hamiltonian.physical_log_amplitude(psi, basis))
    np.testing.assert_allclose(
        hamiltonian.local_energy(psi, basis), block @ values / values, atol=1e-9
    )
    assert wv.exact_diagonalization(hamiltonian).energy == pytest.approx(
        np.linalg.eigvalsh(block)[0]
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::weightedvmc.VMCWarning")
@settings(max_examples=60)
@given(graphs(), st.lists(st.text("xyz", min_size=1, max_size=3), max_size=3), st.booleans(), seeds)
def test_random_couplings(lattice, extras, by_number, seed):
    rng, n_sites = np.random.default_rng(seed), lattice.n_sites
    static = xxx(lattice.bonds, rng.choice([1, -1, 0.4], len(lattice.bonds)))
    static += [[word, [[rng.normal(), *rng.permutation(n_sites)[: len(word)]]]] for word in extras]
    total = None if extras else n_sites - 2 * int(rng.integers(n_sites + 1))
    hamiltonian = wv.CouplingHamiltonian(
        n_sites if by_number else lattice, static, zero_magnetization=False, magnetization=total
    )
    assert_is_this_matrix(hamiltonian, kronecker_matrix(n_sites, static), seed)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::weightedvmc.VMCWarning")
@given(graphs(), seeds)
def test_built_in_models_on_random_graphs(lattice, seed):
    rng, n_sites = np.random.default_rng(seed), lattice.n_sites
    couplings, fields = rng.normal(size=len(lattice.bonds)), rng.normal(size=n_sites)
    static = xxx(lattice.bonds, couplings)[:2] + xxx(lattice.bonds, 0.3 * couplings)[2:]
    assert_is_this_matrix(
        wv.Heisenberg(lattice, 0.3, couplings=couplings), kronecker_matrix(n_sites, static)
    )
    static = [*xxx(lattice.bonds, -couplings)[2:], ["x", [[-h, i] for i, h in enumerate(fields)]]]
    assert_is_this_matrix(
        wv.TransverseIsing(lattice, fields, couplings=couplings), kronecker_matrix(n_sites, static)
    )


RING, SQUARE = Lattice.chain(12), Lattice.square(4)


@pytest.mark.parametrize(
    ("hamiltonian", "order"),
    [
        (wv.Heisenberg(12), 24),
        (wv.Heisenberg(12, couplings=[1.2, 0.8] * 6), 12),
        (wv.Heisenberg(12, couplings=[1 + 1e-6] + [1] * 11), 2),
        (wv.Heisenberg(12, couplings=np.arange(1, 13)), 1),
        (wv.CouplingHamiltonian(12, [*xxx(RING.bonds), ["z", [[0.5, 3]]]]), 2),
        (wv.CouplingHamiltonian(16, xxx(SQUARE.bonds)), 128),
        (wv.TransverseIsing(SQUARE, [2] + [3] * 15), 8),
    ],
)
def test_a_hamiltonian_keeps_what_leaves_it_unchanged(hamiltonian, order):
    assert len(hamiltonian.symmetry) == order


def by_hand(bonds, n_sites, element=-2.0):
    class Mine(wv.Hamiltonian):
        def diagonal(self, spins):
            return sum(spins[:, i] * spins[:, j] for i, j in bonds)

        def off_diagonal(self, spins):
            for i, j in bonds:
                rows = np.flatnonzero(spins[:, i] != spins[:, j])
                new_spins = spins[rows]
                new_spins[:, [i, j]] *= -1
                yield rows, new_spins, element

    return Mine(n_sites)


OPEN = Lattice.chain(8, periodic=False).bonds
FIELDS = ["z", [[0.3 * (-1) ** i + 0.1 * i, i] for i in range(8)]]


@pytest.mark.slow
@pytest.mark.parametrize(
    "hamiltonian",
    [
        by_hand(OPEN, 8, element=2.0),
        wv.CouplingHamiltonian(8, [*xxx(OPEN), FIELDS], magnetization=0),
        wv.CouplingHamiltonian(10, xxx(Lattice.chain(10).bonds)),
        wv.Heisenberg(10, magnetization=4),
    ],
)
def test_training_finds_the_signs_and_the_symmetry(hamiltonian):
    recipe = wv.preset("quick", hamiltonian, iterations=300)
    vmc = recipe.build(hamiltonian, seed=0)
    vmc.run(recipe.iterations)
    assert vmc.psi.kind == "paired"
    exact = np.linalg.eigvalsh(wv.hamiltonian_matrix(hamiltonian).toarray())[0]
    assert wv.full_sum_energy(hamiltonian, vmc.psi) == pytest.approx(exact, rel=3e-4)


def test_rules_repeat_over_the_bonds_of_any_lattice():
    class Mine(wv.Hamiltonian):
        def diagonal(self, spins):
            return sum(spins[:, i] * spins[:, j] for i, j in self.lattice.bonds)

    lattice, rules = Lattice.triangular(3), [wv.FlipRule(2, (0, 1), (s, -s)) for s in (1, -1)]
    assert wv.exact_diagonalization(Mine(lattice, rules)).energy == pytest.approx(
        wv.quspin_energy(wv.Heisenberg(lattice))
    )
    with pytest.raises(ValueError, match="repeated=False"):
        Mine(lattice, [wv.FlipRule(2, (0, 2), (1, -1))])


def test_a_rule_applies_itself_round_a_ring():
    rule, spins = wv.FlipRule(-2, (0, 1, 2), (1, -1, 1), (2,)), np.array([[-1, 1, -1, 1]])
    found = [(new.tolist(), element) for rows, new, element in rule.apply(spins) if len(rows)]
    assert found == [([[-1, -1, 1, 1]], -2), ([[1, 1, -1, -1]], -2)]


def test_correlations_on_the_torus():
    """Sandvik's S(π, π) for 4 × 4 (cond-mat/9707123) is 1.47480 in spin-½ units."""
    torus = wv.Heisenberg(SQUARE)
    ground = wv.exact_diagonalization(torus)
    found = wv.full_sum_observables(torus, ground)
    (corner,) = np.flatnonzero(np.isclose(found.structure_factor.x, np.pi).all(axis=1))
    assert found.structure_factor.mean[corner] == pytest.approx(4 * 1.47480, abs=1e-4)
    np.testing.assert_allclose(found.zz.x**2, [0, 1, 2, 4, 5, 8])
    np.testing.assert_allclose(found.xx.mean, found.zz.mean, atol=1e-9)
    assert found.zz_from_first.mean[4] == pytest.approx(-44.9139328 / 96)


def test_the_v_score_counts_from_infinite_temperature():
    static = [*xxx(OPEN), ["I", [[7.0, 0]]], FIELDS]
    model = wv.CouplingHamiltonian(8, static, marshall=True)
    energy = wv.measure_energy(model, wv.RBMAnsatz.random(model.lattice, 2, seed=0), 10_000, seed=0)
    assert energy.v_score == pytest.approx(8 * energy.variance / (energy.mean - 7) ** 2)
