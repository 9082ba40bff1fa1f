"""Whether the ground state can lie outside the sector that is searched."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..lattices.lattice import Lattice, is_connected
from ..lattices.sector import Sector, is_whole, may_overlap, same_sector, sector_of
from ..lattices.space import placed, space_of
from ..lattices.spins import products
from .base import Hamiltonian, traits_of
from .operator import in_space
from .signs import after_rotation, sign_rotation
from .terms import REVERSE, ROW
from .traits import ROUNDING


def in_sector(
    hamiltonian: Hamiltonian, magnetization: int | None, parity: Any = None
) -> Hamiltonian:
    """The same terms, acting on another sector."""
    sector = sector_of(hamiltonian.sector.lattice, False, magnetization, parity)
    return in_space(
        hamiltonian, replace(space_of(hamiltonian), sector=sector, is_sector_named=True)
    )


def conserved_sectors(hamiltonian: Hamiltonian) -> list[Sector]:
    """Every magnetization if H conserves that; or else both parities; or else the whole space."""
    lattice, n_sites = hamiltonian.sector.lattice, hamiltonian.n_sites
    traits = traits_of(hamiltonian)
    if traits.terms is not None:
        changes = {sum(ROW[x] for _, x in term if x in REVERSE) for term in traits.terms.flips}
    else:
        steps = (
            (new, traits.probes[rows]) for rows, new, _ in hamiltonian.off_diagonal(traits.probes)
        )
        changes = {
            int(each) // 2 for new, old in steps for each in new.sum(axis=1) - old.sum(axis=1)
        }
    if not any(changes):
        return [sector_of(lattice, False, total) for total in range(n_sites, -n_sites - 1, -2)]
    parities = (None,) if any(change % 2 for change in changes) else (1, -1)
    return [sector_of(lattice, False, None, parity) for parity in parities]


def keeps_sector(hamiltonian: Hamiltonian, sector: Sector) -> bool:
    """Whether a state of that sector stays in it, and H was not given another."""
    if same_sector(sector, hamiltonian.sector) or is_whole(sector):
        return same_sector(sector, hamiltonian.sector) or not space_of(hamiltonian).is_sector_named
    others = conserved_sectors(hamiltonian) if is_whole(hamiltonian.sector) else []
    return any(same_sector(sector, other) for other in others)


def may_be_in_another_sector(hamiltonian: Hamiltonian) -> bool:
    """False if there is none, if the user named it, or if a theorem puts the ground state there."""
    sector = hamiltonian.sector
    if is_whole(sector) or space_of(hamiltonian).is_sector_named:
        return False
    if sector.magnetization not in (0, 1):
        return True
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


def lower_states(hamiltonian: Hamiltonian, states: Sequence[Ansatz]) -> list[Ansatz]:
    """Each with a space. One of another sector is orthogonal already, and is left out."""
    kept = []
    for phi in states:
        hamiltonian.check_ansatz(placed(phi, None) if isinstance(phi, Ansatz) else phi)
        phi = placed(phi, space_of(phi) or space_of(hamiltonian))
        if may_overlap(hamiltonian.sector, space_of(phi).sector):
            kept.append(phi)
    return kept
