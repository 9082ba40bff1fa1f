"""Weights compose: a mixture of their distributions is a weight."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from ..lattices.lattice import Lattice
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import warn_of
from .base import ReadsBonds, WeightFunction, check_weight, on_lattice


class Distribution(ReadsBonds):
    """A weight that is defined by its ρ̃, in `probabilities`. Its μ follows from that."""

    def log_weight(self, spins: Array, xi: Array) -> Array:
        """log μ = log ρ̃/|ψ|². Since ρ̃ is normalised, give it every configuration of a sector."""
        n_sites, n_up = spins.shape[1], int(np.count_nonzero(spins[0] > 0))
        if len(spins) not in (2**n_sites, 2 ** (n_sites - 1), math.comb(n_sites, n_up)):
            message = f"the mu of {self} depends on a sum over the sector, which is here taken over"
            warn_of([f"{message} these rows alone: for the true one, pass H.sector.basis()"])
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
        try:
            pairs = [(share, weight) for share, weight in parts]
        except (TypeError, ValueError):
            raise TypeError("a mixture takes pairs: [(0.9, Born()), (0.1, FlatPool())]") from None
        self.parts = [
            (checks.number("a share", share, at_least=0), weight) for share, weight in pairs
        ]
        for _, weight in self.parts:
            check_weight(weight)
        total = sum(share for share, _ in self.parts)
        if abs(total - 1) > 1e-9:
            raise ValueError(f"the shares of a mixture must sum to 1, not {total:g}")

    def probabilities(self, basis: Array, xi: Array) -> Array:
        return np.sum(
            [share * part.probabilities(basis, xi) for share, part in self.components()], axis=0
        )

    def components(self) -> list[tuple[float, WeightFunction]]:
        super().components()
        return [
            (share * inner_share, inner)
            for share, weight in self.parts
            for inner_share, inner in weight.components()
            if share > 0
        ]

    def _on(self, lattice: Lattice) -> Self:
        bound = super()._on(lattice)
        bound.parts = [(share, on_lattice(part, lattice)) for share, part in self.parts]
        return bound

    def __repr__(self) -> str:
        return f"Mixture({self.parts})"
