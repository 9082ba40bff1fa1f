"""A trial for each piece of lessons 1 to 10: its answer, and what the usual mistakes give."""

from functools import partial
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

import weightedvmc as wv

from . import stand_ins as right
from .judging import CASES, Case, Mistake, Piece, called, compare, is_like, pair, trial
from .stand_ins import Array

NO_LAST_BOND = "the bond from the last site to the first is missing."


def _but_for_a_constant(found: Any, expected: Array) -> Any:
    """The log of a wave function or of a target may have any constant added."""
    if isinstance(found, np.ndarray) and found.shape == expected.shape:
        shifted = found - np.mean(found - expected)
        return shifted if is_like(shifted, expected) else found
    return found


@trial
def neighbour_correlation(piece: Piece, case: Case) -> None:
    spins, bonds = case.spins, case.bonds
    mistakes = [
        ("that is the sum over the bonds. Take their mean.", bonds.sum(axis=1)),
        (NO_LAST_BOND, bonds[:, :-1].mean(axis=1)),
        (NO_LAST_BOND, bonds[:, :-1].sum(axis=1) / case.n_sites),
        ("a ring has N bonds, not N − 1.", bonds.sum(axis=1) / (case.n_sites - 1)),
        ("that is the share of parallel bonds. Average the products.", (bonds > 0).mean(axis=1)),
        ("roll by one site.", (spins * np.roll(spins, 2, axis=1)).mean(axis=1)),
    ]
    for way, axis in ((1, None), (-1, None), (1, 0), (-1, 0)):
        mixed = (spins * np.roll(spins, way, axis)).mean(axis=1)
        mistakes.append(("np.roll needs axis=1, or it mixes the rows.", mixed))
    compare(called(piece, spins), right.neighbour_correlation(spins), mistakes, case)


@trial
def translates(piece: Piece, case: Case) -> None:
    expected, shifts = right.translates(case.spins), np.arange(case.n_sites)
    mistakes = [
        ("that is spin i − j. Roll by −j.", expected[:, -shifts]),
        ("the configuration must be the first axis: stack with axis=1.", expected.swapaxes(0, 1)),
        ("the shifts run from 0 to N − 1.", np.roll(expected, -1, axis=1)),
        ("the shifts run from 0 to N − 1.", expected[:, 1:]),
    ]
    for axis in (None, 0):
        mixed = np.stack([np.roll(case.spins, -j, axis) for j in shifts], axis=1)
        mistakes.append(("np.roll needs axis=1, or it mixes the rows.", mixed))
    compare(called(piece, case.spins), expected, mistakes, case)


@trial
def log_amplitude(piece: Piece, case: Case) -> None:
    expected = right.log_amplitude(case.weights, case.spins)
    cosh = np.cosh(right.translates(case.spins) @ case.weights.T)
    log_first = "ψ is a product of the cosh: take each log first, and then sum."
    mistakes = [
        ("that is ψ. Return its log.", np.exp(expected)),
        ("that is log ψ². Return log ψ.", 2 * expected),
        (log_first, np.log(cosh.sum(axis=(1, 2)))),
        (log_first, np.log(cosh).prod(axis=(1, 2))),
        ("the log is missing.", cosh.sum(axis=(1, 2))),
        ("use the natural logarithm, np.log.", expected / np.log(10)),
        ("that has one translate alone. Sum over every j.", np.log(cosh[:, 0]).sum(axis=1)),
        ("that has one feature alone. Sum over every k.", np.log(cosh[..., 0]).sum(axis=1)),
        ("sum over the hidden units, and do not average.", np.log(cosh).mean(axis=(1, 2))),
    ]
    found = _but_for_a_constant(called(piece, case.weights, case.spins), expected)
    compare(found, expected, mistakes, case)


