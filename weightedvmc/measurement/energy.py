"""The energy of a wave function, always under |ψ|²."""

from dataclasses import dataclass
from typing import Any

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
from .scale import v_score
from .spurious_modes import ModeSearch, search_modes
from .statistics import Accumulator, Estimate, with_error
from .tempered import TemperedShare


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

    For every six samples, one more is tempered and reweighted, so that rare configurations count.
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
    tempered, centre = TemperedShare(chains), chains.home.local_energies.mean()

    def local(spins: Array) -> Array:
        # Im E_loc averages to zero and adds no noise to the energy, but is part of ⟨H²⟩ − ⟨H⟩².
        energies = hamiltonian.local_energy(psi, spins)
        return np.column_stack([energies.real, np.abs(energies - centre) ** 2])

    born, both, squares = Accumulator(), Accumulator(), np.zeros(2)
    for spins in chains.until(n_samples, target_error, lambda: both.estimate().error):
        values = local(spins)
        values = np.array([values, tempered.reweighted(local, spins, values)])
        born.add(values[0, :, 0].reshape(-1, n_walkers))
        both.add(values[1, :, 0].reshape(-1, n_walkers))
        squares += values[..., 1].sum(axis=1)

    plain, estimate = born.estimate(), both.estimate()
    tolerance = 3 * max(plain.error, estimate.error) + 1e-9 * abs(plain.mean)
    modes = search_modes(hamiltonian, psi, chains.home, chains.rng, tolerance)
    complaints = (*chains.complaints(modes), *plain.warnings)
    warn_of(complaints)
    # A tempered walker may have fallen into a mode.
    estimate, square = (plain, squares[0]) if modes.found else (estimate, squares[1])
    variance = max(square / plain.n_samples - (estimate.mean - centre) ** 2, 0)
    variance = float(variance) * (variance > (1e-13 * centre) ** 2)
    fields: dict[str, Any] = vars(plain) | {"mean": estimate.mean, "error": estimate.error}
    fields |= {"variance": variance, "warnings": complaints}
    if modes.rare_shift > tolerance:  # the walkers have not felt it
        fields["error"] = modes.rare_shift
    return Energy(
        **fields,
        n_sites=hamiltonian.n_sites,
        acceptance=chains.acceptance,
        mode_search=modes,
        v_score=v_score(hamiltonian, estimate.mean, variance),
    )
