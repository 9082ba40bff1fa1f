"""A trial for each piece from lesson 11 on."""

import tracemalloc
from functools import partial
from typing import Any

import numpy as np
import scipy

import weightedvmc as wv

from . import stand_ins as right
from .judging import CASES, Case, Mistake, Piece, called, compare, is_like, pair, trial
from .stand_ins import Array


def _with_wrong_ratios(answer: Piece, log_psi: Piece) -> list[tuple[str, Any]]:
    """What ``answer(log_psi)`` gives after each of the usual mistakes in a ratio of amplitudes."""
    hints = {
        -1: "the ratio is upside down. The new configuration is on top.",
        2: "use the ratio of ψ, not of ψ².",
        0: "every ratio is 1. Change the spins in a copy, and use that copy.",
    }
    return [(hint, answer(lambda *x, k=k: k * log_psi(*x))) for k, hint in hints.items()]


def _complex_batch(case: Case) -> tuple[Array, Array, Array]:
    derivatives, energies, probabilities = case.batch
    return derivatives + 1j * derivatives[::-1, ::-1], energies + 1j * energies[::-1], probabilities


@trial
def deposit(piece: Piece, case: Case) -> None:
    bias, visits = 3 * case.rng().random(case.n), np.array([2, 0, 2, 5, 2, 0])
    counts, height, delta_t = np.bincount(visits, minlength=case.n), 0.7, case.alpha
    grain, expected = height * np.exp(-bias / delta_t), right.deposit(bias, visits, height, delta_t)
    mistakes = [
        (
            "a bin that is visited twice is raised twice. Loop over the visits.",
            bias + grain * (counts > 0),
        ),
        ("each visit sees the bias that the one before it left.", bias + grain * counts),
        ("the factor exp(−V/ΔT) is missing.", bias + height * counts),
        ("the exponent is −V/ΔT.", right.deposit(bias, visits, height, -delta_t)),
        ("the exponent is −V/ΔT.", right.deposit(bias, visits, height, 1 / delta_t)),
        ("the exponent is −V/ΔT.", right.deposit(bias, visits, height, 1)),
        ("return the new bias, and not its change.", expected - bias),
    ]
    compare(called(piece, bias, visits, height, delta_t), expected, mistakes, case)


@trial
def local_fit(piece: Piece, case: Case) -> None:
    """From the two results it recovers D and the gradient, and tests those."""
    _, energies, probabilities = case.batch
    rates, misfits = 1 + 5 * case.rng().random(case.n), energies - probabilities @ energies
    values, votes = pair(called(piece, energies, rates, probabilities), "the values and the votes")
    if np.shape(values) != (case.n,) or np.shape(votes) != (case.n,):
        raise Mistake("return two arrays, each with an entry for every row.")
    if np.all(values > 0) and np.any(votes < 0):
        raise Mistake("return the values first, and then the votes.")
    others = energies, energies - energies.mean()
    if any(is_like(values * (rates + np.abs(other)), other) for other in others):
        raise Mistake("d is the local energy minus its mean, which needs the probabilities.")
    mistakes = [
        ("D is R + |d|, and the |d| is missing.", rates),
        ("D is R + |d|. Take the absolute value.", rates + misfits),
        ("divide d by D.", np.ones(case.n)),
    ]
    compare(misfits / values, rates + np.abs(misfits), mistakes, case, "d over your value, or D,")
    if not np.isclose(votes.sum(), 1):
        raise Mistake("the votes must sum to one.")
    ratios = votes * values / (probabilities * misfits)
    if not is_like(ratios, np.full(case.n, ratios.mean())):
        raise Mistake("each vote is the probability times D, so that D cancels in the gradient.")


