import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import weightedvmc as wv
from weightedvmc.lattices.sector import Sector
from weightedvmc.lattices.spins import encode
from weightedvmc.samplers import metropolis
from weightedvmc.samplers.moves import MOVES
from weightedvmc.samplers.proposals import proposal_for
from weightedvmc.weights.base import Sampling

from ..helpers import networks


@pytest.mark.slow
@pytest.mark.parametrize("name", MOVES)
@given(networks(sites=(6,), scales=(0.1, 0.3)), st.floats(0, 1))
def test_moves_keep_the_sector_and_detailed_balance(name, psi, beta):
    sector = Sector(
        6, name in ("exchange", "swap"), parity=-1 if name in ("term", "pair") else None
    )
    proposal = proposal_for({"pair": 1e-9} | {name: 1} if sector.parity else name, sector)
    basis, weight = sector.basis(), wv.Tempered(beta)
    target = weight.probabilities(basis, -psi.log_density(basis))

    # Every choice of sites once, and a grid of acceptance numbers, gives the transition matrix.
    grid, n_levels = (np.arange(6) + 0.5) / 6, 50
    uniforms = np.array(
        list(itertools.product([0.5], grid, grid, (np.arange(n_levels) + 0.5) / n_levels))
    )
    starts = np.repeat(np.arange(len(basis)), len(uniforms))
    uniforms = np.tile(uniforms, (len(basis), 1))[:, None]
    walk = metropolis.walk.__wrapped__(psi, Sampling(weight), basis[starts], proposal, uniforms, 1)
    ends = np.searchsorted(encode(basis), encode(sector.check(walk[0][0])))
    flow = np.zeros((len(basis), len(basis)))
    np.add.at(flow, (starts, ends), target[starts] * len(basis) / len(starts))

    assert np.trace(flow) < 1
    assert np.all(np.abs(flow - flow.T) <= np.maximum.outer(target, target) / 6 / n_levels + 1e-15)


@pytest.mark.parametrize(
    ("model", "moves", "message"),
    [
        (wv.Heisenberg, "flip", "leaves the sector"),
        (wv.Heisenberg, "hop", "unknown move"),
        (wv.Heisenberg, {"swap": 0}, "above zero"),
        (wv.TransverseIsing, "swap", "does not conserve"),
        (wv.TransverseIsing, "exchange", "does not conserve"),
    ],
)
def test_moves_that_do_not_suit_the_model(model, moves, message):
    with pytest.raises(ValueError, match=message):
        wv.MetropolisSampler(model(6), moves=moves)
