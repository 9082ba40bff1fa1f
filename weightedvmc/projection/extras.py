"""What stands around the paper's equation: momentum, boost, decay, clipping and a length limit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support import checks
from ..support.arrays import Array, quantile
from ..support.schedules import value_at
from .solve import Solve

_HARMLESS_CHANGE = 0.02  # of log ψ


@dataclass(frozen=True, repr=False)
class Update:
    """One projection: the change ``delta`` of the parameters, and how far it moves ψ.

    ``length`` = √(δ†S̃δ) is the weighted Fubini–Study distance. ``typical_change`` is the
    median change of log ψ over the samples that the step asked for, before any limit.
    ``step_size`` is ε, or under a local step that of the median sample.
    """

    delta: Array
    length: float
    typical_change: float
    step_size: float
    shift: float

    def __repr__(self) -> str:
        return f"Update({self.delta.size} parameters, length={self.length:.3g})"


class Settings:
    """A `ProjectionStep`'s settings in one iteration, checked. By default the extras do nothing."""

    def __init__(self, projection: Any, iteration: int, damping: float) -> None:
        def read(name: str, symbol: str = "", off: Any = None, **limits: float) -> float:
            setting = getattr(projection, name)
            if setting is None and off is not None:
                return float(off)
            return checks.number(name + symbol, value_at(setting, iteration), **limits)

        is_local = projection.local_step is not None
        epsilon = read("step_size", " (epsilon)", np.inf if is_local else None, at_least=0)
        omega = read("local_step", " (omega)", epsilon, at_least=0)
        self.step = omega * damping if epsilon else 0.0  # ω, or else ε
        self.shortest = omega / epsilon if epsilon else 0.0  # the D at which ω/D is ε
        self.shift = read("shift", " (eta)", at_least=0) / damping**2
        self.momentum = read("momentum", at_least=0, below=1)
        self.boost, self.decay = read("boost", at_least=0), read("decay", at_least=0)
        self.clip, self.max_length, _ = (
            read(name, off=np.inf, above=0) for name in ("clip", "max_length", "muting")
        )

    def clipped(self, energies: Array, probabilities: Array) -> Array:
        if self.clip == np.inf:
            return energies
        return clip_outliers(energies, probabilities, self.clip, self.step)

    def around(self, solve: Solve, matrix: Array, previous: Array, parameters: Array) -> Solve:
        """The solve that corrects a guess from the ``previous`` velocity, and adds the boost."""

        def improved(target: Array, shift: float) -> Array:
            guess = (self.momentum * previous if previous.size else 0) - self.decay * parameters
            self.velocity = guess + solve(target - matrix @ guess, shift)
            if not self.boost:
                return self.velocity
            # What one sample adds to S̃ along its own direction is the squared length of its row.
            parts = matrix.view(matrix.real.dtype)
            one_sample = np.median(np.einsum("np,np->n", parts, parts))
            return self.velocity + self.boost * solve(target, shift + one_sample / 2)

        return improved

    def limited(
        self, delta: Array, matrix: Array, weights: Array, probabilities: Array, stiffness: float
    ) -> tuple[Update, Array]:
        """The step and its velocity, shortened if it is too long."""
        # A row of the matrix carries the root of its weight, and a sample may have two rows.
        squares = (np.abs(matrix @ delta) ** 2).reshape(-1, len(weights)).sum(axis=0)
        squares = np.divide(squares, weights, out=np.zeros_like(squares), where=weights > 0)
        length, typical = np.sqrt([probabilities @ squares, quantile(squares, probabilities, 0.5)])
        cut = self.max_length / length if length > self.max_length else 1.0
        sizes = float(cut * length), float(typical), self.step / stiffness, self.shift
        return Update(cut * delta, *sizes), cut * self.velocity


def clip_outliers(
    local_energies: Array, probabilities: Array, width: float, step_size: float
) -> Array:
    """Pull values in to ``width`` × the 95th percentile of their distance from the median.

    Once nearly all agree, the outliers are all that is left to learn. So the mean distance takes
    the percentile's place if it is larger, as far as a step of ``step_size`` stays harmless.
    """
    median = quantile(local_energies.real, probabilities, 0.5)
    distance = np.abs(local_energies - median)
    harmless = _HARMLESS_CHANGE / step_size if step_size else 0.0
    least = min(width * (probabilities @ distance), harmless)
    limit = max(width * quantile(distance, probabilities, 0.95), least)
    outlying = (distance > limit) & (limit > 0)
    clipped = local_energies.copy()
    clipped[outlying] = median + (clipped[outlying] - median) * limit / distance[outlying]
    return clipped