@trial
def local_energy(piece: Piece, case: Case) -> None:
    spins, bonds, psi = case.spins, case.bonds, right.network(case.weights)
    ratios, drifting, moved = np.empty(spins.shape), np.empty(spins.shape), spins.copy()
    for site in range(case.n_sites):
        order, bond = np.arange(case.n_sites), [site, (site + 1) % case.n_sites]
        order[bond] = bond[::-1]
        moved = moved[:, order]
        ratios[:, site] = psi.ratio(spins[:, order], spins)
        drifting[:, site] = psi.ratio(moved, spins)

    def total(terms: Any) -> Array:
        return (bonds + (bonds < 0) * terms).sum(axis=1)

    expected, amplitudes = total(-2 * ratios), np.exp(psi.log_density(spins) / 2)
    mistakes = [
        ("after the Marshall rotation, an exchange has the element −2, not +2.", total(2 * ratios)),
        ("an exchange has the element −2: σˣσˣ and σʸσʸ each give −1.", total(-ratios)),
        ("the ratio is upside down. It is ψ(exchanged)/ψ(spins).", total(-2 / ratios)),
        ("use the ratio of ψ, not of ψ².", total(-2 * ratios**2)),
        ("take np.exp of the difference of the logs.", total(-2 * np.log(ratios))),
        ("divide by ψ(spins).", total(-2 * ratios * amplitudes[:, None])),
        ("every ratio is 1. Exchange the two columns, and use that copy.", total(-2)),
        ("make a fresh copy of spins for each bond.", total(-2 * drifting)),
        ("only antiparallel bonds exchange.", (bonds - 2 * ratios).sum(axis=1)),
        ("it is the antiparallel bonds that exchange.", (bonds - 2 * (bonds > 0)).sum(axis=1)),
        ("the diagonal term is missing.", expected - bonds.sum(axis=1)),
        ("the diagonal term has the wrong sign.", expected - 2 * bonds.sum(axis=1)),
        ("parallel bonds have a diagonal term too.", expected - (bonds > 0).sum(axis=1)),
        ("that is in spin units. Pauli matrices give four times as much.", expected / 4),
        (NO_LAST_BOND, (bonds - 2 * (bonds < 0) * ratios)[:, :-1].sum(axis=1)),
        ("that is the last bond alone. Add with +=.", (bonds - 2 * (bonds < 0) * ratios)[:, -1]),
        (
            "that is the first bond alone. Return after the loop.",
            (bonds - 2 * (bonds < 0) * ratios)[:, 0],
        ),
    ]
    found = called(piece, case.weights, spins)
    compare(found, right.local_energy(case.weights, spins), mistakes, case)


@trial
def log_derivatives(piece: Piece, case: Case) -> None:
    expected, shifted = case.batch[0], right.translates(case.spins)
    cube, angles = expected.reshape(case.n, case.alpha, -1), shifted @ case.weights.T

    def using(slopes: Array) -> Array:
        return (slopes.swapaxes(1, 2) @ shifted).reshape(expected.shape)

    mistakes = [
        ("flatten the last two axes, with .reshape(len(spins), -1).", cube),
        ("the feature k must come before the site i.", cube.swapaxes(1, 2).reshape(expected.shape)),
        ("the derivative of log cosh is tanh, not sinh.", using(np.sinh(angles))),
        ("the derivative of log cosh is tanh, not tan.", using(np.tan(angles))),
        ("the tanh is missing.", using(angles)),
        ("sum over j, and do not average.", expected / case.n_sites),
        ("do not subtract the mean here. Lesson 5 does that.", expected - expected.mean(axis=0)),
    ]
    compare(called(piece, case.weights, case.spins), expected, mistakes, case)


@trial
def overlap_and_gradient(piece: Piece, case: Case) -> None:
    derivatives, energies, probabilities = case.batch
    samples = wv.Samples(case.spins, probabilities)
    moments = wv.weighted_moments(right.ring(case.n_sites), right.network(case.weights), samples)
    expected = moments.overlap, moments.gradient
    found = pair(called(piece, *case.batch), "S and g")
    equal = right.overlap_and_gradient(derivatives, energies, np.ones(case.n))
    centred, off_centre = (
        derivatives - p @ derivatives for p in (probabilities, 0 * probabilities + 1 / case.n)
    )
    for index, name in enumerate("Sg"):
        raw = (derivatives, energies)[index]
        bar, off = raw - probabilities @ raw, raw - raw.mean(axis=0)
        uneven = f"the mean that you subtract for {name} needs the probabilities too."
        mistakes = [
            (
                f"{name} is a covariance: subtract the mean first.",
                derivatives.T * probabilities @ raw,
            ),
            (f"weight each row of {name} by its probability.", equal[index]),
            (f"weight each row of {name} by its probability.", centred.T @ bar),
            (f"weight each row of {name} by its probability.", centred.T @ bar / case.n),
            (f"each row's probability enters {name} once.", centred.T * probabilities**2 @ bar),
            (uneven, off_centre.T * probabilities @ off),
            (uneven, off_centre.T * probabilities @ raw),
            ("np.cov needs ddof=0.", expected[index] / (1 - probabilities @ probabilities)),
            (f"{name} has no factor of 2.", 2 * expected[index]),
            ("return S first, and then g.", expected[1 - index]),
        ]
        compare(found[index], expected[index], mistakes, case, name)


