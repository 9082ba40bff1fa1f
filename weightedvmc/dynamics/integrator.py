"""Evolve and project with accurate steps: the time-dependent variational principle (TDVP).

The projection gives the velocity of the parameters, from (S̃ + η) θ̇ = −i g̃. Along any path θ(t),
the angle between ψ and the exact state grows no faster than the residual r, where

    r² = ⟨|Ō·θ̇ + i Ē_loc|²⟩  under |ψ|².

So ∫ r dt bounds the error of the network, the samples and the steps together. A step evaluates r at
two times, and adds any deviation of H(t) from a straight line between them.

In imaginary time the i is left out. An error can then shrink or grow, so ∫ r dτ is only a guide.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz, any_log
from ..hamiltonians.base import Hamiltonian, energy_and_rate
from ..projection.base import ProjectionStep
from ..samplers.base import Sampler, Samples
from ..samplers.reweighting import born_probabilities
from ..support.arrays import Array
from ..support.blas import blas_threads
from ..vmc import Direction, real_time
from ..weights.base import Born
from .frontier import frontier
from .motion import MOST_ERROR
from .protocol import Protocol

_GAUSS_POINTS = 0.5 - 12**-0.5, 0.5 + 12**-0.5
_MARGIN = 1e-3  # of a step. H is read this far inside, so that a step can end on a jump
_SHORTEST = 3e-3  # of the time since H changed. A failing network would need ever shorter steps
# The share of the wide weight in a reweighted fit. Without it, S̃ would vanish in a basis state.
_TRACE = 3e-3
_NODE = 1e-9  # a ratio below this may be a zero of ψ plus rounding error
_LONGEST_MOVE = 0.2  # of one parameter in one step


@dataclass
class Integrator:
    """Heun's steps. ``judge`` draws fresh, wide samples for the residual."""

    protocol: Protocol
    model: Callable[[float], Hamiltonian]  # H(t) in the space of ψ
    psi: Ansatz
    sampler: Sampler
    judge: Sampler
    projection: ProjectionStep  # with a step size of 1, so that its δ is a velocity
    reweight: bool
    tolerance: float
    step_size: float
    history: list[list[float]] = field(default_factory=list)  # rows of time and bound
    direction: Direction = real_time

    def __post_init__(self) -> None:
        self._least_step = 1e-7 * self.step_size  # an amplitude may have to grow from so little

    @property
    def time(self) -> float:
        return self.history[-1][0]

    def __str__(self) -> str:  # for the progress bar
        return f"error bound {self.history[-1][1]:.1e}"

    def velocity(self, time: float, psi: Ansatz, samples: Samples) -> Array:
        target = self.direction(psi, samples, self.model(time).local_energy(psi, samples.spins))
        return np.nan_to_num(self.projection.update(psi, samples, -target).delta, False, 0, 0, 0)

    def residual(self, time: float, psi: Ansatz, velocity: Array) -> float:
        """r, with three standard errors added to its square."""
        samples = self.judge.sample(psi)
        weights = born_probabilities(self.judge, psi, samples)
        edge = frontier(self.model(time), psi, samples.spins, weights)
        is_sampled, count = self.judge is not self.sampler, len(weights)
        spins = np.vstack([samples.spins, edge.spins]) if is_sampled else samples.spins
        energies, rates = energy_and_rate(self.model(time), psi, spins)
        with blas_threads(1):
            misfit = psi.log_derivatives(spins) @ velocity - self.direction(psi, samples, energies)
            misfit -= weights @ misfit[:count]
        if is_sampled:  # each σ′ is divided among its neighbours σ, by their terms in R(σ′)
            weights = np.append(weights, edge.weights * edge.ratios / rates[count:])
        squares = np.abs(np.sqrt(weights) * misfit) ** 2
        noise = np.sum((squares[:count] - weights[:count] * squares[:count].sum()) ** 2) ** 0.5
        return float(np.sqrt(squares.sum() + 3 * noise * is_sampled))

    def samples(self, time: float) -> Samples:
        """The samples for the fit."""
        samples = self.sampler.sample(self.psi)
        if not self.reweight:
            return samples
        spins, born = samples.spins, born_probabilities(self.sampler, self.psi, samples)
        shares = born + _TRACE * (samples.probabilities - born)
        if not isinstance(self.sampler.weight, Born):  # which asks for plain TDVP
            edge = frontier(self.model(time), self.psi, spins, born)
            if (kept := edge.ratios > _NODE).any():
                spins = np.vstack([spins, edge.spins[kept]])
                shares = np.append(shares, _TRACE * edge.weights[kept] / edge.total)
                shares /= shares.sum()
        return Samples(spins, shares, lattice=samples.lattice)

    def allowed_error(self) -> float:
        """The error that the next step may have."""
        return self.tolerance

    def step(self, until: float) -> None:
        """One step, which ends no later than ``until``."""
        psi, (time, bound) = self.psi, self.history[-1]
        planned = self.step_size
        step = (until - time) / np.ceil((until - time) / planned)
        reach = self.protocol.reach(time, time + step, _MARGIN, self.tolerance / 4)
        if is_cut := reach < time + step:
            until, step = reach, reach - time
        # Any distribution is a valid weight, so both stages can use the same samples. Their
        # difference is then free of noise, and measures the error of the step.
        samples = self.samples(time + step / 2)
        first = self.velocity(began := time + _MARGIN * step, psi, samples)
        age = self.protocol.age(began) - _MARGIN * step if bound < MOST_ERROR else time
        shortest = max(_SHORTEST * age, self._least_step, 1e-14 * time)
        while True:
            step = (until - time) / np.ceil((until - time) / self.step_size)
            start = _limited(first, step)
            euler = psi.with_parameters(psi.parameters + step * start)
            end = _limited(self.velocity(time + (1 - _MARGIN) * step, euler, samples), step)
            heun = psi.with_parameters(psi.parameters + step * (start + end) / 2)
            error = _distance(euler, heun, samples) / self.allowed_error()
            error = error if start is first else max(error, 2)
            self.step_size = max(shortest, step * np.clip(0.85 / (error + 1e-9) ** 0.5, 0.2, 2))
            if error <= 1 or step <= shortest:
                break

        bound += self.protocol.unseen(time, time + step, _GAUSS_POINTS[0])
        for share in _GAUSS_POINTS:  # along the parabola whose velocity goes from start to end
            velocity = start + share * (end - start)
            there = psi.with_parameters(psi.parameters + share * step * (start + velocity) / 2)
            bound += step / 2 * self.residual(time + share * step, there, velocity)
        is_last = time + 1.001 * step >= until
        if is_cut and is_last:  # the network would have allowed more
            self.step_size = max(self.step_size, planned)
        self.history.append([until if is_last else time + step, float(np.fmin(bound, 1e100))])
        self.psi = heun

    def state(self) -> dict[str, Any]:
        own = {"parameters": self.psi.parameters, "history": np.array(self.history)}
        samplers = {"sampler": self.sampler.state(), "judge": self.judge.state()}
        return own | samplers | {"step_size": float(self.step_size)}

    def restore(self, state: dict[str, Any]) -> None:
        if state["parameters"].shape != self.psi.parameters.shape:
            raise ValueError("the stored network does not fit this Hamiltonian: start a new run")
        self.psi = self.psi.with_parameters(state["parameters"])
        self.history, self.step_size = state["history"].tolist(), state["step_size"]
        self.sampler.restore(state["sampler"])
        self.judge.restore(state["judge"])


def _limited(velocity: Array, step: float) -> Array:
    move = step * np.abs(velocity).max()
    return velocity if move <= _LONGEST_MOVE else velocity * (_LONGEST_MOVE / move)


def _distance(psi: Ansatz, other: Ansatz, samples: Samples) -> float:
    """The weighted Fubini–Study distance of two states that are close."""
    logs = any_log(other, samples.spins) - any_log(psi, samples.spins)
    logs -= logs[samples.probabilities.argmax()]
    logs = logs.real + 1j * np.angle(np.exp(1j * logs.imag))
    deviations = np.abs(logs - np.sum(samples.probabilities * logs))
    return float(np.fmin(np.sum(samples.probabilities * deviations**2) ** 0.5, 1e3))
