"""Keeping a few wild samples from deciding a step, and seeing how far it goes."""

import numpy as np

from ..support.arrays import Array, quantile

_HARMLESS_CHANGE = 0.02  # of log ψ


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
