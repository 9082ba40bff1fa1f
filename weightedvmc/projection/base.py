"""The *projection*: the parameter change that best follows a step of the evolution.

With O = ∂ log ψ, and overbars for deviations from the mean under ρ̃,

    S̃ = ⟨Ō* Ōᵀ⟩,    g̃ = ⟨Ō* Ē_loc⟩,    (S̃ + η) δ = −ε g̃.

This is the paper's Algorithm 2. With the Born weight it is stochastic reconfiguration. Any other
direction of evolution takes the place of −E_loc. ``local_step`` gives each sample its own ε.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..samplers.base import Samples
from ..support import checks
from ..support.arrays import Array
from ..support.blas import blas_threads
from ..support.schedules import Scheduled
from .checks import checked_derivatives, settings_at
from .extras import Update, clip_outliers, one_sample, step_lengths
from .linear_algebra import adjoint_times, gram_solver
from .local_step import local_fit

SCHEDULED = ("step_size", "local_step", "shift", "momentum", "boost")
SETTINGS = (*SCHEDULED, "muting", "decay", "clip", "max_length")


def centred(values: Array, probabilities: Array) -> Array:
    """Turn each row x into √p (x − ⟨x⟩), in place. Covariances are then plain matrix products."""
    values -= probabilities @ values / probabilities.sum()
    values *= np.sqrt(probabilities).reshape(-1, *[1] * (values.ndim - 1))
    return values


def least_squares_form(
    psi: Ansatz, spins: Array, energies: Array, weights: Array
) -> tuple[Array, Array]:
    """The matrix A and the vector e for which S̃ = A†A and g̃ = A†e."""
    matrix = centred(checked_derivatives(psi, spins, energies), weights)
    if np.isrealobj(matrix):  # ψ cannot change its phase
        energies = energies.real
    vector = centred(energies.astype(matrix.dtype), weights)
    if np.iscomplexobj(matrix) and not np.iscomplexobj(psi.parameters):
        # Real parameters must fit both parts at once, which gives Re S̃ and Re g̃.
        return np.vstack([matrix.real, matrix.imag]), np.hstack([vector.real, vector.imag])
    return matrix, vector


def ridge_solver(matrix: Array, space: str = "auto") -> Callable[[Array, float], Array]:
    """A function of e and η that solves (S̃ + η) x = g̃, where S̃ = A†A and g̃ = A†e."""
    n_samples, n_parameters = matrix.shape
    if space == "parameter" or (space == "auto" and n_parameters <= n_samples):
        inverse = gram_solver(matrix, of_rows=False)  # (S̃ + η)⁻¹
        return lambda vector, shift: inverse(shift, adjoint_times(matrix, vector))
    # The same x is A† (A A† + η)⁻¹ e, and this matrix has only one row for each sample.
    inverse = gram_solver(matrix, of_rows=True)
    return lambda vector, shift: adjoint_times(matrix, inverse(shift, vector))


class ProjectionStep:
    """Solves (S̃ + η) δ = −ε g̃.

    Parameters
    ----------
    step_size
        ε, the imaginary time of one step: a number or a schedule. Keep it below about 0.7/N. With a
        ``local_step`` it is an upper limit, and None means no limit.
    local_step
        ω: a number or a schedule. 0.5 is safe for any model. Each sample then has its own time step
        ω/D, where D = |E_loc − ⟨E_loc⟩| + Σ |H_σσ′ ψ(σ′)/ψ(σ)| over σ′ ≠ σ.
    muting
        With a ``local_step``, a sample gets less weight once |E_loc − ⟨E_loc⟩| exceeds this many
        times its upper quartile.
    shift
        η: a number or a schedule. At zero, a singular S̃ gives the step of least norm.
    momentum
        m in [0, 1): a number or a schedule. The step starts from m × the previous one, and the
        samples correct that guess (SPRING, arXiv:2401.10190).
    boost
        A number or a schedule. An extra step of ``boost`` × ε in the directions that many samples
        determine. These contain the long waves, which decay slowly.
    decay
        λ, an energy: weight decay. λ × the parameters is subtracted from the momentum's guess. The
        samples undo that wherever they determine ψ, so it acts only where ψ would drift.
    clip
        If given, the ``width`` of `clip_outliers`, applied to the local energies of the update.
    max_length
        If given, a step longer than this in the weighted Fubini–Study distance is shortened.
    space
        Solve in "parameter" space or in "sample" space (MinSR, arXiv:2302.01941). The step is the
        same, and "auto" chooses the smaller matrix.
    """

    def __init__(
        self,
        step_size: Scheduled | None = 0.005,
        shift: Scheduled = 1e-3,
        *,
        momentum: Scheduled = 0.0,
        boost: Scheduled = 0.0,
        clip: float | None = None,
        max_length: float | None = None,
        space: str = "auto",
        decay: float = 0.0,
        local_step: Scheduled | None = None,
        muting: float | None = None,
    ) -> None:
        self.local_step, self.muting = local_step, muting
        self.step_size, self.shift, self.momentum, self.boost = step_size, shift, momentum, boost
        self.clip, self.max_length, self.decay = clip, max_length, decay
        self.space = checks.choice("space", space, ("auto", "parameter", "sample"))
        self.velocity = np.empty(0)  # the previous δ/ε or δ/ω, without its boost
        settings_at(self, 0, 1.0)  # refuses a bad setting at once

    def update(
        self,
        psi: Ansatz,
        samples: Samples,
        local_energies: Array,
        iteration: int = 0,
        damping: float = 1.0,
        rates: Array | None = None,
    ) -> Update:
        """The step for these samples, with the schedules read at ``iteration``.

        A ``damping`` below one shortens it: ε is multiplied by it, and η divided by its square.
        A ``local_step`` needs each sample's R in ``rates``.
        """
        now, probabilities = settings_at(self, iteration, damping), samples.probabilities
        weights, energies, stiffness = probabilities, local_energies, 1.0
        if self.clip:
            energies = clip_outliers(energies, probabilities, self.clip, now.step)
        if self.local_step is not None:
            if rates is None:
                raise ValueError("a local_step needs the rates R: let WeightedVMC call this")
            fit = local_fit(rates, energies, probabilities, self.muting, now.least_stiffness)
            weights, energies, stiffness = fit

        with blas_threads(1):
            matrix, vector = least_squares_form(psi, samples.spins, energies, weights)
            solve = ridge_solver(matrix, self.space)
            # (S̃ + η) δ = −ε g̃. The samples correct a guess of δ/ε, which in the paper is zero.
            previous = self.velocity if self.velocity.size else 0
            guess = now.momentum * previous - self.decay / stiffness * psi.parameters
            velocity = guess - solve(vector + matrix @ guess, now.shift)
            delta = now.step * velocity
            if now.boost:
                delta -= now.step * now.boost * solve(vector, now.shift + one_sample(matrix) / 2)
            length, typical = step_lengths(matrix @ delta, weights, probabilities)

        cut = self.max_length / length if self.max_length and length > self.max_length else 1.0
        self.velocity = cut * velocity
        return Update(cut * delta, cut * length, typical, now.step / stiffness, now.shift)

    def state(self) -> dict[str, Any]:
        """Everything that changes from step to step."""
        return {"velocity": self.velocity}

    def restore(self, state: dict[str, Any]) -> None:
        """Go back to a `state`."""
        self.velocity = state["velocity"]

    def __repr__(self) -> str:
        return f"ProjectionStep({', '.join(f'{name}={getattr(self, name)}' for name in SETTINGS)})"
