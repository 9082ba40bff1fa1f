"""A weight that is any function of the collective variables ξ and s."""

import copy
import functools  # SWEEP: nothing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from ..lattices.lattice import Lattice, is_ring
from ..lattices.spins import neighbour_correlation
from ..support.arrays import Array
from ..support.doubts import Doubt, warn_of  # SWEEP: nothing
from .base import WeightFunction


class ReadsBonds(WeightFunction):
    """A weight is made without a lattice, so a sampler tells it over which bonds to take s."""

    _lattice: Lattice | None = None  # a ring

    def on_lattice(self, lattice: Lattice) -> Self:
        if is_ring(lattice):
            return self
        bound = copy.copy(self)
        vars(bound)["_lattice"] = lattice  # a frozen dataclass refuses an assignment
        return bound


# SWEEP: down to the class, `kw_only=True` replaces all this
Kind = TypeVar("Kind", bound=type)


def _asks_for_keywords(kind: Kind) -> Kind:
    """A lone function without its keyword weights ξ, though it is often meant for s."""
    set_up = kind.__init__  # type: ignore[misc]

    @functools.wraps(set_up)
    def checked(self: Any, *functions: Any, **named: Any) -> None:
        set_up(self, *functions, **named)
        if len(functions) == 1 and self.of_xi is not None and not named:
            message = (
                "CVWeight(f) takes f as a function of xi = -log |psi|^2, not of s: name it, as "
                "CVWeight(of_xi=f) or CVWeight(of_s=f)"
            )
            vars(self)["_doubts"] = (Doubt(message, "weight"),)
            warn_of([message])

    kind.__init__ = checked  # type: ignore[misc]
    return kind


@_asks_for_keywords
@dataclass(frozen=True)
class CVWeight(ReadsBonds):
    """log μ = of_xi(ξ) + of_s(s), from your own NumPy functions. It runs on the fast path.

    ``CVWeight(of_s=lambda s: 10 * s)`` pushes the walkers towards parallel spins.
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