@trial
def sample_space_change(piece: Piece, case: Case) -> None:
    (derivatives, energies, _), step_size, shift = case.batch, 0.03, case.n / 20
    expected = right.sample_space_change(derivatives, energies, step_size, shift)
    raw = (
        derivatives.T @ derivatives / case.n,
        derivatives.T @ (energies - energies.mean()) / case.n,
    )
    uncentred = raw[0], derivatives.T @ energies / case.n
    mistakes = [
        ("that step goes uphill. Mind the minus sign.", -expected),
        (
            "divide X and y by √n.",
            right.sample_space_change(derivatives, energies, step_size, shift / case.n),
        ),
        (
            "divide X and y by √n, and not by n.",
            right.sample_space_change(derivatives, energies, step_size, shift * case.n),
        ),
        ("divide y by √n too.", expected * np.sqrt(case.n)),
        ("subtract the mean of each column first.", right.parameter_change(*raw, step_size, shift)),
        (
            "subtract the mean of each column first.",
            right.parameter_change(*uncentred, step_size, shift),
        ),
    ]
    compare(called(piece, derivatives, energies, step_size, shift), expected, mistakes, case)
    if case is CASES[0]:
        wide, was_tracing = np.tile(derivatives, 20), tracemalloc.is_tracing()
        tracemalloc.start()
        tracemalloc.reset_peak()
        try:
            piece(wide, energies, step_size, shift)
            now, peak = tracemalloc.get_traced_memory()
        finally:
            if not was_tracing:
                tracemalloc.stop()
        if peak - now > 4 * wide.shape[1] ** 2:
            raise Mistake("the step is right, but it builds a P × P matrix. Solve with X Xᵀ.")


@trial
def spring_change(piece: Piece, case: Case) -> None:
    (derivatives, energies, _), step_size, shift = case.batch, 0.03, case.n / 20
    guess = 0.05 * case.rng().normal(size=derivatives.shape[1])
    change = partial(right.spring_change, derivatives, energies, step_size=step_size, shift=shift)
    expected, plain = change(guess), change(0 * guess)
    mistakes = [
        ("that is the correction alone. Add the guess to it.", expected - guess),
        ("fit only what the guess leaves undone, and not the whole wish.", guess + plain),
        ("the guess is not used.", plain),
        ("add O·guess/ε to the energies, and do not subtract it.", change(-guess) + 2 * guess),
        ("divide O·guess by ε.", change(step_size * guess) + (1 - step_size) * guess),
    ]
    compare(called(piece, derivatives, energies, guess, step_size, shift), expected, mistakes, case)


@trial
def v_score(piece: Piece, case: Case) -> None:
    energies, n_sites, hot = case.batch[1], case.n_sites, -1.3
    expected, depth = right.v_score(energies, n_sites, hot), energies.mean() - hot
    found = called(piece, energies, n_sites, hot)
    mistakes = [
        ("the factor N is missing.", expected / n_sites),
        ("multiply by N, and do not divide.", expected / n_sites**2),
        ("use the variance, and not the standard deviation.", expected / energies.std()),
        ("square the denominator.", expected * depth),
        ("subtract E∞ from the energy.", right.v_score(energies, n_sites, 0)),
        ("subtract E∞ from the energy.", right.v_score(energies, n_sites, -hot)),
    ]
    unbiased = expected * case.n / (case.n - 1)  # as good, with thousands of samples
    if np.ndim(found) or not np.isclose(found, unbiased, rtol=1e-4):
        compare(found, expected, mistakes, case)


@trial
def climb(piece: Piece, case: Case) -> None:
    """Any way uphill will do, if it ends where no swap leads higher."""
    n_calls = [0]

    def log_psi(spins: Array) -> Array:
        if np.ndim(spins) != 2:
            raise Mistake("log_psi takes one configuration in each row. Pass it spins[None].")
        n_calls[0] += 1
        if n_calls[0] > 3000:
            raise Mistake("it never stops. Move only to a strictly higher amplitude.")
        return case.log_psi(spins)

    for start in case.spins:
        peak = np.asarray(called(piece, log_psi, start))
        if peak.shape != start.shape:
            raise Mistake("return one configuration, of the shape (N,).")
        if peak.sum() or np.any(np.abs(peak) != 1):
            raise Mistake("it leaves the sector. Swap an up spin with a down spin.")
        before, height, *around = case.log_psi(np.vstack([start, peak, right.every_swap(peak)]))
        if height < before - 1e-6:
            raise Mistake("it goes downhill. Take the swap with the largest amplitude.")
        if max(around) > height + 1e-4:
            raise Mistake("it stops below a peak. Try every up and down pair, and then repeat.")


