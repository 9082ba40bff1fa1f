"""A lattice is data: sites, bonds, and the permutations that map bonds onto bonds."""

import contextlib
import copy
import numbers
import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy

from ..support import checks
from ..support.arrays import Array
from .automorphisms import symmetry_of_graph
from .bond_file import read_bonds
from .crystals import CELLS, Crystal, crystal_with
from .plane import distances_in_plane
from .symmetry import Symmetry, checked_permutations

Periodic = bool | tuple[bool, bool]


class Lattice:
    """Any graph. `chain`, `square`, `triangular`, `honeycomb` and `kagome` build the usual ones.

    Those are periodic by default; a pair such as ``periodic=(True, False)`` gives a cylinder.

    Parameters
    ----------
    bonds
        A list of pairs of sites, counted from 0, with each pair once.
    permutations
        Symmetries of the graph, as lists whose entry i is the site that i goes to. The group that
        they generate is its ``point_group``. By default it is found from the bonds, and ``[]``
        means none. For a huge group, such as the complete graph's, only a subgroup is kept.
    positions
        (x, y) of each site. If the bonds join only the nearest sites, perhaps across periodic
        boundaries, these give the ``distances``. Otherwise they are used only for drawing.
    weights, colours
        A number, and a label, for each bond. The built-in models multiply their couplings by the
        weights, and take ``couplings={colour: J, ...}``.
    """

    def __init__(
        self,
        n_sites: int,
        bonds: Iterable[Sequence[int]],
        *,
        permutations: Any = (),
        positions: Any = None,
        weights: Any = None,
        colours: Any = None,
    ) -> None:
        self.n_sites = checks.integer("the number of sites", n_sites, 2, checks.MAX_SITES)
        self.pairs = _checked_bonds(bonds, self.n_sites)  # shape (n_bonds, 2)
        self.crystal: Crystal | None = None  # the unit cell of a built-in lattice
        self._codes = self._encoded(self.pairs)
        is_open = isinstance(permutations, tuple) and not permutations
        self._permutations = None if is_open else checked_symmetry(self, permutations)
        self.weights, self.colours, self._kinds = _checked_labels(weights, colours, len(self.pairs))
        self.given_positions = None if positions is None else np.array(positions, dtype=float)
        if positions is not None and np.shape(positions) != (self.n_sites, 2):
            raise ValueError(f"positions must be {self.n_sites} pairs (x, y), one for each site")

    @staticmethod
    def chain(n_sites: int, periodic: bool = True) -> "Lattice":
        """A ring, or an open chain."""
        # A ring of two would count its one bond twice.
        checks.integer("the number of sites", n_sites, 3 if periodic else 2, checks.MAX_SITES)
        return built_in("chain", n_sites, 1, periodic)

    @staticmethod
    def square(nx: int, ny: int | None = None, periodic: Periodic = True) -> "Lattice":
        """Site (x, y) has the number ny × x + y. With ``ny = 2`` it is a ladder."""
        return built_in("square", nx, ny, periodic)

    @staticmethod
    def triangular(nx: int, ny: int | None = None, periodic: Periodic = True) -> "Lattice":
        """A rhombus of nx × ny sites, numbered like a square's."""
        return built_in("triangular", nx, ny, periodic)

    @staticmethod
    def honeycomb(nx: int, ny: int | None = None, periodic: Periodic = True) -> "Lattice":
        """nx × ny unit cells of two sites."""
        return built_in("honeycomb", nx, ny, periodic)

    @staticmethod
    def kagome(nx: int, ny: int | None = None, periodic: Periodic = True) -> "Lattice":
        """nx × ny unit cells of three sites."""
        return built_in("kagome", nx, ny, periodic)

    @staticmethod
    def from_file(path: str | os.PathLike[str], first_site: int | None = None) -> "Lattice":
        """A text file with one pair of sites per line, and an optional third column of ``weights``.

        If it has no site 0, say with ``first_site`` whether it counts from 0 or from 1. If it has
        the bonds of a built-in lattice, the result is that lattice.
        """
        return recognised(Lattice(**read_bonds(path, first_site)))

    @staticmethod
    def from_graph(graph: Any) -> "Lattice":
        """A graph of NetKet or networkx, whose nodes are numbered in their sorted order.

        The bonds keep the order, the weights and the colours of its edges. If they are those of a
        built-in lattice, it gets that symmetry. You can pass a graph wherever a lattice is needed.
        """
        if hasattr(graph, "edge_colors"):
            weights, colours = None, list(graph.edge_colors)
        elif hasattr(graph, "is_multigraph"):
            data = [attributes for *_, attributes in graph.edges(data=True)]
            weights = [each.get("weight", 1) for each in data]
            colours = [each.get("color", each.get("colour")) for each in data]
        else:
            raise TypeError(f"a graph must be one of NetKet or networkx, not {graph!r:.60}")
        nodes = list(graph.nodes())
        with contextlib.suppress(TypeError):  # nodes that cannot be sorted keep their order
            nodes = sorted(nodes)
        site = {node: index for index, node in enumerate(nodes)}
        bonds = [(site[first], site[second]) for first, second in graph.edges()]
        return recognised(Lattice(len(nodes), bonds, weights=weights, colours=colours))

    @property
    def bonds(self) -> list[tuple[int, int]]:
        """The pairs of neighbours. Couplings that vary from bond to bond follow this order."""
        return [(first, second) for first, second in self.pairs.tolist()]

    @cached_property
    def translations(self) -> Symmetry:
        """The translations along the periodic directions of a built-in lattice."""
        return Symmetry(self.n_sites, self.crystal.translations() if self.crystal else ())

    @cached_property
    def point_group(self) -> Symmetry:
        """The rotations and mirrors of a built-in lattice, or the permutations of a graph."""
        if self.crystal is None:
            return self._permutations or symmetry_of_graph(self.n_sites, self.pairs, self._kinds)
        return Symmetry(self.n_sites, filter(self._keeps, self.crystal.rotations_and_mirrors()))

    @cached_property
    def symmetry(self) -> Symmetry:
        """All products of the translations and the point group."""
        return Symmetry(self.n_sites, self.translations.generators + self.point_group.generators)

    @cached_property
    def sublattice(self) -> Array | None:
        """±1 for each site, with opposite signs on every bond. None if it is not bipartite."""
        _, piece = scipy.sparse.csgraph.connected_components(self._adjacency)
        roots = np.unique(piece, return_index=True)[1]
        steps = scipy.sparse.csgraph.dijkstra(self._adjacency, indices=roots, min_only=True)
        signs = (1 - 2 * (steps % 2)).astype(np.int64)
        return signs if (signs[self.pairs].sum(axis=1) == 0).all() else None

    @cached_property
    def bonds_between(self) -> Array:
        """The length of the shortest path between every two sites."""
        return scipy.sparse.csgraph.shortest_path(self._adjacency)

    @cached_property
    def distances(self) -> Array:
        """Between every two sites: Euclidean if the sites have positions, or else in bonds."""
        if self.crystal is not None:
            return self.crystal.distances().round(9)
        is_placed = self.given_positions is not None and not self.is_ring
        found = distances_in_plane(self.positions, self.pairs) if is_placed else None
        return self.bonds_between if found is None else found

    @property
    def positions(self) -> Array:
        """(x, y) of each site. A graph without them is laid out by its distances."""
        if (known := self.crystal.positions if self.crystal else self.given_positions) is not None:
            return known
        # Classical multidimensional scaling: the plane that best keeps the distances.
        reached = np.isfinite(self.distances)
        squares = np.where(reached, self.distances, self.distances[reached].max() + 1) ** 2
        squares = squares - squares.mean(axis=0)
        values, vectors = np.linalg.eigh(squares.mean(axis=1, keepdims=True) - squares)
        plane = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]) / 2)
        turns = 2.4 * np.arange(self.n_sites)  # separates sites that would coincide
        return plane + 0.12 * np.column_stack([np.cos(turns), np.sin(turns)])

    @cached_property
    def is_ring(self) -> bool:
        sites = np.arange(self.n_sites)
        return np.array_equal(self._codes, self._encoded(np.c_[sites, np.roll(sites, -1)]))

    @property
    def is_plain_ring(self) -> bool:  # fully described by its number of sites
        return self.crystal is not None and self.crystal.name == "chain" and self.is_ring

    @property
    def is_connected(self) -> bool:
        return scipy.sparse.csgraph.connected_components(self._adjacency)[0] == 1

    def _arguments(self) -> dict[str, Any]:
        labels = {"weights": self.weights, "colours": self.colours}
        labels = {name: values for name, values in labels.items() if values is not None}
        if self.crystal is None:
            graph = {
                "n_sites": self.n_sites,
                "bonds": self.pairs,
                "positions": self.given_positions,
            }
            return {**graph, "permutations": self.point_group.generators, **labels}
        is_usual = not labels and self.bonds == _from_crystal(self.crystal).bonds
        return asdict(self.crystal) | ({} if is_usual else {"bonds": self.pairs}) | labels

    @cached_property
    def _adjacency(self) -> "scipy.sparse.csr_array":
        both_ways = np.vstack([self.pairs, self.pairs[:, ::-1]]).astype(np.int32)
        entries = np.ones(len(both_ways)), tuple(both_ways.T)
        return scipy.sparse.csr_array(entries, shape=(self.n_sites,) * 2)

    def _encoded(self, pairs: Array) -> Array:
        return np.sort(pairs.min(axis=1).astype(int) * self.n_sites + pairs.max(axis=1))

    def _keeps(self, permutation: Array) -> bool:
        return np.array_equal(self._encoded(permutation[self.pairs]), self._codes)

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, Lattice) and self.n_sites == other.n_sites
        return self is other or (is_alike and np.array_equal(self._codes, other._codes))  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash(self._codes.tobytes())

    def __repr__(self) -> str:
        if self.crystal is None:
            return f"Lattice({self.n_sites} sites, {len(self.pairs)} bonds)"
        name, (nx, ny), periodic = self.crystal.name, self.crystal.shape, self.crystal.periodic
        size, wraps = (f"{nx}", periodic[:1]) if name == "chain" else (f"{nx}, {ny}", periodic[:])
        ends = "" if all(wraps) else f", periodic={wraps if any(wraps) else False}"
        return f"Lattice.{name}({size}{ends})"


