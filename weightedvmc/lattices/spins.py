"""Spin configurations: rows of ±1. A batch is converted and checked only once."""

import functools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from .lattice import Lattice

Method = TypeVar("Method", bound=Callable[..., Any])
_CHECKED: ContextVar[Array | None] = ContextVar("checked", default=None)


def as_spins(spins: ArrayLike, n_sites: int) -> Array:
    """Return ``spins`` as int8, after checking that they are ±1 with shape (n_samples, n_sites)."""
    array = np.asarray(spins)
    if array.ndim != 2 or array.shape[1] != n_sites:
        raise ValueError(
            f"spins must have shape (n_samples, {n_sites}), not {array.shape}; "
            "write a single configuration as [spins]"
        )
    return array if array is _CHECKED.get() else _converted(array)


def _converted(array: Array) -> Array:
    if not np.all((array == 1) | (array == -1)):
        raise ValueError("spins must be +1 or -1; convert 0/1 values with 2 * bits - 1")
    return np.require(array.real, dtype=np.int8, requirements=["C", "W"])


@contextmanager
def checked_once(spins: ArrayLike, n_sites: int) -> Iterator[Array]:
    """`as_spins`, and within the block no method checks that batch again."""
    batch = as_spins(spins, n_sites)
    token = _CHECKED.set(batch)
    try:
        yield batch
    finally:
        _CHECKED.reset(token)


def takes_spins(method: Method) -> Method:
    """Check the ``spins`` of a method against its object's ``n_sites``."""

    @functools.wraps(method)
    def checked(self: Any, spins: ArrayLike) -> Any:
        with checked_once(spins, self.n_sites) as batch:
            return method(self, batch)

    return cast(Method, checked)


def in_chunks(method: Method) -> Method:
    """Give a method its object's ``_chunk_size`` rows at a time, to bound its temporary memory."""

    @functools.wraps(method)
    def chunked(self: Any, spins: Array) -> Any:
        size = max(self._chunk_size, 1)
        if len(spins) <= size:
            return method(self, spins)
        starts = range(0, len(spins), size)
        return np.concatenate([method(self, spins[start : start + size]) for start in starts])

    return cast(Method, chunked)


def domain_walls(spins: Array, lattice: Lattice | None = None) -> Array:
    """The number of antiparallel bonds, by default of the ring."""
    spins = np.asarray(spins)
    if lattice is None:
        return np.count_nonzero(spins != np.roll(spins, -1, axis=-1), axis=-1)
    if spins.shape[-1] != lattice.n_sites:
        raise ValueError(f"spins of {spins.shape[-1]} sites do not belong to {lattice}")
    first, second = (spins.take(ends, axis=-1) for ends in lattice.pairs.T)
    return np.count_nonzero(first != second, axis=-1)


def neighbour_correlation(spins: Array, lattice: Lattice | None = None) -> Array:
    """The paper's collective variable s, the mean of σᵢσⱼ over bonds: −1 for the Néel state.

    The bonds are those of the ring, unless you give a ``lattice``.
    """
    n_bonds = np.shape(spins)[-1] if lattice is None else len(lattice.pairs)
    return 1 - 2 * domain_walls(spins, lattice) / n_bonds


def products(spins: Array, sites: Array, couplings: Array) -> Array:
    """Σ_t couplings[t] × the product of the spins at sites[t]."""
    if sites.size == 0:
        return np.full(len(spins), couplings.sum())
    total = np.zeros(len(spins), np.result_type(couplings, float))
    size = max(1, 2**20 // max(len(spins), 1))  # terms at a time, to bound the memory
    for start in range(0, len(sites), size):
        columns = [spins.take(column, axis=1) for column in sites[start : start + size].T]
        # A matrix product would start BLAS's threads.
        total += np.einsum("nt,t->n", math.prod(columns), couplings[start : start + size])
    return total


def encode(spins: Array) -> Array:
    """Each configuration as an integer whose bit i is set if site i is up. For up to 63 sites."""
    return (spins > 0) @ (1 << np.arange(spins.shape[1], dtype=np.int64))


def sign_angle(spins: Array, signs: Array) -> Array | float:
    """The log of the product of the spins at the sites whose sign is −1: either 0 or iπ."""
    if (signs > 0).all():
        return 0.0
    return 1j * np.pi * (np.count_nonzero(spins[:, signs < 0] < 0, axis=1) % 2)
