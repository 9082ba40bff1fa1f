"""The user's own graph: its file, its weights and colours, and its symmetry."""

import itertools
import sys
import warnings

import networkx as nx
import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc import Lattice
from weightedvmc.storage.descriptions import describe, rebuild

from ..helpers import xxx

RING = Lattice.chain(8).bonds
DIMERISED = -15.456957  # J = 1.2 and 0.8 in turn


def from_text(tmp_path, rows, **options):
    (tmp_path / "bonds").write_text("\n".join(" ".join(map(str, row)) for row in rows))
    return Lattice.from_file(tmp_path / "bonds", **options)


def test_a_file_of_a_built_in_lattice_is_that_lattice(tmp_path):
    with warnings.catch_warnings(action="error"):
        model = wv.J1J2(from_text(tmp_path, Lattice.square(4).bonds[::-1]), 0.5)
    assert wv.exact_energy(model) == pytest.approx(-33.831693)
    assert len(model.symmetry) == 128


def test_second_neighbours_on_a_graph_are_said_or_given():
    graph = Lattice(6, [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (1, 4)])
    with pytest.warns(wv.VMCWarning, match=r"all 6 pairs .*\(0, 2\).*second_neighbours="):
        wv.J1J2(graph)
    with warnings.catch_warnings(action="error"):
        own = rebuild(describe(wv.J1J2(graph, 0.3, second_neighbours=[(0, 5)])))
    lists = wv.CouplingHamiltonian(graph, xxx(graph.bonds) + xxx([(0, 5)], 0.3))
    assert wv.exact_energy(own) == pytest.approx(wv.exact_energy(lists))
    twice = wv.J1J2(8, 0.5, second_neighbours=RING)  # no closed form of the usual ring applies
    assert wv.exact_energy(twice) == pytest.approx(1.5 * wv.bethe_energy(8))


def test_a_pair_counts_once_on_a_small_torus():
    """Each of three sublattices has spin 3/2, so E = −12 − 9 (1 − j2)."""
    assert wv.exact_energy(wv.J1J2(Lattice.triangular(3), 0.125)) == pytest.approx(-19.875)
    assert [len(Lattice.kagome(3, 2, (True, wraps)).bonds) for wraps in (True, False)] == [36, 30]


def test_a_first_line_of_counts(tmp_path):
    chain = Lattice.chain(10, periodic=False).bonds
    with pytest.raises(wv.FileFormatError, match="10 sites and 9 bonds"):
        from_text(tmp_path, [(10, 9), *chain])
    lattice = from_text(tmp_path, [("#", 10, 9), *chain])
    assert wv.exact_energy(wv.Heisenberg(lattice)) == pytest.approx(-17.032141)
    with warnings.catch_warnings(action="error"):
        for first, bonds in (((8, 8), RING), ((8,), RING), ((10, 9), [(*b, 0.5) for b in chain])):
            assert len(from_text(tmp_path, [first, *bonds]).bonds) == len(bonds)


def test_weights_and_colours_are_used(tmp_path):
    rows = [(*bond, j) for bond, j in zip(RING, [1.2, 0.8] * 4, strict=True)]
    weighted, coloured = nx.Graph(), nx.Graph()
    weighted.add_weighted_edges_from(rows)
    coloured.add_weighted_edges_from([(i, j, int(x < 1)) for i, j, x in rows], weight="color")
    read = from_text(tmp_path, rows)
    for model in (
        wv.Heisenberg(read),
        wv.Heisenberg(rebuild(describe(read))),
        wv.Heisenberg(weighted, couplings=2) / 2,
        wv.Heisenberg(coloured, couplings={0: 1.2, 1: 0.8}),
        wv.Heisenberg(coloured, couplings=[1.2, 0.8]),
    ):
        assert wv.exact_energy(rebuild(describe(model))) == pytest.approx(DIMERISED)
        assert len(model.symmetry) == 8
    with pytest.raises(ValueError, match=r"couplings=\{0: 1.0, 1: 1.0\}"):
        wv.TransverseIsing(coloured)
    with pytest.warns(wv.VMCWarning, match="only the built-in models read the weights"):
        wv.CouplingHamiltonian(weighted, xxx(RING))