def checked_symmetry(lattice: Lattice, permutations: Any) -> Symmetry:
    """The group of these permutations, which must map bonds onto bonds."""
    rows = checked_permutations(permutations, lattice.n_sites)
    if wrong := [row for row in rows if not lattice._keeps(row)]:
        raise ValueError(f"{wrong[0]} is not a symmetry of this lattice: it changes the bonds")
    group = permutations if isinstance(permutations, Symmetry) else Symmetry(lattice.n_sites, rows)
    len(group)  # a group that is too large is refused now
    return group


def built_in(name: str, nx: int, ny: int | None, periodic: Any) -> Lattice:
    """A lattice by its name in `CELLS`."""
    shape = checks.integer("nx", nx), checks.integer("ny", nx if ny is None else ny)
    n_sites = shape[0] * shape[1] * len(CELLS[checks.choice("lattice", name, CELLS)][1])
    checks.integer("the number of sites", n_sites, 2, checks.MAX_SITES)
    if np.shape(periodic) not in ((), (2,)) or np.asarray(periodic).dtype != bool:
        raise ValueError(f"periodic must be True, False or a pair of them, not {periodic!r}")
    along_x, along_y = (np.asarray(periodic) & (np.array(shape) > 1)).tolist()
    return _from_crystal(Crystal(name, shape, (along_x, along_y)))


