"""The space of a Hamiltonian or a trained network: a lattice, a sector and a sign basis."""

import copy
import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import numpy as np

from ..support.arrays import Array
from .sector import Sector
from .wide_spins import widen_methods


@dataclass(frozen=True)
class Space:
    """A ``sector`` of a lattice, in the basis where σˣ and σʸ change sign at the ``turned`` sites.

    An amplitude in that basis is the physical one, times the spins at those sites.
    """

    sector: Sector
    turned: tuple[int, ...] = ()
    # These record what the user chose, and what the package chose.
    is_sector_named: bool = field(default=False, compare=False)
    is_lattice_named: bool = field(default=True, compare=False)
    is_sector_searched: bool = field(default=False, compare=False)

    @functools.cached_property
    def signs(self) -> Array:
        """−1 at the turned sites, and 1 at the others."""
        return np.where(np.isin(range(self.sector.n_sites), self.turned), -1, 1).astype(np.int8)


class OnASpace:
    """An operator or a wave function. Plain operators and untrained networks have no space."""

    space: Any = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        widen_methods(cls, "diagonal", "off_diagonal", "local_energy", "angles", "ratio")
        widen_methods(cls, "log_amplitude", "log_density", "log_derivatives", "flip_log_ratio")


Thing = TypeVar("Thing", bound=OnASpace)
Method = TypeVar("Method", bound=Callable[..., Any])


def placed(thing: Thing, space: Space | None) -> Thing:
    """The same operator or wave function, assigned to this space."""
    if thing.space is not space:
        thing = copy.copy(thing)
        object.__setattr__(thing, "space", space)  # a user's class may be frozen
    return thing


def zero_outside(log_psi: Method) -> Method:
    """Make ψ zero outside its sector, although the network's formula has a value there."""

    @functools.wraps(log_psi)
    def restricted(psi: OnASpace, spins: Array) -> Array:
        logs, space = log_psi(psi, spins), psi.space
        return logs if space is None else np.where(space.sector.holds(spins), logs, -np.inf)

    return cast(Method, restricted)
