from functools import partial

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc import Lattice, plots
from weightedvmc.lattices.lattice import recognised
from weightedvmc.lattices.sector import Sector
from weightedvmc.lattices.shells import WalkedShells
from weightedvmc.lattices.spins import domain_walls

from ..helpers import LATTICES


@pytest.mark.parametrize(
    ("lattice", "n_sites", "n_bonds", "translations", "point_group", "bipartite"),
    [
        (Lattice.chain(7), 7, 7, 7, 2, False),
        (Lattice.chain(20, periodic=False), 20, 19, 1, 2, True),
        (Lattice.square(6, 4), 24, 48, 24, 4, True),
        (Lattice.square(6), 36, 72, 36, 8, True),
        (Lattice.square(5, periodic=False), 25, 40, 1, 8, True),
        (Lattice.square(6, 2, periodic=(True, False)), 12, 18, 6, 4, True),
        (Lattice.triangular(4, 4), 16, 48, 16, 12, False),
        (Lattice.honeycomb(3), 18, 27, 9, 12, True),
        (Lattice.honeycomb(3, periodic=False), 18, 21, 1, 4, True),
        (Lattice.kagome(3), 27, 54, 9, 12, False),
    ],
)
def test_counts(lattice, n_sites, n_bonds, translations, point_group, bipartite):
    assert (lattice.n_sites, len(lattice.bonds)) == (n_sites, n_bonds)
    assert (len(lattice.translations), len(lattice.point_group)) == (translations, point_group)
    assert (lattice.sublattice is not None) == bipartite
    bonds = set(map(frozenset, lattice.bonds))
    assert all({frozenset(g[list(bond)]) for bond in bonds} == bonds for g in lattice.symmetry)
    assert len(recognised(Lattice(n_sites, lattice.bonds[::-1])).symmetry) == len(lattice.symmetry)


def test_site_numbers_of_the_square():
    assert {j for i, j in Lattice.square(6, 4).bonds if i == 4 * 2 + 3} == {4 * 3 + 3, 4 * 2 + 0}


@pytest.mark.parametrize("shape", [(12, 3), (3, 12)])
def test_distances_on_a_long_slanted_torus(shape):
    lattice, turns = Lattice.triangular(*shape), np.array(list(np.ndindex(11, 11))) - 5
    copies = lattice.positions + ((turns * shape) @ [[1, 0], [0.5, 0.75**0.5]])[:, None]
    np.testing.assert_allclose(lattice.distances[0], np.linalg.norm(copies, axis=2).min(axis=0))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Lattice(3, [(0, 1), (1, 3)]), "missing site"),
        (lambda: Lattice(3, [(0, 1), (-1, 2)]), "missing site"),
        (lambda: Lattice(3, [(1, 1)]), "to itself"),
        (lambda: Lattice(3, [(0, 1), (1, 0)]), "twice"),
        (lambda: Lattice(3, [(0, 1.5)]), "whole numbers"),
        (lambda: Lattice(3, [0, 1]), "pairs"),
        (lambda: Lattice(3, [(0, 1), (1, 2)], permutations=[[1, 0, 2]]), "not a symmetry"),
        (lambda: Lattice(3, [(0, 1)], permutations=[[0, 0, 2]]), "exactly once"),
        (lambda: Lattice.square(100), "at most 4096"),
        (lambda: Lattice.square(4, periodic="no"), "True, False"),
        (lambda: wv.Heisenberg(Lattice.square(3), magnetization=0), "must be odd"),
        (lambda: wv.Heisenberg(8, magnetization=10), "at most 8"),
        (lambda: wv.Heisenberg(8, couplings=[1, 2]), "one for each bond"),
        (lambda: wv.RBMAnsatz.random(6, 2, symmetry=[[1, 0, 2, 3, 4, 5]]), "not a symmetry"),
        (
            lambda: wv.measure_energy(wv.Heisenberg(Lattice.square(4)), wv.RBMAnsatz.random(16, 2)),
            "one lattice",
        ),
        (
            lambda: wv.measure_energy(wv.Heisenberg(16), wv.RBMAnsatz.random(Lattice.square(4), 2)),
            "square:4x4",
        ),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_group_too_large():
    star, leaves = [(0, leaf) for leaf in range(1, 13)], list(range(1, 13))
    with pytest.raises(MemoryError, match="too large"):
        Lattice(13, star, permutations=[[0, 2, 1, *leaves[2:]], [0, *leaves[1:], 1]])


def test_a_table_too_large(monkeypatch):
    psi = wv.RBMAnsatz.random(Lattice.square(8), 2000, symmetry=[])
    monkeypatch.setattr("weightedvmc.support.checks.memory_limit", lambda: 10**6)
    with pytest.raises(MemoryError, match="tables of 1,000 hidden units"):
        psi.log_density(np.ones((1, 64)))


