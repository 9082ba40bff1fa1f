"""The pieces, done by the package. They serve until the student's own pass their checks.

A piece that uses the package fails its check, so nothing here can be handed in.
"""

from collections.abc import Callable, Sequence
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

import weightedvmc as wv
from weightedvmc.ansatz.projected import ProjectedRBM
from weightedvmc.ansatz.rbm import log_cosh
from weightedvmc.measurement import scale, statistics
from weightedvmc.measurement.poles import poles as poles_of_replicas
from weightedvmc.projection import base, linear_algebra, local_step
from weightedvmc.samplers import diffusion, metropolis, moves
from weightedvmc.weights.metadynamics import Bias

Array = NDArray[Any]
OfSpins = Callable[[Array], Array]
ring, frustrated_ring = cache(wv.Heisenberg), cache(wv.J1J2)


def network(weights: Array) -> wv.RBMAnsatz:
    """The course's network has no biases."""
    return wv.RBMAnsatz(weights, None)


class Given(wv.Ansatz):
    """A function log ψ, as the package wants it for spins like these."""

    def __init__(self, log_psi: OfSpins, spins: Array) -> None:
        self.log_psi, self.n_sites = log_psi, spins.shape[1]

    def log_amplitude(self, spins: Array) -> Array:
        return self.log_psi(spins)

    def log_derivatives(self, spins: Array) -> Array:
        return np.zeros((len(spins), 0))


def local_value(operator: wv.Operator, log_psi: OfSpins, spins: Array) -> Array:
    rows, _, terms = diffusion.connections(operator, Given(log_psi, spins), spins)
    total = operator.diagonal(spins) + 0 * terms.sum()
    np.add.at(total, rows, terms)
    return total


def fit(derivatives: Array, values: Array, probabilities: Array, shift: float) -> Array:
    """(S + η)⁻¹ g, with ``values`` in the place of the local energies."""
    kind = np.result_type(derivatives, values, float)
    matrix, vector = (base.centred(x.astype(kind), probabilities) for x in (derivatives, values))
    return base.ridge_solver(matrix)(vector, shift)


def shares(logs: Array) -> Array:
    """exp(logs), scaled to sum to one."""
    return wv.Born().probabilities(logs, -logs)


def neighbour_correlation(spins: Array) -> Array:
    return wv.neighbour_correlation(spins)


def translates(spins: Array) -> Array:
    return spins[:, ring(spins.shape[1]).lattice.translations.table]


def log_amplitude(weights: Array, spins: Array) -> Array:
    return network(weights).log_density(spins) / 2


def local_energy(weights: Array, spins: Array) -> Array:
    return ring(spins.shape[1]).local_energy(network(weights), spins)


def log_derivatives(weights: Array, spins: Array) -> Array:
    return network(weights).log_derivatives(spins)


def overlap_and_gradient(
    derivatives: Array, energies: Array, probabilities: Array
) -> tuple[Array, Array]:
    both = base.centred(
        np.column_stack([derivatives, energies]), probabilities / sum(probabilities)
    )
    moments = both.T @ both
    return moments[:-1, :-1], moments[:-1, -1]


def parameter_change(overlap: Array, gradient: Array, step_size: float, shift: float) -> Array:
    return linear_algebra.solve_shifted(overlap, shift, -step_size * gradient)


def metropolis_step(log_target: OfSpins, spins: Array, rng: np.random.Generator) -> Array:
    uniforms = rng.random((len(spins), 3))
    proposal = moves.swap(spins, uniforms[:, :2], None)
    # The package always picks opposite spins, and two random sites have them half of the time.
    log_ratio = np.minimum(log_target(proposal) - log_target(spins), 0) - np.log(2)
    return np.where(metropolis.accepts(log_ratio, uniforms[:, 2])[:, None], proposal, spins)


def blocked_error(series: Array, block_length: int) -> float:
    totals = np.diff(np.append(0, np.cumsum(series))[::block_length])
    return float(statistics.jackknife(statistics.replicas(totals / block_length)).error)


def jackknife(function: Callable[[Array], float], blocks: Array) -> float:
    return float(statistics.jackknife(list(map(function, statistics.replicas(blocks)))).error)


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
        psi = network(weights)
        delta = projection.update(psi, samples, energies).delta
        weights = psi.with_parameters(psi.parameters + delta).weights
        means.append(energies.mean())
    return weights, np.array(means)


def amplitude_errors(log_psi: Array, exact: Array) -> Array:
    return np.abs(np.sqrt(shares(2 * log_psi)) - exact) / exact


