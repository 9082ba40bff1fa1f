"""The sectors that may hold the ground state."""

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc import Lattice
from weightedvmc.hamiltonians.sectors import candidate_sectors, may_be_in_another_sector

from ..helpers import kronecker_matrix, xxx
from .test_any_graph import by_hand

GRAPHS = [
    Lattice.chain(5, False),
    Lattice.chain(5),
    Lattice(6, [(0, i) for i in range(1, 6)]),
    Lattice.square(3, 2),
]


def field(n_sites, strengths):
    rows = [[h, site] for site, h in enumerate(np.broadcast_to(strengths, n_sites))]
    return wv.Operator(n_sites, [["z", rows]])


def magnetizations(model, **options):
    return [each.sector.magnetization for each in candidate_sectors(model, **options)]


def test_the_ground_state_is_never_ruled_out():
    rng, n_settled = np.random.default_rng(0), 0
    for trial in range(160):
        lattice = GRAPHS[trial % 4]
        n_sites, bonds = lattice.n_sites, lattice.bonds
        signs = rng.choice([1, -1], len(bonds) if trial % 3 == 0 else 1)
        across, along, _ = xxx(bonds, rng.uniform(0.5, 1.5, len(bonds)) * signs)
        jz = rng.choice([1, -1, 0.4, -2, 3])
        fields = rng.choice([0, 0, 1, -3, 6]) * (rng.normal(1, 1, n_sites) ** (trial % 5 == 0))
        static = [across, along, ["zz", [[jz * j, *at] for j, *at in along[1]]]]
        static.append(["z", [[h, site] for site, h in enumerate(fields)]])
        candidates = candidate_sectors(wv.CouplingHamiltonian(lattice, static))
        found = min(np.linalg.eigvalsh(wv.hamiltonian_matrix(h).toarray())[0] for h in candidates)
        assert found == pytest.approx(np.linalg.eigvalsh(kronecker_matrix(n_sites, static))[0])
        n_settled += len(candidates) == 1
    assert 80 < n_settled < 160


def test_the_usual_models_need_no_search():
    square, ring = Lattice.square(6), Lattice.chain(8)
    first, second = (wv.Operator(8, xxx([bond])) for bond in ((0, 1), (2, 3)))
    for model in (
        wv.Heisenberg(square, 2),
        wv.Heisenberg(40, -0.5),
        wv.J1J2(square, 0.7),
        wv.Heisenberg(18) * -1,
        wv.Heisenberg(ring) - first @ second,
        by_hand(ring.bonds, 8),
        wv.TransverseIsing(8),
        wv.Heisenberg(8, magnetization=2) + field(8, 3),
    ):
        assert candidate_sectors(model) == [model]
        assert not may_be_in_another_sector(model)


def test_a_theorem_can_settle_another_sector():
    assert magnetizations(wv.Heisenberg(100) + field(100, 5)) == [-100]
    assert magnetizations(wv.Heisenberg(8, jz=-2, couplings=1.0)) == [8]
    assert magnetizations(wv.Heisenberg(GRAPHS[2], jz=2)) == [4]
    assert magnetizations(wv.CouplingHamiltonian(6, xxx(GRAPHS[3].bonds)[2:])) == [None]


def test_the_sectors_that_are_left_are_searched():
    model = wv.Heisenberg(6) + field(6, 3)
    assert magnetizations(model) == [-6, -4, -2, 0]
    assert magnetizations(model + field(6, np.eye(6)[0])) == list(range(-6, 7, 2))
    assert magnetizations(wv.Heisenberg(Lattice.chain(5), jz=2)) == [1, 3, 5]
    assert magnetizations(wv.Heisenberg(4), excited=True) == [-4, -2, 0, 2, 4]
    spaces = [each.space for each in candidate_sectors(model)]
    assert all(space.is_sector_searched and not space.is_sector_named for space in spaces)
    assert may_be_in_another_sector(model) and model.sector.magnetization == 0
    for lattice, parities in ((GRAPHS[3], [-1, 1]), (GRAPHS[1], [1])):
        pairs = wv.CouplingHamiltonian(lattice, xxx(lattice.bonds)[::2], zero_magnetization=False)
        assert [each.sector.parity for each in candidate_sectors(pairs)] == parities
