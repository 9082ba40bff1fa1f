"""Additions to the paper's method: the size of a step, the boost's shift, and clipping."""

import statistics
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, quantile

_HARMLESS_CHANGE = 0.02  # of log ψ


@dataclass(frozen=True, repr=False)
class Update:
    """One projection: the change ``delta`` of the parameters, and how far it moves ψ.

    ``length`` = √(δ†S̃δ) is the weighted Fubini–Study distance. ``typical_change`` is the median
    change of log ψ over the samples, before the step is shortened. ``step_size`` is ε, or with a
    local step the time step of the median sample.
    """

    delta: Array
    length: float
    typical_change: float
    step_size: float
    shift: float

    def __repr__(self) -> str:
        return f"Update({self.delta.size} parameters, length={self.length:.3g})"


def step_lengths(changes: Array, weights: Array, probabilities: Array) -> tuple[float, float]:
    """The root mean square and the median of the change of log ψ, from the ``changes`` A δ."""
    # A row of A contains the square root of its weight, and a sample may have two rows.
    squares = (np.abs(changes) ** 2).reshape(-1, len(weights)).sum(axis=0)
    squares = np.divide(squares, weights, out=np.zeros_like(squares), where=weights > 0)
    return float(probabilities @ squares) ** 0.5, quantile(squares, probabilities, 0.5) ** 0.5


def one_sample(matrix: Array) -> float:
    """What a typical sample adds to S̃ along its own direction: the squared length of its row."""
    parts = matrix.view(matrix.real.dtype)
    return statistics.median(np.einsum("np,np->n", parts, parts).tolist())  # faster than NumPy's


def clip_outliers(
    local_energies: Array, probabilities: Array, width: float, step_size: float
) -> Array:
    """Limit each value's distance from the median to ``width`` × its 95th percentile.

    Once nearly all values agree, only the outliers are left to learn. So the mean distance replaces
    the percentile if it is larger, provided that a step of ``step_size`` stays safe.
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
