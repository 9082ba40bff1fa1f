"""A mean under |ψ|² that also counts the configurations which are too rare for its walkers.

Where ψ is small, a local value is large, so such configurations can decide the mean. A few samples
of (|ψ|²)^β reach them. Let h(σ) be the chance that a sample at σ is one of |ψ|². Then

    ⟨f⟩ = ⟨h f⟩ + ⟨1 − h⟩ f_far,

where f_far is the mean of f under (1 − h)|ψ|²: that of the tempered samples, weighted by h.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from ..samplers.walkers import Walkers
from ..support.arrays import Array
from ..weights.tempering import Tempered
from .chains import BornChains
from .scouting import turned_over

_BORN_STEPS = 6  # for each tempered step
_BURN_IN = 12  # sweeps
_MOST_DIVERGENCE = 6  # of Kullback and Leibler, summed both ways


class TemperedShare:
    """A tempered walker beside each of the ``chains``."""

    def __init__(self, chains: BornChains) -> None:
        self.chains, xi, sector = chains, -chains.home.log_density, chains.hamiltonian.sector
        # The two walks have to overlap. If ξ is Gaussian, their divergence is (1 − β)² Var ξ.
        for self.cooling in 1.5 / max(xi.std(), 2) * 0.7 ** np.arange(8):
            weight, start = Tempered(1 - self.cooling), chains.home.start
            self._walkers = Walkers(sector, weight, start, chains.rng, chains.proposal, True)
            warm = self._walkers.advance(chains.psi, 1, _BURN_IN * sector.n_sites).xi[-1]
            if self.cooling * (warm.mean() - xi.mean()) < _MOST_DIVERGENCE:
                break
        self._middle = (xi.mean() + warm.mean()) / 2  # where the two distributions are about equal
        self._rest, self._weight = 0.0, 1e-300  # the sums so far of 1 − h, and of the tempered h
        self._weighted: Any = 0.0

    def _born_share(self, spins: Array, xi: Array) -> Array:
        xi = (-self.chains.psi.log_density(spins) if self.chains.turns else xi).reshape(-1, 1)
        return scipy.special.expit(np.log(_BORN_STEPS) - self.cooling * (xi - self._middle))

    def reweighted(self, local: Callable[[Array], Array], spins: Array, values: Array) -> Array:
        """Replace the ``values`` = local(spins) of the latest batch, with a column for each mean.

        The plain mean of the result is the formula above, and its scatter gives the error bar.
        """
        chains, n_steps = self.chains, len(spins) // self.chains.n_walkers
        walk = self._walkers.advance(chains.psi, -(-n_steps // _BORN_STEPS), chains.thinning)
        others = walk.spins.reshape(-1, spins.shape[1])
        if chains.turns:
            others = turned_over(chains.psi, others, chains.rng, 1 - self.cooling)
        share, weights = self._born_share(spins, chains.xi), self._born_share(others, walk.xi)
        far = local(others)
        self._rest += np.sum(1 - share)
        self._weight += np.sum(weights)
        self._weighted += np.sum(weights * far, axis=0)
        far_mean = self._weighted / self._weight
        # The noise of f_far goes to the steps beside which each tempered sample was drawn.
        noise = self._rest * (weights / self._weight) * (far - far_mean)
        beside = np.arange(n_steps) * len(walk.xi) // n_steps
        noise = noise.reshape(len(walk.xi), -1) / np.bincount(beside)[:, None]
        return far_mean + share * (values - far_mean) + noise[beside].reshape(values.shape)
