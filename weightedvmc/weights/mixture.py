"""Weights can be combined: a mixture of their distributions is a weight."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from ..lattices.lattice import Lattice
from ..support.arrays import Array
from ..support.doubts import warn_of
from .base import WeightFunction, check_weight
from .checks import checked_shares, warn_unless_whole_sector


class Distribution(WeightFunction):
    """A weight that is defined by its ρ̃, in `probabilities`. Its μ follows from that."""

    def log_weight(self, spins: Array, xi: Array) -> Array:
        """log μ = log ρ̃/|ψ|². Since ρ̃ is normalised, give it every configuration of a sector."""
        warn_unless_whole_sector(spins, self)
        with np.errstate(divide="ignore"):
            return np.log(self.probabilities(spins, xi)) + xi

    def components(self) -> list[tuple[float, WeightFunction]]:
        if getattr(self.log_weight, "__func__", None) is not _FROM_PROBABILITIES:
            message = f"{self} is not sampled by its log_weight, so yours has no effect"
            warn_of([f"{message}: derive your class from WeightFunction"])
        return super().components()


_FROM_PROBABILITIES = Distribution.log_weight


class Mixture(Distribution):
    """ρ̃ = Σ share × (the ρ̃ of each part), for ``parts`` = [(share, weight), ...].

    The shares sum to one. A part can itself be a mixture.
    """

    def __init__(self, parts: Sequence[tuple[float, WeightFunction]]) -> None:
        self.parts = checked_shares(parts)
        for _, weight in self.parts:
            check_weight(weight)

    def probabilities(self, basis: Array, xi: Array) -> Array:
        terms = [share * part.probabilities(basis, xi) for share, part in self.components()]
        return np.sum(terms, axis=0)

    def components(self) -> list[tuple[float, WeightFunction]]:
        super().components()  # for its warning
        return [
            (share * inner_share, inner)
            for share, weight in self.parts
            for inner_share, inner in weight.components()
            if share > 0
        ]

    def on_lattice(self, lattice: Lattice) -> Self:
        bound = copy.copy(self)
        bound.parts = [(share, part.on_lattice(lattice)) for share, part in self.parts]
        return bound

    def __repr__(self) -> str:
        return f"Mixture({self.parts})"
