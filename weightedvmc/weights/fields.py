"""A weight that pushes single spins up or down."""

from dataclasses import dataclass

from ..support.arrays import Array
from .base import WeightFunction


@dataclass(frozen=True, eq=False)
class SiteFields(WeightFunction):
    """log μ = Σ_i fields[i] σᵢ. A huge field pins its spin."""

    fields: Array

    def log_weight(self, spins: Array, xi: Array) -> Array:
        return spins @ self.fields