@lru_cache(maxsize=16)  # so that a model and its ansatz share the tables of the group
def _from_crystal(crystal: Crystal) -> Lattice:
    lattice = Lattice(len(crystal.coordinates), crystal.bonds())
    lattice.crystal = crystal
    return lattice


def from_arguments(name: str | None = None, **arguments: Any) -> Lattice:
    """The inverse of a lattice's ``_arguments``."""
    if name is None:
        return Lattice(**arguments)
    nx, ny = arguments.pop("shape")
    usual = built_in(name, nx, ny, arguments.pop("periodic"))
    lattice = Lattice(usual.n_sites, **arguments) if arguments else usual
    lattice.crystal = usual.crystal
    return lattice


def recognised(graph: Lattice) -> Lattice:
    """The graph, with the shape and symmetry of any built-in lattice that has its bonds."""
    graph.crystal = crystal_with(graph.n_sites, graph.bonds)
    return graph


def joined(one: Lattice, other: Lattice) -> Lattice:
    """The lattice of a sum of two models: all their bonds, unless a built-in one would be lost."""
    if one == other:
        return one
    bonds = np.unique(np.sort(np.vstack([one.pairs, other.pairs]), axis=1), axis=0)
    union = recognised(Lattice(one.n_sites, bonds.tolist()))
    union = next(each for each in (one, other, union) if each == union)
    return max(union, one, other, key=lambda each: len(each.translations) * bool(each.crystal))


