"""A check of a user's ansatz against finite differences and against itself."""

import itertools

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.spaces import as_measured
from ..support import checks
from ..support.arrays import Array

_N_SAMPLES, _MOST_PARAMETERS, _STEP, _TOLERANCE = 16, 400, 1e-5, 1e-5


def verify_ansatz(hamiltonian: Hamiltonian, psi: Ansatz, seed: checks.Seed = 0) -> dict[str, float]:
    """Test ``log_derivatives``, ``flip_log_ratio`` and ``log_density`` against ``log_amplitude``.

    It uses configurations of the Hamiltonian's sector, and parameters moved a little from ψ's,
    since zeros hide mistakes. It returns the largest relative error of each method, or raises a
    `ValueError` that says which is wrong, and where.
    """
    hamiltonian = as_measured(hamiltonian, psi)
    sector, rng, size = hamiltonian.sector, checks.generator(seed), np.size(psi.parameters)
    if np.ndim(psi.parameters) != 1 or np.asarray(psi.parameters).dtype.kind not in "fc":
        raise ValueError("parameters must be a flat array of floats or of complex numbers")
    directions = (1, 1j) if np.iscomplexobj(psi.parameters) else (1,)
    nudge = 0.05 * np.dot(directions, rng.normal(size=(len(directions), size)))
    moved, spins = psi.with_parameters(psi.parameters + nudge), sector.random(_N_SAMPLES, rng)
    log_psi = _shaped("log_amplitude", moved.log_amplitude(spins))
    if np.array_equal(log_psi, psi.log_amplitude(spins)):
        raise ValueError("log_amplitude ignores new parameters: read self.parameters on every call")
    worst = dict.fromkeys(["log_derivatives", "flip_log_ratio", "log_density"], 0.0)

    def compare(name: str, found: Array, expected: Array, where: str = "") -> None:
        errors = np.abs(found - expected) / max(np.abs(expected).max(), 1)
        if not errors[row := errors.argmax()] <= _TOLERANCE:
            implied = f"log_amplitude implies {expected[row]:.6g}"
            raise ValueError(f"{name} gives {found[row]:.6g} where {implied}{where}")
        worst[name] = max(worst[name], float(errors[row]))

    derivatives = _shaped("log_derivatives", moved.log_derivatives(spins), size)
    indices = np.sort(rng.permutation(size)[:_MOST_PARAMETERS])
    for index, direction in itertools.product(indices, directions):
        step = _STEP * direction * (np.arange(size) == index)
        above, below = (moved.with_parameters(moved.parameters + x) for x in (step, -step))
        change = _wrapped(above.log_amplitude(spins) - below.log_amplitude(spins))
        hint = "" if direction == 1 else ", along its imaginary part: is log psi holomorphic in it?"
        slope = change / (2 * _STEP * direction)
        compare("log_derivatives", derivatives[:, index], slope, f" for parameter {index}{hint}")

    # Flip as many sites as the walk or a term of H does. In a sector, as many turn up as down.
    is_free = sector.magnetization is None
    order = np.argsort(rng.random(spins.shape) - (0 if is_free else spins), axis=1)
    counts = {len(sites) for sites, _ in hamiltonian.traits.flips}
    for count in sorted(counts | ({1, 2} if is_free and not sector.parity else {2})):
        sites = np.roll(order, count // 2, axis=1)[:, :count]
        expected = Ansatz.flip_log_ratio(moved, spins, sites)
        miss = _shaped("flip_log_ratio", moved.flip_log_ratio(spins.copy(), sites)) - expected
        where = f" for flips of {count} sites"
        compare("flip_log_ratio", expected + _wrapped(miss), expected, where)
    compare("log_density", moved.log_density(spins), 2 * log_psi.real)
    return worst


def _wrapped(logs: Array) -> Array:
    """A log is only fixed up to 2πi."""
    return logs.real + 1j * np.angle(np.exp(1j * logs.imag)) if np.iscomplexobj(logs) else logs


def _shaped(name: str, values: Array, *more: int) -> Array:
    if np.shape(values) != (shape := (_N_SAMPLES, *more)):
        raise ValueError(f"{name} must return the shape {shape}, not {np.shape(values)}")
    return np.asarray(values)