@trial
def projector_step(piece: Piece, case: Case) -> None:
    """From every configuration of six sites, the jumps must follow the matrix 1 − εH."""
    if case is not CASES[0]:
        return
    chain, rng, step_size = right.ring(6), case.rng(), 0.1
    basis, matrix = chain.sector.basis().astype(int), wv.hamiltonian_matrix(chain).toarray()
    logs, before = 0.4 * rng.normal(size=len(basis)), np.tile(np.arange(len(basis)), 1000)

    def log_psi(spins: Array) -> Array:
        is_inside = chain.sector.holds(spins)
        return logs[chain.sector.rows_of(np.where(is_inside[:, None], spins, basis[0]))]

    def flows(log_psi: Piece, step_size: float = step_size) -> Array:
        psi = np.exp(log_psi(basis))
        return (np.eye(len(basis)) - step_size * matrix) * psi / psi[:, None]

    result = called(piece, log_psi, basis[before], step_size, rng)
    spins, factors = pair(result, "the walkers and their factors")
    if np.shape(spins) != (len(before), 6):
        raise Mistake("return the walkers first, in an array of the shape that was given.")
    totals = flows(log_psi).sum(axis=1)
    mistakes = [
        *_with_wrong_ratios(lambda f: flows(f).sum(axis=1)[before], log_psi),
        ("the factor is 1 − εE_loc, with a minus sign.", (2 - totals)[before]),
        ("staying has the share 1 − εH_σσ.", (totals + step_size * matrix.diagonal())[before]),
    ]
    compare(factors, totals[before], mistakes, case, "the array of factors")
    if not chain.sector.holds(spins).all():
        raise Mistake("it leaves the sector. Exchange the two spins of one antiparallel bond.")
    counts = np.zeros_like(matrix)
    np.add.at(counts, (before, chain.sector.rows_of(spins)), 1)
    expected = 1000 * flows(log_psi) / totals[:, None]
    if counts.trace() == len(before):
        raise Mistake("no walker ever moves. Does each draw its own random number?")
    if np.any(counts[expected == 0]):
        raise Mistake("a walker may only stay, or exchange one antiparallel bond.")
    if np.any(np.abs(counts - expected) > 5 * np.sqrt(expected) + 2):
        raise Mistake(
            "the jumps have the wrong probabilities. Divide each share by the factor b, and draw "
            "one random number for each walker."
        )


@trial
def path_energy(piece: Piece, case: Case) -> None:
    factors, energies = 1 + case.rng().random((case.n_sites, case.n)), case.batch[1]
    mistakes = [
        ("divide by the sum of the weights.", factors.prod(axis=0) @ energies),
        ("divide by the sum of the weights.", factors.prod(axis=0) @ energies / case.n),
        ("multiply the factors of a path.", np.average(energies, weights=factors.sum(axis=0))),
        ("use the factors of all the steps.", right.path_energy(factors[-1:], energies)),
        ("weight each walker by the product of its factors.", energies.mean()),
    ]
    compare(called(piece, factors, energies), right.path_energy(factors, energies), mistakes, case)


def _layers(case: Case) -> tuple[Array, Array, Array]:
    return 2 * case.weights, case.rng().normal(size=(4, case.alpha)), case.spins


@trial
def deep_log_amplitude(piece: Piece, case: Case) -> None:
    first, second, spins = _layers(case)
    expected, shallow = (right.deep_log_amplitude(first, v, spins) for v in (second, 0 * second))
    linear = (right.deep_log_amplitude(first, 1e-6 * second, spins) - shallow) / 1e-6
    mistakes = [
        ("that is the first layer alone. Add the second.", shallow),
        ("that is the second layer alone. Add the sum of the first.", expected - shallow),
        ("the tanh of the second layer is missing.", shallow + linear),
    ]
    compare(called(piece, first, second, spins), expected, mistakes, case)


