"""The symmetry of any graph, found by igraph's BLISS."""

import contextlib
from collections import defaultdict

import numpy as np

from ..support.arrays import Array
from .symmetry import Symmetry

_MOST_TRIES, _MOST_ALIKE = 50, 64


def symmetry_of_graph(n_sites: int, pairs: Array, labels: Array | None) -> Symmetry:
    """The permutations that carry each bond onto one with the same label.

    A network has a hidden unit for each, so of a group with over 24N only a part is kept.
    """
    import igraph  # slow to import, and most lattices know their symmetry

    edges, colours = pairs, _ranks_among_alike(n_sites, pairs)
    if labels is not None and labels.any():  # BLISS colours vertices alone, so bonds get one each
        middles = n_sites + np.arange(len(pairs))
        edges = np.column_stack([pairs.T.ravel(), np.tile(middles, 2)])
        colours += (n_sites + labels).tolist()
    graph = igraph.Graph(len(colours), edges.tolist())
    generators = [row[:n_sites] for row in graph.automorphism_group(color=colours)]
    with contextlib.suppress(MemoryError):
        return Symmetry(n_sites, Symmetry(n_sites, generators, 24 * n_sites).generators)
    kept: list[Array] = []
    moved = [np.count_nonzero(row != np.arange(n_sites)) for row in generators]
    for index in np.argsort(moved, kind="stable")[::-1][:_MOST_TRIES]:
        with contextlib.suppress(MemoryError):
            kept = Symmetry(n_sites, [*kept, generators[index]], 2 * n_sites).generators
    return Symmetry(n_sites, kept)


def _ranks_among_alike(n_sites: int, pairs: Array) -> list[int]:
    """Many sites with the same neighbours, as in a star, would take minutes. Tell them apart."""
    around: list[set[int]] = [set() for _ in range(n_sites)]
    for first, second in pairs.tolist():
        around[first].add(second)
        around[second].add(first)
    alike, ranks = defaultdict(list), [0] * n_sites
    for site, others in enumerate(around):
        alike[frozenset(others)].append(site)
        alike[frozenset(others | {site})].append(site)
    for sites in alike.values():
        for rank, site in enumerate(sites if len(sites) > _MOST_ALIKE else ()):
            ranks[site] = rank
    return ranks
