"""Refusing what a user's weight or collective variable must not return."""

from collections.abc import Callable

import numpy as np

from ..lattices.lattice import Lattice
from ..lattices.spins import neighbour_correlation
from ..lattices.wide_spins import with_wide_spins
from ..support.arrays import Array


def one_real_number_each(log_weight: Array, weight: object, xi: Array) -> Array:
    """Return ``log_weight`` if it is finite, real and of the shape of ``xi``."""
    log_weight = np.asarray(log_weight)
    if log_weight.shape not in ((), xi.shape) or np.iscomplexobj(log_weight):
        raise ValueError(
            f"{weight!r} must return one real log weight for each configuration, "
            f"not an array of {log_weight.dtype} with shape {log_weight.shape}"
        )
    if not np.isfinite(log_weight).all():
        raise ValueError(
            f"the weight function {weight!r} returned NaN or infinity: "
            "its log weight must be finite for every configuration"
        )
    return log_weight


def evaluate_cv(cv: Callable[[Array], Array], spins: Array, lattice: Lattice | None) -> Array:
    """Call a user's collective variable, and check what it returns."""
    if cv is neighbour_correlation:
        return neighbour_correlation(spins, lattice)
    values = np.asarray(with_wide_spins(cv)(spins), dtype=float)
    if values.shape != (len(spins),) or not np.isfinite(values).all():
        raise ValueError(
            "a collective variable must return one finite number for each configuration, "
            f"but it gave NaN, infinity or the shape {values.shape} for {len(spins)} of them"
        )
    return values
