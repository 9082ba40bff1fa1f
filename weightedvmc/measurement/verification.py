"""A check of a user's ansatz against finite differences and against itself."""

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian, as_measured, traits_of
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
    rng, size = checks.generator(seed), np.size(psi.parameters)
    if np.ndim(psi.parameters) != 1 or np.asarray(psi.parameters).dtype.kind not in "fc":
        raise ValueError("parameters must be a flat array of floats or of complex numbers")
    directions = (1, 1j) if np.iscomplexobj(psi.parameters) else (1,)
    moved = psi.with_parameters(
        psi.parameters + 0.05 * np.dot(directions, rng.normal(size=(len(directions), size)))
    )
    spins = hamiltonian.sector.random(_N_SAMPLES, rng)
    log_psi = _shaped("log_amplitude", moved.log_amplitude(spins), (_N_SAMPLES,))
    if np.array_equal(log_psi, psi.log_amplitude(spins)):
        raise ValueError("log_amplitude ignores new parameters: read self.parameters on every call")

    derivatives = _shaped("log_derivatives", moved.log_derivatives(spins), (_N_SAMPLES, size))
    worst = {"log_derivatives": 0.0, "flip_log_ratio": 0.0}
    for index in np.sort(rng.permutation(size)[:_MOST_PARAMETERS]):
        for direction in directions:
            step = _STEP * direction * (np.arange(size) == index)
            above, below = (
                moved.with_parameters(moved.parameters + sign * step).log_amplitude(spins)
                for sign in (1, -1)
            )
            where = f"for parameter {index}" + (
                ", along its imaginary part: is log psi holomorphic in it?"
                if direction == 1j
                else ""
            )
            error = _compared(
                "log_derivatives",
                derivatives[:, index],
                _wrapped(above - below) / (2 * _STEP * direction),
                where,
            )
            worst["log_derivatives"] = max(worst["log_derivatives"], error)

    for sites in _flips(hamiltonian, spins, rng):
        expected = Ansatz.flip_log_ratio(moved, spins, sites)
        found = _shaped("flip_log_ratio", moved.flip_log_ratio(spins.copy(), sites), (_N_SAMPLES,))
        error = _compared(
            "flip_log_ratio",
            expected + _wrapped(found - expected),
            expected,
            f"for flips of {sites.shape[1]} sites",
        )
        worst["flip_log_ratio"] = max(worst["flip_log_ratio"], error)
    return worst | {
        "log_density": _compared("log_density", moved.log_density(spins), 2 * log_psi.real, "")
    }


def _flips(hamiltonian: Hamiltonian, spins: Array, rng: np.random.Generator) -> list[Array]:
    """Random sites, as many at a time as the walk or a term of H flips."""
    order = np.argsort(rng.random(spins.shape), axis=1)
    counts = {2, *(len(sites) for sites, _ in traits_of(hamiltonian).flips)}
    if hamiltonian.sector.magnetization is None:
        return [
            order[:, :count] for count in sorted(counts | {1 + bool(hamiltonian.sector.parity)})
        ]
    # In a sector, as many spins turn up as down.
    ups_first = np.take_along_axis(
        order, np.argsort(-np.take_along_axis(spins, order, axis=1), kind="stable"), axis=1
    )
    return [np.roll(ups_first, count // 2, axis=1)[:, :count] for count in sorted(counts)]


def _wrapped(logs: Array) -> Array:
    """A log is only fixed up to 2πi."""
    return logs.real + 1j * np.angle(np.exp(1j * logs.imag)) if np.iscomplexobj(logs) else logs


def _shaped(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    if np.shape(values) != shape:
        raise ValueError(f"{name} must return the shape {shape}, not {np.shape(values)}")
    return np.asarray(values)


def _compared(name: str, found: Array, expected: Array, where: str) -> float:
    errors = np.abs(found - expected) / max(np.abs(expected).max(), 1)
    if not errors.max() <= _TOLERANCE:
        row = errors.argmax()
        message = f"{name} gives {found[row]:.6g} where log_amplitude implies {expected[row]:.6g}"
        raise ValueError(f"{message} {where}".strip())
    return float(errors.max())
