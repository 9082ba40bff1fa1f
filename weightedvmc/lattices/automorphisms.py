"""The symmetry of any graph, found by igraph's BLISS."""

import contextlib
from collections import Counter

import numpy as np

from ..support.arrays import Array
from .symmetry import Symmetry

_MOST_TRIES, _MOST_ALIKE = 50, 64


def symmetry_of_graph(n_sites: int, pairs: Array, labels: Array | None) -> Symmetry:
    """The permutations that map each bond onto one with the same label.

    A network has a hidden unit for each. So if there are over 24N, only a subgroup is kept.
    """
    import igraph  # slow to import, and most lattices know their symmetry

    # Many sites with the same neighbours, as in a star, would take minutes. So colour them.
    graph, colours, edges = igraph.Graph(n_sites, pairs.tolist()), [0] * n_sites, pairs
    for least_distance in (0, 1):
        around = list(map(frozenset, graph.neighborhood(mindist=least_distance)))
        counts = Counter(around)
        colours = [i if counts[x] > _MOST_ALIKE else colours[i] for i, x in enumerate(around)]
    if labels is not None and labels.any():  # BLISS colours only vertices: add one per bond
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
