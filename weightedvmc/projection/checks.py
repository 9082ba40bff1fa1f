"""Checks on the settings of a step, on the memory that it needs, and on the derivatives."""

from typing import Any, NamedTuple

import numpy as np

from ..ansatz.base import Ansatz
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import warn_of
from ..support.schedules import value_at
from .linear_algebra import LARGE


class Settings(NamedTuple):
    """The scheduled settings of a `ProjectionStep`, in one iteration."""

    step: float  # ε, or ω with a local step
    least_stiffness: float  # ω/ε, which keeps every local step below ε
    shift: float
    momentum: float
    boost: float


def settings_at(projection: Any, iteration: int, damping: float) -> Settings:
    """Read the schedules, and check every setting."""

    def read(name: str, symbol: str = "", **limits: float) -> float:
        setting = value_at(getattr(projection, name), iteration)
        return checks.number(name + symbol, setting, at_least=0, **limits)

    checks.number("decay", projection.decay, at_least=0)
    for name in ("clip", "max_length", "muting"):
        if getattr(projection, name) is not None:
            checks.number(name, getattr(projection, name), above=0)
    is_local = projection.local_step is not None
    is_unlimited = is_local and projection.step_size is None
    epsilon = np.inf if is_unlimited else read("step_size", " (epsilon)")
    omega = read("local_step", " (omega)") if is_local else epsilon
    step, least = (omega * damping, omega / epsilon) if epsilon else (0.0, 0.0)
    shift = read("shift", " (eta)") / damping**2
    return Settings(step, least, shift, read("momentum", below=1), read("boost"))


def check_step_memory(n_samples: int, psi: Ansatz) -> None:
    """Refuse a step whose log-derivatives and Gram matrices would not fit in memory."""
    size = psi.parameters.size
    entries, side = n_samples * size, min(n_samples, size)
    single_copy = entries // 2 + side**2 if side >= LARGE else 0
    checks.memory(
        f"a step with {n_samples:,} samples and {size:,} parameters",
        psi.parameters.itemsize * (entries + max(3 * side**2, single_copy)),
        "use fewer samples or parameters, or by_orbits=True in a full sum",
    )


def checked_derivatives(psi: Ansatz, spins: Array, local_energies: Array) -> Array:
    """O for these spins, as a writable array. It is complex if the parameters are."""
    shape = len(spins), psi.parameters.size
    check_step_memory(len(spins), psi)
    derivatives = psi.log_derivatives(spins)
    if derivatives.shape != shape:
        raise ValueError(f"log_derivatives must return the shape {shape}, not {derivatives.shape}")
    is_real = np.isrealobj(derivatives) and np.isrealobj(psi.parameters)
    if is_real and np.ptp(local_energies.real) < 1e-9 * np.ptp(local_energies.imag):
        message = f"only the phase of {psi} has to change, but it cannot, so the step is zero"
        warn_of([f'{message}: use kind="complex"'], stacklevel=4)
    dtype = np.result_type(derivatives, psi.parameters, float)
    return np.require(derivatives, dtype, ["C", "W"])
