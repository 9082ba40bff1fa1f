"""Repeats the iteration of ``vmc``, keeps its history, and goes back when a step diverges."""

from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.jastrow_rbm import rbm_of
from ..exact import is_quick_to_diagonalize
from ..fast_path import single_precision_if
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.checks import check_hamiltonian
from ..hamiltonians.spaces import in_basis_of
from ..lattices.space import placed
from ..measurement.history import History, Record
from ..measurement.suitability import certain_doubts, possible_doubts
from ..projection.base import ProjectionStep
from ..samplers.base import Sampler, Samples
from ..support import checks
from ..support.arrays import Array, quantile
from ..support.doubts import Doubt, as_pairs, from_pairs, warn_of
from ..support.progress import training_progress
from ..vmc import evolve_and_project, imaginary_time
from .determinants import has_pairs
from .guard import BLOCK, BlowUp, Guard
from .identity import check_identity, identity
from .sea import check_sector

_ROUGH = 4e-5  # of the largest matrix element: ten times what float32 adds to a local energy


class WeightedVMC:
    """Joins a Hamiltonian, an ansatz, a sampler (with its weight) and a projection step.

    Attributes
    ----------
    psi
        The current wave function. The one that you passed in is never changed.
    history
        A `History` of arrays, with one entry per iteration.
    samples
        The latest iteration's `Samples`.
    direction
        The evolution that it follows: H's imaginary time, or that with a penalty.
    warnings
        Those that it has given so far.
    """

    _will_be_judged = False
    direction: Any = staticmethod(imaginary_time)

    def __init__(
        self, hamiltonian: Hamiltonian, psi: Ansatz, sampler: Sampler, projection: ProjectionStep
    ) -> None:
        _check_parts(hamiltonian, sampler, projection)
        self.hamiltonian, self.psi = hamiltonian, psi
        self.sampler, self.projection = sampler, projection
        self.history, self.guard = History(), Guard()
        self.samples: Samples | None = None
        self.warnings: list[Doubt] = []
        self._identity: dict[str, Any] | None = None
        doubts = certain_doubts(self._seen, psi)
        if not (self._will_be_judged and is_quick_to_diagonalize(hamiltonian)):
            doubts += possible_doubts(self._seen, psi)
        warn_of(doubts)
        self.warnings += doubts

    @property
    def psi(self) -> Ansatz:
        return self._psi

    @psi.setter
    def psi(self, psi: Ansatz) -> None:
        self._seen = _for_start(self.hamiltonian, psi)
        self._psi = placed(psi, self._seen.space)

    @property
    def iteration(self) -> int:
        """The number of iterations done."""
        return len(self.history)

    def _evolve_and_project(self) -> Record:
        parts = self.hamiltonian, self.psi, self.sampler, self.projection
        with single_precision_if(self._tolerates_rounding()):
            psi, samples, target, update = evolve_and_project(
                *parts, self.iteration, self.guard.damping, self.direction
            )
        statistics = self._born_statistics(samples, -target)
        record = Record(
            *statistics, samples.acceptance, update.length, update.step_size, update.shift
        )
        middle = self.hamiltonian.traits.middle_of_spectrum
        self.guard.inspect(record, update.typical_change, psi.parameters, middle)
        self._psi, self.samples = placed(psi, self._seen.space), samples
        return record

    def _tolerates_rounding(self) -> bool:
        """Whether float32 is asked for, and its rounding is far below the noise in E_loc."""
        spread = self.guard.levels[-1] if self.guard.levels else np.inf
        is_asked = getattr(self.sampler, "single_precision", False)
        return is_asked and spread > _ROUGH * self.hamiltonian.traits.size

    def step(self) -> Record:
        """Do one iteration. If it diverges, go back to a good state and take shorter steps."""
        target = self.iteration + 1
        if self.guard.good is None:
            self.guard.good = self._snapshot()
        while self.iteration < target:
            try:
                with np.errstate(over="ignore", invalid="ignore"):  # the guard reports these
                    record = self._evolve_and_project()
            except BlowUp as cause:
                failed = self.iteration
                self._go_to(self.guard.good)
                self.warnings.append(self.guard.fail(cause, failed, self.iteration))
                continue
            self.history.append(record)
            if self.iteration % BLOCK == 0:
                noise = getattr(self.direction, "noise", 0.0)
                self.guard.end_block(self.history, self._snapshot(), noise)
        return record

    def run(self, n_iterations: int, progress: bool = False) -> History:
        """Do ``n_iterations`` more iterations, with a progress bar if asked."""
        total = self.iteration + checks.integer("n_iterations", n_iterations, minimum=0)
        for _ in training_progress(range(self.iteration, total), self.sampler.cost, progress):
            self.step()
        return self.history

    def _born_statistics(
        self, samples: Samples, local_energies: Array
    ) -> tuple[float, float, float]:
        """The energy, variance and spread under |ψ|². A mean under ρ̃ is not the energy."""
        probabilities = samples.born_probabilities
        _check_finite(local_energies)
        if probabilities is None:
            samples = self.sampler.sample_born(self.psi)
            probabilities = samples.probabilities
            local_energies = self.hamiltonian.local_energy(self.psi, samples.spins)
            local_energies = -self.direction(self.psi, samples, local_energies)
            _check_finite(local_energies)
        energy = np.sum(probabilities * local_energies)
        variance = np.sum(probabilities * np.abs(local_energies - energy) ** 2)
        low, high = (quantile(local_energies.real, probabilities, level) for level in (0.25, 0.75))
        return float(energy.real), float(variance), high - low

    def _snapshot(self) -> dict[str, Any]:
        return {
            "iteration": self.iteration,
            "parameters": self.psi.parameters.copy(),
            "sampler": self.sampler.state(),
            "projection": self.projection.state(),
        }

    def _go_to(self, snapshot: dict[str, Any]) -> None:
        self.sampler.restore(snapshot["sampler"])
        self.projection.restore(snapshot["projection"])
        self._psi = placed(self.psi.with_parameters(snapshot["parameters"]), self._seen.space)
        self.history.truncate(snapshot["iteration"])

    def state(self) -> dict[str, Any]:
        """Everything that changes in training, as nested dictionaries of arrays and numbers."""
        guard = {**vars(self.guard), "levels": list(self.guard.levels)}
        self._identity = self._identity or identity(self._seen, self.psi)
        about = {"warnings": as_pairs(self.warnings), "identity": self._identity}
        return {**self._snapshot(), "history": self.history.arrays(), "guard": guard, **about}

    def restore(self, state: dict[str, Any]) -> None:
        """Continue from the `state` of a loop that was built in the same way."""
        if state["identity"]:
            check_identity(state["identity"], self._seen, self.psi)
        stored, own = state["parameters"], self.psi.parameters
        if stored.shape != own.shape or np.iscomplexobj(stored) != np.iscomplexobj(own):
            raise ValueError(
                f"the stored state has {stored.size} {stored.dtype} parameters and this ansatz "
                f"{own.size} {own.dtype}: build the same ansatz"
            )
        self._go_to(state)
        self.warnings = list(dict.fromkeys([*self.warnings, *from_pairs(state["warnings"])]))
        self.history = History(state["history"])
        self.guard = Guard(**{**state["guard"], "levels": list(state["guard"]["levels"])})

    def __repr__(self) -> str:
        return f"WeightedVMC({self.psi}, {self.sampler}, iteration {self.iteration})"


