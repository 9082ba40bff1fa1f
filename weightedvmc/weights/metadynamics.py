"""Well-tempered metadynamics: a bias that grows where the walkers are, and pushes them away."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..lattices.spins import neighbour_correlation
from ..support import checks
from ..support.arrays import Array, normalised
from .base import Sampling
from .checks import evaluate_cv
from .collective import ReadsBonds
from .mixture import Distribution


@dataclass(frozen=True)
class Metadynamics(Distribution, ReadsBonds):
    """μ = exp(−V), with one bias V that all walkers share, reset in every iteration.

    Parameters
    ----------
    cv
        The collective variable: "xi", "s", or your own function of the spins.
    height, delta_t
        The paper's w and ΔT. Each visit to a bin adds w exp(−V/ΔT) to its V.
    n_bins
        The number of bins. Two more catch the values below and above them.
    bounds
        The range that the bins span. By default it is the range of the previous iteration's
        samples, or of the whole sector in a full sum.
    """

    cv: str | Callable[[Array], Array] = "xi"
    height: float = 0.5
    delta_t: float = 10.0
    n_bins: int = 20
    bounds: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if not callable(self.cv):
            checks.choice("collective variable", self.cv, ("xi", "s"))
        checks.number("height", self.height, above=0)
        checks.number("delta_t", self.delta_t, above=0)
        checks.integer("n_bins", self.n_bins, maximum=10**6)
        if self.bounds is not None:
            if np.shape(self.bounds) != (2,):
                raise ValueError(f"bounds must be a pair (lower, upper), not {self.bounds!r}")
            lower = checks.number("the lower bound", self.bounds[0])
            checks.number("the upper bound", self.bounds[1], above=lower)

    def values(self, spins: Array, xi: Array) -> Array:
        """The collective variable of each configuration."""
        if callable(self.cv):
            return evaluate_cv(self.cv, spins, self._lattice)
        return xi if self.cv == "xi" else neighbour_correlation(spins, self._lattice)

    def fresh_bias(self, seen: Array) -> "Bias":
        """A bias of zero, whose bins span the values ``seen`` unless the bounds are fixed."""
        # Unequal margins keep the extreme values, and the evenly spaced s, off the bins' edges.
        margin = 1e-3 * max(np.ptp(seen), 1e-3)
        lower, upper = self.bounds or (seen.min() - margin, seen.max() + np.sqrt(2) * margin)
        width = float(upper - lower) / self.n_bins
        return Bias(self, float(lower), width, np.zeros(self.n_bins + 2))

    def probabilities(self, basis: Array, xi: Array) -> Array:
        """The long-run limit: a bin's probability is its Born probability to the 1/(1 + ΔT)."""
        bias = self.fresh_bias(self.values(basis, xi))
        bins = bias.bins(basis, xi)
        log_born = np.full(self.n_bins + 2, -np.inf)
        np.logaddexp.at(log_born, bins, -xi)
        potential = self.delta_t / (1 + self.delta_t) * log_born[bins]
        return normalised(-potential - xi)


@dataclass
class Bias:
    """The potential V of one iteration. Bin i covers (lower + (i − 1) width, lower + i width]."""

    weight: Metadynamics
    lower: float
    width: float
    potential: Array

    @property
    def centres(self) -> Array:
        """The middle of each bin. The first and last bins reach to infinity."""
        return self.lower + self.width * (np.arange(len(self.potential)) - 0.5)

    def bins(self, spins: Array, xi: Array) -> Array:
        """The bin of each configuration."""
        index = np.ceil((self.weight.values(spins, xi) - self.lower) / self.width)
        return np.clip(index, 0, len(self.potential) - 1).astype(int)

    def deposit(self, index: int) -> None:
        """Raise the bias in one bin, by an amount that falls as the bias grows."""
        height, delta_t = self.weight.height, self.weight.delta_t
        self.potential[index] += height * np.exp(-self.potential[index] / delta_t)


class GrowingBias(Sampling):
    """Each walk builds a fresh bias, over the range of values that the previous one saw."""

    def begin(self, walkers: Callable[[], tuple[Array, Array]]) -> None:
        seen = self.cv_range if self.cv_range.size else self.weight.values(*walkers())
        self.bias = self.weight.fresh_bias(seen)

    def end(self, spins: Array, xi: Array) -> None:
        seen = self.weight.values(spins, xi)
        self.cv_range = np.array([seen.min(), seen.max()])
