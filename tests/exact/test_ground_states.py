"""The exact solvers give the lowest state of the whole space, with its symmetry and its level."""

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.exact import exact_reference, reference_above
from weightedvmc.exact.diagonalization import ExactState
from weightedvmc.hamiltonians.sectors import candidate_sectors
from weightedvmc.measurement.excited import excited_reference

from ..hamiltonians.test_sectors import field
from ..helpers import kronecker_matrix, xxx
from .test_hard_spectra import SOLVERS

pytestmark = pytest.mark.filterwarnings("error::weightedvmc.VMCWarning")


def levels(model):
    return np.linalg.eigvalsh(kronecker_matrix(model.n_sites, model.static))


def as_state(model, amplitudes):
    return ExactState(model.space, amplitudes, 0.0)


def mean_spins(state):
    return np.abs(state.amplitudes) ** 2 @ state.basis


@pytest.mark.parametrize("solve", SOLVERS)
def test_the_ground_state_is_that_of_the_whole_space(solve):
    for model in (
        wv.Heisenberg(8) + field(8, 3),
        wv.Heisenberg(8, jz=-2),
        wv.Heisenberg(8, jz=-2, couplings=1.0),
        wv.CouplingHamiltonian(6, [["z", [[1, i] for i in range(6)]]]),
    ):
        assert solve(model) == pytest.approx(levels(model)[0])
    named = wv.Heisenberg(8, magnetization=0) + field(8, 3)
    assert solve(named) == pytest.approx(wv.bethe_energy(8))


def test_a_theorem_makes_a_large_lattice_exact():
    assert wv.exact_energy(wv.Heisenberg(20) + field(20, 5)) == pytest.approx(-80)
    assert wv.exact_diagonalization(wv.Heisenberg(100, jz=-2)).energy == pytest.approx(-200)
    assert wv.exact_energy(wv.Heisenberg(40) + field(40, 3)) is None


def test_a_network_in_another_sector_is_told_so():
    model = wv.Heisenberg(8) + field(8, 3)
    reference, ground = exact_reference(model), wv.exact_diagonalization(model)
    assert reference.energy == pytest.approx(-19.2078, abs=1e-4)
    assert reference.in_own_sector == pytest.approx(wv.bethe_energy(8))
    assert [doubt.cause for doubt in reference.doubts] == ["sector"]
    assert ground.sector.magnetization == -4
    assert ground.fidelity(wv.exact_diagonalization(wv.Heisenberg(8))) < 1e-12
    assert wv.full_sum_energy(model, ground) == pytest.approx(reference.energy)
    for each in candidate_sectors(model):
        assert bool(exact_reference(each).doubts) == (each.sector != ground.sector)


@pytest.mark.parametrize(("n_sites", "transverse"), [(8, 0.02), (12, 0.05), (10, 0.001)])
def test_a_tiny_gap_breaks_no_symmetry(n_sites, transverse):
    model = wv.TransverseIsing(n_sites, transverse)
    ground = wv.exact_diagonalization(model)
    assert np.abs(mean_spins(ground)).max() < 1e-9
    assert ground.fidelity(as_state(model, 1.0 * (ground.basis > 0).all(axis=1))) == pytest.approx(
        0.5, abs=0.002
    )
    # A field far above the splitting does break it, however small.
    tilted = wv.exact_diagonalization(model - field(n_sites, 1e-9))
    assert mean_spins(tilted).min() > 0.99


def test_nor_does_it_with_signs_or_between_chains():
    bonds = [[1.0, *bond] for bond in wv.Lattice.chain(8).bonds]
    second = [[1e-4, i, (i + 2) % 8] for i in range(8)]
    fields = ["x", [[-0.01, i] for i in range(8)]]
    frustrated = [["zz", bonds], ["xx", second], fields]
    apart = [
        ["zz", [[-1, i, i + 1] for i in (0, 1, 2, 4, 5, 6)]],
        ["x", [[-1e-4, i] for i in range(8)]],
    ]
    for static in (frustrated, apart):
        ground = wv.exact_diagonalization(
            wv.CouplingHamiltonian(8, static, zero_magnetization=False)
        )
        assert np.abs(mean_spins(ground)).max() < 1e-9
    assert abs(ground.amplitudes**2 @ (ground.basis[:, 0] * ground.basis[:, 7])) < 1e-9


