"""The paper's wave function: a restricted Boltzmann machine."""

import numpy as np

from ..lattices.symmetry import Symmetry
from ..support.arrays import Array
from .base import Ansatz


def log_cosh(angles: Array) -> Array:
    """log cosh θ = θ + log(1 + e^(−2θ)) − log 2, with Re θ made positive so nothing overflows."""
    angles = np.where(angles.real < 0, -angles, angles)
    return angles + np.log1p(np.exp(-2 * angles)) - np.log(2)


class RBM(Ansatz):
    """ψ(σ) = Π_k Π_g cosh θ_kg, where g runs over a group of permutations of the sites.

    The translations of a ring, g(i) = i + j, give the paper's network. `RBMAnsatz` adds conjugate
    pairs, visible biases and signs to these formulas, and has the kernels.
    """

    def __init__(self, weights: Array, biases: Array, symmetry: Symmetry) -> None:
        self.alpha, self.n_sites = weights.shape
        self.parameters, self.symmetry = np.append(weights, biases), symmetry

    @property
    def weights(self) -> Array:
        """W, with a row for each of the alpha features."""
        return self.parameters[: self.alpha * self.n_sites].reshape(self.alpha, self.n_sites)

    @property
    def biases(self) -> Array:
        """b, with an entry for each feature."""
        return self.parameters[self.alpha * self.n_sites :]

    def angles(self, spins: Array) -> Array:
        """θ_kg = b_k + Σ_i W_ki σ_g(i), with shape (n_samples, alpha, size of the group)."""
        return self.biases[:, None] + self.weights @ spins[:, self.symmetry.table.T]

    def log_amplitude(self, spins: Array) -> Array:
        """log ψ = Σ_kg log cosh θ_kg."""
        return log_cosh(self.angles(spins)).sum(axis=(1, 2))

    def log_derivatives(self, spins: Array) -> Array:
        """∂/∂W_ki = Σ_g σ_g(i) tanh θ_kg, row by row, and then ∂/∂b_k = Σ_g tanh θ_kg."""
        tanh = np.tanh(self.angles(spins))
        by_weight = tanh @ spins[:, self.symmetry.table]  # (n_samples, alpha, n_sites)
        return np.hstack([by_weight.reshape(-1, self.weights.size), tanh.sum(axis=2)])
