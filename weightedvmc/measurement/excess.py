"""How far a state's energy lies above the ground state's, with no exact energy to compare with.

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
from ..hamiltonians.base import Hamiltonian, as_measured, traits_of
from ..hamiltonians.lanczos import LanczosState
from ..hamiltonians.operator import terms_of
from ..samplers.diffusion import Paths, diffuse
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import Doubt, warn_of
from . import lanczos
from .chains import MOST_SAMPLES, BornChains
from .plateau import ladder, plateau, relaxation
from .statistics import Curve, Measurement, jackknife_error, replicas, with_error

_SETTLED = 0.03  # of the excess: a smaller change is no sign that it still rises
SIGNS = Doubt(
    "this model has signs, so the excess is the gain of one Lanczos step. That is only a lower "
    "bound on E - E0, and the ground energy only an upper bound",
    "bound",
)


@dataclass(frozen=True, repr=False)
class Excess:
    """E(ψ) − E₀ in ψ's ``sector``, as a total in Pauli units: a ``mean`` with its ``error``.

    Attributes
    ----------
    ground_energy
        The projected energy E₀, with a ``mean`` and an ``error``. It is not the network's.
    is_lower_bound
        True if the curve has no plateau, or if H has signs. The excess is then at least ``mean``.
    curve, time
        The energy lost against the imaginary time, and the time that was chosen. With signs the
        curve is empty.
    infidelity
        An estimate of 1 − |⟨ψ₀|ψ⟩|², or None with signs. With no plateau it is rough: it
        adds what the slowest mode could still hold, and a small value proves nothing.
    warnings
        Reasons not to trust the result.
    """

    mean: float
    error: float
    ground_energy: Measurement
    is_lower_bound: bool
    curve: Curve
    time: float
    infidelity: float | None
    sector: str
    n_samples: int
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        relation, energy = (">=", "<=") if self.is_lower_bound else ("=", "=")
        label = "projected" if len(self.curve.x) else "after a Lanczos step"
        return (
            f"E - E0 {relation} {with_error(self.mean, self.error)}, and E0 {energy} "
            f"{with_error(self.ground_energy.mean, self.ground_energy.error)} ({label}; totals in "
            f"Pauli units, in {self.sector})" + (", see its warnings" if self.warnings else "")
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
        The jumps of all walkers: by default 30,000 a site and at least a million, and more if
        there is no plateau yet. With signs, the samples of `lanczos_step`.
    target_error
        Walk until the error bar of the excess is this small, within ``n_samples``.
    """
    seen, rng = as_measured(hamiltonian, psi), checks.generator(seed)
    has_signs = traits_of(seen).signs_remain
    if isinstance(psi, LanczosState) and not has_signs and _is_its_own(seen, psi):
        found = measure_excess(
            seen, psi.network, n_samples, rng, target_error=target_error, progress=progress
        )
        return _less_its_gain(found, seen, psi, rng, progress)
    usual = lanczos.N_SAMPLES if has_signs else usual_jumps(psi)
    chains = chains_for_paths(seen, psi, rng, progress)
    method = _by_moments if has_signs else _by_paths
    found = until_settled(lambda size: method(chains, size), usual, n_samples, target_error)
    doubts = [*chains.network_doubts(), *found.warnings]
    warn_of(doubts)
    ground = replace(found.ground_energy, warnings=tuple(doubts))
    return replace(found, ground_energy=ground, warnings=tuple(doubts))


