"""The energy of a wave function, always under |ψ|²."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian, as_measured, check_scale, traits_of
from ..lattices.spins import domain_walls
from ..samplers.moves import Moves
from ..samplers.walkers import Walkers
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import Doubt, warn_of
from ..support.interrupts import stop_if_asked
from ..support.progress import explaining_waits, progress_bar
from ..weights.base import Born
from .collapse import variance_next_door
from .scouting import likely_starts, scout
from .spurious_modes import ModeSearch, search_modes
from .statistics import Accumulator, Estimate, with_error

_BATCH = 8192  # samples held at once
_FEWEST_FOR_TARGET = 50_000
MOST_SAMPLES = 50_000_000  # unless the user allows more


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


def v_score(hamiltonian: Hamiltonian, energy: float, variance: float) -> float | None:
    """The variance on a scale that different models and sizes share."""
    depth = energy - traits_of(hamiltonian).infinite_temperature_energy
    if variance == 0 or depth == 0:
        return None if variance else 0.0
    return hamiltonian.n_sites * variance / depth / depth


def shown_v_score(value: float | None) -> str:
    return "undefined" if value is None else f"{value:.1e}"


def mode_doubts(modes: ModeSearch) -> list[Doubt]:
    message = (
        f"{modes}. The result describes the walkers' region alone and is NOT variational. "
        "Train again with more weight on the tails, such as UniformCV(share=0.25)"
    )
    return [Doubt(message, "mode")] if modes.found else []


class BornChains:
    """Burnt-in walkers of |ψ|² that yield their samples in batches. See `measure_energy`."""

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        psi: Ansatz,
        seed: checks.Seed,
        n_walkers: int = 64,
        thinning: int | None = None,
        burn_in: int = 40,
        moves: Moves = None,
        start: Array | None = None,
    ) -> None:
        hamiltonian = as_measured(hamiltonian, psi)
        check_scale(hamiltonian)
        self.hamiltonian, self._walls = hamiltonian, Accumulator()
        self.psi, self.rng = psi, checks.generator(seed)
        self.n_walkers = checks.integer("n_walkers", n_walkers, maximum=_BATCH)
        self.thinning = checks.integer(
            "thinning", hamiltonian.n_sites if thinning is None else thinning, 1, 10**5
        )
        if start is None:
            start = likely_starts(hamiltonian, n_walkers, self.rng)
        start = hamiltonian.sector.check(start)
        start = start[
            np.arange(n_walkers) % checks.integer("the number of start configurations", len(start))
        ]
        self.home = scout(
            hamiltonian, psi, start, self.rng, checks.integer("burn_in", burn_in, 0), moves
        )
        self._walkers = Walkers(
            hamiltonian.sector, Born(), self.home.start, self.rng, moves, single_precision=True
        )
        self._n_moves = self._n_proposals = 0

    def batches(self, n_samples: int) -> Iterator[Array]:
        """Spins in the order (step, walker), until every walker has its share of ``n_samples``."""
        length, size = -(-n_samples // self.n_walkers), _BATCH // self.n_walkers
        for done in range(0, length, size):
            stop_if_asked()
            walk = self._walkers.advance(self.psi, min(size, length - done), self.thinning)
            self._n_moves += walk.n_moves
            self._n_proposals += walk.xi.size * self.thinning
            self._walls.add(domain_walls(walk.spins, self.hamiltonian.sector.lattice).astype(float))
            yield walk.spins.reshape(-1, self.psi.n_sites)

    @property
    def acceptance(self) -> float:
        """The fraction of the proposals so far that moved a walker."""
        return self._n_moves / self._n_proposals

    def complaints(self, modes: ModeSearch) -> list[Doubt]:
        """What casts doubt on any average over these chains."""
        complaints = mode_doubts(modes)
        if self.acceptance < 0.005 and self.hamiltonian.sector.size > 1:
            message = (
                f"the walkers barely move ({self.acceptance:.2%} of proposals), so the error bar "
                "may be far too small. Raise thinning, try other moves, or check that training "
                "converged"
            )
            complaints.append(Doubt(message, "walk"))
        elif (r_hat := self._walls.estimate().r_hat) > 1.2:
            message = (
                f"the walkers are stuck at different values of s (split R-hat = {r_hat:.3g}), so "
                "their regions may have the wrong weights. Raise thinning, or try other moves"
            )
            complaints.append(Doubt(message, "walk"))
        return complaints + self._collapse()

    def _collapse(self) -> list[Doubt]:
        home = self.home.local_energies
        energy, seen = float(home.mean()), self.home.variance
        hidden = variance_next_door(
            self.hamiltonian, self.psi, self.home.spins[::2], energy, self.rng
        )
        if hidden <= 100 * seen or (v_score(self.hamiltonian, energy, hidden) or 1) < 1e-3:
            return []
        message = (
            f"the walk has collapsed: it sees a variance of {seen:.1g}, but the configurations "
            f"next to it, where psi has all but vanished, hold at least {hidden:.1g}. This is no "
            "eigenstate, and the error bar means little. Train again with another seed, or with a "
            "wider weight such as MixedTempering(0.3)"
        )
        return [Doubt(message, "collapse")]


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
    if target_error is not None:
        checks.number("target_error", target_error, above=0)
    if n_samples is None:
        n_samples = 100_000 if target_error is None else MOST_SAMPLES
    checks.integer("n_samples", n_samples, minimum=2)
    with explaining_waits(bool(progress)):
        chains = BornChains(hamiltonian, psi, seed, n_walkers, thinning, burn_in, moves, start)
    hamiltonian = chains.hamiltonian

    accumulator, imaginary_squares = Accumulator(), 0.0
    planned = n_samples if target_error is None else min(n_samples, _FEWEST_FOR_TARGET)
    with progress_bar("measuring", planned, progress) as bar:
        done = 0
        while done < planned:
            for spins in chains.batches(planned - done):
                local_energies = hamiltonian.local_energy(psi, spins)
                accumulator.add(local_energies.real.reshape(-1, n_walkers))
                imaginary_squares += float(np.sum(local_energies.imag**2))
                bar.update(min(len(spins), planned - bar.n))
            estimate = accumulator.estimate()
            done = estimate.n_samples
            if target_error is not None and estimate.error > target_error:
                # Aim past the target: to stop at the first low error bar would bias it.
                needed = 1.1 * done * min((estimate.error / target_error) ** 2, 8)
                planned = bar.total = min(n_samples, int(needed))

    tolerance = 3 * estimate.error + 1e-9 * abs(estimate.mean)
    modes = search_modes(hamiltonian, psi, chains.home, chains.rng, tolerance)
    complaints = [*chains.complaints(modes), *estimate.warnings]
    if target_error is not None and estimate.error > target_error:
        message = (
            f"the error bar is still {estimate.error:.2g} after {done:,} samples, short of the "
            f"target {target_error:.2g}. Allow more samples"
        )
        complaints.append(Doubt(message, "target"))
    warn_of(complaints)
    # Im E_loc averages to zero and adds no noise to the energy, but it is part of ⟨H²⟩ − ⟨H⟩².
    variance = estimate.variance + imaginary_squares / done
    fields = {**vars(estimate), "variance": variance, "warnings": tuple(complaints)}
    return Energy(
        **fields,
        n_sites=hamiltonian.n_sites,
        acceptance=chains.acceptance,
        mode_search=modes,
        v_score=v_score(hamiltonian, estimate.mean, variance),
    )
