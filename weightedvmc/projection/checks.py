"""Refusing a step that is too large, or derivatives that cannot make it."""

import numpy as np

from ..ansatz.base import Ansatz
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import warn_of
from .linear_algebra import solve_storage


def check_step_memory(n_samples: int, psi: Ansatz) -> None:
    """Refuse a step whose log-derivatives and Gram matrices would not fit in memory."""
    size = psi.parameters.size
    checks.memory(
        f"a step with {n_samples:,} samples and {size:,} parameters",
        psi.parameters.itemsize * solve_storage(n_samples, size),
        "use fewer samples or parameters, or by_orbits=True in a full sum",
    )


def checked_derivatives(psi: Ansatz, spins: Array, local_energies: Array) -> Array:
    """O for these spins, as a writable array of a type that can hold the energies too."""
    shape = len(spins), psi.parameters.size
    check_step_memory(len(spins), psi)
    derivatives = psi.log_derivatives(spins)
    if derivatives.shape != shape:
        raise ValueError(f"log_derivatives must return the shape {shape}, not {derivatives.shape}")
    is_real = np.isrealobj(derivatives) and np.isrealobj(psi.parameters)
    if is_real and np.ptp(local_energies.real) < 1e-9 * np.ptp(local_energies.imag):
        message = f"only the phase of {psi} is asked to change, and it cannot, so the step is zero"
        warn_of([f'{message}: use kind="complex"'], stacklevel=4)
    dtype = np.result_type(derivatives, local_energies, psi.parameters, float)
    return np.require(derivatives, dtype, ["C", "W"])
