"""S̃ and g̃ as explicit arrays, for inspection. Training does not use this module."""

from dataclasses import dataclass

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.spaces import as_measured
from ..samplers.base import Samples
from ..support import checks
from ..support.arrays import Array
from .base import least_squares_form
from .linear_algebra import adjoint_times


@dataclass(frozen=True, repr=False)
class Moments:
    """The ``overlap`` matrix S̃ and the ``gradient`` g̃."""

    overlap: Array
    gradient: Array

    def __repr__(self) -> str:
        return f"Moments(overlap {self.overlap.shape}, gradient {self.gradient.shape})"


def weighted_moments(hamiltonian: Hamiltonian, psi: Ansatz, samples: Samples) -> Moments:
    """S̃ and g̃ as covariances over the samples, with no reweighting."""
    hamiltonian = as_measured(hamiltonian, psi)
    size = psi.parameters.size
    checks.memory(
        f"the overlap matrix of {size:,} parameters", size * psi.parameters.nbytes, "lower alpha"
    )
    energies = hamiltonian.local_energy(psi, samples.spins)
    matrix, vector = least_squares_form(psi, samples.spins, energies, samples.probabilities)
    return Moments(overlap=matrix.conj().T @ matrix, gradient=adjoint_times(matrix, vector))