class JudgedLoop(WeightedVMC):
    """The loop of a whole job. It omits warnings that its verdict will check exactly."""

    _will_be_judged = True


def _check_finite(local_energies: Array) -> None:
    if not np.isfinite(local_energies).all():
        raise BlowUp("a local energy is not finite")


def _for_start(hamiltonian: Hamiltonian, psi: Ansatz) -> Hamiltonian:
    """H in the basis that a trained start keeps, unless that rules out the ground state's signs."""
    hamiltonian.check_ansatz(placed(psi, None) if isinstance(psi, Ansatz) else psi)
    if has_pairs(psi):
        check_sector(hamiltonian)
    seen, rbm = in_basis_of(hamiltonian, psi), rbm_of(psi)
    if rbm and seen.traits.has_signs(rbm.signs) > hamiltonian.traits.has_signs(rbm.signs):
        return hamiltonian
    return seen


def _check_parts(hamiltonian: Hamiltonian, sampler: Sampler, projection: ProjectionStep) -> None:
    check_hamiltonian(hamiltonian)
    checks.instance("sampler", sampler, Sampler, "MetropolisSampler(H, weight)")
    checks.instance("projection", projection, ProjectionStep, "ProjectionStep(0.005, 1e-3)")
    if sampler.hamiltonian.sector != hamiltonian.sector:
        raise ValueError(
            "the sampler was built for another lattice or sector: give it this Hamiltonian"
        )
