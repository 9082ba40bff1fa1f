"""What `evolve` and `cool` share: the samplers, the steps with their checkpoints, and the means."""

import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.identity import check_model, model_identity
from ..measurement.means import measure
from ..measurement.statistics import Measurement
from ..measurement.tables import joined, rehearse, with_combine
from ..projection.checks import check_step_memory
from ..samplers.base import Sampler
from ..samplers.full_sum import FullSumSampler
from ..samplers.mixture import MetropolisSampler
from ..storage.checkpoint import restored, write_state
from ..storage.folder import MotionFolder
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import warn_of
from ..support.interrupts import with_checkpoints
from ..support.progress import TIME_LEFT, progress_bar
from ..weights.base import Born, WeightFunction
from ..weights.mixture import Mixture
from ..weights.tempering import Tempered, overlapping_beta
from .integrator import Integrator

WIDE = 0.3  # a β at which the walkers leave even a basis state
N_MEASURED = 20_000


def wide_mixture(n_sites: int) -> Mixture:
    """|ψ|², a tempering that overlaps it, and one that reaches much further."""
    beta = overlapping_beta(n_sites, WIDE)
    return Mixture([(0.5, Born()), (0.25, Tempered(beta)), (0.25, Tempered(WIDE))])


def samplers_for(
    model: Hamiltonian,
    psi: Ansatz,
    weight: WeightFunction,
    settings: dict[str, Any],
    streams: list[np.random.Generator],
    **walk: Any,
) -> tuple[Sampler, Sampler]:
    """The samplers for the fit and for the residual. Bad sizes and observables are refused now."""
    n_samples, is_summed = settings["n_samples"], settings["full_sum"]
    check_step_memory(model.sector.size if is_summed else n_samples, psi)
    rehearse(dict(settings["observables"]), model.space)
    if is_summed:
        return (FullSumSampler(model, weight),) * 2
    parts = (weight, n_samples), (wide_mixture(psi.n_sites), max(n_samples // 4, 400))
    sampler, judge = (
        MetropolisSampler(model, *part, stream, single_precision=True, **walk)
        for part, stream in zip(parts, streams, strict=True)
    )
    return sampler, judge


def states_at(
    times: Array, integrator: Integrator, folder: MotionFolder | None, label: str, progress: bool
) -> tuple[list[Ansatz], float]:
    """Take the steps, from any checkpoint. Also gives the seconds that they took."""
    reached: list[Array] = []  # the parameters at each time so far
    origin, end = time.monotonic(), float(times[-1])
    protocol, last = integrator.protocol, integrator.model(end)
    if folder is not None and folder.checkpoint.exists():
        state = restored(integrator, folder.checkpoint)
        check_model(state["identity"], last)
        protocol.check_marks(state["protocol"])
        reached, origin = state["reached"], origin - state["seconds"]

    def save() -> None:
        if folder is not None:
            about = {"seconds": time.monotonic() - origin, "identity": model_identity(last)}
            about |= {"reached": reached, "protocol": protocol.marks}
            write_state(folder.checkpoint, integrator.state() | about)

    def steps(bar: Any) -> Iterator[None]:
        for until in times[len(reached) :].tolist():
            while integrator.time < until:
                with np.errstate(over="ignore", invalid="ignore"):  # the residual reports these
                    integrator.step(until)
                bar.set_postfix_str(str(integrator), refresh=False)
                bar.update(integrator.time - bar.n)
                yield
            reached.append(integrator.psi.parameters)

    with progress_bar(label, end or 1, progress, integrator.time, bar_format=TIME_LEFT) as bar:
        with_checkpoints(steps(bar), save if folder else None)
    return list(map(integrator.psi.with_parameters, reached)), time.monotonic() - origin


class Observer:
    """Measures the states of a run. Its walkers take their moves from the H that made them."""

    def __init__(self, integrator: Integrator, settings: dict[str, Any]) -> None:
        self.rng = np.random.default_rng([settings["seed"], 1])
        self.model, self.observables = integrator.sampler.hamiltonian, settings["observables"]
        self.is_summed = settings["full_sum"] or self.model.sector.size <= N_MEASURED

    def mean(self, psi: Ansatz, wanted: Any) -> Measurement:
        wanted, combine = with_combine(wanted)
        options: Any = {"combine": combine, "full_sum": self.is_summed, "hamiltonian": self.model}
        for n_samples in (N_MEASURED, 10 * N_MEASURED):
            with warnings.catch_warnings(action="ignore", category=checks.VMCWarning):
                found = measure(psi, wanted, n_samples, self.rng, **options)
            causes = {getattr(doubt, "cause", "") for doubt in found.warnings}
            if "collapse" in causes and "mode" not in causes:  # a basis state, as it should be
                return replace(found, warnings=())
            if not causes & {"walk", "tails"}:
                break
        return found

    def columns(self, states: list[Ansatz]) -> dict[str, Measurement]:
        """Each of the user's observables, in every state."""
        found = {}
        for name, wanted in self.observables:
            found[name] = joined([self.mean(psi, wanted) for psi in states])
            warn_of((f"{name}: {doubt}" for doubt in found[name].warnings), stacklevel=4)
        return found
