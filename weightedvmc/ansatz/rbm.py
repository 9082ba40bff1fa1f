"""The paper's wave function: a restricted Boltzmann machine."""

import numpy as np

from ..lattices.spins import in_chunks, sign_angle, takes_spins
from ..support import twins
from ..support.arrays import Array
from .rbm_parameters import RBMParameters


def log_cosh(angles: Array) -> Array:
    """log cosh θ = θ + log(1 + e^(−2θ)) − log 2, with Re θ made positive so nothing overflows."""
    angles = np.where(angles.real < 0, -angles, angles)
    return angles + np.log1p(np.exp(-2 * angles)) - np.log(2)


@twins.known_to_kernels
class RBMAnsatz(RBMParameters):
    """The restricted Boltzmann machine, with its weights shared over a group of permutations g.

    ψ(σ) = Π_k Π_g cosh θ_kg, with θ_kg = b_k + Σ_i W_ki σ_g(i). By default the group is the
    translations of a ring, g(i) = i + j, which gives the paper's network.

    Parameters
    ----------
    weights, biases
        W and b, with shapes (alpha, n_sites) and (alpha,), real or complex. With ``biases=None``
        b stays zero, so that ψ(−σ) = ψ(σ).
    paired
        Keep the second half of the features equal to the complex conjugates of the first.
        ψ is then positive. Its parameters are real: the real parts of the first half,
        followed by their imaginary parts.
    fast
        Use the numba kernels where they apply. False runs the NumPy formulas alone.
    lattice, symmetry
        A `Lattice`, and the permutations that generate the group: by default its translations.
        ``symmetry=[]`` shares nothing, and ``lattice.symmetry`` adds the point group.
    visible_biases
        a, for a further factor exp(Σ_i a_i σᵢ). Sites that the group exchanges share one.
    signs
        ±1 for each site. ψ is multiplied by σᵢ wherever it is −1: a fixed sign rotation.
    """

    @takes_spins
    def angles(self, spins: Array) -> Array:
        """θ, with shape (n_samples, alpha, size of the group)."""
        return self.biases[:, None] + self.weights @ spins[:, self.symmetry.table.T]

    @takes_spins
    @twins.fast_twin(twins.log_amplitude)
    @in_chunks
    def log_amplitude(self, spins: Array) -> Array:
        """log ψ = Σ_kg log cosh θ_kg + Σ_i a_i σᵢ."""
        values = log_cosh(self.angles(spins)).sum(axis=(1, 2)) + spins @ self.visible_biases
        return (values.real if self.paired else values) + sign_angle(spins, self.signs)

    @takes_spins
    @twins.fast_twin(twins.log_density)
    def log_density(self, spins: Array) -> Array:
        """log |ψ(σ)|², which is minus the paper's ξ."""
        return super().log_density(spins)

    @takes_spins
    @twins.fast_twin(twins.log_derivatives)
    @in_chunks
    def log_derivatives(self, spins: Array) -> Array:
        """∂/∂W_ki = Σ_g σ_g(i) tanh θ_kg, row by row; ∂/∂b_k = Σ_g tanh θ_kg; and any ∂/∂a."""
        tanh = np.tanh(self.angles(spins))
        if self.paired:  # log ψ = 2 Re log ψ_half, differentiated by Re W and by Im W
            first_half = tanh[:, : self.alpha // 2]
            tanh = np.hstack([2 * first_half.real, -2 * first_half.imag])
        by_weight = (tanh @ spins[:, self.symmetry.table]).reshape(-1, self.alpha * self.n_sites)
        by_bias = tanh.sum(axis=2)[:, : self._n_biases]
        return np.hstack([by_weight, by_bias, self._orbit_sums(spins)])
