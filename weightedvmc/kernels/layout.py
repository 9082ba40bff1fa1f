"""Where each hidden unit and each flip stands in the kernels' tables. None of it depends on ψ.

A hidden unit is a feature k and an element of the group. Take one element t that moves every
site round a cycle of the same length L, and write the others as t^p h_c. Units are ordered
[p][c][k]. Moving a flip by t then only shifts its table by one step of p. So one table, written
out nearly twice, serves L flips, each as a contiguous stretch. On a ring L = N, and one table
serves every site; with no symmetry L = 1, and each site has its own.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Cosets(NamedTuple):
    sites: Array  # [cycle, q]: the site t^q(first site of the cycle)
    cycle: Array  # [site]
    phase: Array  # [site]: its q
    source: Array  # [cycle, p, c]: the weight through which unit (p, c) reads the first site
    powers: Array  # the permutations t^p
    leaders: Array  # and h_c

    @staticmethod
    def of(powers: Array, leaders: Array) -> "Cosets":
        """From the permutations t^p and h_c."""
        period, n_sites = powers.shape
        sites = powers[:, np.unique(powers.min(axis=0))].T.astype(np.int64, order="C")
        cycle, phase = np.empty((2, n_sites), dtype=np.int64)
        cycle[sites], phase[sites] = np.indices(sites.shape)
        source = np.argsort(leaders, axis=1).T[sites[:, -np.arange(period)]]
        return Cosets(sites, cycle, phase, np.ascontiguousarray(source), powers, leaders)

    @property
    def order(self) -> int:
        """The number of elements of the group."""
        return int(self.source[0].size)


class Tables(NamedTuple):
    """Which tables to make. The first are those of single flips: up and down for each cycle."""

    factors: Array  # [table, flipped site, p, c]: a row of exp(∓4W), or the row of ones after them
    places: Array  # [flip, (table, step of p)]: first of each site's flip from up, then as asked


def plan_tables(cosets: Cosets, sites: Array, spins: Array, most: float) -> Tables | None:
    """Tables for flips of these ``sites`` from these ``spins``, where a spin of 0 is no flip.

    None if they are more than ``most``, apart from those of single flips.
    """
    (n_cycles, period), n_sites = cosets.sites.shape, len(cosets.cycle)
    order = np.argsort(spins == 0, axis=1, kind="stable")
    sites, spins = (np.take_along_axis(array, order, axis=1) for array in (sites, spins))
    anchors = cosets.phase[sites[:, 0]]
    moved = cosets.sites[cosets.cycle[sites], (cosets.phase[sites] - anchors[:, None]) % period]
    singles = np.zeros((2 * n_cycles, sites.shape[1]), dtype=np.int64)
    singles[:, 0] = np.outer(cosets.sites[:, 0] + 1, [1, -1]).ravel()
    # A shape lists ±(site + 1) for a flip that is moved back to start at q = 0.
    shapes = np.vstack([singles, (moved + 1) * spins])
    _, first, inverse = np.unique(shapes, axis=0, return_index=True, return_inverse=True)
    if len(first) - len(singles) > most:
        return None
    table_of = np.argsort(np.argsort(first))[inverse.ravel()[len(singles) :]]
    shapes = shapes[np.sort(first)]

    read = np.abs(shapes) - 1
    steps = (np.arange(2 * period - 1) - cosets.phase[read][..., None]) % period
    sources = cosets.source[cosets.cycle[read][..., None], steps]
    signs = shapes[..., None, None]
    factors = np.where(signs == 0, 2 * n_sites, sources + n_sites * (signs < 0)).astype(np.int32)
    tables, phases = np.hstack([2 * cosets.cycle, table_of]), np.hstack([cosets.phase, anchors])
    return Tables(factors, np.column_stack([tables, -phases % period]))


def single_flips(cosets: Cosets) -> Tables:
    """No tables but those that every network has."""
    nothing = np.zeros((0, 1), dtype=np.int64)
    tables = plan_tables(cosets, nothing, nothing, 0)
    assert tables is not None
    return tables
