"""What cooling gives: the energy and the specific heat, and which temperatures were reached.

The specific heat is Var(E_loc)/T², and it is also dE/dT along the run, which is (Var − r²)/T² with
the residual r. Errors in ψ raise the first, and a network that lags lowers the second. So their
mean is reported, and half their difference is a check.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz, any_log
from ..measurement.averages import Averages, Estimator
from ..measurement.chains import BornChains
from ..measurement.complaints import heavy_tail
from ..measurement.statistics import Measurement
from ..measurement.tables import as_rows, as_text, joined
from ..samplers.full_sum import FullSumSampler
from ..support.arrays import Array
from ..support.checks import VMCWarning
from ..support.doubts import Doubt
from .integrator import Integrator
from .job import Observer

COLUMNS = "temperature", "energy", "specific_heat", "mismatch", "lag"
MOST_MISMATCH = 0.0125  # per site: 5% of a usual peak of the specific heat
MOST_LAG = 0.02  # which keeps the error of the energy to about 1%
_PRECISION = 1.5e-3  # of the energy, relative to its drop from infinite temperature
_FEWEST, _MOST = 100_000, 1_000_000  # samples at one temperature


@dataclass(frozen=True, repr=False)
class Thermodynamics:
    """For each of the ``temperatures``, one of the ``states``, in which `measure` gives any mean.

    Attributes
    ----------
    measurements
        The "energy", the "specific_heat" and each observable by its name. They are totals, with an
        entry for each temperature. The error bars are those of sampling the states.
    mismatch
        Half the difference between the specific heat from the variance and that from dE/dT.
    lag
        2 ∫ r² dτ, the energy that the steps failed to remove, divided by the energy removed.
    trusted
        Whether both are small and the sampling is reliable, at this and all higher temperatures.
    """

    temperatures: Array
    states: list[Ansatz]
    measurements: dict[str, Measurement]
    mismatch: Array
    lag: Array
    trusted: Array
    warnings: tuple[str, ...]
    n_steps: int
    seed: int
    seconds: float

    @property
    def energy(self) -> Measurement:
        """⟨H⟩ at each temperature."""
        return self.measurements["energy"]

    @property
    def specific_heat(self) -> Measurement:
        """d⟨H⟩/dT at each temperature."""
        return self.measurements["specific_heat"]

    def _columns(self) -> dict[str, Any]:
        verdict = {"mismatch": self.mismatch, "lag": self.lag, "trusted": self.trusted}
        return {"temperature": self.temperatures, **self.measurements, **verdict}

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The lines of cooling.csv."""
        return as_rows(self._columns())

    def __repr__(self) -> str:
        cost = f"{self.n_steps} steps in {self.seconds:.0f} s, seed {self.seed}; Pauli units"
        return "\n".join([as_text(self._columns()), cost, *self.warnings])


def thermodynamics(
    temperatures: Array,
    states: list[Ansatz],
    integrator: Integrator,
    observer: Observer,
    seed: int,
    seconds: float,
) -> Thermodynamics:
    """Measure the states of a run, and judge them."""
    hottest = observer.model.traits.infinite_temperature_energy
    rows = [
        energy_and_heat(psi, temperature, hottest, integrator, observer)
        for psi, temperature in zip(states, temperatures, strict=True)
    ]
    found = joined(rows)
    energy, heat = (replace(found[:, column], x=temperatures) for column in (0, 1))
    times, residuals = np.array(integrator.history).T
    # In a short time, an error by the angle δ changes the energy by at most 2δ √Var.
    angles, widest = np.diff(residuals), np.max(np.sqrt(abs(heat.mean)) * temperatures)
    missed = np.cumsum(2 * angles * np.minimum(angles / np.diff(times), widest))
    fall = np.maximum(hottest - energy.mean, energy.error + 1e-12 * observer.model.traits.size)
    lag = np.interp(0.5 / temperatures, times[1:], missed) / (fall + 1e-300)

    mismatch, n_sites = found.mean[:, 2], observer.model.n_sites // 2
    causes = [{getattr(doubt, "cause", "") for doubt in row.warnings} for row in rows]
    failures = {
        "the variance and dE/dT disagree": ~(mismatch <= MOST_MISMATCH * n_sites),
        "the residual of the steps is too large": ~(lag <= MOST_LAG),
        "the walkers have not mixed": ["walk" in each for each in causes],
        "the network has a spurious mode": ["mode" in each for each in causes],
    }
    limits = {why: temperatures[failed].max(initial=0) for why, failed in failures.items()}
    why, limit = max(limits.items(), key=lambda item: item[1])
    message = (
        f"the temperature {limit:g} was not reached, nor any below it: {why}. Those results may be "
        "wrong by far more than their error bars. Try twice the alpha and twice the n_samples"
    )
    doubts: list[str] = [Doubt(message, "temperature")] if limit else []
    doubts += [doubt for doubt in found.warnings if getattr(doubt, "cause", "") == "tails"]
    measurements = {"energy": energy, "specific_heat": heat, **observer.columns(states)}
    for name, column in measurements.items():
        own = () if name in COLUMNS else column.warnings
        measurements[name] = replace(column, warnings=(*doubts, *own), x=temperatures)
    verdict = mismatch, lag, temperatures > limit, tuple(doubts)
    return Thermodynamics(
        temperatures, states, measurements, *verdict, len(times) - 1, seed, seconds
    )


def energy_and_heat(
    psi: Ansatz, temperature: float, hottest: float, integrator: Integrator, observer: Observer
) -> Measurement:
    """The energy, the specific heat and the mismatch, from one walk."""
    model, time, integrator.psi = observer.model, 0.5 / temperature, psi
    integrator.sampler.sample(psi)  # its walkers come from another temperature
    # Along the run, the noise of one step's velocity averages out.
    draws = range(1 if isinstance(integrator.sampler, FullSumSampler) else 4)
    velocity = np.mean([integrator.velocity(time, psi, integrator.samples(time)) for _ in draws], 0)
    moment = 1e-7 / (np.abs(velocity).max() + 1 / time)
    later = psi.with_parameters(psi.parameters + moment * velocity)

    def local(spins: Array) -> Array:
        energies = model.local_energy(psi, spins) - hottest
        change = np.expm1(any_log(later, spins) - any_log(psi, spins)) / moment  # O·θ̇
        misfits = change + energies
        return np.column_stack([energies.real, abs(energies) ** 2, misfits, abs(misfits) ** 2])

    def result(means: Array) -> Array:
        energy, square, misfit, misfit_square = means
        variance, r_squared = square - energy**2, misfit_square - abs(misfit) ** 2
        heats = np.array([variance - r_squared / 2, r_squared / 2]) / temperature**2
        return np.real([hottest + energy, *heats])

    estimator = Estimator(local, result, n_watched=1)
    if observer.is_summed:
        return estimator.summed(FullSumSampler(model).sample(psi))
    chains = BornChains(model, psi, observer.rng)
    spread, fall = chains.home.local_energies.std(), abs(hottest - chains.home.energy) + 1e-100
    n_samples = int(np.clip((spread / (_PRECISION * fall)) ** 2, _FEWEST, _MOST))
    averages = Averages(chains, estimator, n_samples)
    with warnings.catch_warnings(action="ignore", category=VMCWarning):  # the verdict has them
        return averages.judged(*heavy_tail(averages.series.values()))
