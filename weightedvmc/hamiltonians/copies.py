"""An operator of the model's own sites, as it acts on a thermal state: A ⊗ 1."""

import copy
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..lattices.copies import TwoCopies
from ..lattices.sector import sector_of
from ..lattices.space import Space
from ..lattices.wide_spins import with_wide_spins
from ..support.arrays import Array
from .arithmetic import fits
from .base import Operator


def on_first_copy(observable: Any, space: Space | None) -> Any:
    """An operator or a function of the spins. Unless the space has two copies, it is unchanged."""
    if space is None or not isinstance(lattice := space.sector.lattice, TwoCopies):
        return observable
    n_sites = lattice.single.n_sites
    if callable(observable):
        return lambda spins: with_wide_spins(observable)(spins[:, :n_sites])
    if not isinstance(observable, Operator) or observable.n_sites == lattice.n_sites:
        return observable
    if not fits(observable, n_sites):
        raise ValueError(
            f"the operator has {observable.n_sites} sites and the thermal state {n_sites}: build "
            f"it as Operator({n_sites}, ...), with sites counted from 0"
        )
    other: Any = copy.copy(observable)
    other.n_sites, other.lattice = lattice.n_sites, lattice
    if observable.space is not None:
        other.space = Space(sector_of(lattice, False, None), observable.space.turned)
    if not observable.is_all_terms:  # the user's own code knows only one copy
        other.diagonal = lambda spins: observable.diagonal(spins[:, :n_sites])
    if observable.terms is None:
        other.off_diagonal = functools.partial(_with_partners, observable, n_sites)
    return other


def _with_partners(operator: Operator, n_sites: int, spins: Array) -> Iterator[Any]:
    for rows, new_spins, element in operator.off_diagonal(spins[:, :n_sites]):
        yield rows, np.hstack([new_spins, spins[rows, n_sites:]]), element
