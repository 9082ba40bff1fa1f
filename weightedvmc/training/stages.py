"""Runs a loop through the stages of a recipe, with checkpoints if there is a folder.

A stopped run is resumed by going through its stages again. Finished stages are only loaded.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ..ansatz.base import Ansatz
from ..measurement.verdict import drift_of
from ..projection.base import SCHEDULED
from ..storage.folder import RunFolder
from ..support import checks
from ..support.doubts import Doubt, warn_of
from ..support.interrupts import stop_if_asked, with_checkpoints
from ..support.progress import training_progress
from ..support.schedules import Schedule, value_at
from .determinants import grown, has_pairs
from .loop import JudgedLoop, WeightedVMC
from .pilots import best_start
from .starts import widened, with_spin_flip
from .stretching import hand_on_walkers, stretched

_FEWEST_ITERATIONS = 50  # in a stage with a time limit, even if no time is left


@dataclass(frozen=True)
class Job:
    """What the stages of one run share. Each is cut to ``share`` of its length."""

    new_loop: Callable[..., WeightedVMC]
    seed: checks.Seed
    folder: RunFolder | None = None
    progress: bool = False
    label: str = "training"
    share: float = 1.0

    def inside(self, *path: str, **changes: Any) -> "Job":
        """A part of it, in a folder of its own."""
        if self.folder is None:
            return replace(self, **changes)
        self.folder.path.joinpath(*path).mkdir(parents=True, exist_ok=True)
        return replace(self, folder=RunFolder(self.folder.path.joinpath(*path)), **changes)

    def load(self, vmc: WeightedVMC) -> float | None:
        """Restore ``vmc`` from any checkpoint, and return its training time in seconds."""
        return None if self.folder is None else self.folder.load(vmc)


def run_stages(vmc: WeightedVMC, recipe: Any, job: Job, has_start: bool) -> float:
    """Train to the end of the recipe. Returns the total time spent."""
    if (seconds := job.load(vmc)) is None:
        seconds = 0.0 if has_start else prepare(vmc, recipe, job)
    return run_stage(vmc, recipe, job, seconds)


def prepare(vmc: WeightedVMC, recipe: Any, job: Job) -> float:
    """Replace a random start by what the earlier stages and pilots give. Returns their time."""
    stages, earlier, seconds = recipe.stages(), None, 0.0
    for index, (settings, ring) in enumerate(stages):
        n_later = len(stages) - 1 - index
        own, loop = job.inside(*["warm-up"] * n_later), vmc
        if n_later:
            loop = job.new_loop(settings, ring or vmc.hamiltonian, job.seed, kind=type(vmc))
        if (stored := own.load(loop)) is not None:
            seconds = stored
        elif earlier is not None:
            _hand_on(earlier, loop, settings.alpha / stages[index - 1][0].alpha, settings, job)
        elif settings.pilot_iterations:
            seconds = _fly_pilots(loop, settings, own)
        if own.folder and stored is None and stages[0][0].pilot_iterations:
            own.folder.save_start(loop.psi)
        if n_later:
            earlier, seconds = loop, run_stage(loop, settings, own, seconds)
    return seconds


def _hand_on(earlier: WeightedVMC, vmc: WeightedVMC, growth: float, recipe: Any, job: Job) -> None:
    """Start from the network of the stage before, and keep its warnings."""
    if has_pairs(earlier.psi):
        vmc.psi = grown(vmc.hamiltonian, earlier.psi, recipe, job.seed)
    elif earlier.hamiltonian is vmc.hamiltonian:
        vmc.psi = widened(earlier.psi, growth, recipe.scale, job.seed)
    else:
        vmc.psi = stretched(earlier.psi, vmc.psi, vmc.hamiltonian.sector.zero_magnetization)
    vmc.psi = with_spin_flip(vmc.hamiltonian, vmc.psi)
    hand_on_walkers(earlier.sampler, vmc.sampler)
    warn_of(drift := drift_of(earlier.hamiltonian, earlier.history))
    where = f"in the warm-up on {earlier.hamiltonian.n_sites} sites, "
    for doubt in [*earlier.warnings, *drift]:
        if doubt.cause in ("rollback", "drift"):
            vmc.warnings.append(Doubt(doubt if "warm-up" in doubt else where + doubt, doubt.cause))


def _fly_pilots(vmc: WeightedVMC, recipe: Any, job: Job) -> float:
    """Give ``vmc`` the start that wins the race of symmetries. Returns the time of the race."""
    times: list[float] = []
    settings = replace(recipe, orthogonal_to=(), minutes=None)
    share = job.share * recipe.pilot_iterations / recipe.iterations

    def fly(start: Ansatz) -> WeightedVMC:
        number = len(times) + 1
        times.append(0.0)
        own = job.inside("pilots", f"pilot-{number}", label=f"pilot {number},", share=share)
        loop = job.new_loop(settings, vmc.hamiltonian, job.seed, start, JudgedLoop)
        loop.direction = vmc.direction
        times[-1] = run_stages(loop, settings, own, has_start=True)
        return loop

    vmc.psi = best_start(vmc, recipe, job.seed, fly)
    return sum(times)


def continued(recipe: Any, start: int, end: int) -> Any:
    """The stage that continues a run to a new end. A decayed time step grows and decays again."""
    changes: dict[str, Any] = {"iterations": end, "minutes": None}
    for name in ("step_size", "local_step"):
        if isinstance(old := getattr(recipe, name), Schedule):
            last, step = old(recipe.iterations), old(round(0.55 * recipe.iterations))
            if last < step:
                shape = (0, last), (0.05, step), (0.4, step), (1, step / 50)
                changes[name] = Schedule([(start + x * (end - start), y) for x, y in shape])
    return replace(recipe, **changes)


def follow_schedules(vmc: WeightedVMC, stage: Any, paced: Callable = lambda same: same) -> None:
    vmc.sampler.n_samples = paced(stage.n_samples)  # type: ignore[attr-defined]
    for name in SCHEDULED:
        setattr(vmc.projection, name, paced(getattr(stage, name)))


def run_stage(vmc: WeightedVMC, stage: Any, job: Job, seconds: float, ahead: int = 0) -> float:
    """Continue after ``seconds`` of training, and return the total time spent.

    The schedules are read ``ahead`` of the loop's own count, and at the pace of the stage.
    """
    end, origin = math.ceil(job.share * stage.iterations - 1e-9), time.monotonic() - seconds

    def reached() -> float:
        if stage.minutes is None:
            return vmc.iteration + ahead
        used = seconds / (60 * job.share * stage.minutes)
        return end * min(used, vmc.iteration / _FEWEST_ITERATIONS)

    def paced(setting: Any) -> Any:
        return (lambda _: setting(round(reached() / job.share))) if callable(setting) else setting

    follow_schedules(vmc, stage := stage.suited_to(vmc.psi), paced)

    def cost(mark: int) -> float:
        return 1.0 if stage.minutes else value_at(stage.n_samples, round(mark / job.share))

    marks, label = range(int(reached()), end), f"{job.label} N = {vmc.hamiltonian.n_sites}"
    if job.folder is not None and marks:  # they would describe an earlier network
        job.folder.result.unlink(missing_ok=True)
        job.folder.picture.unlink(missing_ok=True)

    def save() -> None:
        if job.folder is not None:
            job.folder.save(vmc, seconds)

    def stepping() -> Iterator[None]:
        nonlocal seconds
        for mark in training_progress(marks, cost, job.progress, label):
            while reached() < mark + 1:
                try:
                    stop_if_asked()
                    vmc.step()
                except Exception:  # the loop is at its last good state, which is worth keeping
                    save()
                    raise
                seconds = time.monotonic() - origin
                yield

    with_checkpoints(stepping(), save if job.folder else None)
    return seconds
