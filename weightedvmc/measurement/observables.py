"""Spin correlations under |ψ|², in the physical basis."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian, Operator, off_diagonal_sum
from ..hamiltonians.guesses import lattice_doubts
from ..hamiltonians.spaces import as_measured, in_space
from ..hamiltonians.terms import REVERSE, Terms
from ..lattices.geometry import pairs_by_distance, phases_at, waves
from ..lattices.spins import products
from ..samplers.full_sum import FullSumSampler
from ..support import checks
from ..support.arrays import Array
from ..support.blas import blas_threads
from ..support.doubts import warn_of
from .averages import Averages, Estimator
from .chains import BornChains
from .statistics import Measurement


@dataclass(frozen=True, repr=False)
class Observables:
    """Six curves and a matrix. Each is a `Measurement` with its ``x``.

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
        too rare for any sample of |ψ|² gets the error 1/n_samples.
    z, zz_from_first, zz_matrix
        ⟨σᶻⱼ⟩ and ⟨σᶻ₀σᶻⱼ⟩, which `plots.plot_lattice` can draw, and the N × N matrix ⟨σᶻᵢσᶻⱼ⟩.
    warnings
        Reasons not to trust the error bars.
    """

    zz: Measurement
    xx: Measurement
    structure_factor: Measurement
    parallel_run: Measurement
    z: Measurement
    zz_from_first: Measurement
    zz_matrix: Measurement
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Observables({', '.join(vars(self))}; distances up to {self.zz.x[-1]:g})"


class Correlations(Estimator):
    """Its result is all the `Observables`, concatenated. Four of them follow from the matrix."""

    def __init__(self, hamiltonian: Hamiltonian, psi: Ansatz, wave_vectors: Any = None) -> None:
        super().__init__(self._local, self._result, n_watched=1)
        self.psi, self.space, self.lattice = psi, hamiltonian.space, hamiltonian.sector.lattice
        by_distance, sites = pairs_by_distance(self.lattice), np.arange(psi.n_sites)
        self.pairs, is_guessed = list(by_distance.values()), not self.space.is_lattice_named
        self.transverse = [self._transverse(pairs) for pairs in self.pairs]
        if wave_vectors is None:
            q, phases = waves(self.lattice, is_guessed)
        else:
            q, phases = phases_at(self.lattice, wave_vectors, is_guessed)
        self.waves = np.exp(1j * phases)
        r = np.array([0, *(int(d) if d == int(d) else d for d in by_distance)])
        self.axes = r, r, q, 1 + sites[: len(sites) // 2], sites, sites

    def _transverse(self, pairs: Array) -> Operator:
        """The mean of σˣσˣ over these pairs, which are in increasing order."""
        flips = itertools.product(pairs.tolist(), REVERSE, REVERSE)
        terms: Any = {((i, one), (j, other)): 1 / len(pairs) for (i, j), one, other in flips}
        return in_space(Operator.from_terms(Terms(terms), self.lattice.n_sites), self.space)

    def _local(self, spins: Array) -> Array:
        """σᶻσᶻ at the longest distance, which mixes most slowly. Then xx, the runs, and z."""
        slowest = products(spins, self.pairs[-1], np.ones(len(self.pairs[-1])))
        xx = [off_diagonal_sum(x, self.psi, spins, bounded=True).real for x in self.transverse]
        parallel, runs, n_sites = np.ones(spins.shape, dtype=bool), [], self.psi.n_sites
        for extra in range(n_sites // 2):
            parallel &= spins == np.roll(spins, -extra, axis=1)
            runs.append(parallel[:, : n_sites - extra * (not self.lattice.is_ring)].mean(axis=1))
        return np.column_stack([slowest, *xx, *runs, spins])

    def totals(self, spins: Array, values: Array, weights: Array) -> Array:
        """The totals of σᵢσⱼ come last. N² local values would take too much memory."""
        by_walker = spins.reshape(*weights.shape, -1).swapaxes(0, 1).astype(float, order="C")
        with blas_threads(1):
            matrices = by_walker.swapaxes(1, 2) @ (weights.T[..., None] * by_walker)
        entries = matrices.reshape(len(matrices), -1)
        return np.hstack([super().totals(spins, values, weights), entries])

    def _result(self, means: Array) -> Array:
        n_sites = self.psi.n_sites
        cuts = np.cumsum([1, len(self.pairs), n_sites // 2, n_sites])
        _, xx, runs, z, entries = np.split(means, cuts)
        matrix = entries.reshape(n_sites, n_sites)
        zz = [matrix[*pairs.T].mean() for pairs in self.pairs]
        with blas_threads(1):
            powers = np.sum(self.waves @ matrix * self.waves.conj(), axis=1).real / n_sites
        return np.hstack([1, zz, 1, xx, powers, runs, z, matrix[0], entries])

    def split(self, found: Measurement) -> Observables:
        cuts, sites = np.cumsum([len(axis) for axis in self.axes]), self.axes[-1]
        means, errors = np.split(found.mean, cuts), np.split(found.error, cuts)
        means[-1], errors[-1] = (each[-1].reshape(len(sites), -1) for each in (means, errors))
        parts = zip(means, errors, (*self.axes, sites), strict=True)
        curves: Any = (Measurement(mean, error, found.n_samples, x=x) for mean, error, x in parts)
        return Observables(*curves, warnings=found.warnings)  # type: ignore[misc]


def measure_observables(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    n_samples: int = 20_000,
    seed: checks.Seed = None,
    *,
    wave_vectors: Any = None,
) -> Observables:
    """The usual correlations, sampled as `measure` does.

    ``wave_vectors`` are the q of the structure factor, if not the lattice's own.
    """
    hamiltonian = as_measured(hamiltonian, psi)
    n_walkers = 64 if psi.n_sites <= 400 else 16  # each has its own matrix
    checks.memory("the matrix", 100 * n_walkers * psi.n_sites**2, "give a few pairs to measure")
    wanted = Correlations(hamiltonian, psi, wave_vectors)
    averages = Averages(BornChains(hamiltonian, psi, seed, n_walkers), wanted, n_samples)
    found = wanted.split(averages.judged(*lattice_doubts(hamiltonian)))
    runs = found.parallel_run
    runs.error[runs.mean * runs.n_samples * psi.n_sites < 1] = 1 / runs.n_samples
    return found


def full_sum_observables(
    hamiltonian: Hamiltonian, psi: Ansatz, *, wave_vectors: Any = None
) -> Observables:
    """The observables of ψ with no sampling noise."""
    hamiltonian = as_measured(hamiltonian, psi)
    wanted = Correlations(hamiltonian, psi, wave_vectors)
    found = wanted.summed(FullSumSampler(hamiltonian).sample(psi))
    warn_of(doubts := tuple(lattice_doubts(hamiltonian)))
    return wanted.split(replace(found, warnings=doubts))
