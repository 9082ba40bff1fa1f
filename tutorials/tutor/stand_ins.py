"""The pieces, done by libraries or by another route. They serve until the student's own pass."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

import weightedvmc as wv

Array = NDArray[Any]
ring = cache(wv.Heisenberg)


def network(weights: Array) -> wv.RBMAnsatz:
    """The course's network has no biases."""
    return wv.RBMAnsatz(weights, np.zeros(len(weights)))


def neighbour_correlation(spins: Array) -> Array:
    return wv.neighbour_correlation(spins)


def translates(spins: Array) -> Array:
    sites = np.arange(spins.shape[1])
    return spins[:, (sites[:, None] + sites) % len(sites)]


def log_amplitude(weights: Array, spins: Array) -> Array:
    return network(weights).log_density(spins) / 2


def local_energy(weights: Array, spins: Array) -> Array:
    return ring(spins.shape[1]).local_energy(network(weights), spins)


def log_derivatives(weights: Array, spins: Array) -> Array:
    return network(weights).log_derivatives(spins)[:, : weights.size]


def overlap_and_gradient(
    derivatives: Array, energies: Array, probabilities: Array
) -> tuple[Array, Array]:
    both = np.cov(derivatives, energies[:, None], False, ddof=0, aweights=probabilities)
    return both[:-1, :-1], both[:-1, -1]


def parameter_change(overlap: Array, gradient: Array, step_size: float, shift: float) -> Array:
    values, vectors = np.linalg.eigh(overlap)
    return vectors @ (-step_size * (gradient @ vectors) / (values + shift))


def metropolis_step(
    log_target: Callable[[Array], Array], spins: Array, rng: np.random.Generator
) -> Array:
    pairs = rng.integers(spins.shape[1], size=(len(spins), 2))
    proposal = spins.copy()
    np.put_along_axis(proposal, pairs, np.take_along_axis(spins, pairs[:, ::-1], 1), 1)
    cost = log_target(spins) - log_target(proposal)
    return np.where((cost < rng.exponential(size=len(spins)))[:, None], proposal, spins)


def blocked_error(series: Array, block_length: int) -> float:
    totals = np.diff(np.append(0, np.cumsum(series))[::block_length])
    return float(np.sqrt(np.cov(totals / block_length) / len(totals)))


def jackknife(function: Callable[[Array], float], blocks: Array) -> float:
    n, means = len(blocks), np.mean(blocks, axis=0)
    pseudovalues = [(1 - n) * function(means + (means - row) / (n - 1)) for row in blocks]
    return blocked_error(np.array(pseudovalues) - pseudovalues[0], 1)


def train(
    weights: Array,
    log_target: Callable[[Array, Array], Array],
    spins: Array,
    rng: np.random.Generator,
    n_iterations: int,
    step_size: float,
    shift: float,
    move: Callable[..., Array] = metropolis_step,
) -> tuple[Array, Array]:
    projection, means = wv.ProjectionStep(step_size, shift), []
    for _ in range(n_iterations):
        for _ in range(spins.shape[1]):
            spins = move(lambda spins, weights=weights: log_target(weights, spins), spins, rng)
        energies = local_energy(weights, spins)
        samples = wv.Samples(spins, np.full(len(spins), 1 / len(spins)))
        delta = projection.update(_WeightsAlone(weights), samples, energies).delta
        weights = weights + delta.reshape(weights.shape)
        means.append(energies.mean())
    return weights, np.array(means)


def amplitude_errors(log_psi: Array, exact: Array) -> Array:
    return np.abs(np.sqrt(scipy.special.softmax(2 * log_psi)) - exact) / exact


def tempered_target(weights: Array, spins: Array, beta: float) -> Array:
    return wv.Tempered(beta).log_target(spins, -network(weights).log_density(spins))


def deposit(bias: Array, visits: Array, height: float, delta_t: float) -> Array:
    counts = np.bincount(visits, minlength=len(bias))
    for done in range(counts.max()):
        bias = bias + (counts > done) * height / np.exp(bias / delta_t)
    return bias


