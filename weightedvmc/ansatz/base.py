"""A wave function: log ψ and its derivatives, from a vector of parameters."""

import copy
from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from ..support.arrays import Array


class Ansatz(ABC):
    """A family of wave functions.

    For your own, set ``n_sites`` and a flat array ``parameters``, and write `log_amplitude`
    and `log_derivatives`. With complex parameters, log ψ must be holomorphic in them.
    `flip_log_ratio` is optional and makes it faster, and `verify_ansatz` tests all three.
    """

    n_sites: int
    parameters: Array

    @abstractmethod
    def log_amplitude(self, spins: Array) -> Array:
        """log ψ(σ), with shape (n_samples,)."""

    @abstractmethod
    def log_derivatives(self, spins: Array) -> Array:
        """O = ∂ log ψ / ∂ parameters, as a new array of shape (n_samples, n_parameters)."""

    def log_density(self, spins: Array) -> Array:
        """log |ψ(σ)|², which is minus the paper's ξ."""
        return 2 * self.log_amplitude(spins).real

    def ratio(self, new_spins: Array, spins: Array) -> Array:
        """ψ(σ′)/ψ(σ), row by row."""
        return np.exp(self.log_amplitude(new_spins) - self.log_amplitude(spins))

    def flip_log_ratio(self, spins: Array, sites: Array) -> Array:
        """log ψ(σ′)/ψ(σ), where σ′ is row n of ``spins`` with the sites in ``sites[n]`` flipped."""
        new_spins = np.array(spins)
        new_spins[np.arange(len(spins))[:, None], sites] *= -1
        return self.log_amplitude(new_spins) - self.log_amplitude(spins)

    def __mul__(self, other: "Ansatz") -> "Ansatz":
        """The product of two wave functions, with the parameters of both."""
        from .product import Product

        return Product(self, other) if isinstance(other, Ansatz) else NotImplemented

    def with_parameters(self, parameters: Array) -> Self:
        """The member of the family with these parameters. This one is left unchanged."""
        other = copy.copy(self)
        other.parameters = np.array(parameters)
        return other
