"""One iteration of weighted variational Monte Carlo, and the directions in which ψ can evolve."""

from collections.abc import Callable

import numpy as np

from .ansatz.base import Ansatz
from .hamiltonians.base import Hamiltonian, energy_and_rate
from .lattices.spins import checked_once
from .projection.base import ProjectionStep
from .projection.extras import Update
from .samplers.base import Sampler, Samples
from .support.arrays import Array

# Takes ψ, its samples and their local energies. Returns the rate of change of log ψ at each.
Direction = Callable[[Ansatz, Samples, Array], Array]


def imaginary_time(psi: Ansatz, samples: Samples, local_energies: Array) -> Array:
    """dψ/dτ = −Hψ, which leads to the ground state."""
    return -local_energies


def real_time(psi: Ansatz, samples: Samples, local_energies: Array) -> Array:
    """dψ/dt = −iHψ."""
    if np.isrealobj(psi.parameters) and np.isrealobj(psi.log_derivatives(samples.spins[:1])):
        raise ValueError(f'{psi} cannot change its phase, as real time needs: use kind="complex"')
    return -1j * local_energies


def evolve_and_project(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    sampler: Sampler,
    projection: ProjectionStep,
    iteration: int = 0,
    damping: float = 1.0,
    direction: Direction = imaginary_time,
) -> tuple[Ansatz, Samples, Array, Update]:
    """The next wave function, and the samples, target and update that led to it."""
    # Where should ψ be accurate?
    samples = sampler.sample(psi)
    with checked_once(samples.spins, psi.n_sites) as spins:
        # Evolve: how should ψ change there?
        local_energies, rates = energy_and_rate(hamiltonian, psi, spins)
        target = direction(psi, samples, local_energies)
        rates = rates + getattr(direction, "rate", 0)  # a penalty term adds to R
        # Project: what is the closest change that the parameters can make? As in the paper, the
        # step takes E_loc, which is minus the target.
        update = projection.update(psi, samples, -target, iteration, damping, rates)
    return psi.with_parameters(psi.parameters + update.delta), samples, target, update
