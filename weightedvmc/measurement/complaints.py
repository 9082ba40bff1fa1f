"""Reasons to doubt a mean over a walk."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..support.doubts import Doubt
from .chains import BornChains
from .scale import relative_variance
from .spurious_modes import ModeSearch, search_modes
from .statistics import Accumulator, Measurement

_FEWEST_DECIDING = 10  # the fewest samples that may dominate a variance


def walk_doubts(chains: BornChains) -> Iterator[Doubt]:
    """Doubts if the walkers hardly move, or are stuck in different regions."""
    advice = "so the error bar may be far too small. Raise thinning, or try other moves"
    if chains.acceptance < 0.005 and chains.hamiltonian.sector.size > 1:
        message = f"the walkers barely move ({chains.acceptance:.2%} of proposals)"
        yield Doubt(f"{message}, {advice}", "walk")
    elif (r_hat := chains.walls.estimate().r_hat) > 1.2:
        message = f"the walkers are stuck at different values of s (split R-hat = {r_hat:.3g})"
        yield Doubt(f"{message}, {advice}", "walk")


def series_doubts(series: Iterable[Accumulator]) -> tuple[Any, ...]:
    """The warnings of the first series that is too short, or has not mixed."""
    return next(filter(None, (each.estimate().warnings for each in series)), ())


def heavy_tail(series: Iterable[Accumulator]) -> Iterator[Doubt]:
    """Whether a few samples make up the variance of any series."""
    for each in series:
        found = each.estimate()
        fewest = min(_FEWEST_DECIDING, found.n_samples / 10)
        if found.variance > (1e-12 * found.mean) ** 2 and each.n_deciding() < fewest:
            message = f"about {each.n_deciding():.0f} samples in a heavy tail decide the error bar"
            yield Doubt(f"{message}, which may be far too small. Take more samples", "tails")
            return


def missed_target(found: Measurement, target: float | None) -> Iterator[Doubt]:
    if target and (error := np.max(found.error)) > target:
        message = f"the error bar is still {error:.2g} after {found.n_samples:,} samples"
        yield Doubt(f"{message}, above the target {target:.2g}. Allow more samples", "target")


def network_doubts(chains: BornChains, modes: ModeSearch | None = None) -> Iterator[Doubt]:
    """What no walker sees: a spurious mode, or a collapse."""
    yield from (modes or search_modes(chains)).warnings
    seen, hidden = chains.home.local_energies.var(), _variance_next_door(chains)
    score = relative_variance(chains.hamiltonian, chains.home.energy, hidden)
    if hidden > 100 * seen and score >= 1e-3:
        yield Doubt(
            f"the walk has collapsed: it sees a variance of {seen:.1g}, but the configurations "
            f"next to it, where psi is almost zero, add at least {hidden:.1g}. So this is not an "
            "eigenstate, and the error bar is unreliable. Train again with another seed",
            "collapse",
        )


def _variance_next_door(chains: BornChains) -> float:
    """The mean of |ψ(σ′)/ψ(σ)|² |E_loc(σ′) − E|², for one random neighbour σ′ of each sample.

    Normally it is about the variance. Where ψ is almost zero on σ′, no walker goes there and ψ
    looks like an eigenstate. Yet σ′ adds |(H − E)ψ(σ′)|² to the true variance.
    """
    hamiltonian, psi, spins = chains.hamiltonian, chains.psi, chains.home.spins[::2]
    neighbours, best = spins.copy(), np.zeros(len(spins))
    for rows, new_spins, element in hamiltonian.off_diagonal(spins):
        rows = np.arange(len(spins))[rows]
        lots = chains.rng.random(len(rows)) * (np.asarray(element) != 0)
        wins = lots > best[rows]
        neighbours[rows[wins]], best[rows[wins]] = new_spins[wins], lots[wins]
    with np.errstate(all="ignore"):
        log_ratio = psi.log_density(neighbours) - psi.log_density(spins)
        residual = np.abs(hamiltonian.local_energy(psi, neighbours) - chains.home.energy)
        terms = np.exp(log_ratio + 2 * np.log(residual))
    return float(np.mean(np.where(np.isfinite(terms), terms, 0)))
