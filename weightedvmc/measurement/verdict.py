"""Whether a result can be trusted as the ground state, and if not, why."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ..ansatz.base import Ansatz, any_log
from ..exact import momentum_of
from ..exact.diagonalization import matrix_to_solve
from ..exact.eigensolver import share_of_level
from ..exact.sectors import Reference
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.sectors import lower_states
from ..hamiltonians.spaces import seen_by
from ..support.doubts import Doubt
from .energy import Energy
from .excess import Excess
from .history import History
from .scale import TOLERANCE, energy_scale, relative_variance, shown_v_score
from .suitability import UNCONVERGED, causes_of_miss, certain_doubts, possible_doubts

_POOR_V_SCORE, _FOREIGN_V_SCORE = 0.01, 0.05
_MOST_INFIDELITY, _QUICK_TO_SUM = 0.01, 70_000  # the latter in states
# These causes do not affect the energy or its error bar.
_HARMLESS = ("rollback", "drift", "target", "weight", "recipe", "extended")
_DRIFT, _NEGLIGIBLE_V_SCORE = 4, 1e-5  # a variance's allowed rise, and a score to ignore


@dataclass(frozen=True)
class Provenance:
    """What is known of where a network came from."""

    history: History | None = None
    warnings: tuple[Doubt, ...] = ()  # given in training
    model_assumed: bool = False  # its file named none
    lower_states: tuple[Ansatz, ...] = ()  # that it should be orthogonal to
    sectors: tuple[dict[str, Any], ...] = ()  # a row for each that was searched


@dataclass(frozen=True, repr=False)
class Verdict:
    """``trusted`` or not, with the ``doubts`` against the result and the ``evidence`` for it.

    Each doubt is a message that says what to try next, and has a one-word ``cause``.
    """

    doubts: tuple[Doubt, ...]
    evidence: tuple[str, ...]

    @property
    def trusted(self) -> bool:
        """Whether no check casts doubt on the energy, its error bar or the state."""
        return not self.doubts

    def __repr__(self) -> str:
        if self.trusted:
            return "can be trusted: " + "; ".join(self.evidence)
        is_state = all(doubt.cause == "state" for doubt in self.doubts)
        what = "state, though its energy passes" if is_state else "energy"
        return "\n- ".join([f"DO NOT TRUST this {what}:", *self.doubts])


def judge(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    energy: Energy,
    provenance: Provenance,
    reference: Reference | None,
    excess: Excess | None = None,
) -> Verdict:
    """Each check yields its doubts, and plain text for what it found to be correct.

    With no exact ``reference``, the checks use only the run's own measurements.
    """
    score = relative_variance(hamiltonian, energy.mean, energy.variance)
    is_excited = bool(provenance.lower_states)
    found = [*_network(hamiltonian, psi, provenance, score), *provenance.warnings]
    found += energy.warnings or ("the walkers agree", "no spurious mode found")
    found.append(f"V-score {shown_v_score(energy.v_score)}")
    if reference:
        found += _against_exact(hamiltonian, psi, energy, reference, is_excited)
    else:
        found += _blind(hamiltonian, psi, provenance)
        found.append(_blind_energy(hamiltonian, energy, excess, score))
    is_known = reference and not is_excited and hamiltonian.sector.size <= _QUICK_TO_SUM
    found.append(_state(_infidelity(hamiltonian, psi, reference) if is_known else None, excess))
    doubts = (each for each in found if isinstance(each, Doubt) and each.cause not in _HARMLESS)
    evidence = (each for each in found if not isinstance(each, Doubt))
    return Verdict(tuple(dict.fromkeys(doubts)), tuple(evidence))


def _network(
    hamiltonian: Hamiltonian, psi: Ansatz, provenance: Provenance, score: float
) -> Iterator[str]:
    """Whether it was made for this model, and which state it should be."""
    if provenance.model_assumed and score > _FOREIGN_V_SCORE:
        yield Doubt(
            f"the network does not fit {hamiltonian}, which was assumed since its file names no "
            "model. Give the --model, couplings and --lattice that it was trained for, and for "
            "NetKet's files any --space-group",
            "model",
        )
    if not (own := seen_by(hamiltonian, psi).sector).is_like(hamiltonian.sector):
        message = f"the network was trained in {own}, and {hamiltonian} is for {hamiltonian.sector}"
        yield Doubt(f"{message}: train it for this model", "sector")
    yield from certain_doubts(hamiltonian, psi)
    if momentum := momentum_of(psi):
        yield f"as the lowest state at {momentum}, which need not be the ground state"
    if provenance.lower_states:
        yield f"as the lowest state orthogonal to {len(provenance.lower_states)} given"


def _against_exact(
    hamiltonian: Hamiltonian, psi: Ansatz, energy: Energy, reference: Reference, is_excited: bool
) -> Iterator[str]:
    lowest, rounding = reference.in_own_sector, 1e-9 * hamiltonian.traits.size
    miss, allowed = energy.mean - lowest, TOLERANCE * energy_scale(hamiltonian, lowest) + rounding
    yield from reference.doubts
    if miss > allowed:
        causes = causes_of_miss(hamiltonian, psi, energy.mean, lowest, allowed / 3)
        for doubt in [UNCONVERGED] if is_excited else causes:
            yield Doubt(f"the energy is {miss:.2g} above the exact one: {doubt}", doubt.cause)
    # A small part of a lower state can take an excited one below its level.
    elif -miss > (allowed if is_excited else min(allowed, 5 * energy.error + rounding)):
        message = f"the energy lies {-miss:.2g} below the exact one, so the walk is too short"
        yield Doubt(f"{message} or misses rare configurations. Take more samples", "walk")
    else:
        yield f"within {TOLERANCE:.1%} of the exact energy of {reference.space}"


def _blind(hamiltonian: Hamiltonian, psi: Ansatz, provenance: Provenance) -> Iterator[str]:
    """The doubts that an exact energy would have removed."""
    yield from possible_doubts(hamiltonian, psi)
    if lower_states(hamiltonian, provenance.lower_states):
        message = "training may have missed a lower excited state: compare with a small lattice"
        yield Doubt(message, "symmetry")
    if (history := provenance.history) is not None:
        doubt = Doubt("the energy had not levelled off. Train for more iterations", "convergence")
        yield doubt if is_still_falling(hamiltonian, history) else "training levelled off"


def _blind_energy(
    hamiltonian: Hamiltonian, energy: Energy, excess: Excess | None, score: float
) -> str:
    """Judge the energy by the best evidence available: the excess, or else the variance."""
    advice = f"too high by over {TOLERANCE:.1%}. Train with a larger alpha, or for more iterations"
    if excess and excess.mean - excess.error > TOLERANCE * energy_scale(hamiltonian, energy.mean):
        return Doubt(f"the excess is {excess.mean:.2g}, so the energy is {advice}", "convergence")
    if excess and not excess.is_lower_bound:
        return f"an excess of {excess.mean:.1e} above the lowest in {excess.sector}"
    if score > _POOR_V_SCORE:
        message = f"the variance is {energy.variance:.2g}, so the energy is probably {advice}"
        return Doubt(message, "convergence")
    return "the variance is small, but the distance from the exact energy was not measured"


def _infidelity(hamiltonian: Hamiltonian, psi: Ansatz, reference: Any) -> float:
    """The share of ψ that lies above the lowest level."""
    logs, lowest = any_log(psi, hamiltonian.sector.basis()), reference.in_own_sector
    if not np.isfinite(top := logs.real.max()):  # it lives in another sector
        return 1.0
    return 1 - share_of_level(matrix_to_solve(hamiltonian), np.exp(logs - top), lowest)


def _state(infidelity: float | None, excess: Excess | None) -> str:
    """A good energy is not yet a good state: an error that costs little energy can be large."""
    is_rough = False
    if infidelity is None and excess:
        infidelity, is_rough = excess.infidelity, excess.is_lower_bound
    if infidelity is not None and infidelity > _MOST_INFIDELITY:
        share = f"over {_MOST_INFIDELITY:.0%}" if is_rough else f"about {infidelity:.0%}"
        return Doubt(
            f"{share} of the state {'may lie' if is_rough else 'lies'} above the lowest level. Low "
            "excited states cost little energy, but can change the correlations entirely. Train "
            "for more iterations, with the preset accurate, or with another seed",
            "state",
        )
    if infidelity is None or is_rough:  # with no plateau, a small value proves nothing
        return "this covers only the energy, and not the correlations"
    return f"this covers the state too, whose infidelity is about {infidelity:.0e}"


def drift_of(hamiltonian: Hamiltonian, history: History) -> list[Doubt]:
    """Whether training ended far worse than it once was, by a rise too slow for the guard."""
    if len(history) < 200:
        return []
    energy, variance = (
        np.array([np.median(tenth) for tenth in np.array_split(column, 10)])
        for column in (history.energy, history.variance)
    )
    # The variance also rises on the way down from an excited state, but then the energy falls.
    noise = history.energy[-len(history) // 10 :].std()
    best = variance[(energy <= energy[-1] + noise) & (variance > 0)].min(initial=np.inf)
    score = relative_variance(hamiltonian, energy[-1], variance[-1])
    if variance[-1] < _DRIFT * best or score < _NEGLIGIBLE_V_SCORE:
        return []
    message = (
        f"training made the network worse: its variance rose from {best:.2g} to "
        f"{variance[-1]:.2g}. Lower step_size, or raise n_samples"
    )
    return [Doubt(message, "drift")]


def is_still_falling(hamiltonian: Hamiltonian, history: History) -> bool:
    """Whether the energy at the end was below every earlier level, or the run too short to tell.

    The end is the last quarter of the last stage, in imaginary time, since its last steps are tiny.
    """
    steps, energy = scipy.ndimage.median_filter(history.step_size, 9), history.energy
    is_rising = 3 * steps < np.maximum.accumulate(steps[::-1])[::-1]
    time = np.cumsum(steps * (np.arange(len(steps)) >= np.flatnonzero(is_rising).max(initial=0)))
    middle, end = np.searchsorted(time, time.max(initial=0) * np.array([0.5, 0.75]), "right")
    if min(end - middle, len(energy) - end) < 3:
        return True
    # A return to an earlier level is not progress: only the noise of long steps has gone.
    windows = np.lib.stride_tricks.sliding_window_view(energy[:end], end - middle)
    best = min(windows[:: -max(1, (end - middle) // 4)], key=np.median)
    # Differences of neighbours give the noise without the trend.
    noise = np.hypot(*(np.diff(part).std() / np.sqrt(len(part)) for part in (best, energy[end:])))
    level = float(np.median(energy[end:]))
    allowed = max(4 * noise, TOLERANCE * energy_scale(hamiltonian, level))
    return bool(np.median(best) - level > allowed)
