"""A lattice is data: sites, bonds, and the permutations that carry bonds onto bonds."""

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
from .foreign import graph_arguments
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
        Symmetries of the graph, as lists whose entry i is the site that i goes to. The group
        that they generate is its ``point_group``. By default it is found; ``[]`` means none.
    positions
        (x, y) of each site. If the bonds join just the nearest sites, perhaps across periodic
        boundaries, these give the ``distances``. Otherwise they are for drawing.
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
        self._pairs = _checked_bonds(bonds, self.n_sites)
        self._codes = self._encoded(self._pairs)
        self._crystal: Crystal | None = None
        is_open = isinstance(permutations, tuple) and not permutations
        self._permutations = None if is_open else checked_symmetry(self, permutations)
        self.weights, self.colours, self._labels = _checked_labels(
            weights, colours, len(self._pairs)
        )
        self._positions = None if positions is None else np.array(positions, dtype=float)
        if self._positions is not None and self._positions.shape != (self.n_sites, 2):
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
        """A text file with one pair of sites a line, and perhaps a third column of ``weights``.

        If it has no site 0, say with ``first_site`` whether it counts from 0 or from 1. With the
        bonds of a built-in lattice, it is that lattice.
        """
        return recognised(Lattice(**read_bonds(path, first_site)))

    @staticmethod
    def from_graph(graph: Any) -> "Lattice":
        """A graph of NetKet or networkx, whose nodes are numbered in their sorted order.

        The bonds keep the order, the weights and the colours of its edges.
        If they are those of a built-in lattice, it gets
        that symmetry. Wherever a lattice is asked for, such a graph will do.
        """
        return recognised(Lattice(**graph_arguments(graph)))

    @property
    def bonds(self) -> list[tuple[int, int]]:
        """The pairs of neighbours. Couplings that vary from bond to bond follow this order."""
        return [(first, second) for first, second in self._pairs.tolist()]

    @cached_property
    def translations(self) -> Symmetry:
        """The translations along the periodic directions of a built-in lattice."""
        return Symmetry(self.n_sites, self._crystal.translations() if self._crystal else ())

    @cached_property
    def point_group(self) -> Symmetry:
        """The rotations and mirrors of a built-in lattice, or the permutations of a graph."""
        if self._crystal is None:
            return self._permutations or symmetry_of_graph(self.n_sites, self._pairs, self._labels)
        return Symmetry(self.n_sites, filter(self._keeps, self._crystal.rotations_and_mirrors()))

    @cached_property
    def symmetry(self) -> Symmetry:
        """All products of the translations and the point group."""
        return Symmetry(self.n_sites, self.translations.generators + self.point_group.generators)

    @cached_property
    def sublattice(self) -> Array | None:
        """±1 for each site, such that every bond joins opposite signs. None if there is no way."""
        _, piece = scipy.sparse.csgraph.connected_components(self._adjacency)
        roots = np.unique(piece, return_index=True)[1]
        steps = scipy.sparse.csgraph.dijkstra(self._adjacency, indices=roots, min_only=True)
        signs = (1 - 2 * (steps % 2)).astype(np.int64)
        return signs if (signs[self._pairs].sum(axis=1) == 0).all() else None

    @cached_property
    def distances(self) -> Array:
        """Between every two sites: as the crow flies where the sites have places, or in bonds."""
        if self._crystal is not None:
            return self._crystal.distances().round(9)
        is_placed = self._positions is not None and not self._is_ring
        found = distances_in_plane(self.positions, self._pairs) if is_placed else None
        return bonds_between(self) if found is None else found

    @property
    def positions(self) -> Array:
        """(x, y) of each site. A graph without them is laid out by its distances."""
        if self._crystal is not None:
            return self._crystal.positions
        if self._positions is not None:
            return self._positions
        # Classical scaling: the plane that best keeps the distances.
        reached = np.isfinite(self.distances)
        squares = np.where(reached, self.distances, self.distances[reached].max() + 1) ** 2
        squares = squares - squares.mean(axis=0)
        values, vectors = np.linalg.eigh(squares.mean(axis=1, keepdims=True) - squares)
        plane = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]) / 2)
        turns = 2.4 * np.arange(self.n_sites)  # parts the sites that would coincide
        return plane + 0.12 * np.column_stack([np.cos(turns), np.sin(turns)])

    def _arguments(self) -> dict[str, Any]:
        labels = {name: getattr(self, name) for name in ("weights", "colours")}
        labels = {name: values for name, values in labels.items() if values is not None}
        if self._crystal is not None:
            is_usual = (
                np.array_equal(self._pairs, _from_crystal(self._crystal)._pairs) and not labels
            )
            return asdict(self._crystal) | ({} if is_usual else {"bonds": self._pairs}) | labels
        graph = {"n_sites": self.n_sites, "bonds": self._pairs, "positions": self._positions}
        return {**graph, "permutations": self.point_group.generators, **labels}

    @cached_property
    def _is_ring(self) -> bool:
        sites = np.arange(self.n_sites)
        ring = self._encoded(np.column_stack([sites, np.roll(sites, -1)]))
        return np.array_equal(self._codes, ring)

    @cached_property
    def _adjacency(self) -> "scipy.sparse.csr_array":
        both_ways = np.vstack([self._pairs, self._pairs[:, ::-1]]).astype(np.int32)
        entries = np.ones(len(both_ways)), tuple(both_ways.T)
        return scipy.sparse.csr_array(entries, shape=(self.n_sites,) * 2)

    def _encoded(self, pairs: Array) -> Array:
        return np.sort(pairs.min(axis=1).astype(int) * self.n_sites + pairs.max(axis=1))

    def _keeps(self, permutation: Array) -> bool:
        return np.array_equal(self._encoded(permutation[self._pairs]), self._codes)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Lattice)
            and self.n_sites == other.n_sites
            and np.array_equal(self._codes, other._codes)
        )

    def __hash__(self) -> int:
        return hash(self._codes.tobytes())

    def __repr__(self) -> str:
        if self._crystal is None:
            return f"Lattice({self.n_sites} sites, {len(self._pairs)} bonds)"
        name, (nx, ny), periodic = self._crystal.name, self._crystal.shape, self._crystal.periodic
        size, wraps = (f"{nx}", periodic[:1]) if name == "chain" else (f"{nx}, {ny}", periodic[:])
        ends = "" if all(wraps) else f", periodic={wraps if any(wraps) else False}"
        return f"Lattice.{name}({size}{ends})"


