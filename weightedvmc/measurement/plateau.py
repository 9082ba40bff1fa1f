"""Averages over windows of a path in imaginary time, and the length at which they stop changing.

An estimate is kept as replicas: first from all walkers, and then with each left out in turn.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.jastrow import Jastrow
from ..ansatz.jastrow_rbm import rbm_of
from ..hamiltonians.base import Hamiltonian, traits_of
from ..lattices.lattice import pairs_of
from ..lattices.sector import can_turn_over
from ..lattices.symmetry import Symmetry
from ..samplers.diffusion import Paths
from ..support.arrays import Array
from .statistics import jackknife_error, replicas

_FEWEST_WINDOWS = 100  # that do not overlap, counted by their weights
_FORGOTTEN = 0.3  # an autocorrelation below which the walk has relaxed
_MOST_FEATURES = 256


@dataclass(frozen=True)
class Windows:
    """Stretches of ``length`` slices that start every ``stride``, with their weights exp(−X)."""

    length: int
    stride: int
    exponents: Array  # (window, walker)
    weights: Array

    @property
    def log_mean(self) -> Array:
        """ln ⟨exp(−X)⟩ + ⟨X⟩. The noise of the first order cancels between the two."""
        means = replicas(np.column_stack([self.weights.mean(axis=0), self.exponents.mean(axis=0)]))
        return np.log(means[:, 0]) + means[:, 1]

    def middle_mean(self, values_at: Callable[[slice], Array]) -> Array:
        """Of values with the shape (window, walker, column) in the middle of each window."""
        first = self.length // 2
        values = values_at(slice(first, first + self.stride * len(self.weights), self.stride))
        sums = replicas(np.einsum("tw,twc->wc", self.weights, values))
        return sums / replicas(self.weights.sum(axis=0))[:, None]


def ladder(paths: Paths) -> Iterator[Windows]:
    """Lengths of 2, 3, 4, 6, 8, ... slices, as long as enough windows carry the weight."""
    n_slices = len(paths.integral) - 1
    for length in sorted(factor << power for factor in (2, 3) for power in range(20)):
        if 2 * length > n_slices:
            return
        stride = max(min(length, 4), length // 8)
        exponents = paths.integral[length::stride] - paths.integral[:-length:stride]
        exponents -= exponents.min()
        weights = np.exp(-np.minimum(exponents, 600))
        share = weights.mean() ** 2 / np.mean(weights**2)
        count = share * weights.size * stride / length
        if share < 0.7 and count < _FEWEST_WINDOWS * (1 - np.log(share)):
            return
        yield Windows(length, stride, exponents, weights)


def relaxation(hamiltonian: Hamiltonian, psi: Ansatz, paths: Paths) -> tuple[float, float]:
    """When the walk has forgotten its start, and the lowest excitation energy that it shows.

    The walk's rates of decay are the gaps of H. Only those of ψ's own symmetry can hold its error.
    """
    features, slowest, lag = _features(hamiltonian, psi, paths), 1.0, 1
    n_slices, n_walkers = paths.integral.shape
    while 2 * lag < n_slices:
        lag += -(-lag // 3)
        stride = max(1, (n_slices - lag) * n_walkers // 2048)
        ends = (paths.spins(times) for times in (np.s_[:-lag:stride], np.s_[lag::stride]))
        one, other = (features(spins.reshape(-1, psi.n_sites)) for spins in ends)
        variance = np.vstack([one, other]).var(axis=0)
        change = np.mean((one - other) ** 2, axis=0) / 2
        slowest = np.max(1 - change[variance > 0] / variance[variance > 0], initial=0)
        if slowest < _FORGOTTEN:
            break
    time = lag * paths.step
    gap = -np.log(np.clip(slowest, 0.1, 0.999)) / time
    return time if slowest < _FORGOTTEN else np.inf, float(gap)


def _features(hamiltonian: Hamiltonian, psi: Ansatz, paths: Paths) -> Callable[[Array], Array]:
    """Sums of spins and of their pairs, with as much symmetry as H and ψ share."""
    traits, n_sites, rbm = traits_of(hamiltonian), psi.n_sites, rbm_of(psi)
    group = rbm.symmetry if rbm and traits.allows(rbm.symmetry, rbm.signs) else Symmetry(n_sites)
    start = paths.spins(slice(1))[0]
    is_even = can_turn_over(hamiltonian.sector) and traits.treats_up_and_down_alike
    is_even = is_even and np.allclose(psi.log_density(start), psi.log_density(-start), 0, 1e-6)
    orbits = np.arange(0 if is_even else min(group.site_orbits.max() + 1, _MOST_FEATURES))
    members = (group.site_orbits[:, None] == orbits).astype(np.float32)
    if has_all_pairs := n_sites**2 <= 2 * _MOST_FEATURES * len(group):
        jastrow = Jastrow(np.zeros((n_sites, n_sites)), group)
    first, second = pairs_of(hamiltonian.sector.lattice)[:_MOST_FEATURES].T

    def features(spins: Array) -> Array:
        pairs = jastrow.pair_sums(spins) if has_all_pairs else spins[:, first] * spins[:, second]
        return np.hstack([np.einsum("ni,io->no", spins.astype(np.float32), members), pairs])

    return features


def plateau(values: Array, is_relaxed: Array, share: float) -> int | None:
    """The rung to report, given the replicas at each: the one after the first that has settled.

    It has settled if the walk has relaxed by then, and neither twice its time nor any longer one
    moves it by more than the noise, or by more than this ``share`` of itself.
    """
    for rung in np.flatnonzero(is_relaxed[: max(len(values) - 2, 0)]):
        changes = np.moveaxis(values[rung + 2 :] - values[rung], 1, 0)
        bars = np.where(np.arange(changes.shape[1]), 3.5, 2.0) * jackknife_error(changes).T
        if np.all(np.abs(changes[0]) <= np.maximum(bars.T, share * np.abs(values[rung, 0]))):
            return int(rung) + 1
    return None
