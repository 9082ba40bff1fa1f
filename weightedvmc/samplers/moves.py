"""Metropolis proposals. Each is symmetric: σ → σ′ is as likely as σ′ → σ.

A move takes the walkers' spins, two uniform numbers per walker, and the `Proposal`.
"""

from typing import NamedTuple

import numpy as np

from ..lattices.lattice import Lattice
from ..support.arrays import Array


class Proposal(NamedTuple):
    """The cumulative probabilities of the moves, and the lattice whose bonds they use."""

    thresholds: Array
    lattice: Lattice
    terms: Array  # the sites that each term of H flips. A short row repeats its last site


def flipped_at(spins: Array, sites: Array) -> Array:
    """A copy in which each walker has the spins at its row of ``sites`` flipped."""
    new_spins = spins.copy()
    new_spins[np.arange(len(spins))[:, None], sites] *= -1
    return new_spins


def exchange(spins: Array, uniforms: Array, proposal: Proposal) -> Array:
    """Exchange the two spins of a random bond. If they are parallel, nothing changes."""
    bonds, walkers = proposal.lattice.pairs, np.arange(len(spins))[:, None]
    ends, new_spins = bonds[(uniforms[:, 0] * len(bonds)).astype(int)], spins.copy()
    new_spins[walkers, ends] = spins[walkers, ends[:, ::-1]]
    return new_spins


def swap(spins: Array, uniforms: Array, proposal: Proposal) -> Array:
    """The paper's move: flip a random up spin and a random down spin, however far apart."""
    n_up = np.count_nonzero(spins[0] > 0)
    n_down = spins.shape[1] - n_up
    if not (n_up and n_down):
        return spins
    ups_then_downs = np.argsort(-spins, axis=1, kind="stable")
    ranks = (uniforms * [n_up, n_down]).astype(int) + np.array([0, n_up])
    return flipped_at(spins, ups_then_downs[np.arange(len(spins))[:, None], ranks])


def flip(spins: Array, uniforms: Array, proposal: Proposal) -> Array:
    """Flip one random spin. This changes the magnetization."""
    return flipped_at(spins, (uniforms[:, :1] * spins.shape[1]).astype(int))


def term(spins: Array, uniforms: Array, proposal: Proposal) -> Array:
    """Flip the spins that a random term of H flips. This conserves the same parities as H."""
    return flipped_at(spins, proposal.terms[(uniforms[:, 0] * len(proposal.terms)).astype(int)])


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
