"""Metropolis proposals. Each is symmetric: σ → σ′ is as likely as σ′ → σ.

A move takes the walkers' spins, two uniform numbers a walker and the bonds. It returns new spins.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..lattices.lattice import Lattice, is_connected, pairs_of
from ..lattices.sector import Sector
from ..support import checks
from ..support.arrays import Array

Moves = str | Mapping[str, float] | None


class Proposal(NamedTuple):
    """The cumulative probabilities of the moves, and the lattice whose bonds they use."""

    thresholds: Array
    lattice: Lattice


def exchange(spins: Array, uniforms: Array, bonds: Array) -> Array:
    """Exchange the two spins of a random bond. If they are parallel, nothing changes."""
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


def swap(spins: Array, uniforms: Array, bonds: Array) -> Array:
    """The paper's move: flip a random up spin and a random down spin, however far apart."""
    walkers, n_up = np.arange(len(spins)), np.count_nonzero(spins[0] > 0)
    new_spins, n_down = spins.copy(), spins.shape[1] - n_up
    if n_up and n_down:
        ups_then_downs = np.argsort(-spins, axis=1, kind="stable")
        ranks = (uniforms * [n_up, n_down]).astype(int)
        new_spins[walkers, ups_then_downs[walkers, ranks[:, 0]]] = -1
        new_spins[walkers, ups_then_downs[walkers, n_up + ranks[:, 1]]] = 1
    return new_spins


def flip(spins: Array, uniforms: Array, bonds: Array) -> Array:
    """Flip one random spin. This changes the magnetization."""
    new_spins = spins.copy()
    new_spins[np.arange(len(spins)), (uniforms[:, 0] * spins.shape[1]).astype(int)] *= -1
    return new_spins


MOVES = {"exchange": exchange, "swap": swap, "flip": flip}


def propose(spins: Array, proposal: Proposal, uniforms: Array) -> Array:
    """Each walker picks a move with its first uniform number, and makes it with the next two."""
    kinds = np.searchsorted(proposal.thresholds, uniforms[:, 0], side="right")
    new_spins = np.empty_like(spins)
    for kind, move in enumerate(MOVES.values()):
        if (chosen := kinds == kind).any():
            new_spins[chosen] = move(
                spins[chosen], uniforms[chosen, 1:3], pairs_of(proposal.lattice)
            )
    return new_spins


def proposal_for(moves: Moves, sector: Sector) -> Proposal:
    """From the name of a move, or from {name: share}."""
    is_conserved = sector.magnetization is not None
    if moves is None:
        moves = {"exchange": 0.7, "swap": 0.3} if is_conserved else {"flip": 0.9, "exchange": 0.1}
    shares = dict.fromkeys(MOVES, 0.0)
    for name, share in moves.items() if isinstance(moves, Mapping) else [(moves, 1.0)]:
        shares[checks.choice("move", name, MOVES)] = checks.number(
            "a move's share", share, at_least=0
        )
    if is_conserved and shares["flip"]:
        raise ValueError(f'the move "flip" leaves {sector}: use "exchange" or "swap"')
    if not is_conserved and (shares["swap"] or not shares["flip"]):
        raise ValueError(
            'this model does not conserve Sz: use the move "flip", alone or with "exchange"'
        )
    if shares["exchange"] and not (
        shares["swap"] or shares["flip"] or is_connected(sector.lattice)
    ):
        raise ValueError(
            'exchanges alone cannot cross between the pieces of this lattice: add "swap"'
        )
    cumulative = np.cumsum(list(shares.values()))
    if cumulative[-1] == 0:
        raise ValueError("at least one move needs a share above zero")
    return Proposal(cumulative / cumulative[-1], sector.lattice)
