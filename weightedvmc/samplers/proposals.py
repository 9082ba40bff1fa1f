"""Which moves suit a sector and a Hamiltonian."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..hamiltonians.base import Hamiltonian
from ..lattices.copies import TwoCopies
from ..lattices.sector import Sector
from ..support import checks
from .moves import MOVES, Proposal

Moves = str | Mapping[str, float] | Proposal | None


def proposal_for(moves: Moves, sector: Sector, flips: Sequence[tuple[int, ...]] = ()) -> Proposal:
    """From the name of a move, or {name: share}. ``flips`` are the sites of H's terms."""
    if isinstance(moves, Proposal):
        return moves
    moves, shares = _default(sector, flips) if moves is None else moves, dict.fromkeys(MOVES, 0.0)
    for name, share in moves.items() if isinstance(moves, Mapping) else [(moves, 1.0)]:
        share = checks.number("a move's share", share, at_least=0)
        shares[checks.choice("move", name, MOVES)] = share
    _check(sector, {name for name in shares if shares[name]})
    terms = sector.lattice.pairs
    rows = [sites for sites in flips if len(sites) % 2 == 0 or not sector.parity]
    if rows and shares["term"]:
        width = max(2, *map(len, rows))
        terms = np.array([(*row, *row[-1:] * (width - len(row))) for row in rows], np.int64)
    cumulative = np.cumsum(list(shares.values()))
    return Proposal(cumulative / cumulative[-1], sector.lattice, terms)


def proposal_of(hamiltonian: Hamiltonian, moves: Moves = None) -> Proposal:
    is_fixed = hamiltonian.sector.magnetization is not None  # swaps reach all of such a sector
    flips = [] if is_fixed else sorted({sites for sites, _ in hamiltonian.traits.flips})
    return proposal_for(moves, hamiltonian.sector, flips)


def _default(sector: Sector, flips: Sequence[tuple[int, ...]]) -> dict[str, float]:
    if sector.magnetization is not None:
        return {"exchange": 0.7, "swap": 0.3}
    if isinstance(sector.lattice, TwoCopies):  # at a high temperature, only partners can exchange
        return {"exchange": 0.6, "term": 0.2, "pair" if sector.parity else "flip": 0.2}
    if sector.parity:
        return {"term": 0.7, "pair": 0.3}
    # Where H flips a spin only with others, ψ may vanish between the single flips.
    alone = {sites[0] for sites in flips if len(sites) == 1}
    if all(alone.issuperset(sites) for sites in flips):
        return {"flip": 0.9, "exchange": 0.1}
    return {"term": 0.7, "flip": 0.3}


def _check(sector: Sector, names: set[str]) -> None:
    """The moves have to stay in the sector, and reach all of it."""
    if not names:
        raise ValueError("at least one move needs a share above zero")
    if sector.magnetization is not None:
        if leaving := names - {"exchange", "swap"}:
            raise ValueError(f'the move "{min(leaving)}" leaves {sector}: use "exchange" or "swap"')
        if "swap" not in names and not sector.lattice.is_connected:
            raise ValueError('exchanges cannot cross between pieces of this lattice: add "swap"')
    elif sector.parity:
        if {"flip", "swap"} & names or "pair" not in names:
            raise ValueError(f'in {sector}, use the move "pair", and perhaps "term" or "exchange"')
    elif "swap" in names or "flip" not in names:
        raise ValueError('this model does not conserve Sz: use the move "flip", and not "swap"')
