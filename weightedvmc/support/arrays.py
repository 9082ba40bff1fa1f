"""The type of an array, and arithmetic on probabilities."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def normalised(log_values: Array) -> Array:
    """exp(log_values), scaled to sum to one without overflow."""
    values = np.exp(log_values - log_values.max())
    return values / values.sum()


def quantile(values: Array, probabilities: Array, level: float) -> float:
    """The value below which a fraction ``level`` of the probability lies."""
    # np.quantile does the same, but its checks take a tenth of a small iteration.
    order = values.argsort()
    below = probabilities[order].cumsum()
    return float(values[order[(below[:-1] / below[-1]).searchsorted(level)]])