def tempered_target(weights: Array, spins: Array, beta: float) -> Array:
    return wv.Tempered(beta).log_target(spins, -network(weights).log_density(spins))


def deposit(bias: Array, visits: Array, height: float, delta_t: float) -> Array:
    sand = Bias(SimpleNamespace(height=height, delta_t=delta_t), 0, 1, bias.copy())
    for visited in visits:
        sand.deposit(visited)
    return sand.potential


def local_fit(energies: Array, rates: Array, probabilities: Array) -> tuple[Array, Array]:
    """The package also keeps D away from zero, so its numbers differ a little."""
    d = energies - np.average(energies, weights=probabilities)
    floored, _ = local_step.floored(rates + np.abs(d), probabilities, 0)
    return d / floored, probabilities * floored / (probabilities @ floored)


def sample_space_change(
    derivatives: Array, energies: Array, step_size: float, shift: float
) -> Array:
    return -step_size * fit(derivatives, energies, shares(0.0 * energies), shift)


def spring_change(
    derivatives: Array, energies: Array, guess: Array, step_size: float, shift: float
) -> Array:
    left = base.centred(1.0 * derivatives, equal := shares(0.0 * energies))
    right = base.centred(step_size * energies, equal)
    return guess - base.ridge_solver(left)(right + left @ guess, shift)


def v_score(energies: Array, n_sites: int, hot_energy: float) -> float:
    traits = SimpleNamespace(infinite_temperature_energy=hot_energy)
    model = SimpleNamespace(n_sites=n_sites, traits=traits)
    return scale.v_score(model, np.mean(energies), np.var(energies))


def every_swap(spins: Array) -> Array:
    counts = [np.sum(spins == spin) for spin in (1, -1)]
    uniforms = (np.indices(counts).reshape(2, -1).T + 0.5) / counts
    return moves.swap(np.tile(spins, (len(uniforms), 1)), uniforms, None)


def climb(log_psi: OfSpins, spins: Array) -> Array:
    choices = np.vstack([spins, every_swap(spins)])
    logs = log_psi(choices)
    return climb(log_psi, choices[logs.argmax()]) if logs.max() > logs[0] + 1e-9 else spins


