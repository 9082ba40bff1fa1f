"""The *projection*: the parameter change that best follows a step of imaginary time.

With O = ∂ log ψ, and bars for deviations from the mean under ρ̃,

    S̃ = ⟨Ō* Ōᵀ⟩,    g̃ = ⟨Ō* Ē_loc⟩,    (S̃ + η) δ = −ε g̃.

This is the paper's Algorithm 2. With the Born weight it is stochastic reconfiguration.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import checks
from .ansatz import Ansatz
from .hamiltonian import Hamiltonian, check_hamiltonian
from .linear_algebra import adjoint_times, blas_threads, ridge_solve, solve_storage
from .samplers import Samples
from .schedules import Scheduled, value_at
from .spins import Array


@dataclass(frozen=True, repr=False)
class Moments:
    """The ``overlap`` matrix S̃ and the ``gradient`` g̃."""

    overlap: Array
    gradient: Array

    def __repr__(self) -> str:
        return f"Moments(overlap {self.overlap.shape}, gradient {self.gradient.shape})"


def centred(values: Array, probabilities: Array) -> Array:
    """Turn each row x into √p (x − ⟨x⟩), in place. Covariances are then plain matrix products."""
    values -= probabilities @ values
    values *= np.sqrt(probabilities).reshape(-1, *[1] * (values.ndim - 1))
    return values


def check_step_memory(n_samples: int, psi: Ansatz) -> None:
    """Refuse a step whose log-derivatives and Gram matrices would not fit in memory."""
    size = psi.parameters.size
    checks.memory(
        f"a step with {n_samples:,} samples and {size:,} parameters",
        psi.parameters.itemsize * solve_storage(n_samples, size),
        "use fewer samples or parameters, or by_orbits=True in a full sum",
    )


def _least_squares_form(
    psi: Ansatz, samples: Samples, local_energies: Array
) -> tuple[Array, Array]:
    """The matrix A and the vector e for which S̃ = A†A and g̃ = A†e."""
    shape = len(samples.spins), psi.parameters.size
    check_step_memory(len(samples.spins), psi)
    derivatives = psi.log_derivatives(samples.spins)
    if derivatives.shape != shape:
        raise ValueError(f"log_derivatives must return the shape {shape}, not {derivatives.shape}")
    dtype = np.result_type(derivatives, local_energies, psi.parameters, float)
    matrix = centred(np.require(derivatives, dtype, ["C", "W"]), samples.probabilities)
    vector = centred(local_energies.astype(dtype), samples.probabilities)
    if np.iscomplexobj(matrix) and not np.iscomplexobj(psi.parameters):
        # Real parameters must fit both parts at once, which gives Re S̃ and Re g̃.
        return np.vstack([matrix.real, matrix.imag]), np.hstack([vector.real, vector.imag])
    return matrix, vector


def weighted_moments(hamiltonian: Hamiltonian, psi: Ansatz, samples: Samples) -> Moments:
    """S̃ and g̃ as covariances over the samples, with no reweighting."""
    check_hamiltonian(hamiltonian)
    hamiltonian.check_ansatz(psi)
    size = psi.parameters.size
    checks.memory(
        f"the overlap matrix of {size:,} parameters", size * psi.parameters.nbytes, "lower alpha"
    )
    matrix, vector = _least_squares_form(psi, samples, hamiltonian.local_energy(psi, samples.spins))
    return Moments(overlap=matrix.conj().T @ matrix, gradient=adjoint_times(matrix, vector))


def quantile(values: Array, probabilities: Array, level: float) -> float:
    """The value below which a fraction ``level`` of the probability lies."""
    return float(np.quantile(values, level, weights=probabilities, method="inverted_cdf"))


def clip_outliers(local_energies: Array, probabilities: Array, width: float) -> Array:
    """Pull values in to ``width`` × the 95th percentile of their distance from the median."""
    median = quantile(local_energies.real, probabilities, 0.5)
    distance = np.abs(local_energies - median)
    limit = width * quantile(distance, probabilities, 0.95)
    outlying = (distance > limit) & (limit > 0)
    clipped = local_energies.copy()
    clipped[outlying] = median + (clipped[outlying] - median) * limit / distance[outlying]
    return clipped


@dataclass(frozen=True, repr=False)
class Update:
    """One projection: the change ``delta`` of the parameters, and how far it moves ψ.

    ``length`` = √(δ†S̃δ) is the weighted Fubini–Study distance. ``typical_change`` is the
    median change of log ψ over the samples that the step asked for, before any limit.
    """

    delta: Array
    length: float
    typical_change: float
    step_size: float
    shift: float

    def __repr__(self) -> str:
        return f"Update({self.delta.size} parameters, length={self.length:.3g})"


class ProjectionStep:
    """Solves (S̃ + η) δ = −ε g̃.

    Parameters
    ----------
    step_size
        ε, the imaginary time of one step: a number or a schedule. Keep it below about 0.7/N.
    shift
        η: a number or a schedule. At zero, a singular S̃ gives the step of least norm.
    momentum
        m in [0, 1): a number or a schedule. The step starts from m × the previous one, and the
        samples correct that guess (SPRING, arXiv:2401.10190).
    clip
        If given, the ``width`` of `clip_outliers`, applied to the local energies of the update.
    max_length
        If given, a step longer than this in the weighted Fubini–Study distance is shortened.
    space
        Solve in "parameter" space or in "sample" space (MinSR, arXiv:2302.01941). The step is
        the same, and "auto" takes the smaller.
    """

    def __init__(
        self,
        step_size: Scheduled = 0.005,
        shift: Scheduled = 1e-3,
        *,
        momentum: Scheduled = 0.0,
        clip: float | None = None,
        max_length: float | None = None,
        space: str = "auto",
    ) -> None:
        self.step_size, self.shift, self.momentum = step_size, shift, momentum
        self._settings_at(0)
        self.clip = None if clip is None else checks.number("clip", clip, above=0)
        self.max_length = (
            None if max_length is None else checks.number("max_length", max_length, above=0)
        )
        self.space = checks.choice("space", space, ("auto", "parameter", "sample"))
        self.velocity = np.empty(0)  # the previous δ/ε

    def update(
        self,
        psi: Ansatz,
        samples: Samples,
        local_energies: Array,
        iteration: int = 0,
        damping: float = 1.0,
    ) -> Update:
        """The step for these samples, with the schedules read at ``iteration``.

        A ``damping`` below one shortens it: ε is multiplied by it, and η divided by its square.
        """
        step_size, shift, momentum = self._settings_at(iteration)
        step_size, shift = step_size * damping, shift / damping**2
        if self.clip is not None:
            local_energies = clip_outliers(local_energies, samples.probabilities, self.clip)
        with blas_threads(1):
            matrix, energies = _least_squares_form(psi, samples, local_energies)
            guess = momentum * self.velocity if self.velocity.size else np.zeros(matrix.shape[1])
            velocity = guess + ridge_solve(matrix, -energies - matrix @ guess, shift, self.space)
            changes = step_size * np.abs(matrix @ velocity)  # √p × the change of log ψ

        length = float(np.sqrt(np.sum(changes**2)))
        typical_change = _typical(changes, samples.probabilities)
        if self.max_length is not None and length > self.max_length:
            velocity, length = velocity * (self.max_length / length), self.max_length
        self.velocity = velocity
        return Update(step_size * velocity, length, typical_change, step_size, shift)

    def _settings_at(self, iteration: int) -> tuple[float, float, float]:
        return (
            checks.number("step_size (epsilon)", value_at(self.step_size, iteration), at_least=0),
            checks.number("shift (eta)", value_at(self.shift, iteration), at_least=0),
            checks.number("momentum", value_at(self.momentum, iteration), at_least=0, below=1),
        )

    def state(self) -> dict[str, Any]:
        """All that changes from step to step."""
        return {"velocity": self.velocity}

    def restore(self, state: dict[str, Any]) -> None:
        """Go back to a `state`."""
        self.velocity = state["velocity"]

    def __repr__(self) -> str:
        return (
            f"ProjectionStep(step_size={self.step_size}, shift={self.shift}, "
            f"momentum={self.momentum}, clip={self.clip}, max_length={self.max_length})"
        )


def _typical(changes: Array, probabilities: Array) -> float:
    """The median of |Δ log ψ|, from rows that carry √p and may hold two parts a sample."""
    squares = (changes**2).reshape(-1, len(probabilities)).sum(axis=0)
    present = probabilities > 0
    return quantile(np.sqrt(squares[present] / probabilities[present]), probabilities[present], 0.5)
