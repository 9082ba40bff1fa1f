"""Paths in imaginary time give the excess E(ψ) − E₀, and mean values in the ground state.

With F the fidelity of ψ and the ground state, ln ⟨exp(−T(H − E))⟩ tends to T × excess + ln F.
Its slope is the energy that ψ has lost by the time T, and rises to the excess from below.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..exact import momentum_of
from ..fast_path import WALKERS_IN_NUMPY, walks_in_numpy
from ..hamiltonians.applied import LanczosState
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.spaces import as_measured
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import Doubt, warn_of
from . import lanczos
from .averages import Estimator
from .chains import MOST_SAMPLES, BornChains
from .complaints import missed_target, network_doubts
from .paths import Windows, ladder, paths_from, plateau, relaxation
from .statistics import Measurement, jackknife, replicas

_SETTLED_EXCESS, _SETTLED_MEAN = 0.03, 3e-4  # a smaller relative change counts as none
_SIGNS = Doubt(
    "this model has signs, so the excess is the gain of one Lanczos step. That is only a lower "
    "bound on E - E0, and the ground energy only an upper bound",
    "bound",
)


@dataclass(frozen=True, repr=False, kw_only=True)
class Excess(Measurement):
    """A `Measurement` of E(ψ) − E₀ in ψ's ``sector``, as a total in Pauli units.

    Attributes
    ----------
    ground_energy
        The projected energy E₀, as a `Measurement`. It is not the network's.
    is_lower_bound
        True if the curve has no plateau, or if H has signs. The excess is then at least ``mean``.
    curve, time
        The drop in energy against imaginary time, and the chosen time. With signs it is empty.
    infidelity
        An estimate of 1 − |⟨ψ₀|ψ⟩|², or None with signs. With no plateau it is rough: it includes
        what may remain in the slowest mode, and a small value proves nothing.
    """

    ground_energy: Measurement
    sector: str
    is_lower_bound: bool = True
    curve: Measurement = Measurement(np.zeros(0), np.zeros(0), x=np.zeros(0))  # noqa: RUF009
    time: float = 0.0
    infidelity: float | None = None

    def _text(self) -> str:
        relation, bound = (">=", "<=") if self.is_lower_bound else ("=", "=")
        label = "projected" if len(self.curve.x) else "after a Lanczos step"
        return (
            f"E - E0 {relation} {super()._text()}, and E0 {bound} {self.ground_energy._text()} "
            f"({label}; totals in Pauli units, in {self.sector})"
        )


def measure_excess(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    n_samples: int | None = None,
    seed: checks.Seed = None,
    *,
    target_error: float | None = None,
    progress: bool = False,
) -> Excess:
    """E(ψ) − E₀ and E₀, by evolving ψ in imaginary time without projecting it.

    The better ψ is, the smaller the noise. If H has signs, the result is the gain of one Lanczos
    step, a lower bound. It cannot see another sector, or a region that the walk never reaches.

    Parameters
    ----------
    n_samples
        The jumps of all walkers: by default 30,000 per site and at least a million (a quarter of
        that without kernels), and more if there is no plateau. With signs, as for `lanczos_step`.
    target_error
        Sample until the error bar of the excess is this small, within ``n_samples``.
    """
    seen = as_measured(hamiltonian, psi)
    has_signs = seen.traits.signs_remain
    # A Lanczos state's excess is its network's minus its gain, which is far cheaper to measure.
    state = psi if isinstance(psi, LanczosState) and not has_signs and _is_own(seen, psi) else None
    chains = chains_for_paths(seen, state.network if state else psi, seed, progress)
    method, usual = (_by_moments, lanczos.N_SAMPLES) if has_signs else (_by_paths, 0)
    found = _until_settled(method, chains, n_samples, target_error, usual)
    if state:
        moments = lanczos.Moments(chains, max(found.n_samples // 20, 2), state.energy)
        gain, curve = moments.gain(state.parameters[0]), found.curve
        warn_of(gain.warnings)
        mean, error = found.mean - gain.mean, np.hypot(found.error, gain.error)
        curve, doubts = replace(curve, mean=curve.mean - gain.mean), found.warnings + gain.warnings
        found = replace(found, mean=mean, error=error, curve=curve, warnings=doubts)
    return replace(found, ground_energy=replace(found.ground_energy, warnings=found.warnings))


def _is_own(hamiltonian: Hamiltonian, psi: LanczosState) -> bool:
    probes = hamiltonian.traits.probes
    one, other = (each.local_energy(psi.network, probes) for each in (hamiltonian, psi.hamiltonian))
    return np.allclose(one, other, rtol=1e-12, atol=0)


def brief_excess(
    hamiltonian: Hamiltonian, psi: Ansatz, n_local_energies: int, rng: np.random.Generator
) -> Excess | None:
    """A cheap excess for a report, with no warnings. None for a Lanczos state, which is slow."""
    if isinstance(psi, LanczosState):
        return None
    chains = chains_for_paths(hamiltonian, psi, rng, False, 16)
    if hamiltonian.traits.signs_remain or momentum_of(psi):  # paths would lose a momentum
        cost = 2 * lanczos.COST  # with signs, one local energy costs about two jumps
        return _by_moments(chains, max(n_local_energies // cost, 256))
    return _by_paths(chains, n_local_energies)


def ground_state_mean(
    chains: BornChains, estimator: Estimator, n_samples: int | None, target: float | None
) -> Measurement:
    """A ground-state mean, from the middle of long paths that are weighted by exp(−X)."""
    hamiltonian = chains.hamiltonian
    if hamiltonian.traits.signs_remain:
        raise ValueError(
            f"{hamiltonian} has signs that no rotation removes, so paths cannot reach its ground "
            "state: measure in lanczos_step(H, psi) instead, which lies nearer to it than psi"
        )

    def attempt(chains: BornChains, n_jumps: int) -> Measurement:
        paths = paths_from(chains, n_jumps)
        relaxed, *_ = relaxation(chains, paths)
        # Each half of a window has to relax, since its middle is reached from both ends.
        rungs = list(ladder(paths)) or [Windows(0, 1, 0 * paths.integral)]
        long = [each for each in rungs if each.length * paths.step >= 2 * relaxed]
        values = np.array([each.in_the_middle(paths, estimator) for each in long or rungs[-1:]])
        if (rung := plateau(values, np.full(len(long), True), _SETTLED_MEAN)) is not None:
            return jackknife(values[rung], paths.n_jumps)
        time = rungs[-1].length * paths.step
        doubt = _no_plateau("the mean may not be the ground state's yet", time)
        return replace(jackknife(values[-1], paths.n_jumps), warnings=(doubt,))

    return _until_settled(attempt, chains, n_samples, target)


def chains_for_paths(
    hamiltonian: Hamiltonian, psi: Ansatz, seed: checks.Seed, progress: bool, n_walkers: int = 32
) -> BornChains:
    n_walkers = WALKERS_IN_NUMPY // 2 if walks_in_numpy(psi) else n_walkers
    return BornChains(hamiltonian, psi, seed, n_walkers, progress)


def _until_settled(
    attempt: Callable[[BornChains, int], Any],
    chains: BornChains,
    n_samples: int | None,
    target: float | None,
    usual: int = 0,
) -> Any:
    """Try again with more samples while there is no plateau, or the error bar misses the target."""
    psi = chains.psi
    usual = usual or max(1_000_000, 30_000 * psi.n_sites) // (4 if walks_in_numpy(psi) else 1)
    if target is not None:
        checks.number("target_error", target, above=0)
    most = 4 * (MOST_SAMPLES if target else usual)
    most = most if n_samples is None else checks.integer("n_samples", n_samples, minimum=2)
    size = most if n_samples and not target else min(usual, most)
    while True:
        found = attempt(chains, size)
        shortfall = np.max(found.error) / (target or np.inf)
        is_rising = size < 4 * usual and any(each.cause == "plateau" for each in found.warnings)
        if size == most or (shortfall <= 1 and not is_rising):
            break
        size = min(most, round(size * np.clip(1.3 * shortfall**2, 4 if is_rising else 2, 100)))
    warn_of(doubts := (*network_doubts(chains), *found.warnings, *missed_target(found, target)), 3)
    return replace(found, warnings=doubts)


def _no_plateau(what: str, time: float) -> Doubt:
    return Doubt(
        f"no plateau was found up to the imaginary time {time:.2g}, so {what}. Take more samples, "
        "or train a better network, which can be followed for longer",
        "plateau",
    )


def _by_paths(chains: BornChains, n_jumps: int) -> Excess:
    paths = paths_from(chains, n_jumps)
    rungs = list(ladder(paths))
    times = paths.step * np.array([0, *(each.length for each in rungs)])
    logs: list[Any] = [0.0, *(each.log_mean() for each in rungs)]
    # The slope from each time to its double, after the part that ψ's phases add to its energy.
    phases, starts = replicas(paths.phase_energy), range(1, len(times) - 2)
    gains = np.array([phases, *(phases + (logs[k + 2] - logs[k]) / times[k] for k in starts)])
    curve = replace(jackknife(gains.T), x=1.5 * times[: len(gains)])

    relaxed, gap, slow_share = relaxation(chains, paths)
    is_exact = chains.home.local_energies.std() <= 1e-11 * chains.hamiltonian.traits.size
    rung = 0 if is_exact else plateau(gains, times >= relaxed, _SETTLED_EXCESS)
    chosen = int(np.argmax(curve.mean - 2 * curve.error)) if rung is None else rung
    duration = paths.step * max(len(paths.integral) - 1, 1)
    ground = replicas(paths.origin + paths.integral[-1] / duration) - gains[chosen] + phases
    seen = (logs[chosen + 2] - 2 * logs[chosen])[0] if chosen else 0.0  # −ln F so far
    unseen = _still_to_come(curve, gains, chosen, gap) if rung is None and chosen else phases[0]
    return Excess(
        float(curve.mean[chosen]) * (not is_exact),
        float(curve.error[chosen]),
        paths.n_jumps,
        (_no_plateau("the excess is only a lower bound", times[-1]),) if rung is None else (),
        ground_energy=jackknife(ground, paths.n_jumps),
        sector=str(chains.hamiltonian.sector),
        is_lower_bound=rung is None,
        curve=curve if rung is None else curve[: rung + 5],  # longer times add only noise
        time=float(curve.x[chosen]),
        infidelity=float(max(-np.expm1(-seen - unseen / gap), slow_share, 0)),
    )


def _still_to_come(curve: Measurement, gains: Array, rung: int, gap: float) -> float:
    """The most energy that the lowest excitation could still hold, judged by the latest rise."""
    earlier = max(rung - 2, 0)
    rise, left = jackknife(gains[rung] - gains[earlier]), np.exp(-gap * curve.x[[earlier, rung]])
    most = (max(rise.mean, 0) + rise.error) * left[1] / max(left[0] - left[1], 1e-9)
    return min(most, curve.mean[rung])


def _by_moments(chains: BornChains, n_samples: int) -> Excess:
    moments = lanczos.Moments(chains, n_samples)
    gain, after = moments.gain(), moments.of(lambda m: moments.energy + lanczos.energy_after(m))
    about = gain.mean, gain.error, gain.n_samples, (_SIGNS, *gain.warnings)
    return Excess(*about, ground_energy=after, sector=str(chains.hamiltonian.sector))
