"""Metropolis proposals. Each is symmetric: σ → σ′ is as likely as σ′ → σ.

A move takes the walkers' spins, two uniform numbers a walker and the `Proposal`, and moves them.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..hamiltonians.base import Hamiltonian, traits_of
from ..lattices.lattice import Lattice, is_connected, pairs_of
from ..lattices.sector import Sector
from ..support import checks
from ..support.arrays import Array


class Proposal(NamedTuple):
    """The cumulative probabilities of the moves, and the lattice whose bonds they use."""

    thresholds: Array
    lattice: Lattice
    terms: Array  # the sites that each term of H flips. A short row repeats its last


Moves = str | Mapping[str, float] | Proposal | None


def exchange(spins: Array, uniforms: Array, proposal: Proposal) -> Array:
    """Exchange the two spins of a random bond. If they are parallel, nothing changes."""
    bonds = pairs_of(proposal.lattice)
    walkers, (left, right) = (
        np.arange(len(spins)),
        bonds[(uniforms[:, 0] * len(bonds)).astype(int)].T,
    )
    new_spins = spins.copy()
    new_spins[walkers, left], new_spins[walkers, right] = (
        spins[walkers, right],
        spins[walkers, left],
    )
    return new_spins


def swap(spins: Array, uniforms: Array, proposal: Proposal) -> Array:
    """The paper's move: flip a random up spin and a random down spin, however far apart."""
    walkers, n_up = np.arange(len(spins)), np.count_nonzero(spins[0] > 0)
    new_spins, n_down = spins.copy(), spins.shape[1] - n_up
    if n_up and n_down:
        ups_then_downs = np.argsort(-spins, axis=1, kind="stable")
        ranks = (uniforms * [n_up, n_down]).astype(int)
        new_spins[walkers, ups_then_downs[walkers, ranks[:, 0]]] = -1
        new_spins[walkers, ups_then_downs[walkers, n_up + ranks[:, 1]]] = 1
    return new_spins


def flip(spins: Array, uniforms: Array, proposal: Proposal) -> Array:
    """Flip one random spin. This changes the magnetization."""
    new_spins = spins.copy()
    new_spins[np.arange(len(spins)), (uniforms[:, 0] * spins.shape[1]).astype(int)] *= -1
    return new_spins


def term(spins: Array, uniforms: Array, proposal: Proposal) -> Array:
    """Flip the spins that a random term of H flips. That keeps any parity that H keeps."""
    new_spins, sites = (
        spins.copy(),
        proposal.terms[(uniforms[:, 0] * len(proposal.terms)).astype(int)],
    )
    new_spins[np.arange(len(spins))[:, None], sites] *= -1
    return new_spins


def pair(spins: Array, uniforms: Array, proposal: Proposal) -> Array:
    """Flip two random spins."""
    return flip(flip(spins, uniforms, proposal), uniforms[:, 1:], proposal)


MOVES = {"exchange": exchange, "swap": swap, "flip": flip, "term": term, "pair": pair}


def propose(spins: Array, proposal: Proposal, uniforms: Array) -> Array:
    """Each walker picks a move with its first uniform number, and makes it with the next two."""
    kinds = np.searchsorted(proposal.thresholds, uniforms[:, 0], side="right")
    new_spins = np.empty_like(spins)
    for kind, move in enumerate(MOVES.values()):
        if (chosen := kinds == kind).any():
            new_spins[chosen] = move(spins[chosen], uniforms[chosen, 1:3], proposal)
    return new_spins


def proposal_for(moves: Moves, sector: Sector, flips: Sequence[tuple[int, ...]] = ()) -> Proposal:
    """From the name of a move, or {name: share}. ``flips`` are the sites of H's terms."""
    if isinstance(moves, Proposal):
        return moves
    moves, shares = _default(sector, flips) if moves is None else moves, dict.fromkeys(MOVES, 0.0)
    for name, share in moves.items() if isinstance(moves, Mapping) else [(moves, 1.0)]:
        share = checks.number("a move's share", share, at_least=0)
        shares[checks.choice("move", name, MOVES)] = share
    _check(sector, [name for name in shares if shares[name]])
    rows = (
        [sites for sites in flips if len(sites) % 2 == 0 or not sector.parity]
        if shares["term"]
        else []
    )
    width = max([2, *map(len, rows)])
    terms = np.array([(*sites, *sites[-1:] * (width - len(sites))) for sites in rows], np.int64)
    cumulative = np.cumsum(list(shares.values()))
    return Proposal(
        cumulative / cumulative[-1], sector.lattice, terms if rows else pairs_of(sector.lattice)
    )


def proposal_of(hamiltonian: Hamiltonian, moves: Moves = None) -> Proposal:
    is_fixed = hamiltonian.sector.magnetization is not None  # swaps reach all of such a sector
    flips = [] if is_fixed else sorted({sites for sites, _ in traits_of(hamiltonian).flips})
    return proposal_for(moves, hamiltonian.sector, flips)


def _default(sector: Sector, flips: Sequence[tuple[int, ...]]) -> dict[str, float]:
    if sector.magnetization is not None:
        return {"exchange": 0.7, "swap": 0.3}
    if sector.parity:
        return {"term": 0.7, "pair": 0.3}
    # Where H flips a spin only with others, ψ may vanish on the way there by single flips.
    alone = {sites[0] for sites in flips if len(sites) == 1}
    if all(alone.issuperset(sites) for sites in flips):
        return {"flip": 0.9, "exchange": 0.1}
    return {"term": 0.7, "flip": 0.3}


def _check(sector: Sector, names: list[str]) -> None:
    """The moves have to stay in the sector, and reach all of it."""
    if not names:
        raise ValueError("at least one move needs a share above zero")
    if sector.magnetization is not None:
        if leaving := set(names) - {"exchange", "swap"}:
            raise ValueError(f'the move "{min(leaving)}" leaves {sector}: use "exchange" or "swap"')
        if names == ["exchange"] and not is_connected(sector.lattice):
            raise ValueError(
                'exchanges alone cannot cross between the pieces of this lattice: add "swap"'
            )
    elif sector.parity:
        if {"flip", "swap"} & set(names) or "pair" not in names:
            raise ValueError(
                f'in {sector}, use the move "pair", alone or with "term" or "exchange"'
            )
    elif "swap" in names or "flip" not in names:
        raise ValueError(
            'this model does not conserve Sz: use the move "flip", alone or with "exchange"'
        )
