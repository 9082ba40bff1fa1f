"""The energy of a wave function, always under |ψ|²."""

from dataclasses import dataclass, replace

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.spaces import as_measured
from ..samplers.full_sum import FullSumSampler
from ..samplers.proposals import Moves
from ..support import checks
from ..support.arrays import Array
from .averages import Averages, Estimator
from .chains import BornChains
from .scale import shown_v_score, v_score
from .spurious_modes import ModeSearch, search_modes
from .statistics import MANY_CHAINS, Measurement


@dataclass(frozen=True, repr=False, kw_only=True)
class Energy(Measurement):
    """A `Measurement` of the total energy in Pauli units, with the search for spurious modes.

    Its ``v_score`` is N × variance/(E − E∞)², where E∞ is the energy at infinite temperature
    (arXiv:2302.04919). It is None if E = E∞ and the variance is not zero.
    """

    n_sites: int
    acceptance: float
    mode_search: ModeSearch
    v_score: float | None

    @property
    def spurious_mode(self) -> bool:
        """If true, ``mean`` describes the walkers' region alone, and is not variational."""
        return self.mode_search.found

    def _text(self) -> str:
        return (
            f"E = {super()._text()} (Pauli units; {self.n_samples:,} samples, "
            f"tau = {self.autocorrelation_time:.1f}, R-hat = {self.r_hat:.3f}, "
            f"V-score = {shown_v_score(self.v_score)})"
        ) + (f", NOT VARIATIONAL: {self.mode_search}" if self.spurious_mode else "")


def _estimator(hamiltonian: Hamiltonian, psi: Ansatz, centre: float = 0.0) -> Estimator:
    def local(spins: Array) -> Array:
        # Im E_loc averages to zero and adds no noise to the energy, but is part of ⟨H²⟩ − ⟨H⟩².
        energies = hamiltonian.local_energy(psi, spins)
        return np.column_stack([energies.real, np.abs(energies - centre) ** 2])

    return Estimator(local, lambda means: float(means[0]), n_watched=1)


def measure_energy(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    n_samples: int | None = None,
    seed: checks.Seed = None,
    *,
    target_error: float | None = None,
    n_walkers: int = 64,
    thinning: int | None = None,
    burn_in: int = 40,
    moves: Moves = None,
    start: Array | None = None,
    progress: bool = False,
) -> Energy:
    """Average the local energy over |ψ|², as `measure` does, and give its variance too.

    Parameters
    ----------
    n_samples, target_error, progress
        As for `measure`. The target is for the total energy.
    n_walkers, thinning, moves
        As for `MetropolisSampler`.
    burn_in
        Sweeps of N proposals to discard.
    start
        Starting configurations. By default, half are random and half of the lowest diagonal energy.
    """
    options = n_walkers, progress, thinning, burn_in, moves, start
    chains = BornChains(hamiltonian, psi, seed, *options)
    hamiltonian, centre = chains.hamiltonian, chains.home.energy
    is_even = hamiltonian.sector.magnetization is not None or chains.is_even()
    traits = hamiltonian.traits
    if is_even and traits.keeps(np.arange(psi.n_sites), traits.unrotated, turn=-1):
        chains.turns = False  # it would cost time, and gain nothing
    averages = Averages(chains, _estimator(hamiltonian, psi, centre), n_samples, target_error)

    plain, found = averages.series[0].estimate(), averages.of(lambda means: means[0])
    tolerance = 3 * max(plain.error, found.error) + 1e-9 * abs(plain.mean)
    modes = search_modes(chains, tolerance)
    found = averages.judged(modes=modes)
    variance = float(averages.of(lambda means: means[1] - (means[0] - centre) ** 2).mean)
    variance, error = (variance, found.error) if variance > (1e-13 * centre) ** 2 else (0.0, 0.0)
    if n_walkers < MANY_CHAINS:  # too few for their scatter to be reliable
        error = max(error, plain.error)
    if modes.rare_shift > tolerance:  # the walkers have not sampled it
        error = modes.rare_shift
    mean, doubts = float(found.mean), found.warnings
    return Energy(
        **vars(replace(plain, mean=mean, error=float(error), variance=variance, warnings=doubts)),
        n_sites=psi.n_sites,
        acceptance=chains.acceptance,
        mode_search=modes,
        v_score=v_score(hamiltonian, mean, variance),
    )


def full_sum_energy(hamiltonian: Hamiltonian, psi: Ansatz) -> float:
    """The energy of ψ with no sampling noise, for up to 26 sites at Sz = 0, or 24 otherwise."""
    samples = FullSumSampler(as_measured(hamiltonian, psi)).sample(psi)
    return _estimator(hamiltonian, psi).summed(samples).mean