def test_a_degenerate_level_counts_as_a_whole():
    model = wv.J1J2(8, 0.5)
    ground, basis = wv.exact_diagonalization(model), model.sector.basis()
    _, vectors = np.linalg.eigh(wv.hamiltonian_matrix(model).toarray())
    for shift in (0, 1):  # after the Marshall rotation, a singlet is positive
        turned = np.roll(basis, shift, axis=1)
        dimers = as_state(model, 1.0 * (turned[:, ::2] != turned[:, 1::2]).all(axis=1))
        assert ground.fidelity(dimers) == pytest.approx(1)
    mixed = as_state(model, vectors[:, :3] @ [0.6, 0.3j, 0.55**0.5])
    assert ground.fidelity(mixed) == pytest.approx(0.45)
    errors = ground.amplitude_errors(dimers)
    assert errors[np.abs(dimers.amplitudes) > 0.1].max() < 1e-9
    ferromagnet = wv.exact_diagonalization(wv.Heisenberg(6, jz=-2))
    down = wv.exact_diagonalization(wv.Heisenberg(6, jz=-2, magnetization=-6))
    assert ferromagnet.fidelity(down) == pytest.approx(1)


@pytest.mark.parametrize("model", [wv.TransverseIsing(9), wv.J1J2(8, 0.5)], ids=repr)
def test_the_level_above_has_none_of_the_errors_of_those_below(model):
    values, vectors = np.linalg.eigh(wv.hamiltonian_matrix(model).toarray())
    noisy = [
        as_state(model, vectors[:, k] + 0.1 * vectors[:, k + 1 : k + 4].sum(1)) for k in range(3)
    ]
    for n_given in (1, 2, 3):
        found = reference_above(model, noisy[0], noisy[:n_given])
        assert found.energy == pytest.approx(values[n_given], abs=1e-9)
    assert reference_above(model, noisy[0], noisy[2:]).energy == pytest.approx(values[0], abs=1e-9)


def test_after_a_search_the_level_above_is_that_of_the_whole_space():
    model = wv.Heisenberg(6) + field(6, 3)
    ground = wv.exact_diagonalization(model)
    for each in candidate_sectors(model, excited=True):
        assert excited_reference(each, ground, [ground]).energy == pytest.approx(levels(model)[1])


def test_models_on_different_graphs_add():
    path, chord = wv.Lattice(3, [(0, 1), (1, 2)]), wv.Lattice(3, [(0, 2)])
    static = [["zz", [[-1, 0, 1], [-1, 1, 2], [-1, 0, 2]]], ["x", [[-2, i] for i in range(3)]]]
    total = wv.TransverseIsing(path) + wv.TransverseIsing(chord)
    assert wv.exact_energy(total) == pytest.approx(
        np.linalg.eigvalsh(kronecker_matrix(3, static))[0]
    )
    assert total.lattice == wv.Lattice.chain(3)
    second = wv.Lattice(8, [(i, (i + 2) % 8) for i in range(8)])
    total = 0.5 * wv.Heisenberg(second) + wv.Heisenberg(8)
    assert wv.exact_energy(total) == pytest.approx(-12)
    assert len(total.lattice.translations) == 8
    star, rim = [(0, i) for i in range(1, 6)], [(1, 2), (3, 4)]
    total = wv.Heisenberg(wv.Lattice(6, star)) + wv.Heisenberg(wv.Lattice(6, rim))
    lowest = np.linalg.eigvalsh(kronecker_matrix(6, xxx(star + rim)))[0]
    assert wv.exact_energy(total) == pytest.approx(lowest)
