"""The *projection*: the parameter change that best follows a step of the evolution.

With O = ∂ log ψ, and bars for deviations from the mean under ρ̃,

    S̃ = ⟨Ō* Ōᵀ⟩,    g̃ = ⟨Ō* Ē_loc⟩,    (S̃ + η) δ = −ε g̃.

This is the paper's Algorithm 2. With the Born weight it is stochastic reconfiguration. Any other
direction of evolution takes the place of −E_loc.
"""

from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..samplers.base import Samples
from ..support import checks
from ..support.arrays import Array
from ..support.blas import blas_threads
from ..support.schedules import Scheduled, value_at
from .checks import checked_derivatives
from .extras import Extras, Update
from .solve import ridge_solver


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
    boost
        A number or a schedule. The directions in which S̃ outweighs a single sample are well
        known, and hold the slow, long waves. They take a further ``boost`` × ε.
    decay
        λ, an energy. The guess of the momentum loses λ × the parameters. The samples undo that
        wherever they fix ψ, so it acts only where ψ would otherwise drift.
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
        boost: Scheduled = 0.0,
        clip: float | None = None,
        max_length: float | None = None,
        space: str = "auto",
        decay: float = 0.0,
    ) -> None:
        self.step_size, self.shift, self.momentum, self.boost = step_size, shift, momentum, boost
        self.clip, self.max_length, self.decay = clip, max_length, decay
        self.space = checks.choice("space", space, ("auto", "parameter", "sample"))
        self.velocity = np.empty(0)  # the previous δ/ε, without its boost
        self._settings_at(0, 1.0)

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
        step_size, shift, extras = self._settings_at(iteration, damping)
        energies = extras.clipped(local_energies, samples.probabilities)
        with blas_threads(1):
            matrix, vector = least_squares_form(psi, samples, energies)
            solve = extras.around(
                ridge_solver(matrix, self.space), matrix, self.velocity, psi.parameters
            )
            delta = step_size * solve(-vector, shift)  # the paper's equation
            update, self.velocity = extras.limited(delta, matrix, samples.probabilities, shift)
        return update

    def _settings_at(self, iteration: int, damping: float) -> tuple[float, float, Extras]:
        step_size, shift, momentum, boost = (
            value_at(setting, iteration)
            for setting in (self.step_size, self.shift, self.momentum, self.boost)
        )
        step_size = checks.number("step_size (epsilon)", step_size, at_least=0) * damping
        shift = checks.number("shift (eta)", shift, at_least=0) / damping**2
        return (
            step_size,
            shift,
            Extras(step_size, momentum, boost, self.decay, self.clip, self.max_length),
        )

    def state(self) -> dict[str, Any]:
        """All that changes from step to step."""
        return {"velocity": self.velocity}

    def restore(self, state: dict[str, Any]) -> None:
        """Go back to a `state`."""
        self.velocity = state["velocity"]

    def __repr__(self) -> str:
        names = "step_size", "shift", "momentum", "boost", "decay", "clip", "max_length"
        return f"ProjectionStep({', '.join(f'{name}={getattr(self, name)}' for name in names)})"
