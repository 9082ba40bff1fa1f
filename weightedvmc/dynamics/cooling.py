"""From infinite temperature downwards: the steps of `evolve`, in imaginary time on two copies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.checks import check_hamiltonian
from ..hamiltonians.couplings import as_hamiltonian
from ..measurement.tables import checked_observables
from ..projection.base import ProjectionStep
from ..samplers.base import Samples
from ..samplers.mixture import MetropolisSampler
from ..samplers.reweighting import born_probabilities
from ..storage.files import PathLike
from ..storage.folder import CoolingFolder
from ..support import checks
from ..support.doubts import warn_of
from ..vmc import Direction, imaginary_time
from ..weights.pools import FlatPool
from .frontier import frontier
from .integrator import Integrator
from .job import Observer, samplers_for, states_at, wide_mixture
from .protocol import Protocol
from .purification import energy_per_site, purified
from .thermodynamics import COLUMNS, Thermodynamics, thermodynamics

_TAILS = 1e-3  # the share of the tails in the fit
_COLDEST = 1e-3  # of the energy per site. Below it, a run would take many thousands of steps


def cool(
    hamiltonian: Hamiltonian,
    temperatures: ArrayLike,
    *,
    seed: int | None = None,
    observables: Mapping[str, Any] | None = None,
    alpha: int | None = None,
    n_samples: int = 3000,
    full_sum: bool = False,
    shift: float = 1e-5,
    tolerance: float = 0.02,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Thermodynamics:
    """The thermal state, its energy and its specific heat at each of the ``temperatures``.

    One run in imaginary time covers them all, and reports which of the results can be trusted.

    Parameters
    ----------
    hamiltonian
        A `Hamiltonian` or a Hermitian `Operator`. The thermal state includes all its sectors.
    temperatures
        In Pauli units, with Boltzmann's constant set to 1, and in any order.
    alpha
        The number of features: conjugate pairs count twice. They are complex if H has signs.
    observables, n_samples, full_sum, shift, tolerance
        As for `evolve`. The full sum runs over both copies of the lattice.
    seed, out, overwrite, progress
        As for `train`. The folder gets cooling.csv, cooling.png and a file for each state.
    """
    if np.ndim(temperatures) > 1 or not np.size(temperatures):
        raise ValueError(f"temperatures must be a list such as [4, 2], not {temperatures!r:.60}")
    given = np.ravel(temperatures).tolist()
    settings = {
        "hamiltonian": as_hamiltonian(hamiltonian),
        "temperatures": [checks.number("a temperature", each, above=0) for each in given],
        "seed": checks.recorded_seed(seed),
        "observables": list(checked_observables(observables, *COLUMNS).items()),
        "alpha": alpha,
        "n_samples": checks.integer("n_samples", n_samples, minimum=8),
        "full_sum": bool(full_sum),
        "shift": shift,
        "tolerance": checks.number("tolerance", tolerance, above=0),
    }
    integrator = integrator_for(settings)  # which checks the settings, before any file is touched
    with CoolingFolder.begun(out, settings, overwrite) as folder:
        return follow(integrator, settings, folder, progress)


@dataclass
class Cooling(Integrator):
    """Fits under |ψ|², with a small weight on the tails so that no spurious mode grows there."""

    direction: Direction = imaginary_time
    scale: float = 1.0  # the energy per site
    first: float = 0.0  # the time of the highest temperature

    def __str__(self) -> str:
        return f"T = {0.5 / self.time:.3g}"

    def allowed_error(self) -> float:
        """At a high temperature, ψ has hardly moved, and an error has to be smaller still."""
        return self.tolerance * min(1, 2 * self.scale * max(self.time, self.first / 4))

    def samples(self, time: float) -> Samples:
        model, drawn = self.model(time), self.sampler.sample(self.psi)
        born = born_probabilities(self.sampler, self.psi, drawn)
        parts = [drawn.spins, frontier(model, self.psi, drawn.spins, born).spins]
        if isinstance(self.sampler, MetropolisSampler):
            parts.append(FlatPool().draw(model.sector, len(born) // 8, self.sampler.rng))
        spins = np.vstack(parts)
        born = np.pad(born, (0, len(spins) - len(born)))

        # An amplitude that grows as a power of τ has a rate of about 1/τ. One with a far larger
        # rate is near a zero, or too small to matter, and must not decide the step.
        energies = model.local_energy(self.psi, spins)
        squares = np.abs(energies - born @ energies) ** 2
        usual = np.nansum(born * squares) + time**-2
        shares = born + _TAILS / len(spins) * np.nan_to_num(usual / (usual + squares))
        return Samples(spins, shares / shares.sum(), lattice=drawn.lattice)


def integrator_for(settings: dict[str, Any]) -> Cooling:
    """The state of infinite temperature, with its samplers."""
    hamiltonian, temperatures = settings["hamiltonian"], settings["temperatures"]
    check_hamiltonian(hamiltonian)
    if min(temperatures) < _COLDEST * (scale := energy_per_site(hamiltonian)):
        raise ValueError(
            f"the temperature {min(temperatures):g} is too low for cool: for these couplings, stay "
            f"above {_COLDEST * scale:.2g}, or find the ground state with train"
        )
    for_start, *streams = np.random.default_rng(settings["seed"]).spawn(3)
    # The higher the first temperature, the closer the start has to be to the true one.
    closeness = min(1, 2 * scale / max(temperatures))
    model, psi, leak = purified(hamiltonian, closeness, settings["alpha"], for_start)
    sampler, judge = samplers_for(model, psi, wide_mixture(psi.n_sites), settings, streams)
    return Cooling(
        Protocol(model, 0.5 / min(temperatures), np.inf, (), 0),
        lambda _: model,
        psi,
        sampler,
        judge,
        ProjectionStep(1.0, settings["shift"]),
        reweight=True,
        tolerance=settings["tolerance"] * max(1, hamiltonian.n_sites / 12) ** 0.5,
        step_size=leak / scale,
        history=[[0.0, 0.0]],
        scale=scale,
        first=0.5 / max(temperatures),
    )


def follow(
    integrator: Cooling, settings: dict[str, Any], folder: CoolingFolder | None, progress: bool
) -> Thermodynamics:
    """Take the steps, from any checkpoint. Then measure, and write the folder."""
    temperatures = np.array(settings["temperatures"])
    times, places = np.unique(0.5 / temperatures, return_inverse=True)
    states, seconds = states_at(times, integrator, folder, "cooling", progress)
    states, observer = [states[place] for place in places], Observer(integrator, settings)
    warm = thermodynamics(temperatures, states, integrator, observer, settings["seed"], seconds)
    warn_of(warm.warnings, stacklevel=3)
    if folder is not None:
        from ..plots.series import plot_cooling, save_panels  # matplotlib is slow to import

        folder.save_table(states, warm.rows)
        save_panels(plot_cooling, warm, warm.measurements, folder.picture)
    return warm