@trial
def deep_log_derivatives(piece: Piece, case: Case) -> None:
    (first, second, spins), n_calls = _layers(case), [0]

    def watched(*arguments: Array) -> Array:
        n_calls[0] += 1
        if n_calls[0] > 2:
            raise Mistake("finite differences are too slow. Go back through the layers once.")
        return right.deep_log_amplitude(*arguments)

    piece.__globals__["deep_log_amplitude"].function = watched
    expected = right.deep_log_derivatives(first, second, spins)
    found = called(piece, first, second, spins)
    if np.shape(found) != expected.shape:
        compare(found, expected, [], case)
    if is_like(found, np.roll(expected, second.size, axis=1)):
        raise Mistake("put the derivatives by W first, and then those by V.")
    (by_w, by_v), direct = np.split(expected, [first.size], 1), right.log_derivatives(first, spins)
    turned = by_v.reshape(case.n, *second.shape).swapaxes(1, 2).reshape(by_v.shape)
    mistakes = [("for V, the unit m must come before the feature k.", turned)]
    compare(found[:, first.size :], by_v, mistakes, case, "the part for V")
    mistakes = [
        ("W also acts through the second layer. Pass the derivatives back through V.", direct),
        ("each output also enters log ψ directly, which adds 1 to its derivative.", by_w - direct),
    ]
    compare(found[:, : first.size], by_w, mistakes, case, "the part for W")


