"""What goes into a projection step, and what comes out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support import checks
from ..support.arrays import Array
from ..support.schedules import Scheduled, value_at


@dataclass(frozen=True, repr=False)
class Update:
    """One projection: the change ``delta`` of the parameters, and how far it moves ψ.

    ``length`` = √(δ†S̃δ) is the weighted Fubini–Study distance. ``typical_change`` is the
    median change of log ψ over the samples that the step asked for, before any limit.
    """

    delta: Array
    length: float
    typical_change: float
    step_size: float
    shift: float

    def __repr__(self) -> str:
        return f"Update({self.delta.size} parameters, length={self.length:.3g})"


class StepSettings:
    """All of `ProjectionStep` but its formula."""

    def __init__(
        self,
        step_size: Scheduled = 0.005,
        shift: Scheduled = 1e-3,
        *,
        momentum: Scheduled = 0.0,
        boost: Scheduled = 0.0,
        clip: float | None = None,
        max_length: float | None = None,
        space: str = "auto",
    ) -> None:
        self.step_size, self.shift, self.momentum = step_size, shift, momentum
        self.boost = boost
        self._settings_at(0)
        self.clip = None if clip is None else checks.number("clip", clip, above=0)
        self.max_length = (
            None if max_length is None else checks.number("max_length", max_length, above=0)
        )
        self.space = checks.choice("space", space, ("auto", "parameter", "sample"))
        self.velocity = np.empty(0)  # the previous δ/ε, without its boost

    def _settings_at(self, iteration: int) -> tuple[float, float, float, float]:
        return (
            checks.number("step_size (epsilon)", value_at(self.step_size, iteration), at_least=0),
            checks.number("shift (eta)", value_at(self.shift, iteration), at_least=0),
            checks.number("momentum", value_at(self.momentum, iteration), at_least=0, below=1),
            checks.number("boost", value_at(self.boost, iteration), at_least=0),
        )

    def state(self) -> dict[str, Any]:
        """All that changes from step to step."""
        return {"velocity": self.velocity}

    def restore(self, state: dict[str, Any]) -> None:
        """Go back to a `state`."""
        self.velocity = state["velocity"]

    def __repr__(self) -> str:
        return (
            f"ProjectionStep(step_size={self.step_size}, shift={self.shift}, "
            f"momentum={self.momentum}, boost={self.boost}, "
            f"clip={self.clip}, max_length={self.max_length})"
        )
