"""Detects a step that diverges, and remembers a good state to go back to.

It watches the run's own local energies, and never the exact energy.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..measurement.history import History, Record
from ..support.doubts import Doubt, warn_of

BLOCK = 20  # iterations between snapshots
MAX_RETRIES = 3
CALM_ITERATIONS = 200  # after this many without a failure, the step grows back


class DivergenceError(RuntimeError):
    """Training diverged repeatedly. The run is left at its last good state."""


class BlowUp(Exception):
    """One iteration went wrong. The message gives the cause."""


@dataclass
class Guard:
    """Checks each step of a `WeightedVMC` for divergence."""

    n_failures: int = 0  # the recent ones; each halves the step
    n_rollbacks: int = 0  # over the whole run
    calm_since: int = 0
    levels: list[float] = field(default_factory=list)  # the mean spread in each finished block
    first_energy: float | None = None
    first_spread: float = 0.0
    # An instability grows unseen for a while, so a snapshot only counts as good once the
    # block after it has gone well too.
    good: dict[str, Any] | None = None
    candidate: dict[str, Any] | None = None

    @property
    def damping(self) -> float:
        """The factor on ε."""
        return 0.5**self.n_failures

    def inspect(
        self, record: Record, typical_change: float, parameters: Any, middle: float = np.inf
    ) -> None:
        """Raise `BlowUp` if this iteration must not be kept. ``middle`` is that of the spectrum."""
        if (
            not np.isfinite([*vars(record).values(), typical_change]).all()
            or not np.isfinite(parameters).all()
        ):
            raise BlowUp("the step is not finite")
        if typical_change > 1:
            raise BlowUp(f"the step would change a typical log amplitude by {typical_change:.3g}")
        if self.first_energy is None:
            # A start that is nearly exact has no spread, so any step would look like a divergence.
            least = 1e-2 * abs(middle - record.energy) if np.isfinite(middle) else 0.0
            self.first_energy = record.energy
            self.first_spread = max(record.spread, record.variance**0.5, least)
        # A frustrated model starts near its highest state, and its spread grows on the way down.
        if middle < record.energy < self.first_energy + self.first_spread:
            self.first_spread = max(self.first_spread, record.spread)
            self.levels = [max(level, record.spread) for level in self.levels]
        if self._is_rough(record.spread, 20):
            raise BlowUp(f"the spread of the local energies grew to {record.spread:.3g}")
        # Walkers caught in a spurious mode agree with each other, on a far higher energy.
        if record.energy - self.first_energy > 5 * max(
            self.first_spread, record.variance**0.5, 1e-3 * abs(self.first_energy)
        ):
            raise BlowUp(f"the energy rose to {record.energy:.6g}, far above where it started")

    def _is_rough(self, spread: float, factor: float) -> bool:
        """Whether ``spread`` is ``factor`` times the best so far, and no longer negligible."""
        best = min(self.levels, default=np.inf)
        return spread > factor * max(best, self.first_spread / 80) > 0

    def end_block(self, history: History, snapshot: dict[str, Any], noise: float = 0.0) -> None:
        """Record a block of iterations that ended at ``snapshot``. ``noise`` is harmless."""
        # While one configuration fills the middle half of the samples, the spread is zero. It jumps
        # whenever another one appears, though never beyond three standard deviations.
        deviation = np.median(history.variance[-BLOCK:]) ** 0.5
        level = float(max(history.spread[-BLOCK:].mean(), deviation / 4, noise))
        if self._is_rough(level, 4):
            self.candidate = None
        else:
            self.good, self.candidate = self.candidate or self.good, snapshot
        self.levels.append(level)
        if self.n_failures and len(history) >= self.calm_since + CALM_ITERATIONS:
            self.n_failures, self.calm_since = self.n_failures - 1, len(history)

    def fail(self, cause: BlowUp, iteration: int, restored: int) -> Doubt:
        """Shorten the step for a retry from iteration ``restored`` and warn of it, or give up."""
        self.candidate, self.calm_since = None, iteration
        del self.levels[restored // BLOCK :]
        if self.n_failures >= MAX_RETRIES:
            raise DivergenceError(
                f"training diverged at iteration {iteration} even with the step halved "
                f"{MAX_RETRIES} times: {cause}. The last good state, of iteration {restored}, is "
                "kept. Shorten the step (step_size or local_step), lower momentum, or raise shift "
                "or n_samples. In a long run, use a weight with a pool"
            ) from None
        self.n_failures, self.n_rollbacks = self.n_failures + 1, self.n_rollbacks + 1
        message = (
            f"iteration {iteration} diverged: {cause}. Going back to iteration {restored} with the "
            f"step size times {self.damping:g}"
        )
        warn_of([message], stacklevel=4)
        return Doubt(message, "rollback")