@pytest.mark.parametrize(
    "content",
    [
        b"0 1\n1 2\n2 3",
        b"\xef\xbb\xbfi,j\r\n0,1\r\n\r\n1,2\r\n2,3\r\n",
        b"My chain\nfrom\tto\n0\t1\t\n# caf\xe9\n1\t2 # middle\n2\t3\n",
        b'"0";"1"\r"1";"2"\r"2";"3"',
        b"0.0 1.0\n(1, 2)\n2-3",
        b"0.000e+00 1.000e+00\n1.000e+00 2.000e+00\n2E+00 3",
    ],
)
def test_bond_files_as_people_save_them(tmp_path, content):
    (tmp_path / "bonds").write_bytes(content)
    assert Lattice.from_file(tmp_path / "bonds").bonds == [(0, 1), (1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n2 3", "counted from 1"),
        ("0 1 0.5\n1 2", "line 2.*not a bond"),
        ("0 1 0,5\n1 2 0,5", "line 1.*decimal point"),
        ("1 0 2\n2 0 1\n3 1 3", "row numbers"),
        ("[Interactions]=1\nHB J 0 1", "XDiag"),
        ("O 1\n1 2\n0 2", "line 1.*not a bond"),
        ("i,j\nabout 0,1\n1,2\n0,2", "line 2.*not a bond"),
        ("0,1\n#REF!,2\n0,2", "line 2.*not a bond"),
        ("#N/A,1\n1,2\n0,2", "line 1.*not a bond"),
        ("0 1\n1 2.5", "line 2.*not a bond"),
        ("0 1\n2 2", "line 2.*itself"),
        ("0 1\n1 0", "repeats the bond of line 1"),
        ("0 1\n1 5", "no bond to site 2"),
        ("# nothing", "no bonds"),
    ],
)
def test_bond_files_that_are_unclear(tmp_path, content, message):
    (tmp_path / "bonds").write_text(content)
    with pytest.raises(wv.FileFormatError, match=message):
        Lattice.from_file(tmp_path / "bonds")


def test_a_file_counted_from_one(tmp_path):
    (tmp_path / "bonds").write_text("1 2\n2 3")
    assert Lattice.from_file(tmp_path / "bonds", first_site=1) == Lattice.chain(3, periodic=False)


@pytest.mark.parametrize("n_down", [None, 0, 2, 3])
@pytest.mark.parametrize("lattice", LATTICES[:4], ids=repr)
def test_the_pool_draws_what_the_full_sum_describes(lattice, n_down):
    if n_down is None:
        model = wv.TransverseIsing(lattice)
    else:
        model = wv.Heisenberg(lattice, magnetization=lattice.n_sites - 2 * n_down)
    psi, n_samples = wv.RBMAnsatz.random(lattice, 2, seed=0), 100_000
    exact = wv.FullSumSampler(model, wv.FlatPool()).sample(psi)
    drawn = wv.MetropolisSampler(model, wv.FlatPool(), n_samples, seed=0).sample(psi).spins
    found = np.bincount(model.sector.rows_of(model.sector.check(drawn)), minlength=len(exact.spins))
    expected, freedom = n_samples * exact.probabilities, len(found) - 1
    assert np.sum((found - expected) ** 2 / expected) <= freedom + 5 * np.sqrt(2 * freedom) + 1e-9


@pytest.mark.parametrize("swaps", [False, True])
def test_the_wang_landau_walk_finds_the_shells(swaps):
    lattice, rng = Lattice.square(4), np.random.default_rng(0)
    sector = Sector(16, swaps, lattice=lattice)
    basis = sector.basis()
    walls, sizes = np.unique(domain_walls(basis, lattice), return_counts=True)
    shells = WalkedShells(lattice, basis[0], swaps, np.log(len(basis)))
    np.testing.assert_array_equal(shells.walls, walls)
    np.testing.assert_allclose(shells.log_sizes, np.log(sizes), atol=0.2)
    np.testing.assert_array_equal(
        domain_walls(sector.check(shells.draw(walls, rng)), lattice), walls
    )


@pytest.mark.parametrize("lattice", LATTICES, ids=repr)
def test_every_site_and_bond_is_drawn(lattice):
    values = np.arange(lattice.n_sites)
    whole, stubs, sites = plots.plot_lattice(lattice, values).collections
    assert len(whole.get_segments()) + len(stubs.get_segments()) / 2 == len(lattice.bonds)
    np.testing.assert_array_equal(sites.get_array(), values)
    assert len(plots.plot_lattice(lattice).texts) == lattice.n_sites


@pytest.mark.parametrize("whole", [np.int8, np.uint8, np.int64])
def test_numpy_integers_count_as_integers(whole):
    assert wv.TransverseIsing(whole(70)).sector.size == 2**70
    assert wv.Lattice.square(whole(20), whole(20)).n_sites == 400
    assert wv.Lattice(whole(100), [(whole(0), whole(99))]).bonds == wv.Lattice(100, [(0, 99)]).bonds
    for model in (wv.Heisenberg, partial(wv.J1J2, j2=-0.2)):
        given, plain = model(whole(8), magnetization=whole(2)), model(8, magnetization=2)
        assert wv.exact_energy(given) == pytest.approx(wv.exact_energy(plain))
        recipe = wv.preset("quick", given, alpha=whole(4), iterations=whole(100))
        assert recipe.build(given, whole(0)).run(whole(2)).energy.shape == (2,)