def projector_step(
    log_psi: OfSpins, spins: Array, step_size: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    chain = ring(spins.shape[1])
    path, rates, _ = diffusion.jumps(
        chain, Given(log_psi, spins), spins, rng.random((len(spins), 1))
    )
    leaving = step_size * rates[:, 0]
    factors = 1 - step_size * chain.diagonal(spins) + leaving
    return path[np.arange(len(spins)), 1 * (rng.random(len(spins)) < leaving / factors)], factors


def path_energy(factors: Array, energies: Array) -> float:
    return float(shares(np.log(factors).sum(axis=0)) @ energies)


def deep_log_amplitude(first: Array, second: Array, spins: Array) -> Array:
    outputs = log_cosh(network(first).angles(spins))
    return np.concatenate([outputs, np.tanh(second @ outputs)], axis=1).sum(axis=(1, 2))


def deep_log_derivatives(first: Array, second: Array, spins: Array) -> Array:
    """By finite differences, which is what backpropagation saves."""

    def by_place(angles: Array, mixing: Array) -> Array:
        outputs = log_cosh(angles)
        return outputs.sum(axis=1) + np.tanh(mixing @ outputs).sum(axis=1)

    def slopes(function: OfSpins, point: Array, nudges: Array) -> Array:
        return np.stack([function(point + d) - function(point - d) for d in nudges], axis=1) / 2e-5

    angles, nudges = network(first).angles(spins), 1e-5 * np.eye(second.size)
    early = slopes(lambda x: by_place(x, second), angles, 1e-5 * np.eye(len(first))[..., None])
    late = slopes(lambda x: by_place(angles, x), second, nudges.reshape(-1, *second.shape))
    return np.hstack([(early @ translates(spins)).reshape(len(spins), -1), late.sum(axis=2)])


def pair_correlations(log_psi: OfSpins, spins: Array, colours: Array) -> Array:
    columns = []
    for site, sign in enumerate(colours * colours[0]):
        terms = [[a, [[c, 0, site]]] for a, c in (("xx", sign), ("yy", sign), ("zz", 1))]
        columns.append(local_value(wv.Operator(len(colours), terms), log_psi, spins))
    return np.column_stack(columns).real


def swap_value(log_psi: OfSpins, first: Array, second: Array, sites: Sequence[int]) -> Array:
    signs = np.where(np.isin(np.arange(first.shape[1]), sites), first * second, 1)
    return np.prod(
        [Given(log_psi, copy).ratio(copy * signs, copy) for copy in (first, second)], axis=0
    )


def with_momentum(weights: Array, momentum: float) -> ProjectedRBM:
    shift = np.roll(np.arange(weights.shape[1]), -1)
    return ProjectedRBM(weights, None, phases=[np.exp(-1j * momentum)], symmetry=[shift])


def momentum_amplitude(weights: Array, spins: Array, momentum: float) -> Array:
    return np.exp(with_momentum(weights, momentum).log_amplitude(spins))


def momentum_derivatives(weights: Array, spins: Array, momentum: float) -> Array:
    return with_momentum(weights, momentum).log_derivatives(spins)


def subspace_matrices(
    functions: OfSpins, log_psi: OfSpins, spins: Array, probabilities: Array
) -> tuple[Array, Array]:
    rows, neighbours, terms = diffusion.connections(
        ring(spins.shape[1]), Given(log_psi, spins), spins
    )
    values = functions(spins)
    changes = functions(neighbours) - values[rows]
    parts = (values, probabilities), (changes, -terms * probabilities[rows] / 2)
    return tuple(linear_algebra.adjoint_times(x, x.T * p).T for x, p in parts)


def poles(overlap: Array, cost: Array) -> tuple[Array, Array]:
    """The package also leaves out the weakest poles."""
    energies, weights = poles_of_replicas(np.array([overlap] * 3), np.array([cost] * 3))
    return energies.mean, weights.mean


def pushed_walk(
    log_born: OfSpins, spins: Array, site: int, push: float, n_steps: int, rng: np.random.Generator
) -> float:
    """With no walk: it lists the sector, and draws as many independent samples."""
    basis = ring(spins.shape[1]).sector.basis()
    pinned = basis[basis[:, :site].sum(axis=1) == site]
    log_odds = scipy.special.logit(shares(log_born(pinned))[pinned[:, site] > 0].sum())
    share = rng.binomial(len(spins), scipy.special.expit(log_odds + push)) / len(spins)
    return float(scipy.special.expit(scipy.special.logit(share) - push))


def frustrated_energy(log_psi: OfSpins, spins: Array, j2: float) -> Array:
    return local_value(frustrated_ring(spins.shape[1], j2), log_psi, spins)


def complex_change(
    derivatives: Array, energies: Array, probabilities: Array, step_size: complex, shift: float
) -> Array:
    return -step_size * fit(derivatives, energies, probabilities, shift)


def pair_amplitude(pairs: Array, spins: Array) -> Array:
    return np.exp(wv.PairProduct(pairs).log_amplitude(spins)).real


def tdvp_step(
    local: Callable[[Array], tuple[Array, Array, Array]],
    parameters: Array,
    time_step: float,
    shift: float,
) -> tuple[Array, float]:
    steps, angles = [0], []
    for _ in range(2):
        derivatives, energies, probabilities = local(parameters + steps[-1])
        wishes = -1j * time_step * energies
        steps.append(fit(derivatives, wishes, probabilities, shift))
        angles.append(np.linalg.norm(base.centred(derivatives @ steps[-1] - wishes, probabilities)))
    return parameters + sum(steps) / 2, float(np.mean(angles))


def doubled_energy(log_psi: Callable[[Array, Array], Array], first: Array, second: Array) -> Array:
    chain = ring(first.shape[1])
    rows, neighbours, elements = diffusion.connections(
        chain, Given(lambda s: 0.0 * s[:, 0], first), first
    )
    terms = elements * np.exp(log_psi(neighbours, second[rows]) - log_psi(first, second)[rows])
    return chain.diagonal(first) + np.bincount(rows, terms, len(first))


def cooling_velocity(
    derivatives: Array, energies: Array, log_psi: Array, beta: float, shift: float
) -> Array:
    log_weights = wv.Tempered(beta).log_weight(log_psi, -2 * log_psi)
    return -fit(derivatives, energies, shares(-log_weights), shift)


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
        local_fit,
        sample_space_change,
        spring_change,
        v_score,
        climb,
        projector_step,
        path_energy,
        deep_log_amplitude,
        deep_log_derivatives,
        pair_correlations,
        swap_value,
        momentum_amplitude,
        momentum_derivatives,
        subspace_matrices,
        poles,
        pushed_walk,
        frustrated_energy,
        complex_change,
        pair_amplitude,
        tdvp_step,
        doubled_energy,
        cooling_velocity,
    )
}
