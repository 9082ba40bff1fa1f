"""Spin correlations under |ψ|², in the physical basis."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian, as_measured
from ..hamiltonians.couplings import lattice_doubts
from ..hamiltonians.operator import Operator, in_space, off_diagonal_sum, operator_with
from ..hamiltonians.terms import REVERSE, Terms
from ..lattices.geometry import pairs_by_distance, phases_at, waves
from ..lattices.lattice import is_ring
from ..lattices.space import space_of
from ..lattices.spins import products
from ..samplers.full_sum import FullSumSampler
from ..support import checks
from ..support.arrays import Array
from ..support.blas import blas_threads
from ..support.doubts import warn_of
from .chains import BornChains
from .statistics import Accumulator, Curve


@dataclass(frozen=True, repr=False)
class Observables:
    """Six curves and a matrix.

    Attributes
    ----------
    zz, xx
        ⟨σᶻᵢσᶻⱼ⟩ and ⟨σˣᵢσˣⱼ⟩ with the Marshall rotation undone, averaged over all pairs of sites
        at each distance: 0 ... N/2 on a ring.
    structure_factor
        S(q) = ⟨|Σ_j e^(iq·rⱼ) σᶻⱼ|²⟩/N. On a chain q = 0, 2π/N, ... π, and in a plane each q is a
        row (qx, qy). A graph has q = 0 and π, where r counts the bonds from site 0.
    parallel_run
        The probability that n consecutively numbered spins are parallel, for n = 1 ... N/2. A run
        that no sample had gets the mean 0 and the error 1/n_samples.
    z, zz_from_first
        ⟨σᶻⱼ⟩ and ⟨σᶻ₀σᶻⱼ⟩ for each site j, which `plots.plot_lattice` can draw.
    zz_matrix
        ⟨σᶻᵢσᶻⱼ⟩ for all sites i and j. Its ``mean`` and ``error`` are N × N.
    warnings
        Reasons not to trust the error bars.
    """

    zz: Curve
    xx: Curve
    structure_factor: Curve
    parallel_run: Curve
    z: Curve = field(default=None)  # type: ignore[assignment]
    zz_from_first: Curve = field(default=None)  # type: ignore[assignment]
    warnings: tuple[str, ...] = ()
    zz_matrix: Curve = field(default=None)  # type: ignore[assignment]

    def __repr__(self) -> str:
        return f"Observables({', '.join(vars(self))}; distances up to {self.zz.x[-1]:g})"


class LocalObservables:
    """Gives each configuration's estimate of all the curves, side by side."""

    def __init__(self, hamiltonian: Hamiltonian, wave_vectors: Any = None) -> None:
        self.space, self.lattice = space_of(hamiltonian), hamiltonian.sector.lattice
        self.pairs = pairs_by_distance(self.lattice)
        distances, sites = np.array([0, *self.pairs]), np.arange(hamiltonian.n_sites)
        if np.array_equal(distances, distances.astype(int)):
            distances = distances.astype(int)
        is_guessed = not self.space.is_lattice_named
        wave_vectors, self.phases = (
            waves(self.lattice, is_guessed)
            if wave_vectors is None
            else phases_at(self.lattice, wave_vectors, is_guessed)
        )
        self.transverse = [self._transverse(pairs) for pairs in self.pairs.values()]
        lengths = 1 + sites[: len(sites) // 2]
        self.axes = distances, distances, wave_vectors, lengths, sites, sites

    def _transverse(self, pairs: Array) -> Operator:
        """Σ σˣσˣ over these pairs, which stand in rising order."""
        flips = list(itertools.product(REVERSE, repeat=2))
        terms = {((i, one), (j, other)): 1.0 for i, j in pairs.tolist() for one, other in flips}
        return in_space(operator_with(Terms(terms), self.lattice.n_sites), self.space)  # type: ignore[arg-type]

    def __call__(self, psi: Ansatz, spins: Array) -> Array:
        n_sites = self.lattice.n_sites
        zz, xx = np.ones((2, len(spins), 1 + len(self.pairs)))
        for index, pairs in enumerate(self.pairs.values(), 1):
            zz[:, index] = products(spins, pairs, np.ones(len(pairs))) / len(pairs)
            sums = off_diagonal_sum(self.transverse[index - 1], psi, spins, bounded=True)
            xx[:, index] = sums.real / len(pairs)
        with blas_threads(1):
            powers = (spins @ np.cos(self.phases).T) ** 2 + (spins @ np.sin(self.phases).T) ** 2

        parallel, runs = np.ones(spins.shape, dtype=bool), np.empty((len(spins), n_sites // 2))
        for extra in range(n_sites // 2):
            parallel &= spins == np.roll(spins, -extra, axis=1)
            runs[:, extra] = parallel[:, : n_sites - extra * (not is_ring(self.lattice))].mean(
                axis=1
            )
        return np.hstack([zz, xx, powers / n_sites, runs, spins, spins * spins[:, :1]])

    def curves(self, mean: Array, error: Array) -> Observables:
        cuts = np.cumsum([len(axis) for axis in self.axes[:-1]])
        curves: Any = map(Curve, self.axes, np.split(mean, cuts), np.split(error, cuts))
        return Observables(*curves)


def measure_observables(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    n_samples: int = 20_000,
    seed: checks.Seed = None,
    *,
    wave_vectors: Any = None,
) -> Observables:
    """Sample |ψ|². The error bars come from the scatter between independent walkers.

    ``wave_vectors`` are the q of the structure factor, if not the lattice's own.
    """
    checks.integer("n_samples", n_samples, minimum=2)
    hamiltonian = as_measured(hamiltonian, psi)
    chains, local = BornChains(hamiltonian, psi, seed), LocalObservables(hamiltonian, wave_vectors)
    n_sites = hamiltonian.n_sites
    n_groups = chains.n_walkers if n_sites <= 1024 else 8  # of walkers, each with its own matrix
    matrices = np.zeros((n_groups, n_sites, n_sites), np.float32)
    totals, length, slowest = np.zeros(1), 0, Accumulator()
    for spins in chains.batches(n_samples):
        values = local(psi, spins)
        values = values.reshape(-1, chains.n_walkers, values.shape[1])  # (step, walker, observable)
        totals, length = totals + values.sum(axis=0), length + len(values)
        slowest.add(values[..., len(local.pairs)])  # zz at the longest distance
        groups = spins.reshape(-1, n_groups, n_sites).swapaxes(0, 1).astype(np.float32, order="C")
        with blas_threads(1):
            matrices += groups.swapaxes(1, 2) @ groups

    doubts = (*lattice_doubts(hamiltonian), *chains.complaints(), *slowest.estimate().warnings)
    warn_of(doubts)
    means = totals / length
    result = local.curves(means.mean(axis=0), means.std(axis=0, ddof=1) / np.sqrt(len(means)))
    result.parallel_run.error[result.parallel_run.mean == 0] = 1 / (length * chains.n_walkers)
    mean, scatter = matrices.mean(axis=0, dtype=float), matrices.std(axis=0, ddof=1) / n_groups**0.5
    count = length * chains.n_walkers / n_groups
    matrix = Curve(result.z.x, mean / count, scatter.astype(float) / count)
    return replace(result, warnings=doubts, zz_matrix=matrix)


def _whole_sector(hamiltonian: Hamiltonian, psi: Ansatz) -> Iterator[tuple[Array, Array]]:
    """Every configuration with its probability under |ψ|², a chunk at a time."""
    samples, size = FullSumSampler(as_measured(hamiltonian, psi)).sample(psi), 2**16
    for start in range(0, len(samples.spins), size):
        yield samples.spins[start : start + size], samples.probabilities[start : start + size]


def full_sum_of(hamiltonian: Hamiltonian, psi: Ansatz, local: Callable[[Array], Array]) -> Any:
    """The exact average of a local estimator under |ψ|²."""
    chunks = _whole_sector(hamiltonian, psi)
    return sum(np.einsum("n,n...->...", weights, local(spins)) for spins, weights in chunks)


def full_sum_energy(hamiltonian: Hamiltonian, psi: Ansatz) -> float:
    """The energy of ψ with no sampling noise, for up to 26 sites."""
    return float(
        full_sum_of(hamiltonian, psi, lambda spins: hamiltonian.local_energy(psi, spins)).real
    )


def full_sum_observables(
    hamiltonian: Hamiltonian, psi: Ansatz, *, wave_vectors: Any = None
) -> Observables:
    """The observables of ψ with no sampling noise."""
    hamiltonian = as_measured(hamiltonian, psi)
    local, doubts = LocalObservables(hamiltonian, wave_vectors), lattice_doubts(hamiltonian)
    mean, matrix = np.zeros(1), np.zeros((psi.n_sites,) * 2)
    for spins, probabilities in _whole_sector(hamiltonian, psi):
        mean = mean + np.einsum("n,nc->c", probabilities, local(psi, spins))
        with blas_threads(1):
            matrix += spins.T * probabilities @ spins
    warn_of(doubts)
    result = local.curves(mean, np.zeros_like(mean))
    return replace(result, warnings=tuple(doubts), zz_matrix=Curve(result.z.x, matrix, 0 * matrix))
