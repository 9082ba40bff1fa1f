"""Whether a result can be trusted as the ground-state energy, and if not, why."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..exact import momentum_of
from ..exact.sectors import Reference
from ..hamiltonians.base import Hamiltonian, traits_of
from ..support.doubts import Doubt
from .causes import TOLERANCE, against_exact
from .energy import Energy, shown_v_score
from .history import History
from .suitability import certain_doubts, possible_doubts

_POOR_V_SCORE, _FOREIGN_V_SCORE = 0.01, 0.05
_HARMLESS = ("rollback", "target", "weight")  # these leave the energy and its bar sound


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
        """Whether no check casts doubt on the energy or its error bar."""
        return not self.doubts

    def __repr__(self) -> str:
        if self.trusted:
            return "can be trusted: " + "; ".join(self.evidence)
        return "\n".join(
            ["DO NOT TRUST as the ground-state energy:", *(f"- {doubt}" for doubt in self.doubts)]
        )


def judge(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    energy: Energy,
    provenance: Provenance,
    reference: Reference | None,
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
        evidence[-1] += f", so expect a relative error of roughly {score / 4:.0e}"
        if score > _POOR_V_SCORE:
            message = (
                f"the V-score is {score:.1g}, so the energy is probably too high by over "
                f"{TOLERANCE:.1%}. Train for more iterations, or with a larger alpha"
            )
            doubts.append(Doubt(message, "convergence"))
        if provenance.history is not None:
            depth = abs(energy.mean - traits_of(hamiltonian).infinite_temperature_energy)
            doubts += _still_improving(provenance.history, depth)
            evidence.append("training had levelled off")
    kept = (doubt for doubt in dict.fromkeys(doubts) if doubt.cause not in _HARMLESS)
    return Verdict(tuple(kept), tuple(evidence))


def _still_improving(history: History, depth: float) -> list[Doubt]:
    """Compare the last two quarters of the imaginary time, since the last steps are tiny."""
    time = np.cumsum(history.step_size)
    earlier, later = (
        history.energy[
            (time > start * time.max(initial=0)) & (time <= (start + 0.25) * time.max(initial=0))
        ]
        for start in (0.5, 0.75)
    )
    if min(len(earlier), len(later)) < 3:
        return [
            Doubt("training was too short to level off. Train for more iterations", "convergence")
        ]
    fall = np.median(earlier) - np.median(later)
    # Differences of neighbours give the noise without the trend.
    noise = np.hypot(*(np.diff(part).std() / np.sqrt(len(part)) for part in (earlier, later)))
    if fall <= max(4 * noise, TOLERANCE * depth):
        return []
    message = (
        f"training was still improving: the energy fell by {fall:.2g} over its last quarter. "
        "Train for more iterations"
    )
    return [Doubt(message, "convergence")]