# A name on a public class is for ever, so the package asks for these through functions.


def pairs_of(lattice: Lattice) -> Array:
    """The bonds, with shape (n_bonds, 2)."""
    return lattice._pairs


def crystal_of(lattice: Lattice) -> Crystal | None:
    return lattice._crystal


def is_ring(lattice: Lattice) -> bool:
    return lattice._is_ring


def bonds_between(lattice: Lattice) -> Array:
    """The length of the shortest path between every two sites."""
    return scipy.sparse.csgraph.shortest_path(lattice._adjacency)


def is_connected(lattice: Lattice) -> bool:
    return scipy.sparse.csgraph.connected_components(lattice._adjacency)[0] == 1


def checked_symmetry(lattice: Lattice, permutations: Any) -> Symmetry:
    """The group of these permutations, which must carry bonds onto bonds."""
    rows = checked_permutations(permutations, lattice.n_sites)
    for permutation in rows:
        if not lattice._keeps(permutation):
            images = permutation[lattice._pairs]
            lost = np.flatnonzero(lattice._adjacency[images[:, 0], images[:, 1]] == 0)[0]
            raise ValueError(
                "a permutation is no symmetry of this lattice: it carries the bond "
                f"{lattice.bonds[lost]} to {tuple(images[lost].tolist())}, which is no bond"
            )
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
    lattice._crystal = crystal
    return lattice


def from_arguments(**arguments: Any) -> Lattice:
    """The inverse of a lattice's ``_arguments``."""
    if "shape" not in arguments:
        return Lattice(**arguments)
    nx, ny = arguments["shape"]
    usual = built_in(arguments["name"], nx, ny, arguments["periodic"])
    if "bonds" not in arguments:
        return usual
    labels = {name: arguments.get(name) for name in ("weights", "colours")}
    reordered = Lattice(usual.n_sites, arguments["bonds"], **labels)
    reordered._crystal = usual._crystal
    return reordered


def recognised(graph: Lattice) -> Lattice:
    """The graph, which now knows its shape and symmetry if it has a built-in lattice's bonds."""
    graph._crystal = crystal_with(graph.n_sites, graph.bonds)
    return graph


def joined(one: Lattice, other: Lattice) -> Lattice:
    """The lattice of a sum of two models: all their bonds, unless a built-in one would be lost."""
    if one == other:
        return one
    bonds = np.unique(np.sort(np.vstack([one._pairs, other._pairs]), axis=1), axis=0)
    union = recognised(Lattice(one.n_sites, bonds.tolist()))
    union = next(each for each in (one, other, union) if each == union)
    return max(union, one, other, key=lambda each: len(each.translations) * bool(each._crystal))


def unlabelled(lattice: Lattice) -> Lattice:
    """The same graph and symmetry, once its weights and colours have become couplings."""
    if lattice.weights is not None or lattice.colours is not None:
        lattice = copy.copy(lattice)
        lattice.weights = lattice.colours = None
    return lattice


def converted(sites: Any) -> Any:
    """Another package's graph as a `Lattice`, and anything else as it is."""
    return Lattice.from_graph(sites) if hasattr(sites, "edges") else sites


def as_lattice(sites: "int | Lattice") -> Lattice:
    """A number of sites means a ring."""
    return sites if isinstance(sites, Lattice) else Lattice.chain(sites)


def is_plain_ring(lattice: Lattice) -> bool:
    """Whether its number of sites says all about it."""
    return lattice._crystal is not None and lattice._crystal.name == "chain" and lattice._is_ring


def _checked_labels(weights: Any, colours: Any, n_bonds: int) -> tuple[Any, Any, Array | None]:
    """Each is None if it tells no bonds apart. The third numbers the kinds of bond."""
    if weights is not None:
        weights = np.array([checks.number("a bond's weight", weight) for weight in weights])
    if colours is not None:
        colours = [
            colour.item() if isinstance(colour, np.generic) else colour for colour in colours
        ]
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
        pairs = [(first, second) for first, second in bonds]
    except (TypeError, ValueError):
        raise ValueError("bonds must be a list of pairs of sites: [(0, 1), (1, 2)]") from None
    if not pairs:
        raise ValueError("a lattice needs at least one bond")
    seen = set()
    for pair in pairs:
        if not all(isinstance(site, numbers.Integral) for site in pair):
            raise ValueError(f"the bond {pair} must name its sites by whole numbers")
        pair = int(pair[0]), int(pair[1])
        if not 0 <= min(pair) <= max(pair) < n_sites:
            raise ValueError(
                f"the bond {pair} names a missing site: the {n_sites} sites are counted from 0 "
                f"to {n_sites - 1}"
            )
        if pair[0] == pair[1]:
            raise ValueError(f"the bond {pair} joins a site to itself: remove it")
        if frozenset(pair) in seen:
            raise ValueError(
                f"the bond {pair} is listed twice: list it once, in either direction, and give "
                "it a larger coupling if it should count double"
            )
        seen.add(frozenset(pair))
    return np.array(pairs, dtype=np.int64)
