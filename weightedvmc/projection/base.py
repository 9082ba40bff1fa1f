"""The *projection*: the parameter change that best follows a step of imaginary time.

With O = ∂ log ψ, and bars for deviations from the mean under ρ̃,

    S̃ = ⟨Ō* Ōᵀ⟩,    g̃ = ⟨Ō* Ē_loc⟩,    (S̃ + η) δ = −ε g̃.

This is the paper's Algorithm 2. With the Born weight it is stochastic reconfiguration.
"""

import numpy as np

from ..ansatz.base import Ansatz
from ..samplers.base import Samples
from ..support.arrays import Array
from ..support.blas import blas_threads
from .checks import checked_derivatives
from .linear_algebra import ridge_solver, typical_row
from .safeguards import clip_outliers, typical_change
from .settings import StepSettings, Update


def centred(values: Array, probabilities: Array) -> Array:
    """Turn each row x into √p (x − ⟨x⟩), in place. Covariances are then plain matrix products."""
    values -= probabilities @ values
    values *= np.sqrt(probabilities).reshape(-1, *[1] * (values.ndim - 1))
    return values


def least_squares_form(psi: Ansatz, samples: Samples, energies: Array) -> tuple[Array, Array]:
    """The matrix A and the vector e for which S̃ = A†A and g̃ = A†e."""
    matrix = centred(checked_derivatives(psi, samples.spins, energies), samples.probabilities)
    vector = centred(energies.astype(matrix.dtype), samples.probabilities)
    if np.iscomplexobj(matrix) and not np.iscomplexobj(psi.parameters):
        # Real parameters must fit both parts at once, which gives Re S̃ and Re g̃.
        return np.vstack([matrix.real, matrix.imag]), np.hstack([vector.real, vector.imag])
    return matrix, vector


class ProjectionStep(StepSettings):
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
    boost
        A number or a schedule. The directions in which S̃ outweighs a single sample are well
        known, and hold the slow, long waves. They take a further ``boost`` × ε.
    clip
        If given, the ``width`` of `clip_outliers`, applied to the local energies of the update.
    max_length
        If given, a step longer than this in the weighted Fubini–Study distance is shortened.
    space
        Solve in "parameter" space or in "sample" space (MinSR, arXiv:2302.01941). The step is
        the same, and "auto" takes the smaller.
    """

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
        step_size, shift, momentum, boost = self._settings_at(iteration)
        step_size, shift = step_size * damping, shift / damping**2
        if self.clip is not None:
            weights = samples.probabilities
            local_energies = clip_outliers(local_energies, weights, self.clip, step_size)
        with blas_threads(1):
            matrix, energies = least_squares_form(psi, samples, local_energies)
            guess = momentum * self.velocity if self.velocity.size else np.zeros(matrix.shape[1])
            solve = ridge_solver(matrix, self.space)
            direction = velocity = guess + solve(-energies - matrix @ guess, shift)
            if boost:
                direction = velocity + boost * solve(-energies, shift + typical_row(matrix) / 2)
            changes = step_size * np.abs(matrix @ direction)  # √p × the change of log ψ

        length = float(np.sqrt(np.sum(changes**2)))
        typical = typical_change(changes, samples.probabilities)
        cut = (
            1.0
            if self.max_length is None or length <= self.max_length
            else self.max_length / length
        )
        self.velocity = cut * velocity
        return Update(cut * step_size * direction, cut * length, typical, step_size, shift)
