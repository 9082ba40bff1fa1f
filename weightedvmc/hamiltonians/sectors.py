"""Whether the ground state can lie outside the sector that is searched."""

from dataclasses import replace

import numpy as np

from ..lattices.lattice import Lattice, is_connected
from ..lattices.sector import Sector
from ..lattices.space import space_of
from ..lattices.spins import products
from .base import Hamiltonian, traits_of
from .operator import in_space
from .signs import after_rotation, sign_rotation
from .traits import ROUNDING


def in_sector(hamiltonian: Hamiltonian, magnetization: int) -> Hamiltonian:
    """The same terms, acting on another sector."""
    sector = Sector(hamiltonian.n_sites, False, magnetization, hamiltonian.sector.lattice)
    return in_space(
        hamiltonian, replace(space_of(hamiltonian), sector=sector, is_sector_named=True)
    )


def may_be_in_another_sector(hamiltonian: Hamiltonian) -> bool:
    """False if there is none, if the user named it, or if a theorem puts the ground state there."""
    if hamiltonian.sector.magnetization is None or space_of(hamiltonian).is_sector_named:
        return False
    traits = traits_of(hamiltonian)
    if traits.is_least_magnetized is None:
        traits.is_least_magnetized = _is_least_magnetized(hamiltonian)
    return not traits.is_least_magnetized


def _is_least_magnetized(hamiltonian: Hamiltonian) -> bool:
    """Three cases of Σ K (σˣσˣ + σʸσʸ) + J σᶻσᶻ, up to signs, have such a ground state."""
    traits, n_sites = traits_of(hamiltonian), hamiltonian.n_sites
    read = traits.terms.flips if traits.terms else [sites for sites, _ in traits.flips]
    if set(map(len, read)) != {2}:
        return traits.size == 0
    pairs, pair_of = np.unique([sites for sites, _ in traits.flips], axis=0, return_inverse=True)

    # J is read off from flipping one and two spins, and must then explain the whole diagonal.
    flipped = np.ones((len(pairs), n_sites), dtype=np.int8)
    np.put_along_axis(flipped, pairs, -1, axis=1)
    batches = np.ones((1, n_sites), np.int8), 1 - 2 * np.eye(n_sites, dtype=np.int8), flipped
    none, one, two = (np.real(hamiltonian.diagonal(spins)).astype(float) for spins in batches)
    zz, rounding = (two - one[pairs].sum(axis=1) + none) / 4, 100 * ROUNDING * traits.size
    spins = np.vstack([traits.probes, batches[0], -batches[0], batches[1]])
    if np.ptp(np.real(hamiltonian.diagonal(spins)) - products(spins, pairs, zz)) > rounding:
        return False
    along, across = zz[pair_of.ravel()], np.abs([z for _, z in traits.flips]) / 2

    # With K = J, every multiplet has a member in the sector.
    relative = [(at, -z * np.sign(j)) for (at, z), j in zip(traits.flips, along, strict=True)]
    rotated = after_rotation(relative, sign_rotation(relative, n_sites))
    if np.all(np.abs(rotated + 2 * np.abs(along)) + np.abs(np.abs(along) - across) <= rounding):
        return True
    if traits.signs_remain:
        return False
    # With |J| ≤ −K the ground state is positive along x too, and so overlaps the sector.
    if np.all(np.abs(along) <= across + rounding):
        return True
    # Lieb and Mattis: an antiferromagnet has the magnetization of its Néel state.
    graph = Lattice(n_sites, pairs)
    return bool(
        np.all(along >= across - rounding)
        and is_connected(graph)
        and graph.sublattice is not None
        and abs(int(graph.sublattice.sum())) == hamiltonian.sector.magnetization
    )
