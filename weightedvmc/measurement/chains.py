"""The walk under |ψ|² on which every measurement rests, and what can go wrong with it."""

from collections.abc import Callable, Iterator

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian, as_measured, check_scale
from ..lattices.sector import can_turn_over
from ..lattices.spins import domain_walls
from ..samplers.moves import Moves, proposal_of
from ..samplers.walkers import Walkers
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import Doubt
from ..support.interrupts import stop_if_asked
from ..support.progress import explaining_waits, progress_bar
from ..weights.base import Born
from .collapse import variance_next_door
from .scale import relative_variance
from .scouting import likely_starts, scout, turned_over
from .spurious_modes import ModeSearch, search_modes
from .statistics import Accumulator

MOST_SAMPLES = 50_000_000  # unless the user allows more
_BATCH = 8192  # samples held at once
_FEWEST_FOR_TARGET = 50_000


def mode_doubts(modes: ModeSearch) -> list[Doubt]:
    message = (
        f"{modes}. The result describes the walkers' region alone and is NOT variational. "
        "Train again from a new start, with a larger share of the pool: weight=UniformCV(0.4)"
    )
    return [Doubt(message, "mode")] if modes.found else []


class BornChains:
    """Burnt-in walkers of |ψ|² that yield their samples in batches. See `measure_energy`.

    Unless what is measured ``is_even``, each sample is drawn between σ and −σ, since in an ordered
    phase no walker crosses from one to the other.
    """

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
        *,
        is_even: bool = False,
        progress: bool = False,
    ) -> None:
        hamiltonian = as_measured(hamiltonian, psi)
        check_scale(hamiltonian)
        self.hamiltonian, self.psi, self.rng = hamiltonian, psi, checks.generator(seed)
        self.n_walkers = checks.integer("n_walkers", n_walkers, maximum=_BATCH)
        self.thinning = checks.integer(
            "thinning", hamiltonian.n_sites if thinning is None else thinning, 1, 10**5
        )
        if start is None:
            start = likely_starts(hamiltonian, n_walkers, self.rng)
        start = hamiltonian.sector.check(start)
        n_starts = checks.integer("the number of start configurations", len(start))
        start, burn_in = (
            start[np.arange(n_walkers) % n_starts],
            checks.integer("burn_in", burn_in, 0),
        )
        moves = self.proposal = proposal_of(hamiltonian, moves)
        with explaining_waits(bool(progress)):
            self.home = scout(hamiltonian, psi, start, self.rng, burn_in, moves)
        self._walkers = Walkers(
            hamiltonian.sector, Born(), self.home.start, self.rng, moves, single_precision=True
        )
        self.turns = not is_even and can_turn_over(hamiltonian.sector)
        self._walls, self.progress, self._short = Accumulator(), progress, list[Doubt]()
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
            spins = walk.spins.reshape(-1, self.psi.n_sites)
            self.xi = walk.xi.ravel()  # of the latest batch, unless its spins are turned over
            if self.turns:
                spins = turned_over(self.psi, spins, self.rng)
                self._walkers.spins = spins[-self.n_walkers :].copy()
            yield spins

    def until(
        self, n_samples: int | None, target_error: float | None, error: Callable[[], float]
    ) -> Iterator[Array]:
        """`batches`, up to ``n_samples`` or until the ``error`` so far meets the target."""
        if target_error is not None:
            checks.number("target_error", target_error, above=0)
        if n_samples is None:
            n_samples = 100_000 if target_error is None else MOST_SAMPLES
        checks.integer("n_samples", n_samples, minimum=2)
        done, planned = 0, n_samples if target_error is None else min(n_samples, _FEWEST_FOR_TARGET)
        with progress_bar("measuring", planned, self.progress) as bar:
            while done < planned:
                for spins in self.batches(planned - done):
                    yield spins
                    done += len(spins)
                    bar.update(min(len(spins), planned - bar.n))
                if target_error is not None and (found := error()) > target_error:
                    # Aim past the target: to stop at the first low error bar would bias it.
                    needed = 1.1 * done * min((found / target_error) ** 2, 8)
                    planned = bar.total = min(n_samples, int(needed))
        if target_error is not None and found > target_error:
            message = (
                f"the error bar is still {found:.2g} after {done:,} samples, short of the target "
                f"{target_error:.2g}. Allow more samples"
            )
            self._short.append(Doubt(message, "target"))

    @property
    def acceptance(self) -> float:
        """The fraction of the proposals so far that moved a walker."""
        return self._n_moves / self._n_proposals

    def complaints(self, modes: ModeSearch | None = None) -> list[Doubt]:
        """What casts doubt on any average over these chains."""
        complaints = self.network_doubts(modes)
        if self.acceptance < 0.005 and self.hamiltonian.sector.size > 1:
            message = (
                f"the walkers barely move ({self.acceptance:.2%} of proposals), so the error bar "
                "may be far too small. Raise thinning, or try other moves"
            )
            complaints.append(Doubt(message, "walk"))
        elif (r_hat := self._walls.estimate().r_hat) > 1.2:
            message = (
                f"the walkers are stuck at different values of s (split R-hat = {r_hat:.3g}), so "
                "their regions may have the wrong weights. Raise thinning, or try other moves"
            )
            complaints.append(Doubt(message, "walk"))
        return complaints + self._short

    def network_doubts(self, modes: ModeSearch | None = None) -> list[Doubt]:
        """Those that also hold for another walk, which only starts from this one."""
        modes = modes or search_modes(self.hamiltonian, self.psi, self.home, self.rng)
        return mode_doubts(modes) + self._collapse()

    def _collapse(self) -> list[Doubt]:
        energy, seen = float(self.home.local_energies.mean()), self.home.variance
        hidden = variance_next_door(
            self.hamiltonian, self.psi, self.home.spins[::2], energy, self.rng
        )
        if hidden <= 100 * seen or relative_variance(self.hamiltonian, energy, hidden) < 1e-3:
            return []
        message = (
            f"the walk has collapsed: it sees a variance of {seen:.1g}, but the configurations "
            f"next to it, where psi is almost zero, add at least {hidden:.1g}. So this is not an "
            "eigenstate, and the error bar is unreliable. Train again with another seed"
        )
        return [Doubt(message, "collapse")]
