"""Which sector an exact energy is for."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.sectors import candidate_sectors
from ..lattices.sector import Sector
from ..support.doubts import Doubt

WHOLE_SPACE = "the whole space"


@dataclass(frozen=True)
class Reference:
    """The lowest ``energy`` of the ``space``, that of H's own sector, and why they may differ."""

    energy: float
    space: str
    in_own_sector: float
    doubts: tuple[Doubt, ...] = ()


def sectors_to_solve(hamiltonian: Hamiltonian) -> list[Hamiltonian]:
    """The candidates, largest first, so that one that is too large is refused at once."""
    candidates = [hamiltonian] if hamiltonian.sector.is_whole else candidate_sectors(hamiltonian)
    return sorted(candidates, key=lambda each: -each.sector.size)


def described_sector(hamiltonian: Hamiltonian) -> str:
    spin_flip = hamiltonian.traits.spin_flip
    return f"{hamiltonian.sector}{f' with spin flip {spin_flip}' if spin_flip else ''}"


def lowest_sector(hamiltonian: Hamiltonian, energies: Mapping[Sector, float]) -> Sector:
    """H's own wins a tie."""
    best, rounding = min(energies, key=energies.__getitem__), 1e-10 * hamiltonian.traits.size
    is_tied = energies.get(hamiltonian.sector, float("inf")) <= energies[best] + rounding
    return hamiltonian.sector if is_tied else best


def reference_among(hamiltonian: Hamiltonian, energies: Mapping[Sector, float]) -> Reference:
    """For a network in H's sector, from the lowest energy of that and of all other candidates."""
    own, best = energies[hamiltonian.sector], lowest_sector(hamiltonian, energies)
    space = described_sector(hamiltonian) if hamiltonian.space.is_sector_named else WHOLE_SPACE
    if best == hamiltonian.sector:
        return Reference(own, space, own)
    name = f"parity={best.parity}" if best.parity else f"magnetization={best.magnetization}"
    message = (
        f"the network is confined to {hamiltonian.sector}, whose lowest energy is {own:.8g}, and "
        f"{best} reaches {energies[best]:.8g}. Let train() choose the sector, or pass "
        f"{'zero_magnetization=False' if best.is_whole else name}"
    )
    return Reference(energies[best], space, own, (Doubt(message, "sector"),))