@pytest.mark.parametrize(
    ("graph", "order"),
    [(nx.petersen_graph(), 120), (nx.hypercube_graph(3), 48), (nx.frucht_graph(), 1)],
)
def test_a_graph_finds_its_symmetry(graph, order):
    lattice = Lattice.from_graph(graph)
    assert len(rebuild(describe(lattice)).symmetry) == order
    assert len(wv.CouplingHamiltonian(lattice.n_sites, xxx(lattice.bonds)).symmetry) == order
    assert len(Lattice(lattice.n_sites, lattice.bonds, permutations=[]).symmetry) == 1


def test_weights_keep_the_symmetry_that_a_huge_group_would_hide():
    pairs = list(itertools.combinations(range(10), 2))
    chain = wv.CouplingHamiltonian(10, xxx(pairs, [(j - i) ** -2.0 for i, j in pairs]))
    assert np.array_equal(chain.symmetry.generators, [np.arange(10)[::-1]])


@pytest.mark.parametrize(
    "graph", [nx.complete_graph(12), nx.star_graph(2000), nx.balanced_tree(2, 6)], ids=len
)
def test_of_a_huge_group_a_part_is_kept(graph):
    lattice = Lattice.from_graph(graph)
    assert (len(graph) < 1000) < len(lattice.symmetry) <= 2 * len(graph)


def test_a_graph_with_permutations_needs_no_igraph(monkeypatch):
    monkeypatch.setitem(sys.modules, "igraph", None)
    star = Lattice(4, [(0, 1), (0, 2), (0, 3)], permutations=[[0, 2, 3, 1]])
    for lattice, order in ((star, 3), (Lattice.square(3), 72)):
        assert len(wv.Heisenberg(lattice).symmetry) == order


def test_a_large_graph_with_no_symmetry_gets_a_default_that_fits():
    model = wv.Heisenberg(nx.random_regular_graph(3, 1000, seed=0), couplings=-1)
    recipe = wv.preset("quick", model, n_samples=320)
    assert recipe.alpha * 1000 <= 200_000 and not recipe.jastrow


def test_a_guessed_lattice_that_leaves_terms_out_is_stated():
    static = [*xxx(Lattice.chain(6, periodic=False).bonds), ["zzz", [[0.3, 0, 2, 5]]]]
    guessed = wv.CouplingHamiltonian(6, static, magnetization=0)
    ground = wv.exact_diagonalization(guessed)
    with pytest.warns(
        wv.VMCWarning, match=r"distances are taken on Lattice.chain\(6, periodic=False"
    ):
        wv.full_sum_observables(guessed, ground)
    assert not wv.full_sum_observables(
        wv.CouplingHamiltonian(guessed.lattice, static), ground
    ).warnings


@pytest.mark.filterwarnings("error::weightedvmc.VMCWarning")
def test_positions_give_the_distances():
    for known in (
        Lattice.square(4, 3, periodic=False),
        Lattice.square(4, 5),
        Lattice.square(5, 3, periodic=(True, False)),
        Lattice.triangular(4),
        Lattice.honeycomb(3),
        Lattice.kagome(3, 2),
    ):
        graph = Lattice(known.n_sites, known.bonds, positions=(2 * known.positions).round(4))
        np.testing.assert_allclose(graph.distances, 2 * known.distances, atol=1e-3)
        assert len(np.unique(graph.distances)) == len(np.unique(known.distances))
    square = Lattice.square(4, 3, periodic=False)
    graph = Lattice(12, square.bonds, positions=square.positions)
    assert wv.exact_energy(wv.J1J2(graph, 0.5)) == pytest.approx(-22.138, abs=1e-3)
    sketch = square.positions + np.random.default_rng(0).normal(0, 0.1, (12, 2))
    assert Lattice(12, square.bonds, positions=sketch).distances.max() == 5
