"""Means under |ψ|² that also count the configurations which are too rare for its walkers.

Where ψ is small, a local value is large, so such configurations can decide the mean. A few samples
of (|ψ|²)^β reach them. Let h(σ) be the probability that a sample at σ came from |ψ|². Then

    ⟨f⟩ = ⟨h f⟩ + ⟨1 − h⟩ f_far,

where f_far is the mean of f under (1 − h)|ψ|²: that of the tempered samples, weighted by h.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from ..samplers.base import Samples
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import Doubt, warn_of
from ..support.progress import progress_bar
from ..weights.tempering import Tempered
from .chains import BATCH, MOST_SAMPLES, BornChains
from .complaints import missed_target, network_doubts, series_doubts, walk_doubts
from .spurious_modes import ModeSearch, search_modes
from .statistics import Accumulator, Measurement, jackknife, replicas

_BORN_STEPS = 6  # for each tempered step
_BURN_IN = 12  # sweeps of the tempered walkers
_MOST_DIVERGENCE = 6  # the symmetrised Kullback–Leibler divergence of the two walks
_FEWEST_FOR_TARGET = 50_000


@dataclass
class Estimator:
    """``local`` gives each configuration a row of values, and ``result`` takes their means."""

    local: Callable[[Array], Array]
    result: Callable[[Array], Any]
    n_watched: int | None = None  # the first columns, whose mixing is checked. By default, all
    is_tempered: bool = True  # whether rare configurations can matter

    def totals(self, spins: Array, values: Array, weights: Array) -> Array:
        """Σ weight and Σ weight × values for each walker, with weights of shape (step, walker)."""
        sums = np.einsum("tw,twc->wc", weights, values.reshape(*weights.shape, -1))
        return np.column_stack([weights.sum(axis=0), sums])

    def summed(self, samples: Samples) -> Measurement:
        """The exact result, given the samples of a full sum."""
        sums: Any = 0
        for start in range(0, len(samples.spins), BATCH):
            rows = slice(start, start + BATCH)
            spins, weights = samples.spins[rows], samples.probabilities[rows]
            sums = sums + self.totals(spins, self.local(spins), weights[:, None])
        mean = self.result(sums[0, 1:])
        return Measurement(mean, np.zeros(np.shape(mean))[()])


class Averages:
    """Runs the ``chains``, each with a tempered walker beside it, and averages an `Estimator`."""

    def __init__(
        self, chains: BornChains, estimator: Estimator, n_samples: int | None, target: Any = None
    ) -> None:
        self.chains, self.estimator, self._target = chains, estimator, target
        self.series = defaultdict[int, Accumulator](Accumulator)  # of the watched columns
        self.unseen: Any = 0.0  # how far one rare, unseen sample could move each mean
        self._sums: Any = 0.0  # (plain | 1 − h | tempered h, walker, column)
        self._is_plain = not estimator.is_tempered
        if estimator.is_tempered:
            self._start_tempering()
        for size in batch_sizes(chains, n_samples, target, self._error):
            self._add(size)

    def _start_tempering(self) -> None:
        """The two walks have to overlap. If ξ is Gaussian, their divergence is (1 − β)² Var ξ."""
        chains, xi = self.chains, -self.chains.home.log_density
        for self._cooling in 1.5 / max(xi.std(), 2) * 0.7 ** np.arange(8):  # 1 − β
            self._tempered = chains.walkers(Tempered(1 - self._cooling), chains.start)
            warm = self._tempered.advance(chains.psi, 1, _BURN_IN * chains.psi.n_sites).xi
            if self._cooling * (warm.mean() - xi.mean()) < _MOST_DIVERGENCE:
                break
        self._middle = (xi.mean() + warm.mean()) / 2  # where the two distributions are about equal

    def _born_share(self, xi: Array) -> Array:
        return scipy.special.expit(np.log(_BORN_STEPS) - self._cooling * (xi - self._middle))

    def _values(self, spins: Array) -> Array:
        values = self.estimator.local(spins.reshape(-1, spins.shape[-1]))
        if not np.isfinite(values).all():
            raise ValueError("cannot average values that hold NaN or infinity")
        return values

    def _add(self, size: int) -> None:
        chains, totals = self.chains, self.estimator.totals
        spins, xi, _ = chains.draw(size)
        values = self._values(spins)
        for index, column in enumerate(values.T[: self.estimator.n_watched]):
            self.series[index].add((column.real + column.imag).reshape(xi.shape))
        sums = [totals(spins, values, np.ones(xi.shape))]
        if not self._is_plain:
            sums.append(totals(spins, values, 1 - self._born_share(xi)))
            n_steps, beta = -(-len(xi) // _BORN_STEPS), 1 - self._cooling
            spins, xi, _ = chains.advance(self._tempered, n_steps, chains.thinning, beta)
            sums.append(totals(spins, self._values(spins), self._born_share(xi)))
        self._sums = self._sums + np.array(sums)

    def _by_walker(self) -> Array:
        """The formula above, with each walker's part in the noise of f_far added to its mean."""
        sums = self._sums[0]
        if not self._is_plain:
            rest, far = self._sums[1], self._sums[2] / (self._sums[2, :, 0].sum() + 1e-300)
            far_mean = far.sum(axis=0)
            noise = rest[:, 0].sum() * (far - far[:, :1] * far_mean)
            change = rest[:, :1] * far_mean - rest + noise
            sums = sums + change * (np.abs(change) > 1e-13 * np.abs(sums))  # a constant stays exact
        return sums[:, 1:] / sums[:, :1].real

    def of(self, function: Callable[[Array], Any]) -> Measurement:
        """Any function of the means. Its error is a jackknife over the walkers."""
        means = replicas(self._by_walker())
        found = jackknife([function(row) for row in means], self.chains.n_samples)
        unseen = np.abs(function(means[0] + self.unseen) - found.mean)
        return replace(found, error=np.hypot(found.error, unseen))

    def _error(self) -> float:
        return np.max(self.of(self.estimator.result).error)

    def judged(self, *more: Doubt, modes: ModeSearch | None = None) -> Measurement:
        """The result, after a warning for each reason to doubt it."""
        chains = self.chains
        modes = modes or search_modes(chains)
        self._is_plain |= modes.found  # a tempered walker may have fallen into it
        found = self.of(self.estimator.result)
        doubts = [*network_doubts(chains, modes), *walk_doubts(chains)]
        doubts += [*missed_target(found, self._target), *series_doubts(self.series.values()), *more]
        warn_of(warnings := tuple(dict.fromkeys(doubts)), stacklevel=3)
        return replace(found, warnings=warnings)


