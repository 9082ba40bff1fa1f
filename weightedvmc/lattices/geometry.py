"""What follows from where the sites are: neighbours by distance, waves, and a drawing."""

from typing import Any

import numpy as np

from ..support.arrays import Array
from .lattice import Lattice


def pairs_by_distance(lattice: Lattice) -> dict[float, Array]:
    """Every two connected sites, grouped by their distance, nearest first."""
    pairs = np.column_stack(np.triu_indices(lattice.n_sites, 1))
    lengths = lattice.distances[pairs[:, 0], pairs[:, 1]]
    order = np.argsort(lengths, kind="stable")[: np.count_nonzero(np.isfinite(lengths))]
    values, starts = np.unique(lengths[order], return_index=True)
    return dict(zip(values.tolist(), np.split(pairs[order], starts[1:]), strict=True))


def waves(lattice: Lattice, is_guessed: bool) -> tuple[Array, Array]:
    """The wave vectors q, and q·r for each site. On a graph, r counts the bonds from site 0.

    If the bonds were guessed from the couplings and form odd loops, they do not define r. It is
    then the number of the site.
    """
    sites = np.arange(lattice.n_sites)
    if (crystal := lattice.crystal) is not None:
        q = crystal.wave_vectors()
        return q, np.outer(q, sites) if q.ndim == 1 else q @ lattice.positions.T
    q, steps = np.array([0, np.pi]), np.nan_to_num(lattice.bonds_between[0], posinf=0)
    if lattice.sublattice is not None:
        return q, np.outer(q, lattice.sublattice < 0)
    return q, np.outer(q, sites if is_guessed else steps)


def phases_at(lattice: Lattice, wave_vectors: Any, is_guessed: bool) -> tuple[Array, Array]:
    """`waves` for any q: a number along a chain, or a row (qx, qy) if the sites have positions."""
    q, crystal = np.atleast_1d(np.asarray(wave_vectors, dtype=float)), lattice.crystal
    is_chain = crystal.name == "chain" if crystal else is_guessed or lattice.is_ring
    has_places = crystal is not None or lattice.given_positions is not None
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
    points, (first, second) = lattice.positions, lattice.pairs.T
    if lattice.is_plain_ring:
        angles = 2 * np.pi * np.arange(lattice.n_sites) / lattice.n_sites
        points = np.column_stack([np.sin(angles), np.cos(angles)])
    steps = points[second] - points[first]
    if (crystal := lattice.crystal) is None or lattice.is_plain_ring:
        return points, steps
    ways = steps + crystal.windings()[:, None]
    shortest = np.linalg.norm(ways, axis=2).round(9).argmin(axis=0)
    return points, ways[shortest, np.arange(len(steps))]
