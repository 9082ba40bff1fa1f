"""The energy of a wave function, always under |ψ|²."""

from dataclasses import dataclass

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.jastrow_rbm import rbm_of
from ..ansatz.rbm import is_even as has_no_biases
from ..hamiltonians.base import Hamiltonian, as_measured, traits_of
from ..samplers.moves import Moves
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import warn_of
from .chains import BornChains
from .collapse import v_score
from .spurious_modes import ModeSearch, search_modes
from .statistics import Accumulator, Estimate, with_error


@dataclass(frozen=True, repr=False)
class Energy(Estimate):
    """An `Estimate` of the total energy in Pauli units, with the search for spurious modes.

    Its ``v_score`` is N × variance/(E − E∞)², where E∞ is the energy at infinite temperature
    (arXiv:2302.04919). It is None if E = E∞ and the variance is not zero.
    """

    n_sites: int
    acceptance: float
    mode_search: ModeSearch
    v_score: float | None = None

    @property
    def spurious_mode(self) -> bool:
        """If true, ``mean`` describes the walkers' region alone, and is not variational."""
        return self.mode_search.found

    def __repr__(self) -> str:
        text = (
            f"E = {with_error(self.mean, self.error)} (Pauli units; {self.n_samples:,} samples, "
            f"tau = {self.autocorrelation_time:.1f}, R-hat = {self.r_hat:.3f}, "
            f"V-score = {shown_v_score(self.v_score)})"
        )
        if self.spurious_mode:
            return f"{text}, NOT VARIATIONAL: {self.mode_search}"
        return f"{text}, see its warnings" if self.warnings else text

    __str__ = __repr__


def shown_v_score(value: float | None) -> str:
    return "undefined" if value is None else f"{value:.1e}"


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
    """Average the local energy over |ψ|², and search for spurious modes.

    Every reason to doubt the result raises a `VMCWarning`, and is kept in its ``warnings``.

    Parameters
    ----------
    n_samples
        100,000 by default, rounded up to a multiple of ``n_walkers``. With ``target_error``
        it is the most to take, 50 million by default.
    target_error
        Sample until the error bar of the total energy is this small.
    n_walkers, thinning, moves
        As for `MetropolisSampler`.
    burn_in
        Sweeps of N proposals to discard.
    start
        Starting configurations. By default, half are random and half have the lowest
        diagonal energy.
    progress
        Show a progress bar.
    """
    hamiltonian = as_measured(hamiltonian, psi)
    traits = traits_of(hamiltonian)
    is_even = traits.keeps(np.arange(hamiltonian.n_sites), traits.unrotated, turn=-1)
    if hamiltonian.sector.magnetization is None:  # where an ordered state's two halves never mix
        is_even = is_even and bool((rbm := rbm_of(psi)) and has_no_biases(rbm))
    options = n_walkers, thinning, burn_in, moves, start
    chains = BornChains(hamiltonian, psi, seed, *options, is_even=is_even, progress=progress)
    accumulator, imaginary_squares = Accumulator(), 0.0
    for spins in chains.until(n_samples, target_error, lambda: accumulator.estimate().error):
        local_energies = hamiltonian.local_energy(psi, spins)
        accumulator.add(local_energies.real.reshape(-1, n_walkers))
        imaginary_squares += float(np.sum(local_energies.imag**2))

    estimate = accumulator.estimate()
    tolerance = 3 * estimate.error + 1e-9 * abs(estimate.mean)
    modes = search_modes(hamiltonian, psi, chains.home, chains.rng, tolerance)
    complaints = [*chains.complaints(modes), *estimate.warnings]
    warn_of(complaints)
    # Im E_loc averages to zero and adds no noise to the energy, but it is part of ⟨H²⟩ − ⟨H⟩².
    variance = estimate.variance + imaginary_squares / estimate.n_samples
    fields = {**vars(estimate), "variance": variance, "warnings": tuple(complaints)}
    if modes.rare_shift > tolerance:  # the walkers have not felt it
        fields["error"] = modes.rare_shift
    return Energy(
        **fields,
        n_sites=hamiltonian.n_sites,
        acceptance=chains.acceptance,
        mode_search=modes,
        v_score=v_score(hamiltonian, estimate.mean, variance),
    )
