"""Weight functions μ. Each picks the distribution ρ̃ ∝ μ|ψ|² on which ψ should be accurate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from . import checks
from .spins import Array, neighbour_correlation


def normalised(log_values: Array) -> Array:
    """exp(log_values), scaled to sum to one without overflow."""
    values = np.exp(log_values - log_values.max())
    return values / values.sum()


class WeightFunction:
    """A positive function μ of the configuration. For your own, write `log_weight`."""

    def log_weight(self, spins: Array, xi: Array) -> Array:
        """log μ, up to a constant, from the configurations and their ξ = −log |ψ|²."""
        raise NotImplementedError(f"{type(self).__name__} has no log_weight(spins, xi) of its own")

    def log_target(self, spins: Array, xi: Array) -> Array:
        """log μ|ψ|²: what a Metropolis walker compares."""
        log_weight = np.asarray(self.log_weight(spins, xi))
        if log_weight.shape not in ((), xi.shape) or np.iscomplexobj(log_weight):
            raise ValueError(
                f"{self!r} must return one real log weight for each configuration, "
                f"not an array of {log_weight.dtype} with shape {log_weight.shape}"
            )
        if not np.isfinite(log_weight).all():
            raise non_finite_weight(self)
        return log_weight - xi

    def probabilities(self, basis: Array, xi: Array) -> Array:
        """The exact ρ̃, given every configuration of the sector and its ξ."""
        return normalised(self.log_target(basis, xi))

    def components(self) -> list[tuple[float, "WeightFunction"]]:
        """The unmixed weights inside this one, each with its share of the probability."""
        return [(1.0, self)]

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


def non_finite_weight(weight: WeightFunction) -> ValueError:
    """The error for a weight that returned NaN or infinity."""
    return ValueError(
        f"the weight function {weight!r} returned NaN or infinity: "
        "its log weight must be finite for every configuration"
    )


def check_weight(weight: WeightFunction) -> None:
    """Refuse anything but a weight function."""
    checks.instance("the weight", weight, WeightFunction, "Born() or MixedTempering(0.5)")


@dataclass(frozen=True)
class Born(WeightFunction):
    """μ = 1, so that ρ̃ = |ψ|²: ordinary VMC."""

    def log_weight(self, spins: Array, xi: Array) -> Array:
        return np.zeros_like(xi)


@dataclass(frozen=True)
class Tempered(WeightFunction):
    """ρ̃ ∝ (|ψ|²)^β. It spreads out as ``beta`` falls, and is uniform at 0."""

    beta: float

    def __post_init__(self) -> None:
        checks.number("beta", self.beta, at_least=0, at_most=1)

    def log_weight(self, spins: Array, xi: Array) -> Array:
        return (1 - self.beta) * xi


@dataclass(frozen=True)
class CVWeight(WeightFunction):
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
            total = total + self.of_s(neighbour_correlation(spins))
        return total


class Mixture(WeightFunction):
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
        return [
            (share * inner_share, inner)
            for share, weight in self.parts
            for inner_share, inner in weight.components()
            if share > 0
        ]

    def __repr__(self) -> str:
        return f"Mixture({self.parts})"


class MixedTempering(Mixture):
    """Half |ψ|² and half (|ψ|²)^β, each normalised: the paper's MT distribution."""

    def __init__(self, beta: float = 0.5) -> None:
        super().__init__([(0.5, Born()), (0.5, Tempered(beta))])
        self.beta = beta

    def __repr__(self) -> str:
        return f"MixedTempering(beta={self.beta})"
