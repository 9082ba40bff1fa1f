"""What a quench gives: a state at each time, and how far each can be trusted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..measurement.statistics import Measurement
from ..measurement.tables import as_rows, as_text
from ..support.arrays import Array
from ..support.doubts import Doubt

# At this angle, the mean of a Pauli operator can be wrong by 1.
MOST_ERROR = np.pi / 6


@dataclass(frozen=True, repr=False)
class Motion:
    """For each of the ``times``, one of the ``states`` and its ``error_bound``.

    Attributes
    ----------
    error_bound
        A bound on arccos |⟨exact|ψ⟩|, where the exact state is the start evolved exactly.
    trusted_until
        The time at which that bound passes π/6 and becomes useless, or infinity.
    measurements
        The "energy" and each observable by its name, with an entry for each time.
    steps
        The time and the bound after every step, as two columns.
    """

    times: Array
    states: list[Ansatz]
    error_bound: Array
    measurements: dict[str, Measurement]
    steps: Array
    seed: int
    seconds: float

    @property
    def trusted_until(self) -> float:
        times, bounds = self.steps.T
        return float(np.interp(MOST_ERROR, bounds, times)) if bounds[-1] > MOST_ERROR else np.inf

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons not to trust the states."""
        message = (
            f"from the time {self.trusted_until:.3g} on, the error bound is above pi/6 and so is "
            "useless: the states may be wrong even if the curves look smooth. Compare with a run "
            "with twice the alpha and twice the n_samples"
        )
        return (Doubt(message, "bound"),) * (self.trusted_until < np.inf)

    def _columns(self) -> dict[str, Any]:
        verdict = {"error_bound": self.error_bound, "trusted": self.error_bound <= MOST_ERROR}
        return {"time": self.times, **self.measurements, **verdict}

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The lines of motion.csv."""
        return as_rows(self._columns())

    def __repr__(self) -> str:
        cost = f"{len(self.steps) - 1} steps in {self.seconds:.0f} s, seed {self.seed}; Pauli units"
        bars = (f"{name}: {x.warnings[0]}" for name, x in self.measurements.items() if x.warnings)
        return "\n".join([as_text(self._columns()), cost, *bars, *self.warnings])
