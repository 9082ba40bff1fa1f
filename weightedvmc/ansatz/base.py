"""A wave function: log ψ and its derivatives, from a vector of parameters."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from ..lattices.lattice import Lattice
from ..lattices.space import OnASpace, zero_outside
from ..lattices.spins import sign_angle, takes_spins
from ..lattices.symmetry import Symmetry
from ..support.arrays import Array
from ..support.twins import has_twin

Sharing = tuple[Lattice, Symmetry, Array]  # a lattice, a group, and the sign basis in which it acts


class Kernels(NamedTuple):
    """Functions that update a wave function along one Markov chain. numba compiles them.

    Each takes the ``table``, the walker's own ``memory`` array of the same dtype, and its spins.
    """

    table: Array  # a matrix, with everything that they need from the parameters
    memory: int  # how many numbers a walker keeps
    start: Callable[..., complex]  # fills the memory, and returns log ψ
    log_ratio: Callable[..., complex]  # also takes the sites to flip, and returns log ψ(σ′)/ψ(σ)
    move: Callable[..., None]  # also takes the sites that are about to flip, and updates the memory


class Ansatz(OnASpace, ABC):
    """A family of wave functions.

    For your own, set ``n_sites`` and a flat array ``parameters``, and write `log_amplitude`
    and `log_derivatives`. With complex parameters, log ψ must be holomorphic in them.
    `verify_ansatz` tests those. `flip_log_ratio` and `kernels` are optional, and make it faster.
    Once trained, it remembers the sector and the sign basis of its Hamiltonian.
    """

    n_sites: int
    parameters: Array
    fast = True  # False turns the kernels off
    sharing: Sharing | None = None  # over which its parameters are shared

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

    def kernels(self) -> Kernels | None:
        """Its compiled ratios, if it has any. The walks and the local energy then use them."""
        return None

    def __mul__(self, other: "Ansatz") -> "Ansatz":
        """The product of two wave functions, with the parameters of both."""
        return Product(self, other) if isinstance(other, Ansatz) else NotImplemented

    def with_parameters(self, parameters: Array) -> Self:
        """The member of the family with these parameters. This one is left unchanged."""
        other = copy.copy(self)
        other.parameters = np.array(parameters)
        return other


@has_twin
def any_log(psi: Ansatz, spins: Array) -> Array:
    """log ψ up to a multiple of 2πi, which is all that a ratio needs and is faster to find."""
    return psi.log_amplitude(spins)


def physical_log(psi: Ansatz, spins: Array) -> Array:
    """log ψ of a network that has a space, in the physical basis."""
    space, logs = psi.space, np.full(len(spins), -np.inf + 0j)
    if len(rows := spins[inside := space.sector.holds(spins)]):
        logs[inside] = any_log(psi, rows) + sign_angle(rows, space.signs)
    return logs


class Product(Ansatz):
    """ψ = Π factors. Their logs add up, and their parameters are concatenated.

    If some parameters are real, each complex one is split into its real and imaginary parts. The
    product takes the space of the first factor that has one.
    """

    def __init__(self, *factors: Ansatz) -> None:
        if len(sizes := {factor.n_sites for factor in factors}) > 1:
            raise ValueError(f"the factors have {sorted(sizes)} sites: build all for one lattice")
        parts = [np.array(factor.parameters) * 1.0 for factor in factors]
        is_real = any(part.size and np.isrealobj(part) for part in parts)
        self._shares, start = [], 0
        for index, (factor, part) in enumerate(zip(factors, parts, strict=True)):
            if is_split := is_real and np.iscomplexobj(part):
                parts[index] = part.astype(complex).view(float)
            self._shares.append(
                (factor, slice(start, start := start + parts[index].size), is_split)
            )
        self.n_sites, self.parameters = sizes.pop(), np.concatenate(parts)
        self.space = next(filter(None, (each.space for each in factors)), None)

    @property
    def factors(self) -> list[Any]:
        """Each factor, with its part of the parameters."""
        found = []
        for family, share, is_split in self._shares:
            part = self.parameters[share].view(complex) if is_split else self.parameters[share]
            found.append(family.with_parameters(part))
            vars(found[-1]).update(space=self.space, fast=self.fast and family.fast)
        return found

    @zero_outside
    def log_amplitude(self, spins: Array) -> Array:
        return np.sum([factor.log_amplitude(spins) for factor in self.factors], axis=0)

    @zero_outside
    def log_density(self, spins: Array) -> Array:
        return np.sum([factor.log_density(spins) for factor in self.factors], axis=0)

    @takes_spins
    @has_twin
    def log_derivatives(self, spins: Array) -> Array:
        blocks = [factor.log_derivatives(spins) for factor in self.factors]
        for index, (*_, is_split) in enumerate(self._shares):
            blocks[index] = np.kron(blocks[index], [1, 1j]) if is_split else blocks[index]
        return np.hstack(blocks)

    def __repr__(self) -> str:
        return " * ".join(map(repr, self.factors))
