"""A race of short runs. It chooses among symmetries, starts, sectors and a scan's neighbours.

Only the runs' own energies and variances decide.
"""

import warnings
from collections.abc import Callable, Iterable

import numpy as np

from ..measurement.scale import energy_scale
from ..support.arrays import Array
from ..support.checks import VMCWarning
from .guard import DivergenceError
from .loop import WeightedVMC

_WILD = 0.1  # of the energy's depth


class Entrant:
    """A candidate, and its best run so far. ``run`` takes that run, or None, and makes the next."""

    vmc: WeightedVMC
    energy = variance = np.inf  # late in that run
    error = depth = 0.0
    failure: DivergenceError | None = None

    def __init__(self, run: Callable[[WeightedVMC | None], WeightedVMC], n_rounds: int) -> None:
        self._run, self.n_rounds_left = run, n_rounds
        self.advance()

    def advance(self) -> None:
        """One more round. It is the last unless it lowers both the energy and the variance."""
        self.n_rounds_left -= 1
        try:
            with warnings.catch_warnings():  # a run that goes wrong simply loses
                warnings.simplefilter("ignore", VMCWarning)
                self._take(self._run(getattr(self, "vmc", None)))
        except DivergenceError as error:
            self.failure, self.n_rounds_left = error, 0

    def _take(self, vmc: WeightedVMC) -> None:
        energies, variance = _late_energies(vmc), float(np.median(_late(vmc.history.variance)))
        if energies.mean() >= self.energy or variance >= self.variance:
            self.n_rounds_left = 0
        if self.is_replaced_by(float(energies.mean())):
            blocks = [block.mean() for block in np.array_split(energies, min(10, len(energies)))]
            self.vmc, self.energy, self.variance = vmc, float(energies.mean()), variance
            self.error = float(np.std(blocks) / max(len(blocks) - 1, 1) ** 0.5)
            self.depth = energy_scale(vmc.hamiltonian, self.energy)

    def is_replaced_by(self, energy: float) -> bool:
        return energy < self.energy

    def score(self) -> float:
        return self.energy

    def expected_fall(self) -> float:
        """The relative error of an unfinished run is about a third of its V-score."""
        return self.vmc.hamiltonian.n_sites * self.variance / max(3 * self.depth, 1e-300)

    def might_reach(self, score: float) -> bool:
        return self.score() - self.expected_fall() < score


def race(entrants: Iterable[Entrant]) -> list[Entrant]:
    """The candidates that did not diverge, best first.

    In each round, the leader runs again, with the better half of those that might overtake it.
    """
    field = sorted(entrants, key=_score)
    if field[0].failure and not np.isfinite(field[0].energy):
        raise field[0].failure
    field = [each for each in field if np.isfinite(each.energy)]

    def is_hopeful(entrant: Entrant) -> bool:
        return entrant.n_rounds_left > 0 and entrant.might_reach(min(map(_score, field)))

    while rivals := list(filter(is_hopeful, field[1:])):
        if field[0].n_rounds_left:
            field[0].advance()
        for place, rival in enumerate(rivals):
            if place < max(3, len(rivals) / 2) and is_hopeful(rival):
                rival.advance()
            else:
                rival.n_rounds_left = 0
        field.sort(key=_score)
    return field


def _score(entrant: Entrant) -> float:
    return entrant.score() if np.isfinite(entrant.energy) else np.inf


def _late_energies(vmc: WeightedVMC) -> Array:
    """The late energies, without low outliers that would let an unstable network win."""
    late = _late(vmc.history.energy)
    median = float(np.median(late))
    return np.where(late < median - _WILD * energy_scale(vmc.hamiltonian, median), median, late)


def _late(values: Array) -> Array:
    return values[-max(1, len(values) // 5) :]
