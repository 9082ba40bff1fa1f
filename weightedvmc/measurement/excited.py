"""What an excited state adds to a report: its exact level, and the error from the states below."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..ansatz.base import Ansatz, physical_log
from ..exact import momentum_of, reference_above, reference_for
from ..exact.sectors import Reference
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.sectors import candidate_sectors, lower_states
from ..hamiltonians.spaces import in_space
from ..lattices.space import placed
from ..support.arrays import Array
from ..support.checks import VMCWarning
from ..support.doubts import Doubt
from .averages import Averages, Estimator
from .chains import BornChains
from .overlaps import measure_fidelity
from .scale import TOLERANCE, energy_scale

_N_SAMPLES, _MOST_OVERLAP = 8192, 0.01


def excited_reference(
    hamiltonian: Hamiltonian, psi: Ansatz, given: Sequence[Ansatz]
) -> Reference | None:
    """The lowest level of H's sector apart from these. After a search, no other may lie lower."""

    def lowest(model: Hamiltonian) -> Reference | None:
        if lower := lower_states(model, given):
            return reference_above(model, psi, lower)
        return reference_for(in_space(model, replace(model.space, is_sector_named=True)), psi)

    own = lowest(hamiltonian)
    if own is None or momentum_of(psi) or not hamiltonian.space.is_sector_searched:
        return own
    others = (lowest(each) for each in candidate_sectors(hamiltonian, excited=True))
    best = min([own, *filter(None, others)], key=lambda reference: reference.energy)
    if own.energy - best.energy <= TOLERANCE * energy_scale(hamiltonian, own.energy):
        return own
    message = f"the search missed a lower level, at {best.energy:.8g} in {best.space}: train there"
    return replace(best, in_own_sector=own.energy, doubts=(Doubt(message, "sector"),))


def overlap_doubts(
    hamiltonian: Hamiltonian, psi: Ansatz, lower: list[Ansatz], rng: np.random.Generator
) -> Iterator[Doubt]:
    """Doubts if an excited state is not orthogonal to the states below it."""
    for index, phi in enumerate(lower):
        with warnings.catch_warnings(action="ignore", category=VMCWarning):  # judged already
            share = measure_fidelity(psi, phi, _N_SAMPLES, rng, hamiltonian=hamiltonian)
        if share.mean > _MOST_OVERLAP + 3 * share.error:
            message = f"{share.mean:.1%} of the state is orthogonal_to[{index}], which lowers its"
            yield Doubt(f"{message} energy. Train longer, or with a larger penalty", "overlap")


def shift_by(
    hamiltonian: Hamiltonian, psi: Ansatz, energy: float, phi: Ansatz, rng: np.random.Generator
) -> float:
    """How far the ``energy`` of ψ can lie below its level, because of the lower state φ.

    The upper eigenvalue of H in the span of φ and ψ is never below that level, however poor φ is
    (Hylleraas, Undheim and MacDonald). It follows from their gap and the coupling ⟨φ|H − E|ψ⟩.
    """
    psi = placed(psi, hamiltonian.space)
    chains = BornChains(hamiltonian, psi, rng)
    origin = np.max(physical_log(phi, chains.home.spins).real - chains.home.log_density / 2)
    if not np.isfinite(origin):  # φ vanishes wherever ψ is
        return 0.0

    def local(spins: Array) -> Array:
        log_ratio = physical_log(phi, spins) - physical_log(psi, spins) - origin
        ratio = np.exp(np.minimum(log_ratio.real, 100) - 1j * log_ratio.imag)
        residual = hamiltonian.local_energy(psi, spins) - energy
        return np.column_stack([ratio * residual, np.abs(ratio) ** 2])

    element, norm = Averages(chains, Estimator(local, np.array, 0), _N_SAMPLES).of(np.array).mean
    below = BornChains(in_space(hamiltonian, phi.space), phi, rng).home.energy
    half_gap = abs(energy - below) / 2
    return float(np.hypot(half_gap, abs(element) / norm.real**0.5) - half_gap)
