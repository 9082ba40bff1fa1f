"""A weight μ picks the distribution ρ̃ ∝ μ|ψ|² on which ψ should be accurate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..lattices.lattice import Lattice
from ..lattices.wide_spins import widen_methods
from ..support import checks
from ..support.arrays import Array, normalised
from .checks import one_number_each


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
        return one_number_each(self.log_weight(spins, xi), len(xi), "weight function", self) - xi

    def probabilities(self, basis: Array, xi: Array) -> Array:
        """The exact ρ̃, given every configuration of the sector and its ξ."""
        return normalised(self.log_target(basis, xi))

    def components(self) -> list[tuple[float, "WeightFunction"]]:
        """The unmixed weights inside this one, each with its share of the probability."""
        return [(1.0, self)]

    def on_lattice(self, lattice: Lattice) -> Self:
        """The same weight, with any s taken over the bonds of this lattice."""
        return self

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


@dataclass(frozen=True)
class Born(WeightFunction):
    """μ = 1, so that ρ̃ = |ψ|²: ordinary VMC."""

    def log_weight(self, spins: Array, xi: Array) -> Array:
        return np.zeros_like(xi)


class Sampling:
    """An unmixed weight while walkers move under it. Only metadynamics changes as they do."""

    def __init__(self, weight: Any) -> None:
        self.weight = weight
        self.bias: Any = None  # the bias of the latest walk
        self.cv_range = np.empty(0)  # the range of values that it visited

    def begin(self, walkers: Callable[[], tuple[Array, Array]]) -> None:
        """Called before a walk. ``walkers`` gives their spins and ξ."""

    def end(self, spins: Array, xi: Array) -> None:
        """Called after a walk, with its records."""


def check_weight(weight: WeightFunction) -> None:
    checks.instance("the weight", weight, WeightFunction, "Born() or MixedTempering(0.5)")
