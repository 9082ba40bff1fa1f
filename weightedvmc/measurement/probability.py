"""The probability of a pattern of spins, however small.

It is a product of conditional probabilities: that of each site of the pattern, with the sites
before it pinned. These can be tiny too, so a field pushes the site until it matches about half
of the time. The field multiplies its odds by a known factor, which is then divided out.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.spaces import as_measured
from ..lattices.sector import Sector
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import Doubt, warn_of
from ..support.interrupts import stop_if_asked
from ..weights.fields import SiteFields
from .chains import BornChains
from .spurious_modes import search_modes
from .statistics import Accumulator, Measurement, jackknife, replicas, with_error

_PIN = 1e6  # a field that no ratio of amplitudes can overcome
_SWEEPS = 16  # in a round of the walk
_WIDEST_ERROR = 0.5  # relative. Beyond it, a symmetric error bar is misleading


@dataclass(frozen=True, repr=False, kw_only=True)
class Probability(Measurement):
    """A `Measurement` with a ``log_mean`` and ``relative_error``, which work even below 1e-308."""

    log_mean: float
    relative_error: float

    def _text(self) -> str:
        if -np.inf < self.log_mean < -690:
            return f"exp({with_error(self.log_mean, self.relative_error)})"
        return super()._text()


def measure_probability(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    pattern: Mapping[int, int],
    n_samples: int = 100_000,
    seed: checks.Seed = None,
) -> Probability:
    """The probability that the sites of ``pattern`` = {site: ±1} all have those spins.

    Each site takes ``n_samples`` sweeps of N proposals. The error bar is that of sampling this ψ.
    A rare pattern lies in the tails, where ψ itself may be far from the ground state.
    """
    checks.integer("n_samples", n_samples, minimum=2)
    free = _undecided(pattern, as_measured(hamiltonian, psi).sector)
    if not free:
        log_mean = -np.inf if free is None else 0.0
        return Probability(np.exp(log_mean), 0.0, log_mean=log_mean, relative_error=0.0)

    walk = _PinnedWalk(chains := BornChains(hamiltonian, psi, seed))
    doubts, logs = list(search_modes(chains).warnings), []
    for site, spin in free:
        log_share, found = walk.pin(site, spin, -(-n_samples // (_SWEEPS * chains.n_walkers)))
        logs.append(log_share)
        doubts += [Doubt(f"at site {site}, {doubt}", "walk") for doubt in found.warnings[:1]]
    log = jackknife(np.sum(logs, axis=0))
    if log.error > _WIDEST_ERROR:
        message = f"the probability is known only to a factor of {np.exp(log.error):.2g}"
        doubts.append(Doubt(f"{message}. Take more samples", "walk"))
    warn_of(doubts)
    mean, about = np.exp(log.mean), (found.n_samples, tuple(doubts))
    return Probability(mean, mean * log.error, *about, log_mean=log.mean, relative_error=log.error)


class _PinnedWalk:
    """Walkers under |ψ|² and a field on each site."""

    def __init__(self, chains: BornChains) -> None:
        self.chains, self.weight = chains, SiteFields(np.zeros(chains.psi.n_sites))
        self.walkers = chains.walkers(self.weight, chains.start)

    def pin(self, site: int, spin: int, n_rounds: int) -> tuple[Array, Measurement]:
        """Pin a site, after measuring the log of its probability to match, as `replicas`."""
        push, fields = 0.0, self.weight.fields  # the push multiplies the odds by e^push
        for _ in range(100):
            self._round(site)
            share = np.mean(self._round(site)[..., site] == spin)
            if 0.3 < share < 0.7:
                break
            push -= np.clip(scipy.special.logit(share), -3, 3)
            fields[site] = spin * push / 2
        series = Accumulator()
        for done in range(-2 - n_rounds // 10, n_rounds):  # with a burn-in
            spins = self._round(site)
            matches = spins[..., site] == spin
            if done >= 0:
                series.add(matches)
        if not matches.any():
            raise ValueError(
                f"no walker could give site {site} the spin {spin}, so psi is almost zero on this "
                "pattern, or the moves cannot reach it. Check the pattern against the model"
            )
        latest = np.resize(spins[matches][::-1], spins.shape[1:])  # for those that do not match
        self.walkers.spins = np.where(matches[-1, :, None], spins[-1], latest)
        fields[site] = spin * _PIN
        found = series.estimate()
        least = 0.5 / found.n_samples  # a spin that never occurred gets half a count
        shares = np.clip(replicas(series.by_chain()), least, 1 - least)
        return scipy.special.log_expit(scipy.special.logit(shares) - push), found

    def _round(self, site: int) -> Array:
        """Propose to flip all unpinned spins, with this site and without it. Then walk.

        In an ordered phase, no other move leads from one ordered state to the other.
        """
        stop_if_asked()
        psi, fields, spins = self.chains.psi, self.weight.fields, self.walkers.spins
        is_free, sector = np.abs(fields) < _PIN, self.chains.hamiltonian.sector
        for turned in (is_free, is_free & (np.arange(psi.n_sites) != site)):
            others = np.where(turned, -spins, spins)
            others = np.where(sector.holds(others)[:, None], others, spins)
            log_odds = psi.log_density(others) - psi.log_density(spins) + (others - spins) @ fields
            turns = self.chains.rng.random(len(spins)) < scipy.special.expit(log_odds)
            spins = np.where(turns[:, None], others, spins)
        self.walkers.spins = spins
        return self.walkers.advance(psi, _SWEEPS, psi.n_sites).spins


def _undecided(pattern: Mapping[int, int], sector: Sector) -> list[tuple[int, int]] | None:
    """The entries that do not follow from those before them. None if the sector forbids one."""
    if not isinstance(pattern, Mapping):
        raise TypeError("a pattern gives each of its sites a spin, as in {0: 1, 1: -1}")
    for site, spin in pattern.items():
        checks.integer("a site of the pattern", site, 0, sector.n_sites - 1)
        if np.ndim(spin) or spin not in (1, -1):
            raise ValueError(f"site {site} of the pattern needs the spin +1 or -1, not {spin!r}")
    entries = sorted((int(site), int(spin)) for site, spin in pattern.items())
    if sector.parity and len(entries) == sector.n_sites:
        return entries[:-1] if np.prod(list(pattern.values())) == sector.parity else None
    if sector.magnetization is None:
        return entries
    left, undecided = {s: (sector.n_sites + s * sector.magnetization) // 2 for s in (1, -1)}, []
    for site, spin in entries:
        if left[spin] == 0:
            return None
        if left[-spin]:
            undecided.append((site, spin))
        left[spin] -= 1
    return undecided
