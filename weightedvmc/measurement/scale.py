"""The scale on which an error in the energy, or a variance, counts as large or small."""

from ..hamiltonians.base import Hamiltonian

TOLERANCE = 1e-3  # of the `energy_scale`


def energy_scale(hamiltonian: Hamiltonian, energy: float) -> float:
    """The depth |E − E∞|, but at most twice the largest off-diagonal row sum of H.

    A blockade raises E∞ without limit, through configurations that the state never visits. It does
    not change the off-diagonal part.
    """
    traits = hamiltonian.traits
    depth, (_, radii) = abs(energy - traits.infinite_temperature_energy), traits.gershgorin_discs
    return min(depth, 2 * float(radii.max()) or depth)


def relative_variance(hamiltonian: Hamiltonian, energy: float, variance: float) -> float:
    """The `v_score`, with the `energy_scale` in place of the depth."""
    if not (scale := energy_scale(hamiltonian, energy)):
        return float("inf") if variance else 0.0
    return hamiltonian.n_sites * variance / scale / scale


def v_score(hamiltonian: Hamiltonian, energy: float, variance: float) -> float | None:
    """The variance on a scale that different models and sizes share, as it is published."""
    depth = energy - hamiltonian.traits.infinite_temperature_energy
    if variance == 0 or depth == 0:
        return None if variance else 0.0
    return hamiltonian.n_sites * variance / depth / depth


def shown_v_score(value: float | None) -> str:
    return "undefined" if value is None else f"{value:.1e}"
