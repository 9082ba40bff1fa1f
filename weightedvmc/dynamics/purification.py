"""A thermal state as a wave function on two copies of the lattice, and its start.

    ψ(σ, σ′) = ⟨σ|e^(−τH)|−σ′⟩

follows imaginary time under H ⊗ 1. Summed over σ′, |ψ⟩⟨ψ| is e^(−2τH): the temperature is 1/(2τ).
The spins of the second copy are flipped, so that equal magnetizations of the two add up to zero.
All sectors of H then form one sector of the copies, and an exchange of partners moves between them.
"""

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.general_rbm import RBMAnsatz
from ..ansatz.seeds import Features, widened
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.copies import on_first_copy
from ..hamiltonians.sectors import conserved_sectors, in_sector
from ..hamiltonians.spaces import in_space
from ..lattices.copies import TwoCopies
from ..lattices.sector import sector_of
from ..lattices.space import Space, placed
from ..storage.descriptions import storable

storable(TwoCopies)

# The start is wrong by about N × a real leak, and by the square of that for an imaginary one.
_REAL_LEAK, _IMAGINARY_LEAK = 1e-3, 0.04
_UNITS_A_SITE = 48


def energy_per_site(hamiltonian: Hamiltonian) -> float:
    """Roughly the width of the spectrum, over the number of sites."""
    diagonal, radii = in_sector(hamiltonian, None).traits.gershgorin_discs
    return float(np.ptp(diagonal.real) + radii.max()) / hamiltonian.n_sites or 1.0


def purified(
    hamiltonian: Hamiltonian, closeness: float, alpha: int | None, rng: np.random.Generator
) -> tuple[Hamiltonian, Ansatz, float]:
    """H ⊗ 1, a network for τ = 0, and its leak, which is proportional to ``closeness``.

    There ψ is zero unless σ′ = −σ, which is only the limit of a Jastrow factor between partners. So
    a minimal change of σ keeps a small amplitude: the leak.
    """
    if hamiltonian.space.is_sector_named:
        raise ValueError(
            f"a thermal state includes every sector: build {hamiltonian} with no magnetization, "
            "parity or spin_flip. For a ring of odd length, give a Lattice.chain"
        )
    whole, n_sites = in_sector(hamiltonian, None), hamiltonian.n_sites
    traits, kept = whole.traits, conserved_sectors(whole)[0]
    is_even, has_signs = traits.treats_up_and_down_alike, traits.has_signs(traits.signs)

    group = [np.append(g, g + n_sites) for g in traits.whole_symmetry.generators]
    if is_even and not any(np.imag(element) for _, element in traits.flips):
        group.append(np.roll(np.arange(2 * n_sites), n_sites))  # e^(−τH) is a symmetric matrix
    lattice = TwoCopies(whole.sector.lattice, group)
    sector = sector_of(
        lattice, kept.magnetization is not None, None, kept.parity and (-1) ** n_sites
    )
    space = Space(sector, tuple(np.flatnonzero(traits.signs * whole.space.signs < 0).tolist()))

    # An amplitude cannot pass through zero, but from the imaginary axis it can reach either sign.
    leak = closeness * (_IMAGINARY_LEAK if has_signs else _REAL_LEAK) / n_sites
    per_flip = np.log(1j * leak if has_signs else leak) / (1 if sector.is_whole else 2)
    couplings = per_flip / 2 * np.roll(np.eye(2 * n_sites), n_sites, axis=1)
    empty = RBMAnsatz(np.zeros((1, 2 * n_sites)), None, lattice=lattice, symmetry=lattice.symmetry)
    features = Features(alpha, _UNITS_A_SITE, is_free=not is_even, paired=not has_signs)
    psi = widened(empty, couplings, lattice, lattice.symmetry, features, rng)
    return in_space(on_first_copy(hamiltonian, space), space), placed(psi, space), leak
