"""What stands around the paper's equation: momentum, boost, decay, clipping and a length limit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support import checks
from ..support.arrays import Array, quantile
from .solve import Solve

_HARMLESS_CHANGE = 0.02  # of log ψ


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


class Extras:
    """Those of one step. With their defaults in `ProjectionStep`, none changes anything."""

    def __init__(
        self,
        step_size: float,
        momentum: float,
        boost: float,
        decay: float,
        clip: Any,
        max_length: Any,
    ) -> None:
        self.step_size, self.boost = step_size, checks.number("boost", boost, at_least=0)
        self.momentum = checks.number("momentum", momentum, at_least=0, below=1)
        self.decay = checks.number("decay", decay, at_least=0)
        self.clip, self.max_length = (
            np.inf if value is None else checks.number(name, value, above=0)
            for name, value in (("clip", clip), ("max_length", max_length))
        )

    def clipped(self, energies: Array, probabilities: Array) -> Array:
        if self.clip == np.inf:
            return energies
        return clip_outliers(energies, probabilities, self.clip, self.step_size)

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
        self, delta: Array, matrix: Array, probabilities: Array, shift: float
    ) -> tuple[Update, Array]:
        """The step and its velocity, shortened if it is too long."""
        changes = np.abs(matrix @ delta)  # √p × the change of log ψ
        length = float(np.sqrt(np.sum(changes**2)))
        cut = self.max_length / length if length > self.max_length else 1.0
        typical = typical_change(changes, probabilities)
        return Update(
            cut * delta, cut * length, typical, self.step_size, shift
        ), cut * self.velocity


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


def typical_change(changes: Array, probabilities: Array) -> float:
    """The median of |Δ log ψ|, from rows that carry √p and may hold two parts a sample."""
    squares = (changes**2).reshape(-1, len(probabilities)).sum(axis=0)
    present = probabilities > 0
    return quantile(np.sqrt(squares[present] / probabilities[present]), probabilities[present], 0.5)
