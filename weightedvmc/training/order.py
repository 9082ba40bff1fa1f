"""A start with the phases of classical order, which a random network is slow to learn.

Spins that point along the angles φ in the plane have ψ(σ) = exp(i φ·σ/2). On the triangular
lattice the best such state is the one of 120° (Huse and Elser, Phys. Rev. Lett. 60, 2531, 1988).
"""

from typing import Any

import numpy as np
import scipy

from ..ansatz.jastrow_rbm import rbm_of
from ..hamiltonians.base import Hamiltonian
from ..support.arrays import Array
from .starts import with_features

_N_SPINS, _N_TRIES, _LEAST_GAIN = 4000, 10, 0.1
_BIAS = 2.0  # cosh(b + iθ) is then within 2% of a multiple of exp(iθ)


def classical_angles(hamiltonian: Hamiltonian, rng: np.random.Generator) -> Array | None:
    """The φ of lowest energy, beyond the sign rotation. None if they gain little over that."""
    spins, rotation = hamiltonian.sector.random(_N_SPINS, rng), hamiltonian.traits.signs < 0
    moves, elements = [np.zeros(hamiltonian.n_sites)], [0j]
    for rows, new_spins, element in hamiltonian.off_diagonal(spins):
        kinds, kind = np.unique((new_spins - spins[rows]) // 2, axis=0, return_inverse=True)
        totals = np.zeros(len(kinds), dtype=complex)
        np.add.at(totals, kind.ravel(), element)
        moves += list(kinds)
        elements += list(totals)
    changes, sizes = np.array(moves), np.array(elements) / (np.abs(elements).max() or 1)

    def energy_and_gradient(angles: Array) -> tuple[float, Array]:
        terms = sizes * np.exp(1j * (changes @ (angles + np.pi * rotation)))
        return terms.real.sum(), -terms.imag @ changes

    starts = rng.uniform(0, 2 * np.pi, (_N_TRIES, hamiltonian.n_sites))
    tries = [scipy.optimize.minimize(energy_and_gradient, each, jac=True) for each in starts]
    best, plain = min(tries, key=lambda found: found.fun), energy_and_gradient(0 * starts[0])[0]
    return best.x if plain - best.fun > _LEAST_GAIN * abs(best.fun) else None


def ordered(hamiltonian: Hamiltonian, sums: list[Any], rng: np.random.Generator) -> list[Any]:
    """The random sum whose momentum suits that order, with the order put in, if there is any."""
    if (angles := classical_angles(hamiltonian, rng)) is None:
        return []

    def with_order(psi: Any) -> Any:
        rbm = rbm_of(psi)
        weights, biases = rbm.weights / 4, rbm.biases / 4
        weights[0], biases[0] = 0.5j * angles, _BIAS
        return with_features(psi, weights, biases)

    probes = hamiltonian.traits.probes
    return [max(map(with_order, sums), key=lambda psi: np.median(psi.log_density(probes)))]
