"""Tempering: a lower power of |ψ|² reaches further into the tails."""

from dataclasses import dataclass

from ..support import checks
from ..support.arrays import Array
from .base import Born, WeightFunction
from .mixture import Mixture


@dataclass(frozen=True)
class Tempered(WeightFunction):
    """ρ̃ ∝ (|ψ|²)^β. It spreads out as ``beta`` falls, and is uniform at 0."""

    beta: float

    def __post_init__(self) -> None:
        checks.number("beta", self.beta, at_least=0, at_most=1)

    def log_weight(self, spins: Array, xi: Array) -> Array:
        return (1 - self.beta) * xi


def overlapping_beta(n_sites: int, least: float) -> float:
    """The lowest β that still overlaps |ψ|²: ξ shifts by N(1 − β), and scatters by √N."""
    return round(max(least, 1 - 2.6 / n_sites**0.5), 2)


class MixedTempering(Mixture):
    """Half |ψ|² and half (|ψ|²)^β, each normalised: the paper's MT distribution."""

    def __init__(self, beta: float = 0.5) -> None:
        super().__init__([(0.5, Born()), (0.5, Tempered(beta))])
        self.beta = beta

    def __repr__(self) -> str:
        return f"MixedTempering(beta={self.beta})"