@trial
def pair_correlations(piece: Piece, case: Case) -> None:
    spins, colours = case.spins, -((-1) ** (np.arange(case.n_sites) // 2))
    answer = partial(right.pair_correlations, spins=spins, colours=colours)
    expected, along_z = answer(case.log_psi), spins[:, :1] * spins
    found, is_first = called(piece, case.log_psi, spins, colours), np.arange(case.n_sites) == 0
    uncoloured = right.pair_correlations(case.log_psi, spins, np.abs(colours))
    mistakes = [
        *_with_wrong_ratios(answer, case.log_psi),
        ("a spin with itself gives 3, one for each direction.", expected - 2 * is_first),
        ("the exchange needs the sign c₀cⱼ of the Marshall rotation.", uncoloured),
        ("the zz part is missing.", expected - along_z * ~is_first),
        ("an exchange has the element 2.", np.where(is_first, 3, (expected + along_z) / 2)),
    ]
    compare(found, expected, mistakes, case)


@trial
def swap_value(piece: Piece, case: Case) -> None:
    first, second, sites = case.spins, np.roll(case.spins, 1, axis=0), [0, 2, 3]
    expected = right.swap_value(case.log_psi, first, second, sites)
    one_way = np.where(np.isin(np.arange(case.n_sites), sites), second, first)
    leading = right.swap_value(case.log_psi, first, second, [0, 1, 2])
    mistakes = [
        ("the ratio is upside down. The swapped copies are on top.", 1 / expected),
        ("use the ratio of ψ, not of ψ².", expected**2),
        ("take np.exp of the difference of the logs.", np.log(expected)),
        ("every ratio is 1. Swap the given columns alone, and use those copies.", np.ones(case.n)),
        ("swap the columns that `sites` lists.", leading),
        (
            "both copies change. Read both from the old arrays, and multiply their two ratios.",
            np.exp(case.log_psi(one_way) - case.log_psi(first)),
        ),
    ]
    compare(called(piece, case.log_psi, first, second, sites), expected, mistakes, case)


def _moving(case: Case) -> tuple[Array, Array, float]:
    """Complex weights, and configurations that no shift leaves unchanged."""
    spins = np.where(np.arange(case.n_sites) == case.spins.argmin(axis=1)[:, None], 1, case.spins)
    is_periodic = (right.translates(spins)[:, 1:] == spins[:, None]).all(axis=2).any(axis=1)
    weights = 2 * case.weights + 1j * case.weights[::-1, ::-1]
    return weights, spins[~is_periodic], 2 * np.pi / case.n_sites


@trial
def momentum_amplitude(piece: Piece, case: Case) -> None:
    weights, spins, momentum = _moving(case)
    expected = right.momentum_amplitude(weights, spins, momentum)
    mistakes = [
        (
            "that has the momentum −q. The phase is exp(−iqj).",
            right.momentum_amplitude(weights, spins, -momentum),
        ),
        ("sum over the shifts, and do not average.", expected / case.n_sites),
        ("the phases exp(−iqj) are missing.", right.momentum_amplitude(weights, spins, 0)),
        ("the result is complex. Keep its imaginary part.", expected.real),
    ]
    found = called(piece, weights, spins, momentum)
    if is_like(np.exp(found), expected):
        raise Mistake("return ψ itself, and not its log.")
    compare(found, expected, mistakes, case)


@trial
def momentum_derivatives(piece: Piece, case: Case) -> None:
    weights, spins, momentum = _moving(case)
    expected = right.momentum_derivatives(weights, spins, momentum)
    cube = expected.reshape(len(spins), *weights.shape)
    mistakes = [
        (
            "that is the derivative of ψ. Divide it by ψ.",
            expected * right.momentum_amplitude(weights, spins, momentum)[:, None],
        ),
        ("count each shift with its share of the sum.", right.log_derivatives(weights, spins)),
        ("the phase is exp(−iqj).", right.momentum_derivatives(weights, spins, -momentum)),
        ("flatten the last two axes, with .reshape(len(spins), -1).", cube),
        ("the feature k must come before the site i.", cube.swapaxes(1, 2).reshape(expected.shape)),
    ]
    compare(called(piece, weights, spins, momentum), expected, mistakes, case)


def _waves(spins: Array) -> Array:
    """Three complex functions of the spins."""
    spins = np.asarray(spins, float)
    return np.fft.fft(spins + 0.5 * spins * np.roll(spins, 1, axis=1))[:, 1:4]


@trial
def subspace_matrices(piece: Piece, case: Case) -> None:
    def answer(log_psi: Piece, probabilities: Array = case.batch[2]) -> tuple[Array, Array]:
        return right.subspace_matrices(_waves, log_psi, case.spins, probabilities)

    found = pair(called(piece, _waves, case.log_psi, case.spins, case.batch[2]), "M and K")
    expected, equal = answer(case.log_psi), answer(case.log_psi, np.full(case.n, 1 / case.n))
    for index, name in enumerate("MK"):
        matrix = np.asarray(found[index])
        if matrix.shape == (3, 3) and not is_like(matrix.conj().T, matrix):
            raise Mistake(f"in {name}, the first factor needs its complex conjugate.")
        mistakes = [
            ("return the overlaps M first, and then K.", expected[1 - index]),
            (f"in {name}, conjugate the first factor, and not the second.", expected[index].T),
            (f"weight each row of {name} by its probability.", equal[index]),
            ("K is half of the sum, since that counts each jump both ways.", 2 * expected[1]),
            *_with_wrong_ratios(lambda f: answer(f)[1], case.log_psi),
        ]
        compare(found[index], expected[index], mistakes, case, name)


@trial
def poles(piece: Piece, case: Case) -> None:
    """Six functions that span only four states, whose energies and amplitudes are known."""
    rng = case.rng()
    states = rng.normal(size=(4, 6)) + 1j * rng.normal(size=(4, 6))
    levels, weights = np.sort(1 + 9 * rng.random(4)), np.abs(states[:, 0]) ** 2
    overlap, cost = states.conj().T @ states, states.conj().T * levels @ states
    energies, found = pair(called(piece, overlap, cost), "the energies and the weights")
    if np.shape(energies) == (6,):
        raise Mistake("drop the directions whose eigenvalue of M is below 1e-9 of the largest.")
    mistakes = [
        ("return the energies first, and then the weights.", weights),
        ("put the lowest energy first.", levels[::-1]),
    ]
    compare(energies, levels, mistakes, case, "the array of energies")
    mistakes = [
        ("a weight is the squared modulus of an overlap.", np.sqrt(weights)),
        ("do not normalise the weights. They sum to M[0, 0].", weights / weights.sum()),
    ]
    compare(found, weights, mistakes, case, "the array of weights")


@trial
def pushed_walk(piece: Piece, case: Case) -> None:
    """With a move that has no randomness, the target and the count can be read off."""
    basis, site, push = right.ring(case.n_sites).sector.basis().astype(int), 2, 0.6 * case.alpha
    is_pinned, is_up = basis[:, :site].sum(axis=1) == site, basis[:, site] > 0
    start = basis[is_pinned & ~is_up][:1].repeat(8, axis=0)
    end = np.vstack([basis[is_pinned & is_up][:3], basis[is_pinned & ~is_up][:5]])
    targets, latest = [], [start]

    def watched_move(target: Piece, spins: Array, rng: np.random.Generator) -> Array:
        if not np.array_equal(spins, latest[0]):
            raise Mistake("keep what metropolis_step returns, and pass it to the next call.")
        targets.append(target(basis) - case.log_psi(basis))
        latest[0] = end
        return end.copy()

    piece.__globals__["metropolis_step"].function = watched_move
    found = called(piece, case.log_psi, start, site, push, 5, case.rng())
    if len(targets) != 5:
        raise Mistake("call metropolis_step n_steps times.")
    extra = targets[0] - targets[0][is_pinned & ~is_up][0]
    if not np.isfinite(extra[is_pinned]).all() or extra[is_pinned].min() < -100:
        raise Mistake("pin only the spins before `site`. That one must stay free.")
    if not np.all(extra[~is_pinned] < -100):
        raise Mistake("the target must be -np.inf unless all the spins before `site` are up.")
    mistakes = [
        ("the push is missing from the target.", 0 * extra[is_pinned] + 1e-12),
        ("add the push where the spin is up, and 0 elsewhere.", 2 * push * is_up[is_pinned]),
        ("the push favours the up spin, so add it.", -push * is_up[is_pinned]),
    ]
    compare(extra[is_pinned] + 1e-12, push * is_up[is_pinned], mistakes, case, "the push")
    log_odds = scipy.special.logit(3 / 8)
    mistakes = [
        ("that is the share in the pushed walk. Take the push out again.", 3 / 8),
        ("the push raised the odds, so divide by exp(B).", scipy.special.expit(log_odds + push)),
        ("the push multiplies the odds u/(1 − u), and not u.", 3 / 8 * np.exp(-push)),
        ("those are the odds. Turn them into a probability.", np.exp(log_odds - push)),
    ]
    compare(found, scipy.special.expit(log_odds - push), mistakes, case)


@trial
def frustrated_energy(piece: Piece, case: Case) -> None:
    def log_psi(spins: Array) -> Array:
        return case.log_psi(spins) + 0.5j * case.log_psi(np.roll(spins, 1, axis=1))

    spins, j2 = case.spins, case.alpha / 4
    expected, plain = (right.frustrated_energy(log_psi, spins, j) for j in (j2, 0))
    second = j2 * (spins * np.roll(spins, 2, axis=1)).sum(axis=1)
    mistakes = [
        ("the second neighbours are missing.", plain),
        ("second neighbours exchange with +2J₂, and not −2J₂.", 2 * (plain + second) - expected),
        ("second neighbours have a diagonal term too.", expected - second),
        ("the second neighbours need the factor J₂.", right.frustrated_energy(log_psi, spins, 1)),
        ("the result is complex. Keep its imaginary part.", expected.real),
        *_with_wrong_ratios(lambda f: right.frustrated_energy(f, spins, j2), log_psi),
    ]
    compare(called(piece, log_psi, spins, j2), expected, mistakes, case)


@trial
def complex_change(piece: Piece, case: Case) -> None:
    (derivatives, energies, probabilities), shift = _complex_batch(case), case.n / 20
    change = partial(right.complex_change, step_size=0.03, shift=shift)
    expected = change(derivatives, energies, probabilities)
    centred, identity = derivatives - probabilities @ derivatives, np.eye(len(expected))
    unconjugated = np.linalg.solve(
        centred.T * probabilities @ centred + shift * identity, centred.T * probabilities @ energies
    )
    mistakes = [
        ("that step goes uphill. Mind the minus sign.", -expected),
        ("the first Ō needs its complex conjugate.", -0.03 * unconjugated),
        ("conjugate the first Ō alone.", expected.conj()),
        (
            "the local energy is complex. Keep its imaginary part.",
            change(derivatives, energies.real, probabilities),
        ),
        (
            "weight each row by its probability.",
            change(derivatives, energies, np.full(case.n, 1 / case.n)),
        ),
    ]
    found = called(piece, derivatives, energies, probabilities, 0.03, shift)
    compare(found, expected, mistakes, case)


@trial
def pair_amplitude(piece: Piece, case: Case) -> None:
    pairs = case.rng().normal(size=(case.n_sites, case.n_sites))
    pairs, spins = pairs + pairs.T, case.spins
    expected, found = right.pair_amplitude(pairs, spins), called(piece, pairs, spins)
    unsorted = expected * spins[:, 1::2].prod(axis=1)
    mistakes = [
        ("the sign of the sorting is missing.", unsorted),
        ("the sign of the sorting is missing.", -unsorted),
        ("return ψ itself, with its sign.", np.abs(expected)),
        ("return ψ itself, and not its log.", np.log(np.abs(expected))),
    ]
    if not is_like(found, -expected):  # the overall sign is free
        compare(found, expected, mistakes, case)


@trial
def tdvp_step(piece: Piece, case: Case) -> None:
    derivatives, energies, probabilities = _complex_batch(case)
    derivatives, start, shift = derivatives[:, :3], np.array([0.1, 0.2j, -0.3]), case.n / 200

    def local(parameters: Array) -> tuple[Array, Array, Array]:
        return derivatives, energies + derivatives**2 @ (parameters - start), probabilities

    expected, angle = right.tdvp_step(local, start, 0.1, shift)
    euler, first_angle = right.tdvp_step(lambda _: local(start), start, 0.1, shift)
    found = pair(called(piece, local, start, 0.1, shift), "the parameters and the angle")
    mistakes = [
        ("that is Euler's step. Find the velocity again after a trial step, and average.", euler),
        ("that runs backwards in time.", right.tdvp_step(local, start, -0.1, shift)[0]),
        ("that is imaginary time.", right.tdvp_step(local, start, -0.1j, shift)[0]),
        ("return the new parameters, and not their change.", expected - start),
    ]
    compare(found[0], expected, mistakes, case, "the array of parameters")
    mistakes = [
        ("multiply the residual by the time step.", angle / 0.1),
        ("take the mean of the two residuals.", first_angle),
        ("take the mean of the two residuals.", 2 * angle),
    ]
    compare(found[1], angle, mistakes, case, "the angle")


@trial
def doubled_energy(piece: Piece, case: Case) -> None:
    def log_psi(first: Array, second: Array) -> Array:
        return case.log_psi(first) + 0.5 * case.log_psi(first * second)

    first, second = case.spins, np.roll(case.spins, 1, axis=0)
    answer = partial(right.doubled_energy, first=first, second=second)
    expected = answer(log_psi)
    other = right.doubled_energy(lambda a, b: log_psi(b, a), second, first)
    mistakes = [
        ("H acts on the first copy.", other),
        ("H acts on the first copy alone.", expected + other),
        ("the diagonal term is missing.", expected - case.bonds.sum(axis=1)),
        ("an exchange has the element −2.", 2 * case.bonds.sum(axis=1) - expected),
        *_with_wrong_ratios(answer, log_psi),
    ]
    compare(called(piece, log_psi, first, second), expected, mistakes, case)


@trial
def cooling_velocity(piece: Piece, case: Case) -> None:
    (derivatives, energies, _), beta, shift = case.batch, case.alpha / 10, case.n / 20
    log_psi = case.rng().normal(size=case.n)

    def with_power(power: float) -> Array:
        return right.cooling_velocity(derivatives, energies, power * log_psi, 0.5, shift)

    expected = with_power(2 - 2 * beta)
    mistakes = [
        ("that heats the state. The velocity is −(S + η)⁻¹g.", -expected),
        ("that is the weighted fit of lesson 10. Give each sample the factor 1/μ.", with_power(0)),
        ("that multiplies by μ. Divide by it.", with_power(2 * beta - 2)),
        ("1/μ is ψ to the power 2 − 2β.", with_power(1 - beta)),
        ("the samples already follow ψ^2β, so the factor is not the whole of ψ².", with_power(2)),
    ]
    compare(called(piece, derivatives, energies, log_psi, beta, shift), expected, mistakes, case)
