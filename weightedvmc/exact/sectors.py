"""Which sector an exact energy is for."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.sectors import candidate_sectors
from ..lattices.sector import Sector
from ..support.doubts import Doubt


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
    """The sector of lowest energy. In a tie, it is H's own."""
    best, rounding = min(energies, key=energies.__getitem__), 1e-10 * hamiltonian.traits.size
    is_tied = energies.get(hamiltonian.sector, float("inf")) <= energies[best] + rounding
    return hamiltonian.sector if is_tied else best