@trial
def parameter_change(piece: Piece, case: Case) -> None:
    (overlap, gradient), step_size, shift = (
        right.overlap_and_gradient(*case.batch),
        0.03,
        case.n / 20,
    )
    change, shifted = (
        partial(right.parameter_change, overlap, gradient),
        overlap + shift * np.eye(len(overlap)),
    )
    expected, lowered = change(step_size, shift), 2 * overlap - shifted
    mistakes = [
        ("that step goes uphill. Mind the minus sign.", -expected),
        ("the step size is missing.", expected / step_size),
        ("the step size and the shift have changed places.", change(shift, step_size)),
        ("add the shift, and do not subtract it.", -step_size * np.linalg.inv(lowered) @ gradient),
        ("that is plain gradient descent. Solve with S + η.", -step_size * gradient),
        ("that multiplies by S + η. Solve with it.", -step_size * shifted @ gradient),
        (
            "that uses the diagonal alone. Solve with all of S.",
            -step_size * gradient / np.diag(shifted),
        ),
        ("the shift is missing.", -step_size * np.linalg.pinv(overlap, 1e-12) @ gradient),
    ]
    found = called(piece, overlap, gradient, step_size, shift)
    if not is_like(found, expected) and isinstance(found, np.ndarray):
        if np.array_equal(found, called(piece, overlap, gradient, step_size, 2 * shift)):
            mistakes.append(("the result does not depend on the shift.", found))
        elif found.shape == expected.shape and is_like(
            (overlap + shift) @ found, -step_size * gradient
        ):
            mistakes.append(("add the shift to the diagonal alone, with np.eye.", found))
    compare(found, expected, mistakes, case)


def _blocks(case: Case) -> Array:
    """Rows of correlated numbers, with a mean that is not zero."""
    return 3 + case.rng().normal(size=(case.n, case.n_sites)) + np.sin(np.arange(case.n))[:, None]


@trial
def blocked_error(piece: Piece, case: Case) -> None:
    blocks = _blocks(case)
    series, means, n = blocks.ravel(), blocks.mean(axis=1), case.n
    expected = right.blocked_error(series, case.n_sites)
    strided, many = series.reshape(-1, n).mean(axis=0), series.reshape(-1, n).mean(axis=1)
    mistakes = [
        ("divide the variance of the B means by B − 1: pass ddof=1.", means.std() / np.sqrt(n)),
        ("divide by the square root of the number of blocks.", means.std(ddof=1)),
        ("divide by the square root of the number of blocks.", means.std(ddof=1) / n),
        ("count the blocks, and not the samples.", means.std(ddof=1) / np.sqrt(series.size)),
        ("that is the variance of the mean. Take its square root.", expected**2),
        (
            "that is the naive error bar. Use the blocks' means.",
            series.std(ddof=1) / np.sqrt(series.size),
        ),
        ("a block holds consecutive samples.", strided.std(ddof=1) / np.sqrt(n)),
        (
            "block_length is the length of a block, not their number.",
            many.std(ddof=1) / np.sqrt(len(many)),
        ),
    ]
    compare(called(piece, series, case.n_sites), expected, mistakes, case)
    try:
        found = called(piece, np.append(series, [9.0, 7.0]), case.n_sites)
    except ValueError:
        found = np.nan
    if not is_like(found, expected):
        raise Mistake("drop the samples at the end that do not fill a block.")


@trial
def jackknife(piece: Piece, case: Case) -> None:
    def ratio(means: Array) -> float:
        return means[1] / means[0] ** 2

    blocks, n = _blocks(case)[:, :2], case.n
    expected, each = right.jackknife(ratio, blocks), np.array([ratio(row) for row in blocks])
    unscaled = np.std([ratio((blocks.sum(axis=0) - row) / n) for row in blocks]) * np.sqrt(n - 1)
    spread = "the values differ in one block alone, so multiply their spread by √(B − 1)."
    mistakes = [
        (spread, expected / np.sqrt(n - 1)),
        (spread, expected / (n - 1)),
        (spread, expected / np.sqrt(n * (n - 1))),
        ("use the plain variance here, with no ddof.", expected * np.sqrt(n / (n - 1))),
        ("that is the variance. Take its square root.", expected**2),
        ("leave one block out, and do not take one alone.", each.std() * np.sqrt(n - 1)),
        ("leave one block out, and do not take one alone.", each.std() / np.sqrt(n - 1)),
        ("the mean of the other blocks divides by B − 1.", unscaled),
    ]
    compare(called(piece, ratio, blocks), expected, mistakes, case)


