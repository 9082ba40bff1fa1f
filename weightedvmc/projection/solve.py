"""The regularised least-squares problem behind a projection."""

from collections.abc import Callable

import numpy as np
import scipy

from ..support.arrays import Array
from ..support.twins import has_twin

Solve = Callable[[Array, float], Array]


@has_twin
def ridge_solver(matrix: Array, space: str = "auto") -> Solve:
    """A function that takes b and η, and solves (A†A + η) x = A†b. ``space`` is for the twin."""
    overlap, identity = matrix.conj().T @ matrix, np.eye(matrix.shape[1])

    def solve(target: Array, shift: float) -> Array:
        gradient = matrix.conj().T @ target
        return scipy.linalg.lstsq(overlap + shift * identity, gradient, 1e-14, check_finite=False)[
            0
        ]

    return solve
