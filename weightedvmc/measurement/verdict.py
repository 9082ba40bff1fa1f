"""Whether a result can be trusted as the ground state, and if not, why."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ..ansatz.base import Ansatz
from ..exact import momentum_of
from ..exact.sectors import Reference
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.sectors import lower_states
from ..support.doubts import Doubt
from .causes import against_exact, exact_infidelity
from .energy import Energy, shown_v_score
from .excess import Excess
from .history import History
from .scale import TOLERANCE, energy_scale, relative_variance
from .suitability import certain_doubts, possible_doubts

_POOR_V_SCORE, _FOREIGN_V_SCORE = 0.01, 0.05
_MOST_INFIDELITY = 0.01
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
        what = "state, though its energy passes" if is_state else "energy"
        return "\n- ".join([f"DO NOT TRUST this {what}:", *self.doubts])


@dataclass(frozen=True)
class _Result:
    """What the checks look at. With no exact ``reference``, they are blind."""

    hamiltonian: Hamiltonian
    psi: Ansatz
    energy: Energy
    provenance: Provenance
    reference: Reference | None
    excess: Excess | None

    @property
    def score(self) -> float:
        return relative_variance(self.hamiltonian, self.energy.mean, self.energy.variance)


def _model(result: _Result) -> Iterator[str]:
    if result.provenance.model_assumed and result.score > _FOREIGN_V_SCORE:
        message = (
            f"the network does not fit {result.hamiltonian}, which was assumed since its file "
            "names no model. Give the --model, couplings and --lattice that it was trained for, "
            "and for NetKet's files any --space-group"
        )
        yield Doubt(message, "model")


def _ansatz(result: _Result) -> Iterator[str]:
    yield from certain_doubts(result.hamiltonian, result.psi)
    if result.reference is None:
        yield from possible_doubts(result.hamiltonian, result.psi)
    if momentum := momentum_of(result.psi):
        yield f"as the lowest state at {momentum}, which need not be the ground state"


def _level(result: _Result) -> Iterator[str]:
    if given := result.provenance.lower_states:
        yield f"as the lowest state orthogonal to {len(given)} given"
    if result.reference is None and lower_states(result.hamiltonian, given):
        message = "training may have missed a lower excited state: compare with a small lattice"
        yield Doubt(message, "symmetry")


def _training(result: _Result) -> Iterator[str]:
    yield from result.provenance.warnings
    if result.reference is None and (history := result.provenance.history) is not None:
        doubt = Doubt("the energy had not levelled off. Train for more iterations", "convergence")
        yield doubt if is_still_falling(result.hamiltonian, history) else "training levelled off"


def _walk(result: _Result) -> Iterator[str]:
    yield from result.energy.warnings or ("the walkers agree", "no spurious mode found")


def _energy(result: _Result) -> Iterator[str]:
    """By the best evidence that there is: the exact energy, the excess, or the variance."""
    hamiltonian, energy, excess = result.hamiltonian, result.energy, result.excess
    advice = f"by over {TOLERANCE:.1%}. Train with a larger alpha, or for more iterations"
    yield f"V-score {shown_v_score(energy.v_score)}"
    if reference := result.reference:
        is_excited = bool(result.provenance.lower_states)
        misses = against_exact(hamiltonian, result.psi, energy, reference, is_excited)
        yield from (*reference.doubts, *misses)
        if not misses:
            yield f"within {TOLERANCE:.1%} of the exact energy of {reference.space}"
    elif excess and excess.mean - excess.error > TOLERANCE * energy_scale(hamiltonian, energy.mean):
        message = f"the excess is {excess.mean:.2g}, so the energy is too high {advice}"
        yield Doubt(message, "convergence")
    elif excess and not excess.is_lower_bound:
        yield f"an excess of {excess.mean:.1e} above the lowest in {excess.sector}"
    elif result.score > _POOR_V_SCORE:
        message = f"the variance is {energy.variance:.2g}, so the energy is probably too high"
        yield Doubt(f"{message} {advice}", "convergence")
    else:
        yield "the variance is small, but the distance from the exact energy was not measured"


def _state(result: _Result) -> Iterator[str]:
    """A good energy is not yet a good state: an error that costs little energy can be large."""
    reference, excess, infidelity = result.reference, result.excess, None
    advice = (
        "Low excited states cost little energy, but can change the correlations entirely. Train "
        "for more iterations, with the preset accurate, or with another seed"
    )
    if reference and not result.provenance.lower_states:
        infidelity = exact_infidelity(result.hamiltonian, result.psi, reference.in_own_sector)
    if infidelity is None and excess and not excess.is_lower_bound:
        infidelity = excess.infidelity
    if infidelity is not None and infidelity > _MOST_INFIDELITY:
        message = f"about {infidelity:.0%} of the state lies above the lowest level"
        yield Doubt(f"{message}. {advice}", "state")
    elif infidelity is not None:
        yield f"this covers the state too, whose infidelity is about {infidelity:.0e}"
    elif excess and (excess.infidelity or 0) > _MOST_INFIDELITY:  # no plateau, and so no figure
        message = f"over {_MOST_INFIDELITY:.0%} of the state may lie above the lowest level"
        yield Doubt(f"{message}, and its excess has no plateau. {advice}", "state")
    else:
        yield "this covers the energy alone, and not the correlations"


_CHECKS = (_model, _ansatz, _level, _training, _walk, _energy, _state)


def judge(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    energy: Energy,
    provenance: Provenance,
    reference: Reference | None,
    excess: Excess | None = None,
) -> Verdict:
    """Each check yields its doubts, and plain text for what it found to be sound."""
    result = _Result(hamiltonian, psi, energy, provenance, reference, excess)
    found = dict.fromkeys(finding for check in _CHECKS for finding in check(result))
    doubts = (each for each in found if isinstance(each, Doubt) and each.cause not in _HARMLESS)
    return Verdict(tuple(doubts), tuple(each for each in found if not isinstance(each, Doubt)))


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
