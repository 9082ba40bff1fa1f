"""A trial for each piece from lesson 11 on."""

import tracemalloc

import numpy as np

from . import stand_ins as right
from .judging import CASES, Case, Mistake, Piece, called, compare, is_like, trial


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
def flip_value(piece: Piece, case: Case) -> None:
    for sites in ([1, 4], [case.alpha]):
        expected = right.flip_value(case.log_psi, case.spins, sites)
        mistakes = [
            ("the ratio is upside down. It is ψ(flipped)/ψ(spins).", 1 / expected),
            ("use the ratio of ψ, not of ψ².", expected**2),
            ("take np.exp of the difference of the logs.", np.log(expected)),
            ("every ratio is 1. Flip the columns of a copy, and use that copy.", np.ones(case.n)),
            ("flip all of the sites.", right.flip_value(case.log_psi, case.spins, sites[:1])),
            ("flip all of the sites.", right.flip_value(case.log_psi, case.spins, sites[-1:])),
        ]
        compare(called(piece, case.log_psi, case.spins, sites), expected, mistakes, case)


@trial
def pair_sums(piece: Piece, case: Case) -> None:
    expected, distances = right.pair_sums(case.spins), "the distances run from 1 to N/2."
    from_zero = np.column_stack([np.full(case.n, case.n_sites), expected])
    mistakes = [
        ("sum over the sites, and do not average.", expected / case.n_sites),
        (distances, expected[:, :-1]),
        (distances, from_zero),
        (distances, from_zero[:, :-1]),
        ("each distance is a column: use np.column_stack.", expected.T),
    ]
    compare(called(piece, case.spins), expected, mistakes, case)


@trial
def structure_factor(piece: Piece, case: Case) -> None:
    phases = 0.9 * np.arange(case.n_sites)
    expected, wave = right.structure_factor(case.spins, phases), case.spins @ np.exp(1j * phases)
    mistakes = [
        ("divide by N.", expected * case.n_sites),
        ("divide by N once, after squaring.", expected / case.n_sites),
        ("square the modulus.", np.abs(wave) / case.n_sites),
        (
            "that has the cosine alone. Take the modulus of the complex sum.",
            wave.real**2 / case.n_sites,
        ),
        ("take the modulus first, and then square it.", (wave**2).real / case.n_sites),
        ("the exponent needs its 1j.", (case.spins @ np.exp(phases)) ** 2 / case.n_sites),
        ("return a value for each row, so that they can give an error bar.", expected.mean()),
    ]
    compare(called(piece, case.spins, phases), expected, mistakes, case)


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


@trial
def momentum_amplitude(piece: Piece, case: Case) -> None:
    momentum = 2 * np.pi / case.n_sites
    expected = right.momentum_amplitude(case.log_psi, case.spins, momentum)
    of_logs = right.momentum_amplitude(lambda s: np.log(case.log_psi(s)), case.spins, momentum)
    mistakes = [
        ("that has the momentum −q. Roll by −j, with the phase exp(−iqj).", expected.conj()),
        ("sum over the shifts, and do not average.", expected / case.n_sites),
        ("it is φ that is summed, so take np.exp of its log.", of_logs),
        ("the result is complex. Keep its imaginary part.", expected.real),
    ]
    found = called(piece, case.log_psi, case.spins, momentum)
    if is_like(np.exp(found), expected):
        raise Mistake("return ψ itself, and not its log.")
    compare(found, expected, mistakes, case)


@trial
def unpushed(piece: Piece, case: Case) -> None:
    shares, pushes = 0.2 + 0.6 * case.rng().random(case.n), np.linspace(0.5, 4, case.n)
    mistakes = [
        ("the push raised the odds, so divide by exp(B).", right.unpushed(shares, -pushes)),
        ("the push multiplies the odds p/(1 − p), and not p.", shares * np.exp(-pushes)),
        (
            "those are the odds. Turn them into a probability.",
            shares / (1 - shares) / np.exp(pushes),
        ),
        ("the factor is exp(B), and not B.", right.unpushed(shares, np.log(pushes))),
    ]
    compare(called(piece, shares, pushes), right.unpushed(shares, pushes), mistakes, case)