def unlabelled(lattice: Lattice) -> Lattice:
    """The same graph and symmetry, once its weights and colours have become couplings."""
    if lattice.weights is not None or lattice.colours is not None:
        lattice = copy.copy(lattice)
        lattice.weights = lattice.colours = None
    return lattice


def converted(sites: Any) -> Any:
    """Another package's graph as a `Lattice`, and anything else as it is."""
    return Lattice.from_graph(sites) if hasattr(sites, "edges") else sites


def _checked_labels(weights: Any, colours: Any, n_bonds: int) -> tuple[Any, Any, Array | None]:
    """The weights, the colours and a number for each kind of bond, or None if trivial."""
    if weights is not None:
        weights = np.array([checks.number("a bond's weight", weight) for weight in weights])
    if colours is not None:
        colours = [c.item() if isinstance(c, np.generic) else c for c in colours]
        colours = [c if isinstance(c, numbers.Real | str | None) else str(c) for c in colours]
    weights = None if weights is None or np.all(weights == 1) else weights
    colours = None if colours is None or len(set(colours)) < 2 else colours
    if not (given := [values for values in (weights, colours) if values is not None]):
        return None, None, None
    if any(len(values) != n_bonds for values in given):
        raise ValueError(f"weights and colours must have one entry for each of the {n_bonds} bonds")
    kinds: dict[Any, int] = {}
    labels = [kinds.setdefault(key, len(kinds)) for key in zip(*given, strict=True)]
    return weights, colours, np.array(labels)


def _checked_bonds(bonds: Iterable[Sequence[int]], n_sites: int) -> Array:
    try:
        pairs = np.array([(first, second) for first, second in bonds])
    except (TypeError, ValueError):
        pairs = np.zeros(0)
    if pairs.ndim != 2 or pairs.dtype.kind not in "iu":
        raise ValueError("bonds must be one or more pairs of whole numbers: [(0, 1), (1, 2)]")
    ends = np.sort(pairs.astype(np.int64), axis=1)
    _, rows, counts = np.unique(ends, axis=0, return_index=True, return_counts=True)
    faults = {
        f"names a missing site: count from 0 to {n_sites - 1}": (ends // n_sites).any(axis=1),
        "joins a site to itself: remove it": ends[:, 0] == ends[:, 1],
        "is listed twice: list it once, with a larger coupling if necessary": rows[counts > 1],
    }
    for fault, which in faults.items():
        if len(pairs[which]):
            raise ValueError(f"the bond {tuple(pairs[which][0].tolist())} {fault}")
    return pairs.astype(np.int64)
