"""The built-in lattices: a unit cell, repeated. Bonds join the sites that are one unit apart."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ..support.arrays import Array

_H = np.sqrt(3) / 2
# The vectors between cells, and the cell's sites in units of them. The origin is the point of
# highest symmetry: a site, or the middle of a hexagon.
CELLS: dict[str, tuple[list[list[float]], list[list[float]]]] = {
    "chain": ([[1, 0], [0, 1]], [[0, 0]]),
    "square": ([[1, 0], [0, 1]], [[0, 0]]),
    "triangular": ([[1, 0], [0.5, _H]], [[0, 0]]),
    "honeycomb": ([[2 * _H, 0], [_H, 1.5]], [[1 / 3, 1 / 3], [2 / 3, 2 / 3]]),
    "kagome": ([[2, 0], [1, 2 * _H]], [[0.5, 0], [0, 0.5], [0.5, 0.5]]),
}
_GRID = 6  # every site lies on a grid with this many points per side of a cell


@dataclass(frozen=True)
class Crystal:
    """Site b of cell (x, y) has the number (x × shape[1] + y) × (sites in a cell) + b."""

    name: str
    shape: tuple[int, int]
    periodic: tuple[bool, bool]

    @cached_property
    def vectors(self) -> Array:
        return np.array(CELLS[self.name][0], dtype=float)

    @cached_property
    def coordinates(self) -> Array:
        """Each site in units of the vectors."""
        cells = np.array(list(np.ndindex(self.shape)))
        return (cells[:, None] + np.array(CELLS[self.name][1], dtype=float)).reshape(-1, 2)

    @property
    def positions(self) -> Array:
        return self.coordinates @ self.vectors

    def sites_at(self, coordinates: Array) -> Array:
        """The number of the site at each place, or −1 where there is none."""
        size = _GRID * np.array(self.shape)
        numbers = np.full(size, -1)
        numbers[tuple(np.rint(_GRID * self.coordinates).astype(int).T)] = range(len(self.positions))
        points = np.rint(_GRID * coordinates).astype(int)
        on_grid = np.abs(points - _GRID * coordinates).max(axis=1) < 1e-6
        inside = (np.array(self.periodic) | (points == points % size)).all(axis=1)
        return np.where(on_grid & inside, numbers[tuple((points % size).T)], -1)

    def bonds(self) -> list[tuple[int, int]]:
        """Each pair once, even where a short periodic direction joins it twice."""
        steps = np.array(list(itertools.product(range(-_GRID, _GRID + 1), repeat=2))) / _GRID
        steps = steps[len(steps) // 2 :]  # one of each pair of opposite steps
        steps = steps[np.isclose(np.linalg.norm(steps @ self.vectors, axis=1), 1)]
        ends = np.column_stack([self.sites_at(self.coordinates + step) for step in steps])
        pairs: dict[frozenset[int], tuple[int, int]] = {}
        for site, others in enumerate(ends.tolist()):
            for other in others:
                if other not in (-1, site):
                    pairs.setdefault(frozenset((site, other)), (site, other))
        return list(pairs.values())

    def translations(self) -> list[Array]:
        """One step along each periodic direction."""
        return [self.sites_at(self.coordinates + step) for step in np.eye(2)[list(self.periodic)]]

    def rotations_and_mirrors(self) -> list[Array]:
        """The rotations and reflections that map the lattice onto itself."""
        centre = np.where(self.periodic, 0, self.coordinates.mean(axis=0))
        offsets, inverse = (self.coordinates - centre) @ self.vectors, np.linalg.inv(self.vectors)
        found = []
        for angle, mirror in itertools.product(np.radians(np.arange(0, 360, 30)), (1, -1)):
            cos, sin = np.cos(angle), np.sin(angle)
            turned = offsets @ np.array([[cos, sin], [-mirror * sin, mirror * cos]])
            images = self.sites_at(turned @ inverse + centre)
            if np.array_equal(np.sort(images), np.arange(len(images))):
                found.append(images)
        return found

    def windings(self) -> Array:
        """The steps from a site to itself and to its nearest copies across periodic boundaries."""
        # Along the long side of a slanted cell, the nearest copy can be several periods away.
        slant = abs(self.vectors[0] @ self.vectors[1]) / (self.vectors[0] @ self.vectors[0])
        reaches = [1 + int(slant * other / own) for own, other in (self.shape, self.shape[::-1])]
        ranges = [range(-reach, reach + 1) for reach in np.multiply(reaches, self.periodic)]
        turns = itertools.product(*ranges)
        return (np.array(sorted(turns, key=any)) * self.shape) @ self.vectors

    def distances(self) -> Array:
        """The distance between every two sites, by the shortest way across the boundaries."""
        nearest, positions = np.array(np.inf), self.positions
        for step in self.windings():
            nearest = np.minimum(nearest, scipy.spatial.distance.cdist(positions, positions + step))
        return nearest

    def wave_vectors(self) -> Array:
        """One period of the structure factor, as rows (qx, qy). A chain's are numbers up to π."""
        if self.name == "chain":
            return 2 * np.pi * np.arange(self.shape[0] // 2 + 1) / self.shape[0]
        cell = np.array(CELLS[self.name][1])
        zones = next(n for n in (1, 2, 3) if np.allclose(n * cell, np.rint(n * cell)))
        fractions = np.array(list(np.ndindex(zones * self.shape[0], zones * self.shape[1])))
        return 2 * np.pi * (fractions / self.shape) @ np.linalg.inv(self.vectors).T


def crystal_with(n_sites: int, bonds: list[tuple[int, int]]) -> Crystal | None:
    """The built-in lattice that has exactly these bonds, if there is one."""
    if np.bincount(np.ravel(bonds)).max() > 6:  # no built-in lattice has more neighbours
        return None
    wanted = set(map(frozenset, bonds))
    for name, (_, cell) in CELLS.items():
        widths = [1] if name == "chain" else range(2, n_sites // 2 + 1)
        for ny, wraps_x, wraps_y in itertools.product(widths, (True, False), (True, False)):
            nx, left_over = divmod(n_sites, ny * len(cell))
            if not left_over and nx > 1 and not (n_sites == 2 and wraps_x):
                crystal = Crystal(name, (nx, ny), (wraps_x, wraps_y and ny > 1))
                if set(map(frozenset, crystal.bonds())) == wanted:
                    return crystal
    return None
