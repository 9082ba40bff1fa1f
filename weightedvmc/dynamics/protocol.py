"""H(t), evaluated on a grid before the run, so that no step can skip a pulse.

H is a row of coefficients at each time of a grid, and a straight line in between. The grid is
refined wherever the row bends, which locates every jump. The sum of a row's absolute values bounds
the norm of its operator.
"""

import bisect
import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from ..hamiltonians.base import Hamiltonian, Operator
from ..hamiltonians.checks import check_hamiltonian
from ..hamiltonians.couplings import as_hamiltonian
from ..hamiltonians.identity import Coefficients
from ..support.arrays import Array

MOST_TIMES = 200_000
_SHARPEST = 1e-12  # of the run: the shortest interval of the grid


class Protocol:
    """A Hamiltonian, or a function that gives one, from the time 0 to ``end``.

    The grid is finer than ``resolution``, and has a point at each of the ``kicks`` and on either
    side. In no interval should the straight line be wrong by more than the angle ``accuracy``.
    """

    def __init__(
        self, given: Any, end: float, resolution: float, kicks: Sequence[float], accuracy: float
    ) -> None:
        self.given, self.at = given, functools.lru_cache(maxsize=4)(self._at)
        self._coefficients = Coefficients(self._at(0.0))
        self._known: dict[float, Array] = {}
        new = np.array([0.0, end])
        if callable(given) and end:
            beside = np.add.outer(kicks, np.array([-1, 0, 1]) * _SHARPEST * end)
            even = np.linspace(0, end, math.ceil(end / resolution) + 2)
            new = np.append(even, beside.clip(0, end))
        while new.size:
            self._read(new)
            new = self._middles_of_bends(accuracy)

    def _at(self, time: float) -> Hamiltonian:
        hamiltonian = as_hamiltonian(self.given(time)) if callable(self.given) else self.given
        check_hamiltonian(hamiltonian)
        return hamiltonian

    def _read(self, times: Array) -> None:
        if len(self._known) + len(times) > 2 * MOST_TIMES:
            raise ValueError(
                "the Hamiltonian changes too often to be followed: shorten the run, and draw any "
                "random numbers outside the function of the time"
            )
        for time in times.tolist():
            now = self.given(time) if callable(self.given) else self.given
            if not isinstance(now, Operator):
                check_hamiltonian(now)
            if now.n_sites != self._coefficients.n_sites:
                raise ValueError(
                    f"the Hamiltonian has {self._coefficients.n_sites} sites at the time 0 and "
                    f"{now.n_sites} at {time:g}: it must keep its size"
                )
            self._known[time] = self._coefficients.row(now)
        self.times = np.array(sorted(self._known))
        self._rows = self._coefficients.table([self._known[time] for time in self.times])

    def _middles_of_bends(self, accuracy: float) -> Array:
        """The midpoints of the intervals whose slope differs from that of both neighbours."""
        widths = np.diff(self.times)
        bends = np.abs(np.diff(np.diff(self._rows, axis=0) / widths[:, None], axis=0)).sum(axis=1)
        if not bends.size:
            return bends
        bends = np.pad(bends, 1, "edge")
        is_bent = np.minimum(bends[1:], bends[:-1]) * widths**2 > accuracy
        return (self.times[:-1] + widths / 2)[is_bent & (widths > 2 * _SHARPEST * self.times[-1])]

    def _between(self, times: Array) -> Array:
        left = np.searchsorted(self.times[1:-1], times)
        share = (times - self.times[left]) / (self.times[left + 1] - self.times[left])
        return self._rows[left] + share[:, None] * (self._rows[left + 1] - self._rows[left])

    def _inside(self, start: float, end: float) -> Array:
        return self.times[
            np.searchsorted(self.times, start, "right") : self.times.searchsorted(end)
        ]

    def unseen(self, start: float, end: float, margin: float) -> float:
        """∫ ‖H − L‖ dt, where the line L meets H at the fraction ``margin`` from either end."""
        times = np.hstack([start, self._inside(start, end), end])
        one, other = self._between(start + (end - start) * np.array([margin, 1 - margin]))
        shares = ((times - start) / (end - start) - margin) / (1 - 2 * margin)
        norms = np.abs(self._between(times) - one - np.outer(shares, other - one)).sum(axis=1)
        return float(np.maximum(norms[1:], norms[:-1]) @ np.diff(times))

    def reach(self, start: float, end: float, margin: float, allowed: float) -> float:
        """The latest time, up to ``end``, until which no more than ``allowed`` is `unseen`."""
        ends = [*self._inside(start, end).tolist(), end]
        if self.unseen(start, end, margin) <= allowed:
            return end
        unseen = functools.partial(self.unseen, start, margin=margin)
        return ends[bisect.bisect(ends, allowed, lo=1, key=unseen) - 1]

    def age(self, time: float) -> float:
        """For how long every coefficient has been within half of its present value."""
        now, past = self._between(np.array([time])), self.times < time
        differs = np.any(np.abs(self._rows[past] - now) > np.abs(now) / 2, axis=1)
        return time - self.times[past][differs].max(initial=0)

    @functools.cached_property
    def models(self) -> list[Hamiltonian]:
        """H at the start, at its strongest, and at a few times whose sums give it at any other.

        So a symmetry or a sector that all of these conserve is conserved throughout.
        """
        sizes = np.abs(self._rows)
        scaled = self._rows / np.where(sizes.any(axis=0), sizes.max(axis=0), 1)
        triangle, order = scipy.linalg.qr(scaled.T, mode="r", pivoting=True)
        spanning = order[: np.sum(np.abs(triangle.diagonal()) > 1e-10)]
        chosen = np.unique([0, sizes.sum(axis=1).argmax(), *spanning])
        return list(dict.fromkeys(map(self.at, self.times[chosen].tolist())))

    @functools.cached_property
    def marks(self) -> Array:
        """Each time of the grid, with a checksum of H at that time."""
        return np.column_stack([self.times, self._coefficients.marks(self._rows)])

    def check_marks(self, stored: Array | None) -> None:
        """Refuse to continue from the checkpoint of another H(t)."""
        if stored is None:
            return
        allowed = 1e-9 * np.abs(stored).max(axis=0)
        if stored.shape != self.marks.shape or np.any(np.abs(stored - self.marks) > allowed):
            raise ValueError(
                "this is not the function of the time that the quench started with: build the "
                "same Hamiltonian at every time, or evolve into another folder"
            )