def sample_space_change(
    derivatives: Array, energies: Array, step_size: float, shift: float
) -> Array:
    left, values, rows = np.linalg.svd(derivatives - derivatives.mean(axis=0), full_matrices=False)
    gains = values / (values**2 + len(energies) * shift)
    return -step_size * ((energies - energies.mean()) @ left * gains) @ rows


def v_score(energies: Array, n_sites: int, hot_energy: float) -> float:
    return n_sites * (
        np.mean((energies - hot_energy) ** 2) / np.mean(energies - hot_energy) ** 2 - 1
    )


def flip_value(log_psi: Callable[[Array], Array], spins: Array, sites: Sequence[int]) -> Array:
    is_flipped = np.isin(np.arange(spins.shape[1]), sites)
    return np.exp(log_psi(np.where(is_flipped, -spins, spins)) - log_psi(spins))


def pair_sums(spins: Array) -> Array:
    every = np.fft.ifft(np.abs(np.fft.fft(spins.astype(float))) ** 2).real
    return every[:, 1 : spins.shape[1] // 2 + 1].round()


def structure_factor(spins: Array, phases: Array) -> Array:
    return np.mean(spins @ np.cos(np.subtract.outer(phases, phases)) * spins, axis=1)


def swap_value(
    log_psi: Callable[[Array], Array], first: Array, second: Array, sites: Sequence[int]
) -> Array:
    signs = np.where(np.isin(np.arange(first.shape[1]), sites), first * second, 1)
    return np.exp(sum(log_psi(copy * signs) - log_psi(copy) for copy in (first, second)))


def momentum_amplitude(log_phi: Callable[[Array], Array], spins: Array, momentum: float) -> Array:
    terms = np.exp(log_phi(translates(spins).reshape(-1, spins.shape[1]))).reshape(spins.shape)
    return terms @ np.exp(-1j * momentum * np.arange(spins.shape[1]))


def unpushed(shares: Array, pushes: Array) -> Array:
    return scipy.special.expit(scipy.special.logit(shares) - pushes)


def marshall_sign(spins: Array, sites: Sequence[int]) -> Array:
    return np.linalg.det(spins[:, sites, None] * np.eye(len(sites))).round().astype(int)


def evolved_energy(paths: Array, time_step: float) -> float:
    return float(scipy.special.softmax(-time_step * paths.sum(axis=0)) @ paths[-1])


def velocity(derivatives: Array, energies: Array, probabilities: Array, shift: float) -> Array:
    both = np.cov(derivatives, energies[:, None], False, ddof=0, aweights=probabilities).conj()
    return -1j * scipy.linalg.solve(both[:-1, :-1] + shift * np.eye(len(both) - 1), both[:-1, -1])


def schmidt_weights(state: Array, n_left: int) -> Array:
    rows = np.array(np.split(state, 2**n_left))
    return np.linalg.eigvalsh(rows @ rows.conj().T)[::-1][: min(rows.shape)].clip(0)


class _WeightsAlone(wv.Ansatz):
    """`network`, with its biases held at zero."""

    def __init__(self, weights: Array) -> None:
        self.n_sites, self.parameters = weights.shape[1], weights.ravel()

    def log_amplitude(self, spins: Array) -> Array:
        return log_amplitude(self.parameters.reshape(-1, self.n_sites), spins)

    def log_derivatives(self, spins: Array) -> Array:
        return log_derivatives(self.parameters.reshape(-1, self.n_sites), spins)


STAND_INS: dict[str, Callable[..., Any]] = {
    piece.__name__: piece
    for piece in (
        neighbour_correlation,
        translates,
        log_amplitude,
        local_energy,
        log_derivatives,
        overlap_and_gradient,
        parameter_change,
        metropolis_step,
        blocked_error,
        jackknife,
        train,
        amplitude_errors,
        tempered_target,
        deposit,
        sample_space_change,
        v_score,
        flip_value,
        pair_sums,
        structure_factor,
        swap_value,
        momentum_amplitude,
        unpushed,
        marshall_sign,
        evolved_energy,
        velocity,
        schmidt_weights,
    )
}
