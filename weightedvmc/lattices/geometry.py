"""What follows from where the sites are: neighbours by distance, waves, and a drawing."""

from typing import Any

import numpy as np

from ..support.arguments import arguments_of
from ..support.arrays import Array
from .lattice import Lattice, bonds_between, crystal_of, is_plain_ring, is_ring, pairs_of


def pairs_by_distance(lattice: Lattice) -> dict[float, Array]:
    """Every two connected sites, grouped by their distance, nearest first."""
    pairs = np.column_stack(np.triu_indices(lattice.n_sites, 1))
    lengths = lattice.distances[pairs[:, 0], pairs[:, 1]]
    order = np.argsort(lengths, kind="stable")[: np.count_nonzero(np.isfinite(lengths))]
    values, starts = np.unique(lengths[order], return_index=True)
    return dict(zip(values.tolist(), np.split(pairs[order], starts[1:]), strict=True))


def second_neighbours(lattice: Lattice) -> Array:
    groups = list(pairs_by_distance(lattice).values())
    if len(groups) < 2:
        raise ValueError(f"{lattice} has no second neighbours: use a larger lattice")
    return groups[1]


def waves(lattice: Lattice, is_guessed: bool) -> tuple[Array, Array]:
    """The wave vectors q, and q·r for each site. On a graph, r counts the bonds from site 0.

    Bonds that were guessed from couplings, and close odd loops, say nothing of r. It is then the
    number of the site.
    """
    sites = np.arange(lattice.n_sites)
    if (crystal := crystal_of(lattice)) is not None:
        q = crystal.wave_vectors()
        return q, np.outer(q, sites) if q.ndim == 1 else q @ lattice.positions.T
    q, steps = np.array([0, np.pi]), np.nan_to_num(bonds_between(lattice)[0], posinf=0)
    if lattice.sublattice is not None:
        return q, np.outer(q, lattice.sublattice < 0)
    return q, np.outer(q, sites if is_guessed else steps)


def phases_at(lattice: Lattice, wave_vectors: Any, is_guessed: bool) -> tuple[Array, Array]:
    """`waves` for any q: a number along a chain, or a row (qx, qy) where the sites have places."""
    q, crystal = np.atleast_1d(np.asarray(wave_vectors, dtype=float)), crystal_of(lattice)
    is_chain = crystal.name == "chain" if crystal else is_guessed or is_ring(lattice)
    has_places = crystal is not None or arguments_of(lattice)["positions"] is not None
    if q.ndim == 1 and (is_chain or is_guessed) and np.isfinite(q).all():
        return q, np.outer(q, np.arange(lattice.n_sites))
    if q.shape[-1:] == (2,) and q.ndim < 3 and has_places and np.isfinite(q).all():
        return q.reshape(-1, 2), q.reshape(-1, 2) @ lattice.positions.T
    raise ValueError(
        f"wave_vectors must be numbers on a chain, or rows (qx, qy) on a lattice with positions=, "
        f"not {wave_vectors!r:.40} on {lattice}"
    )


def drawing(lattice: Lattice) -> tuple[Array, Array]:
    """Where to draw each site, and the step along each bond. A ring is drawn as a circle."""
    points, (first, second) = lattice.positions, pairs_of(lattice).T
    if is_plain_ring(lattice):
        angles = 2 * np.pi * np.arange(lattice.n_sites) / lattice.n_sites
        points = np.column_stack([np.sin(angles), np.cos(angles)])
    steps = points[second] - points[first]
    if (crystal := crystal_of(lattice)) is None or is_plain_ring(lattice):
        return points, steps
    ways = steps + crystal.windings()[:, None]
    shortest = np.linalg.norm(ways, axis=2).round(9).argmin(axis=0)
    return points, ways[shortest, np.arange(len(steps))]
