"""Which sector an exact energy is for, and the search of the others."""

from collections.abc import Callable
from dataclasses import dataclass

from ..hamiltonians.base import Hamiltonian, traits_of
from ..hamiltonians.sectors import conserved_sectors, in_sector, may_be_in_another_sector
from ..lattices.space import space_of
from ..support.doubts import Doubt

MOST_SITES_SEARCHED = 18
WHOLE_SPACE = "the whole space"


@dataclass(frozen=True)
class Reference:
    """The lowest ``energy`` of the ``space``, that of H's own sector, and why they may differ."""

    energy: float
    space: str
    in_own_sector: float
    doubts: tuple[Doubt, ...] = ()


def lowest_of_all_sectors(
    hamiltonian: Hamiltonian, own: float, solve: Callable[[Hamiltonian], float]
) -> Reference:
    """Given the energy of H's own sector. No other is searched if the user named that one."""
    sector, n_sites = hamiltonian.sector, hamiltonian.n_sites
    if not may_be_in_another_sector(hamiltonian):
        is_named = space_of(hamiltonian).is_sector_named
        return Reference(own, str(sector) if is_named else WHOLE_SPACE, own)
    if n_sites > MOST_SITES_SEARCHED and space_of(hamiltonian).is_sector_searched:
        return Reference(own, str(sector), own)
    if n_sites > MOST_SITES_SEARCHED:
        message = (
            f"the exact energy is for {sector} alone, and another may lie lower. Train with "
            f'sector="lowest", or pass magnetization={sector.magnetization} if this '
            "sector is the one you want"
        )
        return Reference(own, str(sector), own, (Doubt(message, "sector"),))
    others = (each for each in conserved_sectors(hamiltonian) if each != sector)
    energies = {s: solve(in_sector(hamiltonian, s.magnetization, s.parity)) for s in others}
    best = min(energies, key=energies.__getitem__)
    if energies[best] >= own - 1e-10 * traits_of(hamiltonian).size:
        return Reference(own, WHOLE_SPACE, own)
    name = "parity" if best.parity else "magnetization"
    message = (
        f"the ground state lies outside {sector}, whose lowest energy is {own:.8g}: it has the "
        f"{name} {getattr(best, name)} and the energy {energies[best]:.8g}. Pass {name}="
        f"{getattr(best, name)}, or {name}={getattr(sector, name)} if this sector is the one "
        "you want"
    )
    return Reference(energies[best], WHOLE_SPACE, own, (Doubt(message, "sector"),))