class ReweightedWalk:
    """Samples of (|ψ|²)^β alone, where 1 − β is the ``cooling``, with weights that undo that."""

    def __init__(self, chains: BornChains, cooling: float) -> None:
        self.chains, self._cooling, self.weights = chains, cooling, Accumulator()
        self._walkers = chains.walkers(Tempered(1 - cooling), chains.start)
        self._walkers.advance(chains.psi, 20, chains.thinning)

    def batches(self, n_samples: int) -> Iterator[tuple[Array, Array]]:
        """Spins and their weights, step after step of all the walkers."""
        chains, cooling = self.chains, self._cooling
        for size in batch_sizes(chains, n_samples):
            n_steps = size // chains.n_walkers
            spins, xi, _ = chains.advance(self._walkers, n_steps, chains.thinning, 1 - cooling)
            self.weights.add(weights := np.exp(-cooling * (xi + chains.home.log_density.max())))
            yield spins.reshape(size, -1), weights.ravel()


def batch_sizes(
    chains: BornChains,
    n_samples: int | None,
    target: float | None = None,
    error: Callable[[], float] = float,
) -> Iterator[int]:
    """Whole steps of all walkers, up to ``n_samples`` or until the ``error`` meets the target."""
    if target is not None:
        checks.number("target_error", target, above=0)
    if n_samples is None:
        n_samples = MOST_SAMPLES if target else 100_000
    checks.integer("n_samples", n_samples, minimum=2)
    done, planned = 0, min(n_samples, _FEWEST_FOR_TARGET) if target else n_samples
    with progress_bar("measuring", planned, chains.progress) as bar:
        while done < planned:
            size = -(-min(planned - done, BATCH) // chains.n_walkers) * chains.n_walkers
            yield size
            done += size
            bar.update(min(size, planned - bar.n))
            if target and done >= planned and (shortfall := error() / target) > 1:
                # Aim beyond the target: stopping at the first small error bar would bias it.
                planned = bar.total = min(n_samples, int(1.1 * done * min(shortfall**2, 8)))