@trial
def marshall_sign(piece: Piece, case: Case) -> None:
    sites = [0, 3, 4]  # an odd number, so that counting the up spins shows
    expected = right.marshall_sign(case.spins, sites)
    mistakes = [
        ("count the down spins, and not the up spins.", -expected),
        ("that is the parity, 0 or 1. Return +1 or −1.", (1 - expected) // 2),
        (
            "count on the sites that are given.",
            right.marshall_sign(case.spins, range(0, case.n_sites, 2)),
        ),
        ("every sign is −1. Write (-1) ** count, with a count of down spins.", -np.ones(case.n)),
    ]
    compare(called(piece, case.spins, sites), expected, mistakes, case)


@trial
def evolved_energy(piece: Piece, case: Case) -> None:
    paths, step = case.rng().normal(size=(case.n_sites, case.n)), 0.3
    expected, factors = right.evolved_energy(paths, step), np.exp(-step * paths.sum(axis=0))
    mistakes = [
        ("the factor is exp(−X), with a minus sign.", right.evolved_energy(paths, -step)),
        ("X is the sum times the time step.", right.evolved_energy(paths, 1)),
        (
            "X is the sum over the slices, and not their mean.",
            right.evolved_energy(paths, step / len(paths)),
        ),
        ("divide by the mean of the factors.", np.mean(factors * paths[-1])),
        (
            "use the local energy of the last slice.",
            np.average(paths.mean(axis=0), weights=factors),
        ),
        ("use the local energy of the last slice.", np.average(paths[0], weights=factors)),
        ("the slices are axis 0, and the paths are axis 1.", right.evolved_energy(paths.T, step)),
        ("weight each path by exp(−X).", paths[-1].mean()),
    ]
    compare(called(piece, paths, step), expected, mistakes, case)


@trial
def velocity(piece: Piece, case: Case) -> None:
    (derivatives, energies, probabilities), shift = case.batch, case.n / 20
    derivatives, energies = (
        derivatives + 1j * derivatives[::-1, ::-1],
        energies + 1j * energies[::-1],
    )
    expected = right.velocity(derivatives, energies, probabilities, shift)
    centred, bar = derivatives - probabilities @ derivatives, energies - probabilities @ energies

    def solved(left: np.ndarray, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        weighted = left.T * probabilities
        return -1j * np.linalg.solve(
            weighted @ rows + shift * np.eye(len(weighted)), weighted @ values
        )

    mistakes = [
        ("that runs backwards in time. The factor is −i.", -expected),
        ("that is imaginary time. The factor is −i.", expected / 1j),
        ("the first Ō needs its complex conjugate.", solved(centred, centred, bar)),
        ("conjugate the first Ō alone.", solved(centred, centred.conj(), bar.conj())),
        ("subtract the means first.", solved(derivatives.conj(), derivatives, energies)),
        ("subtract the means first.", solved(derivatives.conj(), derivatives, bar)),
        (
            "the local energy is complex. Keep its imaginary part.",
            solved(centred.conj(), centred, bar.real),
        ),
    ]
    compare(called(piece, derivatives, energies, probabilities, shift), expected, mistakes, case)


@trial
def schmidt_weights(piece: Piece, case: Case) -> None:
    state = case.rng().normal(size=2**case.n_sites)
    state /= np.linalg.norm(state)
    expected = right.schmidt_weights(state, case.alpha)
    mistakes = [
        ("those are the singular values. Square them.", np.sqrt(expected)),
        ("put the largest first.", expected[::-1]),
        (
            "the first n_left sites label the rows: reshape to (2**n_left, -1).",
            right.schmidt_weights(state, case.n_sites - case.alpha)[: len(expected)],
        ),
    ]
    compare(called(piece, state, case.alpha), expected, mistakes, case)
