"""Whether a result can be trusted as the ground state, and if not, why."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ..ansatz.base import Ansatz
from ..exact import momentum_of
from ..exact.sectors import Reference
from ..hamiltonians.base import Hamiltonian, traits_of
from ..support.doubts import Doubt
from .causes import TOLERANCE, against_exact, exact_infidelity
from .collapse import v_score
from .energy import Energy, shown_v_score
from .excess import Excess
from .history import History
from .scale import energy_scale
from .suitability import certain_doubts, possible_doubts

_POOR_V_SCORE, _FOREIGN_V_SCORE = 0.01, 0.05
_MOST_INFIDELITY = 0.01
_EXPLAIN_A_POOR_STATE = {"convergence", "symmetry", "signs", "sector", "model", "mode"}
# These leave the energy and its error bar sound.
_HARMLESS = ("rollback", "drift", "target", "weight", "recipe", "extended")
_DRIFT, _NEGLIGIBLE_V_SCORE = 4, 1e-5  # how far a variance may rise, and where that is no matter


@dataclass(frozen=True)
class Provenance:
    """What is known of where a network came from."""

    history: History | None = None
    warnings: tuple[Doubt, ...] = ()  # given in training
    model_assumed: bool = False  # its file named none
    lower_states: tuple[Ansatz, ...] = ()  # that it was to be orthogonal to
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
        what = "state, though its energy passes" if is_state else "-state energy"
        lines = (f"- {doubt}" for doubt in self.doubts)
        return "\n".join([f"DO NOT TRUST as the ground{' ' * is_state}{what}:", *lines])


def judge(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    energy: Energy,
    provenance: Provenance,
    reference: Reference | None,
    excess: Excess | None = None,
) -> Verdict:
    """An exact ``reference`` replaces guesses with facts."""
    doubts: list[Any] = [*provenance.warnings, *certain_doubts(hamiltonian, psi), *energy.warnings]
    score = np.inf if energy.v_score is None else energy.v_score
    evidence = [
        "the walkers agree",
        "no spurious mode found",
        f"V-score {shown_v_score(energy.v_score)}",
    ]
    if momentum := momentum_of(psi):
        evidence.insert(0, f"as the lowest state at {momentum}, which need not be the ground state")
    if provenance.lower_states:
        evidence.insert(
            0, f"as the lowest state orthogonal to {len(provenance.lower_states)} given"
        )
    if provenance.model_assumed and score > _FOREIGN_V_SCORE:
        message = (
            f"the network does not fit {hamiltonian}, which was assumed since its file names no "
            f"model (V-score {score:.1g}). Give the --model, couplings and --lattice that it was "
            "trained for, and for NetKet's files any --space-group"
        )
        doubts.insert(0, Doubt(message, "model"))

    if reference is not None:
        doubts += [
            *reference.doubts,
            *against_exact(hamiltonian, psi, energy, reference, bool(provenance.lower_states)),
        ]
        evidence.append(f"within {TOLERANCE:.1%} of the exact energy of {reference.space}")
    else:
        doubts += possible_doubts(hamiltonian, psi)
        if provenance.lower_states:
            message = (
                "a search for an excited state can miss a lower one: compare with a small lattice"
            )
            doubts.append(Doubt(message, "symmetry"))
        depth = abs(energy.mean - traits_of(hamiltonian).infinite_temperature_energy)
        advice = f"by over {TOLERANCE:.1%}. Train for more iterations, or with a larger alpha"
        if excess and excess.mean - excess.error > TOLERANCE * depth:
            message = f"the excess is {excess.mean:.2g}, so the energy is too high {advice}"
            doubts.append(Doubt(message, "convergence"))
        elif excess and not excess.is_lower_bound:
            evidence.append(f"an excess of {excess.mean:.1e} above the lowest in {excess.sector}")
        elif score > _POOR_V_SCORE:
            message = f"the V-score is {score:.1g}, so the energy is probably too high {advice}"
            doubts.append(Doubt(message, "convergence"))
        else:
            evidence[-1] += f", so expect a relative error of roughly {score / 4:.0e}"
        if provenance.history is not None:
            if is_still_falling(hamiltonian, provenance.history):
                message = "the energy had not levelled off. Train for more iterations"
                doubts.append(Doubt(message, "convergence"))
            evidence.append("training had levelled off")
    kept = [doubt for doubt in dict.fromkeys(doubts) if doubt.cause not in _HARMLESS]

    # A good energy is not yet a good state: an error that costs little energy can be large.
    is_known = reference is not None and not provenance.lower_states
    infidelity = exact_infidelity(hamiltonian, psi, reference.in_own_sector) if is_known else None  # type: ignore[union-attr]
    if infidelity is None and excess:
        infidelity = excess.infidelity
    if infidelity is None:
        evidence.append("this covers the energy alone, and not the correlations")
    elif infidelity <= _MOST_INFIDELITY:
        evidence.append(f"this covers the state too, whose infidelity is about {infidelity:.0e}")
    elif not (is_known and {doubt.cause for doubt in kept} & _EXPLAIN_A_POOR_STATE):
        message = (
            f"about {infidelity:.0%} of the state may lie in excited states. Low ones cost little "
            "energy, but can change its correlations entirely. Train for more iterations, with the "
            "preset accurate or another seed, or measure with ground_state_of=H"
        )
        kept.append(Doubt(message, "state"))
    return Verdict(tuple(kept), tuple(evidence))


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
    score = v_score(hamiltonian, energy[-1], variance[-1]) or 0.0
    if variance[-1] < _DRIFT * best or score < _NEGLIGIBLE_V_SCORE:
        return []
    message = (
        f"training made the network worse: its variance rose from {best:.2g} to "
        f"{variance[-1]:.2g}. Lower boost, momentum or step_size, or raise n_samples"
    )
    return [Doubt(message, "drift")]


def is_still_falling(hamiltonian: Hamiltonian, history: History) -> bool:
    """Whether the end of training beat every earlier level, or was too short to tell.

    The end is the last quarter of the last stage, in imaginary time, since its last steps are tiny.
    """
    steps, energy = scipy.ndimage.median_filter(history.step_size, 9), history.energy
    is_rising = 3 * steps < np.maximum.accumulate(steps[::-1])[::-1]
    time = np.cumsum(steps * (np.arange(len(steps)) >= np.flatnonzero(is_rising).max(initial=0)))
    middle, end = np.searchsorted(time, time.max(initial=0) * np.array([0.5, 0.75]), "right")
    if min(end - middle, len(energy) - end) < 3:
        return True
    # A return to an earlier level is no progress, but the noise of long steps dying away.
    windows = np.lib.stride_tricks.sliding_window_view(energy[:end], end - middle)
    best = min(windows[:: -max(1, (end - middle) // 4)], key=np.median)
    # Differences of neighbours give the noise without the trend.
    noise = np.hypot(*(np.diff(part).std() / np.sqrt(len(part)) for part in (best, energy[end:])))
    level = float(np.median(energy[end:]))
    allowed = max(4 * noise, TOLERANCE * energy_scale(hamiltonian, level))
    return bool(np.median(best) - level > allowed)
