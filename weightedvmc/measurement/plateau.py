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
from .chains import BornChains
from .scouting import turned_over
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


def relaxation(chains: BornChains, paths: Paths) -> tuple[float, float, float]:
    """When the walk has forgotten its start, its lowest gap, and the share of ψ across that gap.

    The walk's rates of decay are the gaps of H. Only those of ψ's own symmetry can hold its error.
    """
    hamiltonian, psi, (n_slices, n_walkers) = chains.hamiltonian, chains.psi, paths.integral.shape
    features, memory, lag = _features(hamiltonian, psi, paths), np.ones(1), 1
    # All the paths may lie in one of two ordered states. They have then missed some of a variance.
    met = paths.spins(np.s_[:: max(1, n_slices * n_walkers // 2048)]).reshape(-1, psi.n_sites)
    spins = turned_over(psi, met, chains.rng) if chains.turns else met
    values = features(spins)
    missed = np.maximum(values.var(axis=0) - features(met).var(axis=0), 0)
    while 2 * lag < n_slices:
        lag += -(-lag // 3)
        stride = max(1, (n_slices - lag) * n_walkers // 2048)
        ends = (paths.spins(times) for times in (np.s_[:-lag:stride], np.s_[lag::stride]))
        one, other = (features(spins.reshape(-1, psi.n_sites)) for spins in ends)
        variance = np.vstack([one, other]).var(axis=0) + missed
        change = np.mean((one - other) ** 2, axis=0) / 2
        memory = np.where(variance > 0, 1 - change / np.maximum(variance, 1e-30), 0)
        if memory.max() < _FORGOTTEN:
            break
    time = lag * paths.step
    gap = float(-np.log(np.clip(memory.max(), 0.1, 0.999)) / time)
    if memory.max() < _FORGOTTEN:
        return time, gap, 0.0
    slow, energies = values[:, memory.argmax()], hamiltonian.local_energy(psi, spins).real
    return np.inf, gap, _share_along(slow - slow.mean(), energies - energies.mean(), gap)


def _share_along(feature: Array, energies: Array, rate: float) -> float:
    """The share of ψ in the upper level of H within the span of ψ and feature × ψ.

    Both arrays have a mean of zero, and the feature decays at this ``rate``.
    """
    feature = feature / (feature.std() or 1)
    coupling, spacing = feature * energies, rate + np.mean(feature**2 * energies)
    if abs(coupling.mean()) <= 3 * coupling.std() / len(coupling) ** 0.5:
        return 0.0
    return float(np.sin(np.arctan2(2 * coupling.mean(), spacing) / 2) ** 2)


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
