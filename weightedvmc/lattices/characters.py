"""How a state changes under a group: by a phase for each element, such as a momentum's e^(ikx)."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import scipy

from ..support.arrays import Array
from .sector import Sector
from .symmetry import Symmetry


class Character:
    """χ on a ``group``, with χ(gh) = χ(g)χ(h), from its ``phases`` on the group's generators."""

    def __init__(self, group: Symmetry, phases: Sequence[complex] | Array) -> None:
        self.group, self.phases = group, np.array(phases, dtype=complex)
        if self.phases.shape != (len(group.generators),):
            raise ValueError(f"give a phase for each of the {len(group.generators)} generators")
        self._values = {group.table[0].tobytes(): 1 + 0j}
        waiting = [group.table[0]]
        for element in waiting:
            for generator, phase in zip(group.generators, self.phases, strict=True):
                product, value = generator[element], phase * self._values[element.tobytes()]
                if product.tobytes() not in self._values:
                    waiting.append(product)
                if not abs(self._values.setdefault(product.tobytes(), value) - value) < 1e-9:
                    raise ValueError("these phases do not multiply as their permutations do")

    @staticmethod
    def all_among(group: Symmetry, choices: Iterable[Sequence[complex]]) -> Iterator["Character"]:
        """Those choices of phases that are characters."""
        for phases in choices:
            with contextlib.suppress(ValueError):
                yield Character(group, phases)

    def of(self, elements: Any) -> Array:
        """χ of each of these permutations."""
        return np.array([self._values[np.asarray(g, np.int16).tobytes()] for g in elements])

    def after(self, turn: Array) -> Array:
        """The ``phases`` of a state that has this character, once it is rotated or mirrored."""
        return self.of(turn[step[np.argsort(turn)]] for step in self.group.generators)

    def on(self, subgroup: Symmetry) -> "Character":
        """The character restricted to a subgroup."""
        return Character(subgroup, self.of(subgroup.generators))

    def states(self, sector: Sector, basis: Array) -> Any:
        """A sparse matrix whose orthonormal columns span the states with this character."""
        table, leaders = self.group.table, sector.orbits(basis, self.group)[0]
        rows = np.concatenate([sector.rows_of(leaders[:, np.argsort(g)]) for g in table])
        places = rows, np.tile(np.arange(len(leaders)), len(table))
        entries = np.real_if_close(self.of(table), 1e6).repeat(len(leaders))
        waves = scipy.sparse.csc_array((entries, places), shape=(len(basis), len(leaders)))
        norms = np.sqrt((abs(waves) ** 2).sum(axis=0))
        kept = np.flatnonzero(norms > 0.5)  # the others have cancelled
        return waves[:, kept] @ scipy.sparse.diags_array(1 / norms[kept])
