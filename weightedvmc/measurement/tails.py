"""How wrong the local energy is, far from where |ψ|² is large."""

from dataclasses import dataclass

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian, as_measured
from ..lattices.spins import neighbour_correlation
from ..support import checks
from ..support.arrays import Array
from ..weights.pools import FlatPool
from .observables import Curve


@dataclass(frozen=True, repr=False)
class Tails:
    """For each draw from the flat pool: ``s``, ``xi`` and the ``error`` |E_loc − E₀|/N."""

    s: Array
    xi: Array
    error: Array

    def binned(self, cv: str = "s", n_bins: int = 25) -> Curve:
        """The mean error in bins of "s" or "xi", with error bars. Empty bins are left out."""
        values = getattr(self, checks.choice("collective variable", cv, ("s", "xi")))
        edges = np.histogram_bin_edges(values, checks.integer("n_bins", n_bins))
        bins = np.digitize(values, edges[1:-1])
        members = [bins == index for index in np.unique(bins)]
        means, errors = np.array([self._mean_over(chosen) for chosen in members]).T
        return Curve(np.array([values[chosen].mean() for chosen in members]), means, errors)

    def mean_error(self, lower: float = 0.0, upper: float = 0.75) -> tuple[float, float]:
        """The mean error over lower < s ≤ upper, and its standard error."""
        chosen = (self.s > lower + 1e-12) & (self.s <= upper + 1e-12)
        if not chosen.any():
            raise ValueError(f"no sample has {lower} < s <= {upper}: widen the range")
        return self._mean_over(chosen)

    def _mean_over(self, chosen: Array) -> tuple[float, float]:
        errors = self.error[chosen]
        scatter = errors.std(ddof=1) if len(errors) > 1 else errors[0]
        return float(errors.mean()), float(scatter / np.sqrt(len(errors)))

    def __repr__(self) -> str:
        return (
            f"Tails({len(self.s)} configurations, s from {self.s.min():.2f} to {self.s.max():.2f})"
        )


def measure_tails(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    ground_energy: float,
    n_samples: int = 5000,
    seed: checks.Seed = None,
) -> Tails:
    """The paper's local-energy error on the pool that is flat in s.

    ``ground_energy`` is the total E₀. Where none is known, pass the measured energy.
    """
    hamiltonian = as_measured(hamiltonian, psi)
    checks.number("ground_energy", ground_energy)
    spins = FlatPool().draw(
        hamiltonian.sector, checks.integer("n_samples", n_samples), checks.generator(seed)
    )
    with np.errstate(over="ignore", invalid="ignore"):
        error = np.abs(hamiltonian.local_energy(psi, spins) - ground_energy) / hamiltonian.n_sites
    ceiling = 1e100  # an overflowed ratio still has to be averaged and drawn
    s = neighbour_correlation(spins, hamiltonian.sector.lattice)
    return Tails(s, -psi.log_density(spins), np.fmin(error, ceiling))
