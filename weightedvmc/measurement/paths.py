"""Averages over windows of a path in imaginary time, and the length at which they stop changing.

An estimate is kept as replicas: first from all walkers, and then with each left out in turn.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..ansatz.jastrow import Jastrow
from ..ansatz.jastrow_rbm import rbm_of
from ..lattices.symmetry import Symmetry
from ..samplers.diffusion import Paths, diffuse
from ..support.arrays import Array
from .averages import Estimator
from .chains import BornChains
from .statistics import jackknife, replicas

_FEWEST_WINDOWS = 100  # that do not overlap, counted by their weights
_FORGOTTEN = 0.3  # the autocorrelation below which the walk has relaxed
_MOST_FEATURES = 256


def paths_from(chains: BornChains, n_jumps: int) -> Paths:
    """Paths that start from samples of |ψ|², and so need no burn-in of their own."""
    start = chains.draw(32 * chains.n_walkers).spins[-1]
    return diffuse(chains.hamiltonian, chains.psi, start, n_jumps, chains.rng, chains.progress)


class Windows:
    """Stretches of ``length`` slices that start every ``stride``, with their weights exp(−X)."""

    def __init__(self, length: int, stride: int, exponents: Array) -> None:
        self.length, self.stride, self.exponents = length, stride, exponents - exponents.min()
        self.weights = np.exp(-np.minimum(self.exponents, 600))  # (window, walker)

    def log_mean(self) -> Array:
        """ln ⟨exp(−X)⟩ + ⟨X⟩. The noise of the first order cancels between the two."""
        return np.log(replicas(self.weights.mean(axis=0))) + replicas(self.exponents.mean(axis=0))

    def in_the_middle(self, paths: Paths, estimator: Estimator) -> list[Array]:
        """The estimator's result for the spins in the middle of each window."""
        middles = paths.spins(np.s_[self.length // 2 :: self.stride])[: len(self.weights)]
        spins = middles.reshape(-1, paths.n_sites)
        batches = np.array_split(spins, 1 + spins.size // 2**20)
        values = np.vstack([estimator.local(batch) for batch in batches])
        sums = replicas(estimator.totals(spins, values, self.weights))
        return [estimator.result(row[1:] / row[0].real) for row in sums]


def ladder(paths: Paths) -> Iterator[Windows]:
    """Lengths of 2, 3, 4, 6, 8, ... slices, as long as enough windows carry the weight."""
    for length in sorted(factor << power for factor in (2, 3) for power in range(20)):
        if 2 * length >= len(paths.integral):
            return
        stride = max(min(length, 4), length // 8)
        exponents = paths.integral[length::stride] - paths.integral[:-length:stride]
        rung = Windows(length, stride, exponents)
        share = rung.weights.mean() ** 2 / np.mean(rung.weights**2)
        count = share * rung.weights.size * stride / length
        if share < 0.7 and count < _FEWEST_WINDOWS * (1 - np.log(share)):
            return
        yield rung


def relaxation(chains: BornChains, paths: Paths) -> tuple[float, float, float]:
    """The walk's relaxation time, its lowest gap, and the weight of ψ above that gap.

    The walk's rates of decay are the gaps of H. The error of ψ lies in states of its own symmetry.
    """
    hamiltonian, psi, (n_slices, n_walkers) = chains.hamiltonian, chains.psi, paths.integral.shape
    features, memory, lag = _features(chains), np.ones(1), 1
    # All the paths may lie in one of two ordered states. They then miss a part of the variance.
    met = paths.spins(np.s_[:: max(1, n_slices * n_walkers // 2048)]).reshape(-1, psi.n_sites)
    spins = chains.turned_over(met)[0] if chains.turns else met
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


def _features(chains: BornChains) -> Callable[[Array], Array]:
    """Sums of spins and of their pairs, with as much symmetry as H and ψ share."""
    traits, n_sites, rbm = chains.hamiltonian.traits, chains.psi.n_sites, rbm_of(chains.psi)
    group = rbm.symmetry if rbm and traits.allows(rbm.symmetry, rbm.signs) else Symmetry(n_sites)
    is_even = traits.treats_up_and_down_alike and chains.is_even()
    orbits = np.arange(0 if is_even else min(group.site_orbits.max() + 1, _MOST_FEATURES))
    members = (group.site_orbits[:, None] == orbits).astype(np.float32)
    if has_all_pairs := n_sites**2 <= 2 * _MOST_FEATURES * len(group):
        jastrow = Jastrow(np.zeros((n_sites, n_sites)), group)
    first, second = chains.hamiltonian.sector.lattice.pairs[:_MOST_FEATURES].T

    def features(spins: Array) -> Array:
        pairs = jastrow.pair_sums(spins) if has_all_pairs else spins[:, first] * spins[:, second]
        return np.hstack([np.einsum("ni,io->no", spins.astype(np.float32), members), pairs])

    return features


def plateau(values: Array, is_relaxed: Array, share: float) -> int | None:
    """The window length to report, as an index: the one after the first that has converged.

    It has converged if the walk has relaxed by then, and neither twice its time nor any longer one
    moves it by more than the noise, or by more than this ``share`` of itself.
    """
    for rung in np.flatnonzero(is_relaxed[: max(len(values) - 2, 0)]):
        changes = jackknife(np.moveaxis(values[rung + 2 :] - values[rung], 1, 0))
        bars = np.where(np.arange(len(changes.mean)), 3.5, 2.0) * changes.error.T
        if np.all(np.abs(changes.mean) <= np.maximum(bars.T, share * np.abs(values[rung, 0]))):
            return int(rung) + 1
    return None
