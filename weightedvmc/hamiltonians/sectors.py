"""The sectors that a Hamiltonian conserves, and those that may hold its ground state."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..ansatz.base import Ansatz
from ..lattices.sector import Sector, sector_of
from ..lattices.space import placed
from .base import Hamiltonian
from .spaces import in_space
from .theorems import conserves_spin, favoured_direction, ground_magnetization
from .traits import Traits


def in_sector(hamiltonian: Hamiltonian, total: int | None, parity: Any = None) -> Hamiltonian:
    """The same terms, acting on the sector of this ``total`` magnetization or this parity."""
    sector = sector_of(hamiltonian.sector.lattice, False, total, parity)
    return in_space(hamiltonian, replace(hamiltonian.space, sector=sector, is_sector_named=True))


def conserved_sectors(hamiltonian: Hamiltonian) -> list[Sector]:
    """Every magnetization if H conserves that; or else both parities; or else the whole space."""
    lattice, n_sites = hamiltonian.sector.lattice, hamiltonian.n_sites
    if hamiltonian.terms is not None:
        changes = {term.change for term in hamiltonian.terms.flips}
    else:
        probes, changes = hamiltonian.traits.probes, set()
        for rows, new_spins, _ in hamiltonian.off_diagonal(probes):
            changes.update((new_spins - probes[rows]).sum(axis=1) // 2)
    if not any(changes):
        return [sector_of(lattice, False, total) for total in range(n_sites, -n_sites - 1, -2)]
    parities = (None,) if any(change % 2 for change in changes) else (1, -1)
    return [sector_of(lattice, False, None, parity) for parity in parities]


def candidate_sectors(hamiltonian: Hamiltonian, excited: bool = False) -> list[Hamiltonian]:
    """H in each sector that may hold its ground state, by increasing magnetization or parity.

    It is ``[hamiltonian]`` itself if only its own sector is possible. An ``excited`` state can be
    in any.
    """
    sectors = _candidates(hamiltonian, excited)
    if len(sectors) == 1 and sectors[0].is_like(hamiltonian.sector):
        return [hamiltonian]
    searched = replace(hamiltonian.space, is_sector_searched=True)
    return [in_space(hamiltonian, replace(searched, sector=sector)) for sector in sectors]


def is_isotropic(hamiltonian: Hamiltonian) -> bool:
    """Whether its terms show that it conserves the total spin."""
    return conserves_spin(in_sector(hamiltonian, None).traits)


def may_be_in_another_sector(hamiltonian: Hamiltonian) -> bool:
    """False if there is none, if the user named it, or if a theorem puts the ground state there."""
    own = hamiltonian.sector
    return not (own.is_whole or all(own.is_like(s) for s in _candidates(hamiltonian, False)))


def _candidates(hamiltonian: Hamiltonian, excited: bool) -> list[Sector]:
    traits = hamiltonian.traits
    if hamiltonian.space.is_sector_named:
        return [hamiltonian.sector]
    if excited not in traits.candidates:
        whole, sectors = in_sector(hamiltonian, None).traits, conserved_sectors(hamiltonian)
        if not whole.flips:
            sectors = [whole.sector]
        elif len(sectors) > 1 and not excited:
            sectors = _not_ruled_out(whole, sectors)
        traits.candidates[excited] = sorted(sectors, key=lambda s: s.parity or s.magnetization or 0)
    return traits.candidates[excited]


def _not_ruled_out(whole: Traits, sectors: list[Sector]) -> list[Sector]:
    side = favoured_direction(whole)
    if sectors[0].parity:  # with an odd number of sites, flipping all spins changes it
        return sectors[:1] if side == 0 and whole.sector.n_sites % 2 else sectors
    if (total := ground_magnetization(whole)) is not None:
        return [s for s in sectors if s.magnetization == (abs(total) if side == 0 else total)]
    return [s for s in sectors if side is None or (s.magnetization or 0) * (side or 1) >= 0]


def lower_states(hamiltonian: Hamiltonian, states: Sequence[Ansatz]) -> list[Ansatz]:
    """The states, each with a space. Those in other sectors are orthogonal, and are left out."""
    kept = []
    for phi in states:
        hamiltonian.check_ansatz(placed(phi, None) if isinstance(phi, Ansatz) else phi)
        phi = placed(phi, phi.space or hamiltonian.space)
        if hamiltonian.sector.may_overlap(phi.space.sector):
            kept.append(phi)
    return kept
