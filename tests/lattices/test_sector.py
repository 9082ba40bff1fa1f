import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.lattices.sector import Sector
from weightedvmc.lattices.spins import domain_walls, encode


@pytest.mark.parametrize("sector", [Sector(8, True), Sector(7, False), Sector(6, False)])
def test_shell_sizes_match_a_count(sector):
    basis = sector.basis()
    walls, counts = np.unique(domain_walls(basis), return_counts=True)
    assert len(basis) == sector.size
    assert np.all(np.diff(encode(basis)) > 0)
    np.testing.assert_array_equal(walls, sector.wall_counts())
    np.testing.assert_allclose([np.exp(sector.log_shell_size(w)) for w in walls], counts)


@pytest.mark.parametrize("n_sites", [5, 6])
def test_sectors_may_overlap_if_they_share_a_state(n_sites):
    sectors = [Sector(n_sites, False, total) for total in range(-n_sites, n_sites + 1, 2)]
    sectors += [Sector(n_sites, False, parity=parity) for parity in (None, 1, -1)]
    for one in sectors:
        for other in sectors:
            assert one.may_overlap(other) == one.holds(other.basis()).any()


def test_s_of_the_extreme_states():
    spins = np.array([[1, -1] * 100, [1] * 100 + [-1] * 100], dtype=np.int8)
    np.testing.assert_allclose(wv.neighbour_correlation(spins), [-1, 1 - 4 / 200])


@pytest.mark.parametrize(
    ("n_sites", "message"),
    [
        (7, "must be even.*Sz = 0"),
        (2, "at least 3"),
        (-4, "at least"),
        (4.0, "whole"),
        (10**6, "at most 4096"),
    ],
)
def test_impossible_lengths(n_sites, message):
    with pytest.raises(ValueError, match=message):
        wv.Heisenberg(n_sites)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ([[1, 1, 1, -1]], "outside the sector"),
        ([[0, 1, 0, 1]], "0/1"),
        ([[1, -1]], "shape"),
        ([1, -1, 1, -1], "shape"),
        ([[257, -1, 1, -1]], r"\+1 or -1"),
    ],
)
def test_bad_start_configurations(start, message):
    chain = wv.Heisenberg(4)
    with pytest.raises(ValueError, match=message):
        wv.MetropolisSampler(chain, start=start)
    with pytest.raises(ValueError, match=message):
        wv.measure_energy(chain, wv.RBMAnsatz.random(4, 2), start=start)


@pytest.mark.slow
@pytest.mark.parametrize("n_sites", [28, 100, 4000])
def test_a_full_sum_too_large_is_refused_with_its_size(n_sites):
    with pytest.raises(MemoryError, match=r"would need .* GB"):
        wv.FullSumSampler(wv.Heisenberg(n_sites))