@trial
def metropolis_step(piece: Piece, case: Case) -> None:
    """From every configuration of six sites, the moves must be in detailed balance."""
    if case is not CASES[0]:
        return
    basis, rng, digits = right.ring(6).sector.basis().astype(int), case.rng(), 2 ** np.arange(6)
    row_of, logs = np.zeros(64, dtype=int), rng.normal(size=len(basis))
    row_of[(basis > 0) @ digits] = np.arange(len(basis))
    before = np.tile(np.arange(len(basis)), 400)

    def log_target(spins: Array) -> Array:
        if np.ndim(spins) != 2:
            raise Mistake("log_target takes an array with one walker in each row.")
        if np.sum(spins, axis=1).any() or np.any(np.abs(spins) != 1):
            raise Mistake("it leaves the sector. Swap two spins, reading both from the old array.")
        return logs[row_of[(spins > 0) @ digits]]

    counts, shares, seen = np.zeros((len(basis), len(basis))), [], set()
    for _ in range(12):
        spins = called(piece, log_target, basis[before], rng)
        if not isinstance(spins, np.ndarray) or spins.shape != (len(before), 6):
            raise Mistake("return the walkers alone, in an array of the shape that was given.")
        log_target(spins)
        changed = spins != basis[before]
        if changed.sum(axis=1).max() > 2:
            raise Mistake("a step swaps at most two spins of the walker that it was given.")
        if changed.any() and changed.any(axis=0).sum() <= 2:
            raise Mistake("all walkers swap the same two sites. Each needs its own random numbers.")
        np.add.at(counts, (before, row_of[(spins > 0) @ digits]), 1)
        shares.append(changed.any(axis=1).mean())
        seen.add(changed.tobytes())
    if not any(shares):
        raise Mistake("no walker ever moves. Is the proposal a copy, and is it returned?")
    if len(seen) == 1:
        raise Mistake("every step makes the same moves. Draw from the rng that was given.")
    if np.ptp(shares) > 0.05:
        raise Mistake("the walkers move in step. Each needs its own random numbers.")
    _judge_balance(counts, logs)
    if connected_components(counts, connection="strong")[0] > 1:
        raise Mistake("some configurations cannot be reached. Can every site be picked?")


def _judge_balance(counts: Array, logs: Array) -> None:
    """``counts[a, b]`` walkers went from a to b, and equally many started from each."""
    a, b = np.nonzero(np.triu(counts + counts.T, 1))
    there, both, rise = counts[a, b], counts[a, b] + counts[b, a], logs[b] - logs[a]

    def is_balanced(power: float) -> bool:
        share = 1 / (1 + np.exp(-power * rise))
        misses, variances = there - both * share, both * share * (1 - share)
        scatter = np.sum(misses**2 / (variances + 1))
        trend = misses @ rise / np.sqrt(variances @ rise**2)
        return bool(scatter < len(a) + 7 * np.sqrt(2 * len(a)) and abs(trend) < 5)

    if is_balanced(1):
        return
    if not np.where(rise > 0, both - there, there).any():
        raise Mistake("it moves only uphill. Accept a less likely proposal sometimes.")
    if not np.where(rise > 0, there, both - there).any():
        raise Mistake("it moves only downhill. Accept where the random number is below the ratio.")
    mistakes = {
        0: "it accepts every proposal, or accepts without regard to the target.",
        -1: "the ratio is upside down. It is new over old.",
        2: "log_target is already the log of the probability. Do not double it.",
        0.5: "log_target is the log of the probability itself. Do not halve it.",
    }
    general = (
        "the moves break detailed balance. Accept if a uniform number, one for each walker, is "
        "below np.exp(new − old), and otherwise keep the old configuration."
    )
    raise Mistake(next((hint for power, hint in mistakes.items() if is_balanced(power)), general))


