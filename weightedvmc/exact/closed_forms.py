"""Ground-state energies of solvable rings, in Pauli units."""

import numpy as np

from ..lattices.sector import Sector


def bethe_energy(n_sites: int) -> float:
    """The total ground-state energy of the XXX ring, for any even N.

    The N/2 rapidities x solve the Bethe equations
    N arctan xᵢ = π Iᵢ + Σ_j arctan((xᵢ − xⱼ)/2), with consecutive Iᵢ centred on zero.
    Then E = N − Σ 8/(1 + xᵢ²).
    """
    Sector(n_sites, zero_magnetization=True)
    quantum_numbers = np.arange(n_sites // 2) - (n_sites // 2 - 1) / 2
    x = np.tan(np.pi * quantum_numbers / n_sites)
    for _ in range(100):  # Newton's method
        half_differences = (x[:, None] - x) / 2
        residual = (
            n_sites * np.arctan(x)
            - np.pi * quantum_numbers
            - np.arctan(half_differences).sum(axis=1)
        )
        if np.abs(residual).max() < 1e-14 * n_sites:
            return float(n_sites - np.sum(8 / (1 + x**2)))
        coupling = 0.5 / (1 + half_differences**2)
        jacobian = coupling + np.diag(n_sites / (1 + x**2) - coupling.sum(axis=1))
        x -= np.linalg.solve(jacobian, residual)
    raise RuntimeError(f"the Bethe equations for {n_sites} sites did not converge")


def xx_energy(n_sites: int) -> float:
    """The XX ring (jz = 0): a half-filled band of free fermions with energies −4 cos k."""
    return float(-4 / np.sin(np.pi / n_sites))


def ising_energy(n_sites: int, field: float, spin_flip: int = 1) -> float:
    """The transverse-field Ising ring: free fermions with antiperiodic momenta.

    With a ``spin_flip`` of −1 they are periodic, and the mode k = 0 is filled.
    """
    momenta = np.pi * (2 * np.arange(n_sites) + (spin_flip > 0)) / n_sites
    energies = np.hypot(field - np.cos(momenta), np.sin(momenta))
    return float(-energies.sum() if spin_flip > 0 else field - 1 - energies[1:].sum())
