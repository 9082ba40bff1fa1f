"""A weight that is any function of the collective variables ξ and s."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..lattices.lattice import Lattice
from ..lattices.spins import neighbour_correlation
from ..support.arrays import Array
from .base import WeightFunction


class ReadsBonds(WeightFunction):
    """A weight is made without a lattice, so a sampler tells it over which bonds to take s."""

    _lattice: Lattice | None = None  # a ring

    def on_lattice(self, lattice: Lattice) -> Self:
        if lattice.is_ring:
            return self
        bound = copy.copy(self)
        vars(bound)["_lattice"] = lattice  # a frozen dataclass refuses an assignment
        return bound


@dataclass(frozen=True, kw_only=True)
class CVWeight(ReadsBonds):
    """log μ = of_xi(ξ) + of_s(s), from your own NumPy functions. It runs on the fast path.

    ``CVWeight(of_s=lambda s: 10 * s)`` pushes the walkers towards parallel spins. The kernel
    interpolates ``of_xi`` linearly, on a grid with a spacing of about 0.002 near the walkers.
    """

    of_xi: Callable[[Array], Array] | None = None
    of_s: Callable[[Array], Array] | None = None

    def __post_init__(self) -> None:
        if not all(term is None or callable(term) for term in (self.of_xi, self.of_s)):
            raise TypeError(
                "of_xi and of_s must be functions of an array, such as lambda s: 10 * s"
            )

    def log_weight(self, spins: Array, xi: Array) -> Array:
        total = np.zeros_like(xi)
        if self.of_xi is not None:
            total = total + self.of_xi(xi)
        if self.of_s is not None:
            total = total + self.of_s(neighbour_correlation(spins, self._lattice))
        return total