def brief_excess(
    hamiltonian: Hamiltonian, psi: Ansatz, n_local_energies: int, rng: np.random.Generator
) -> Excess | None:
    """For a report: at about this cost, and without warning. A Lanczos state costs too much."""
    if isinstance(psi, LanczosState):
        return None
    chains = chains_for_paths(hamiltonian, psi, rng, False, 16)
    if traits_of(hamiltonian).signs_remain or momentum_of(psi):  # paths would lose a momentum
        return _by_moments(chains, max(n_local_energies // lanczos.COST, 256))
    return _by_paths(chains, n_local_energies)


def until_settled(
    attempt: Callable[[int], Any], usual: int, n_samples: int | None, target_error: float | None
) -> Any:
    """Try again with more samples while there is no plateau, or the error bar misses the target."""
    target = (
        np.inf if target_error is None else checks.number("target_error", target_error, above=0)
    )
    most = 4 * usual if target_error is None else 4 * MOST_SAMPLES
    most = most if n_samples is None else checks.integer("n_samples", n_samples, minimum=2)
    size = most if n_samples and target_error is None else min(usual, most)
    while True:
        found = attempt(size)
        shortfall = np.max(found.error) / target
        is_rising = size < 4 * usual and any(each.cause == "plateau" for each in found.warnings)
        if size == most or (shortfall <= 1 and not is_rising):
            break
        size = min(most, round(size * np.clip(1.3 * shortfall**2, 4 if is_rising else 2, 100)))
    message = f"the error bar is still {shortfall:.2g} times the target. Allow more samples"
    return replace(
        found, warnings=found.warnings + (Doubt(message, "target"),) * bool(shortfall > 1)
    )


def usual_jumps(psi: Ansatz) -> int:
    return max(1_000_000, 30_000 * psi.n_sites) // (4 if walks_in_numpy(psi) else 1)


def chains_for_paths(
    hamiltonian: Hamiltonian, psi: Ansatz, seed: checks.Seed, progress: bool, n_walkers: int = 32
) -> BornChains:
    n_walkers = WALKERS_IN_NUMPY // 2 if walks_in_numpy(psi) else n_walkers
    return BornChains(hamiltonian, psi, seed, n_walkers, progress=progress)


def paths_from(chains: BornChains, n_jumps: int) -> Paths:
    """They start from |ψ|², and so need no burn-in of their own."""
    *_, spins = chains.batches(32 * chains.n_walkers)
    start = spins[-chains.n_walkers :]
    return diffuse(chains.hamiltonian, chains.psi, start, n_jumps, chains.rng, chains.progress)


def no_plateau(what: str, time: float) -> Doubt:
    return Doubt(
        f"no plateau was found up to the imaginary time {time:.2g}, so {what}. Take more samples, "
        "or train a better network, which can be followed for longer",
        "plateau",
    )


def _by_paths(chains: BornChains, n_jumps: int) -> Excess:
    hamiltonian, paths = chains.hamiltonian, paths_from(chains, n_jumps)
    rungs: list[tuple[int, Any]] = [
        (0, 0.0),
        *((each.length, each.log_mean) for each in ladder(paths)),
    ]
    times, logs = paths.step * np.array([length for length, _ in rungs]), [log for _, log in rungs]
    # The slope from each time to its double, after the part that ψ's phases add to its energy.
    phases, starts = replicas(paths.phase_energy), range(1, len(rungs) - 2)
    gains = np.array([phases, *(phases + (logs[k + 2] - logs[k]) / times[k] for k in starts)])
    curve = Curve(1.5 * times[: len(gains)], gains[:, 0], jackknife_error(gains.T))

    relaxed, gap, slow_share = relaxation(chains, paths)
    rung = plateau(gains, times >= relaxed, _SETTLED)
    if is_exact := chains.home.variance**0.5 <= 1e-11 * traits_of(hamiltonian).size:
        rung = 0
    chosen = int(np.argmax(curve.mean - 2 * curve.error)) if rung is None else rung
    duration = paths.step * max(len(paths.integral) - 1, 1)
    ground = replicas(paths.origin + paths.integral[-1] / duration) - gains[chosen] + phases
    seen = (logs[chosen + 2] - 2 * logs[chosen])[0] if chosen else 0.0  # −ln F so far
    unseen = phases[0] if rung is not None else _still_to_come(curve, gains, chosen, gap)
    infidelity = max(-np.expm1(-seen - unseen / gap), slow_share, 0.0)
    shown = slice(None if rung is None else rung + 5)  # longer times add only noise
    doubts = [no_plateau("the excess is only a lower bound", times[-1])] * (rung is None)
    return Excess(
        float(curve.mean[chosen]) * (not is_exact),
        float(curve.error[chosen]),
        Measurement(float(ground[0]), float(jackknife_error(ground)), paths.n_jumps),
        rung is None,
        Curve(curve.x[shown], curve.mean[shown], curve.error[shown]),
        float(curve.x[chosen]),
        float(infidelity),
        str(hamiltonian.sector),
        paths.n_jumps,
        tuple(doubts),
    )


def _still_to_come(curve: Curve, gains: Array, rung: int, gap: float) -> float:
    """The most energy that the lowest excitation could hold after this rung, by the latest rise."""
    earlier = max(rung - 2, 0)
    rise, left = gains[rung] - gains[earlier], np.exp(-gap * curve.x[[earlier, rung]])
    most = (max(rise[0], 0) + jackknife_error(rise)) * left[1] / max(left[0] - left[1], 1e-9)
    return float(min(most, curve.mean[rung]) if rung else curve.mean[0])


def _by_moments(chains: BornChains, n_samples: int) -> Excess:
    moments = lanczos.Moments(chains, n_samples)
    gain, nothing = moments.gain(), np.zeros(0)
    energy = moments.of(
        lambda m: moments.energy + lanczos.energy_after(m, lanczos.best_coefficient(m))
    )
    about = str(chains.hamiltonian.sector), moments.n_samples, (SIGNS, *moments.doubts)
    return Excess(gain.mean, gain.error, energy, True, Curve(*[nothing] * 3), 0.0, None, *about)


def _is_its_own(hamiltonian: Hamiltonian, psi: LanczosState) -> bool:
    own = as_measured(psi.hamiltonian, psi)
    one, other, probes = terms_of(hamiltonian), terms_of(own), traits_of(own).probes
    is_alike = bool(one and other and one.flips == other.flips)
    return is_alike and np.array_equal(hamiltonian.diagonal(probes), own.diagonal(probes))


def _less_its_gain(
    found: Excess,
    hamiltonian: Hamiltonian,
    psi: LanczosState,
    rng: np.random.Generator,
    progress: bool,
) -> Excess:
    """A Lanczos state's excess is its network's less its gain, which is far cheaper to measure."""
    size = max(found.n_samples // 20, 2)
    moments = lanczos.Moments(
        BornChains(hamiltonian, psi.network, rng, progress=progress), size, psi.energy
    )
    gain = moments.gain(psi.parameters[0])
    warn_of(gain.warnings, stacklevel=3)
    return replace(
        found,
        mean=found.mean - gain.mean,
        error=float(np.hypot(found.error, gain.error)),
        curve=Curve(found.curve.x, found.curve.mean - gain.mean, found.curve.error),
        warnings=(*found.warnings, *gain.warnings),
    )