@trial
def train(piece: Piece, case: Case) -> None:
    """With a move that has no randomness, the loop must take the package's steps."""
    basis, start = right.ring(case.n_sites).sector.basis(), case.weights
    log_target, targets, draws = partial(right.tempered_target, beta=0.7), [], []
    latest = [case.spins]

    def to_the_likeliest(target: Piece, *_: Any) -> Array:
        # The slope breaks the ties between translates.
        heights = target(basis) + 0.01 * np.sin(np.arange(len(basis)))
        return basis[np.argsort(-heights)[::6][: case.n]]

    def watched_move(target: Piece, spins: Array, rng: np.random.Generator) -> Array:
        if not np.array_equal(spins, latest[0]):
            raise Mistake(
                "the walkers must carry on: keep what metropolis_step returns, and pass it to "
                "the next call, in the next iteration too."
            )
        targets.append(target(case.spins))
        draws.append(rng.random())
        latest[0] = to_the_likeliest(target)
        return latest[0].copy()

    def watched_moments(derivatives: Array, energies: Array, probabilities: Array) -> Any:
        if np.shape(probabilities) != np.shape(energies):
            raise Mistake("the probabilities are an array with an entry for each walker.")
        if np.ptp(probabilities) > 1e-9:
            raise Mistake("the walkers already follow the target, so each has the probability 1/n.")
        if not np.isclose(np.sum(probabilities), 1):
            raise Mistake("the probabilities must sum to one. Each is 1/n, for n walkers.")
        return right.overlap_and_gradient(derivatives, energies, probabilities)

    piece.__globals__["metropolis_step"].function = watched_move
    piece.__globals__["overlap_and_gradient"].function = watched_moments
    arguments = start, log_target, case.spins, case.rng()
    result = called(piece, *arguments, n_iterations=3, step_size=0.02, shift=0.1)
    weights, energies = pair(result, "the weights and the energies")
    if np.shape(energies) == start.shape:
        raise Mistake("return the weights first, and then the energies.")
    if np.shape(energies) != (3,):
        raise Mistake("record one mean local energy in each of the n_iterations.")
    if len(targets) < 3 * case.n_sites:
        raise Mistake("make at least N calls of metropolis_step in every iteration.")
    if len(set(draws)) < len(draws):
        raise Mistake("the random numbers repeat. Pass on the rng that train was given.")
    if not is_like(targets[0], log_target(start, case.spins)):
        raise Mistake("the walk must use the log_target that train was given.")
    if is_like(weights, start):
        raise Mistake("the weights never change. Add the parameter change to them.")
    if is_like(targets[-1], targets[0]):
        raise Mistake("the walk keeps the first weights. It must use the current ones.")

    expected, means = right.train(*arguments, 3, 0.02, 0.1, to_the_likeliest)
    if np.shape(weights) == start.shape and np.sum((weights - start) * (expected - start)) < 0:
        raise Mistake("the weights go uphill. Add the parameter change: it has its sign already.")
    if not is_like(weights, expected):
        swapped = right.train(*arguments, 3, 0.1, 0.02, to_the_likeliest)[0]
        twice = right.train(*arguments, 3, 0.02**2, 0.1, to_the_likeliest)[0]
        mistakes = [
            ("the step size and the shift have changed places.", swapped),
            ("parameter_change has the step size in it already.", twice),
        ]
        compare(weights, expected, mistakes, case, "the array of weights")
    compare(np.array(energies), means, [], case, "the list of mean energies")


@trial
def amplitude_errors(piece: Piece, case: Case) -> None:
    exact = np.sqrt(case.batch[2])
    log_psi = np.log(exact) + 0.3 * case.rng().normal(size=case.n) + 2
    psi, expected = np.exp(log_psi), right.amplitude_errors(log_psi, exact)
    unit = psi / np.linalg.norm(psi)
    mistakes = [
        ("normalise ψ first.", np.abs(psi / exact - 1)),
        ("it is the squares of ψ that must sum to one.", np.abs(psi / psi.sum() / exact - 1)),
        (
            "divide ψ by the square root of the sum of its squares.",
            np.abs(psi / (psi @ psi) / exact - 1),
        ),
        ("take the absolute value.", unit / exact - 1),
        ("that is the absolute error. Divide by the exact amplitude.", np.abs(unit - exact)),
        ("divide by the exact amplitude, and not by ψ.", np.abs(exact / unit - 1)),
    ]
    compare(called(piece, log_psi, exact), expected, mistakes, case)


@trial
def tempered_target(piece: Piece, case: Case) -> None:
    beta, log_psi = case.alpha / 10, right.log_amplitude(case.weights, case.spins)
    mistakes = [
        ("the probability is ψ², so a factor of 2 is missing.", beta * log_psi),
        ("that is log μ alone. The walk needs log μψ².", 2 * (beta - 1) * log_psi),
        ("μ is ψ^(2β − 2), so that μψ² is ψ^2β.", 2 * (beta + 1) * log_psi),
        ("that is the Born weight. Where is β?", 2 * log_psi),
        ("β multiplies the log. It is no divisor.", 2 * log_psi / beta),
        ("a power of ψ² is a factor on its log.", (2 * log_psi) ** beta),
        ("return the log.", np.exp(2 * beta * log_psi)),
    ]
    expected = right.tempered_target(case.weights, case.spins, beta)
    found = called(piece, case.weights, case.spins, beta=beta)
    compare(_but_for_a_constant(found, expected), expected, mistakes, case)
