"""How wrong the local energy is, far from where |ψ|² is large."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.spaces import as_measured
from ..lattices.spins import neighbour_correlation
from ..samplers.windows import window_pool
from ..support import checks
from ..support.arrays import Array
from ..weights.checks import evaluate_cv
from ..weights.pools import FlatPool
from .statistics import Measurement


@dataclass(frozen=True, repr=False)
class Tails:
    """For each draw from the flat pool: ``s``, ``xi`` and the ``error`` |E_loc − E₀|/N.

    If the draws were spread along a collective variable of your own, ``cv`` has its values.
    """

    s: Array
    xi: Array
    error: Array
    cv: Array | None = None

    def binned(self, cv: str = "s", n_bins: int = 25) -> Measurement:
        """The mean error in bins of "s", "xi" or "cv", with error bars. Empty bins are left out."""
        names = ("s", "xi") if self.cv is None else ("s", "xi", "cv")
        values = getattr(self, checks.choice("collective variable", cv, names))
        edges = np.histogram_bin_edges(values, checks.integer("n_bins", n_bins))
        bins = np.digitize(values, edges[1:-1])
        members = [bins == index for index in np.unique(bins)]
        means, errors = np.array([self._mean_over(chosen) for chosen in members]).T
        return Measurement(means, errors, x=np.array([values[chosen].mean() for chosen in members]))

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
        return f"Tails({len(self.s)} samples, s from {self.s.min():.2f} to {self.s.max():.2f})"


def measure_tails(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    ground_energy: float,
    n_samples: int = 5000,
    seed: checks.Seed = None,
    *,
    cv: Callable[[Array], Array] | None = None,
) -> Tails:
    """The paper's local-energy error on the pool that is flat in s.

    ``ground_energy`` is the total E₀. Where none is known, pass the measured energy. With a
    function ``cv`` of the spins, Gaussian windows spread the draws along that instead.
    """
    hamiltonian = as_measured(hamiltonian, psi)
    checks.number("ground_energy", ground_energy)
    sector, rng = hamiltonian.sector, checks.generator(seed)
    spins, values = FlatPool().draw(sector, checks.integer("n_samples", n_samples), rng), None
    if cv is not None:
        reached = evaluate_cv(cv, FlatPool().draw(sector, 4096, rng), sector.lattice)
        width = np.ptp(reached) / 20 or 1  # the windows go a little further, in case cv does
        centres = np.linspace(reached.min() - 2 * width, reached.max() + 2 * width, 25)
        sizes = {"n_walkers": 20, "n_records": -(-n_samples // 500), "thinning": 4 * sector.n_sites}
        spins = window_pool(hamiltonian, cv, centres, width, seed=rng, **sizes).spins
        values = evaluate_cv(cv, spins, sector.lattice)
    with np.errstate(over="ignore", invalid="ignore"):
        error = np.abs(hamiltonian.local_energy(psi, spins) - ground_energy) / hamiltonian.n_sites
    error = np.fmin(error, 1e100)  # an overflowed ratio still has to be averaged and drawn
    s = neighbour_correlation(spins, sector.lattice)
    return Tails(s, -psi.log_density(spins), error, values)
