"""Checks on the arguments of a weight, and on what a user's function returns."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..lattices.lattice import Lattice
from ..lattices.spins import neighbour_correlation
from ..lattices.wide_spins import with_wide_spins
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import warn_of


def one_number_each(values: Array, count: int, kind: str, source: object) -> Array:
    """Return ``values`` if they are ``count`` real and finite numbers, or one for all."""
    values = np.asarray(values)
    if values.shape not in ((), (count,)) or np.iscomplexobj(values):
        fault = f"an array of {values.dtype} with shape {values.shape}"
    elif not np.isfinite(values).all():
        fault = "NaN or infinity"
    else:
        return values
    wanted = "it must give one finite, real number for each configuration"
    raise ValueError(f"the {kind} {source!r} returned {fault}: {wanted}")


def evaluate_cv(cv: Callable[[Array], Array], spins: Array, lattice: Lattice | None) -> Array:
    """Call a user's collective variable, and check what it returns."""
    if cv is neighbour_correlation:
        return neighbour_correlation(spins, lattice)
    values = np.array(with_wide_spins(cv)(spins), dtype=float, ndmin=1)
    return one_number_each(values, len(spins), "collective variable", cv)


def checked_shares(parts: Any) -> list[tuple[float, Any]]:
    """The pairs (share, weight) of a mixture, if the shares sum to one."""
    try:
        pairs = [(share, weight) for share, weight in parts]
    except (TypeError, ValueError):
        raise TypeError("a mixture takes pairs: [(0.9, Born()), (0.1, FlatPool())]") from None
    total = sum(checks.number("a share", share, at_least=0) for share, _ in pairs)
    if abs(total - 1) > 1e-9:
        raise ValueError(f"the shares of a mixture must sum to 1, not {total:g}")
    return [(float(share), weight) for share, weight in pairs]


def warn_unless_whole_sector(spins: Array, weight: object) -> None:
    n_sites, n_up = spins.shape[1], int(np.count_nonzero(spins[0] > 0))
    if len(spins) not in (2**n_sites, 2 ** (n_sites - 1), math.comb(n_sites, n_up)):
        message = f"the mu of {weight} depends on a sum over the sector, which is here taken over"
        warn_of([f"{message} these rows only: for the true mu, pass H.sector.basis()"], 3)
