"""The sectors that a Hamiltonian conserves, and those that may hold its ground state."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..ansatz.base import Ansatz
from ..lattices.sector import Sector, is_whole, may_overlap, same_sector, sector_of
from ..lattices.space import placed, space_of
from .base import Hamiltonian, traits_of
from .operator import in_space
from .terms import REVERSE, ROW
from .theorems import conserves_spin, favoured_direction, ground_magnetization
from .traits import Traits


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


def candidate_sectors(hamiltonian: Hamiltonian, excited: bool = False) -> list[Hamiltonian]:
    """H in each sector that may hold its ground state, by rising magnetization or parity.

    It is ``[hamiltonian]`` itself if that can only be its own. An ``excited`` state can be in any.
    """
    sectors = _candidates(hamiltonian, excited)
    if len(sectors) == 1 and same_sector(sectors[0], hamiltonian.sector):
        return [hamiltonian]
    searched = replace(space_of(hamiltonian), is_sector_searched=True)
    return [in_space(hamiltonian, replace(searched, sector=sector)) for sector in sectors]


def is_isotropic(hamiltonian: Hamiltonian) -> bool:
    """Whether its terms show that it conserves the total spin."""
    return conserves_spin(traits_of(in_sector(hamiltonian, None)))


def may_be_in_another_sector(hamiltonian: Hamiltonian) -> bool:
    """False if there is none, if the user named it, or if a theorem puts the ground state there."""
    own = hamiltonian.sector
    return not (is_whole(own) or all(same_sector(own, s) for s in _candidates(hamiltonian, False)))


def _candidates(hamiltonian: Hamiltonian, excited: bool) -> list[Sector]:
    traits = traits_of(hamiltonian)
    if space_of(hamiltonian).is_sector_named:
        return [hamiltonian.sector]
    if excited not in traits.candidates:
        whole, sectors = traits_of(in_sector(hamiltonian, None)), conserved_sectors(hamiltonian)
        if not whole.flips:
            sectors = [whole.sector]
        elif len(sectors) > 1 and not excited:
            sectors = _not_ruled_out(whole, sectors)
        traits.candidates[excited] = sorted(sectors, key=lambda s: s.parity or s.magnetization or 0)
    return traits.candidates[excited]


def _not_ruled_out(whole: Traits, sectors: list[Sector]) -> list[Sector]:
    side = favoured_direction(whole)
    if sectors[0].parity:  # with an odd number of sites, turning all spins over changes it
        return sectors[:1] if side == 0 and whole.sector.n_sites % 2 else sectors
    if (total := ground_magnetization(whole)) is not None:
        return [s for s in sectors if s.magnetization == (abs(total) if side == 0 else total)]
    return [s for s in sectors if side is None or (s.magnetization or 0) * (side or 1) >= 0]


def lower_states(hamiltonian: Hamiltonian, states: Sequence[Ansatz]) -> list[Ansatz]:
    """Each with a space. One of another sector is orthogonal already, and is left out."""
    kept = []
    for phi in states:
        hamiltonian.check_ansatz(placed(phi, None) if isinstance(phi, Ansatz) else phi)
        phi = placed(phi, space_of(phi) or space_of(hamiltonian))
        if may_overlap(hamiltonian.sector, space_of(phi).sector):
            kept.append(phi)
    return kept
