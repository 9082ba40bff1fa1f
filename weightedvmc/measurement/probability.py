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
from ..hamiltonians.base import Hamiltonian, as_measured
from ..lattices.sector import Sector, lie_in
from ..samplers.walkers import Walkers
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import Doubt, warn_of
from ..support.interrupts import stop_if_asked
from ..weights.fields import SiteFields
from .chains import BornChains, mode_doubts
from .spurious_modes import search_modes
from .statistics import Accumulator, with_error

_PIN = 1e6  # a field that no ratio of amplitudes can overcome
_BLOCK = 32  # sweeps between changes of the field
_SWEEPS_A_TURN = 16
_MOST_TUNING_BLOCKS = 100
_WIDEST_ERROR = 0.5  # relative. Past it, a symmetric bar misleads


@dataclass(frozen=True, repr=False)
class Probability:
    """The probability of a pattern under |ψ|².

    Attributes
    ----------
    mean, error
        The estimate, and one standard error.
    log_mean, relative_error
        Its natural log and the error of that, which still serve where ``mean`` is below 1e-308.
    warnings
        Reasons not to trust the error bar.
    """

    log_mean: float
    relative_error: float
    warnings: tuple[str, ...] = ()

    @property
    def mean(self) -> float:
        return float(np.exp(self.log_mean))

    @property
    def error(self) -> float:
        return self.mean * self.relative_error

    def __repr__(self) -> str:
        text = with_error(self.mean, self.error)
        if self.mean < 1e-300 and self.log_mean > -np.inf:
            text = f"exp({with_error(self.log_mean, self.relative_error)})"
        return f"{text}, see its warnings" if self.warnings else text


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
    hamiltonian = as_measured(hamiltonian, psi)
    sector = hamiltonian.sector
    checks.integer("n_samples", n_samples, minimum=2)
    free = _undecided(_checked_pattern(pattern, sector.n_sites), sector)
    if not free:
        return Probability(-np.inf if free is None else 0.0, 0.0)

    chains = BornChains(hamiltonian, psi, seed)
    doubts = mode_doubts(search_modes(hamiltonian, psi, chains.home, chains.rng))
    fields, spins = np.zeros(sector.n_sites), chains.home.start
    log_mean, by_walker = 0.0, np.zeros(len(spins))
    for site, spin in free:
        walk = _PushedWalk(chains, fields, spins, site, spin)
        shares, complaints = walk.measure(max(2, -(-n_samples // len(spins))))
        share = shares.mean()
        log_odds = scipy.special.logit(share) - walk.push
        log_mean += float(scipy.special.log_expit(log_odds))
        # Each walker's part in the error of the log. Summing first keeps its correlations.
        by_walker += scipy.special.expit(-log_odds) * (shares - share) / (share * (1 - share))
        doubts += [Doubt(f"at site {site}, {complaint}", "walk") for complaint in complaints[:1]]
        fields[site], spins = spin * _PIN, walk.matching_spins()

    error = float(by_walker.std(ddof=1) / np.sqrt(len(by_walker)))
    if error > _WIDEST_ERROR:
        message = f"the probability is known only to a factor of {np.exp(error):.2g}"
        doubts.append(Doubt(f"{message}. Take more samples", "walk"))
    warn_of(doubts)
    return Probability(log_mean, error, tuple(doubts))


class _PushedWalk:
    """Walkers under the pins so far, and a push that multiplies the odds of a match by e^push."""

    def __init__(self, chains: BornChains, pins: Array, spins: Array, site: int, spin: int) -> None:
        self.psi, self.sector, self.rng = chains.psi, chains.hamiltonian.sector, chains.rng
        self.site, self.spin, self.push = site, spin, 0.0
        self.weight, self.last_match = SiteFields(pins.copy()), spins.copy()
        self.walkers = Walkers(self.sector, self.weight, spins, self.rng, chains.proposal, True)

    def _matches(self, n_sweeps: int) -> Array:
        """Whether the site has its spin, with shape (n_sweeps, n_walkers)."""
        stop_if_asked()
        self.weight.fields[self.site] = self.spin * self.push / 2
        records = []
        for done in range(0, n_sweeps, _SWEEPS_A_TURN):
            length = min(_SWEEPS_A_TURN, n_sweeps - done)
            records.append(self.walkers.advance(self.psi, length, self.psi.n_sites).spins)
            self._turn_over()
        spins = np.concatenate(records)
        matches = spins[..., self.site] == self.spin
        seen = np.flatnonzero(matches.any(axis=0))
        self.last_match[seen] = spins[-1 - matches[::-1, seen].argmax(axis=0), seen]
        return matches

    def _turn_over(self) -> None:
        """Offer to turn the unpinned spins over, with this site and without it.

        In an ordered phase, no other move leads from one ordered state to the other.
        """
        is_free = np.abs(self.weight.fields) < _PIN
        for turned in (is_free, is_free & (np.arange(len(is_free)) != self.site)):
            spins = self.walkers.spins
            others = np.where(turned, -spins, spins)
            others = np.where(lie_in(self.sector, others)[:, None], others, spins)
            log_odds = self.psi.log_density(others) - self.psi.log_density(spins)
            chance = scipy.special.expit(log_odds + (others - spins) @ self.weight.fields)
            self.walkers.spins = np.where(
                (self.rng.random(len(spins)) < chance)[:, None], others, spins
            )

    def measure(self, n_sweeps: int) -> tuple[Array, tuple[str, ...]]:
        """Tune the push and burn in. Then each walker's share of matches, and any complaints."""
        for _ in range(_MOST_TUNING_BLOCKS):
            share = self._matches(_BLOCK)[_BLOCK // 2 :].mean()
            if 0.3 < share < 0.7:
                break
            self.push -= np.clip(scipy.special.logit(share), -3, 3)
        self._matches(_BLOCK + n_sweeps // 10)

        counts, series = np.zeros(len(self.last_match)), Accumulator()
        for done in range(0, n_sweeps, 4 * _BLOCK):
            matches = self._matches(min(4 * _BLOCK, n_sweeps - done))
            counts += matches.sum(axis=0)
            series.add(matches.astype(float))
        # If one of the two spins never came up, half a count stands for it.
        least = 0.5 / n_sweeps / len(counts)
        shares = np.clip(counts / n_sweeps, least, 1 - least)
        return shares, series.estimate().warnings

    def matching_spins(self) -> Array:
        """Each walker's last match. One that had none takes another's."""
        spins, is_match = self.last_match, self.last_match[:, self.site] == self.spin
        if not is_match.any():
            raise ValueError(
                f"no walker could give site {self.site} the spin {self.spin}, so psi all but "
                "vanishes on this pattern, or the moves cannot reach it. Check the pattern against "
                "the model"
            )
        return np.where(is_match[:, None], spins, np.resize(spins[is_match], spins.shape))


def _checked_pattern(pattern: Mapping[int, int], n_sites: int) -> list[tuple[int, int]]:
    if not isinstance(pattern, Mapping):
        raise TypeError(
            f"a pattern gives each of its sites a spin, as in {{0: 1, 1: -1}}, not {pattern!r}"
        )
    for site, spin in pattern.items():
        checks.integer("a site of the pattern", site, 0, n_sites - 1)
        if np.ndim(spin) or spin not in (1, -1):
            raise ValueError(f"site {site} of the pattern needs the spin +1 or -1, not {spin!r}")
    return sorted((int(site), int(spin)) for site, spin in pattern.items())


def _undecided(pattern: list[tuple[int, int]], sector: Sector) -> list[tuple[int, int]] | None:
    """The entries that do not follow from those before them. None if the sector forbids one."""
    if sector.parity and len(pattern) == sector.n_sites:
        return pattern[:-1] if np.prod([spin for _, spin in pattern]) == sector.parity else None
    if sector.magnetization is None:
        return pattern
    left = {spin: (sector.n_sites + spin * sector.magnetization) // 2 for spin in (1, -1)}
    undecided = []
    for site, spin in pattern:
        if left[spin] == 0:
            return None
        if left[-spin]:
            undecided.append((site, spin))
        left[spin] -= 1
    return undecided
