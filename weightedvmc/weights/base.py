"""A weight μ picks the distribution ρ̃ ∝ μ|ψ|² on which ψ should be accurate."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..lattices.lattice import Lattice, is_ring
from ..lattices.wide_spins import widen_methods
from ..support import checks
from ..support.arrays import Array, normalised
from .checks import one_real_number_each

State = tuple[Array, Array]  # the walkers' spins, and their ξ


class WeightFunction:
    """A positive function μ of the configuration. For your own, write `log_weight`."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        widen_methods(cls, "log_weight", "log_target", "probabilities")

    def log_weight(self, spins: Array, xi: Array) -> Array:
        """log μ, up to a constant, from the configurations and their ξ = −log |ψ|²."""
        raise NotImplementedError(f"{type(self).__name__} has no log_weight(spins, xi) of its own")

    def log_target(self, spins: Array, xi: Array) -> Array:
        """log μ|ψ|²: what a Metropolis walker compares."""
        return one_real_number_each(self.log_weight(spins, xi), self, xi) - xi

    def probabilities(self, basis: Array, xi: Array) -> Array:
        """The exact ρ̃, given every configuration of the sector and its ξ."""
        return normalised(self.log_target(basis, xi))

    def components(self) -> list[tuple[float, "WeightFunction"]]:
        """The unmixed weights inside this one, each with its share of the probability."""
        return [(1.0, self)]

    def _sampling(self) -> "Sampling":
        return Sampling(self)

    def _on(self, lattice: Lattice) -> Self:
        return self

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


@dataclass(frozen=True)
class Born(WeightFunction):
    """μ = 1, so that ρ̃ = |ψ|²: ordinary VMC."""

    def log_weight(self, spins: Array, xi: Array) -> Array:
        return np.zeros_like(xi)


class Sampling:
    """How an unmixed weight is sampled: by walkers under a fixed μ, unless it says otherwise."""

    draw: Callable[..., Array] | None = None  # gives independent samples, so that none need walk
    bias: Any = None  # what the latest walk built up
    cv_range: Array = np.empty(0)  # what the next walk has to know of it

    def __init__(self, weight: Any) -> None:
        self.weight, self.is_born = weight, type(weight) is Born

    def begin(self, state: Callable[[], State]) -> None:
        """Before a walk."""

    def decide(self, old: State, new: State, uniforms: Array, accepts: Callable[..., Any]) -> Array:
        """Which walkers move, by a rule that ``accepts`` a log ρ̃(σ′)/ρ̃(σ) or not."""
        return accepts(self.weight.log_target(*new) - self.weight.log_target(*old), uniforms)

    def end(self, samples: State) -> None:
        """After a walk."""


class ReadsBonds(WeightFunction):
    """A weight is made without a lattice, so a sampler tells it over which bonds to take s."""

    _lattice: Lattice | None = None  # a ring

    def _on(self, lattice: Lattice) -> Self:
        bound = copy.copy(self)
        vars(bound)["_lattice"] = lattice
        return bound


def on_lattice(weight: WeightFunction, lattice: Lattice) -> WeightFunction:
    return weight if is_ring(lattice) else weight._on(lattice)


def sampling_of(weight: WeightFunction, lattice: Lattice) -> Sampling:
    return on_lattice(weight, lattice)._sampling()


def check_weight(weight: WeightFunction) -> None:
    checks.instance("the weight", weight, WeightFunction, "Born() or MixedTempering(0.5)")
