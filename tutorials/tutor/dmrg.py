"""A plain two-site DMRG for the open Heisenberg chain, for homework 5. It uses no symmetry."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from .stand_ins import Array


def _operator() -> Array:
    """H as a product of these, with the axes (left bond, right bond, spin out, spin in)."""
    raising, z = np.array([[0.0, 1], [0, 0]]), np.diag([1.0, -1])
    site = np.zeros((5, 5, 2, 2))
    site[0, 0] = site[4, 4] = np.eye(2)
    site[0, 1:4] = 2 * raising, 2 * raising.T, z  # a bond begins
    site[1:4, 4] = raising.T, raising, z  # and ends on the next site
    return site


def _grown(block: Array, tensor: Array, site: Array) -> Array:
    """The part of ⟨ψ|H|ψ⟩ in a block, with one more site. Its axes are (bra, bond of H, ket)."""
    with_ket = np.tensordot(np.tensordot(block, tensor, (2, 0)), site, ((1, 2), (0, 3)))
    return np.tensordot(tensor, with_ket, ((0, 1), (0, 3))).swapaxes(1, 2)


def _lowest(
    left: Array, near: Array, far: Array, right: Array, guess: Array
) -> tuple[float, Array]:
    """The best tensor for two sites, with all others held fixed."""

    def apply(vector: Array) -> Array:
        result = np.tensordot(left, vector.reshape(guess.shape), (2, 0))
        result = np.tensordot(result, near, ((1, 2), (0, 3)))
        result = np.tensordot(result, far, ((3, 1), (0, 3)))
        return np.tensordot(result, right, ((3, 1), (1, 2))).ravel()

    operator = LinearOperator((guess.size, guess.size), apply, dtype=float)
    values, vectors = eigsh(operator, 1, which="SA", v0=guess.ravel(), ncv=8, tol=1e-6)
    return values[0], vectors.reshape(2 * len(guess), -1)


def ground_energy(n_sites: int, bond_dimension: int, n_sweeps: int = 7) -> float:
    """The energy of the best matrix product state that the sweeps find, in Pauli units."""
    site, ends = _operator(), np.eye(5)[[0, 4], None, :, None]
    tensors = [np.eye(2)[i % 2].reshape(1, 2, 1) for i in range(n_sites)]  # the Néel state
    ahead = [ends[1]]
    for tensor in tensors[:0:-1]:
        ahead.append(_grown(ahead[-1], tensor.T, site.swapaxes(0, 1)))
    for _ in range(n_sweeps):
        behind = [ends[0]]
        for i in range(n_sites - 1):
            guess = np.tensordot(tensors[i], tensors[i + 1], 1)
            best = _lowest(behind[i], site, site, ahead[n_sites - 2 - i], guess)[1]
            left, values, right = np.linalg.svd(best, full_matrices=False)
            kept = values[:bond_dimension] / np.linalg.norm(values[:bond_dimension])
            tensors[i] = left[:, : len(kept)].reshape(-1, 2, len(kept))
            tensors[i + 1] = (kept[:, None] * right[: len(kept)]).reshape(len(kept), 2, -1)
            behind.append(_grown(behind[i], tensors[i], site))
        energy = np.sum(_grown(behind[-1], tensors[-1], site) * ends[1])
        # Turn the chain round, so that the next sweep runs the other way.
        tensors, ahead = [tensor.T for tensor in tensors[::-1]], behind
        site, ends = site.swapaxes(0, 1), ends[::-1]
    return float(energy)
