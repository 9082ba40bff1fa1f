"""Takes a loop through its recipe, from warm-up or pilots on, with checkpoints in any folder."""

import contextlib
import itertools
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..ansatz.base import Ansatz
from ..storage.folder import RunFolder
from ..storage.networks import save_ansatz
from ..support import checks
from ..support.checks import VMCWarning
from ..support.doubts import Doubt
from ..support.interrupts import deferred_interrupts, stop_if_asked
from ..support.progress import training_progress
from ..support.schedules import sped_up
from .loop import JudgedLoop, WeightedVMC
from .pilots import best_start
from .recipe import Recipe, cold_loop
from .stretching import hand_on_walkers, stretched

CHECKPOINT_SECONDS = 15.0


def prepare(
    vmc: WeightedVMC, recipe: Recipe, seed: checks.Seed, folder: RunFolder | None, progress: bool
) -> float:
    """Replace a random start by what the recipe's earlier runs give. Returns their time."""
    times, numbers = [], itertools.count(1)

    def run(loop: WeightedVMC, own: Recipe, path: Path | None, label: str) -> WeightedVMC:
        inner, seconds = None, 0.0
        if path is not None:
            path.mkdir(parents=True, exist_ok=True)
            inner = RunFolder(path)
            seconds = inner.load(loop)
        times.append(train_loop(loop, own, seed, inner, seconds, progress, label))
        return loop

    def fly(start: Ansatz) -> WeightedVMC:
        pilot, number = _pilot_of(recipe), next(numbers)
        with warnings.catch_warnings():  # a pilot that goes wrong simply loses
            warnings.simplefilter("ignore", VMCWarning)
            loop = cold_loop(pilot, vmc.hamiltonian, seed, start, JudgedLoop)
            return run(
                loop, pilot, folder.pilots / str(number) if folder else None, f"pilot {number},"
            )

    if recipe.pilot_iterations:
        vmc.psi = best = best_start(recipe, vmc, seed, fly)
        if folder is not None:
            save_ansatz(best, folder.best_pilot)
    elif (warm_up := recipe.warm_up) is not None:
        own = replace(warm_up.recipe, jastrow=recipe.jastrow)
        shorter = cold_loop(own, warm_up.hamiltonian, seed)
        run(shorter, own, folder.warm_up if folder else None, "training")
        vmc.psi = stretched(shorter.psi, vmc.psi, vmc.hamiltonian.sector.zero_magnetization)
        hand_on_walkers(shorter.sampler, vmc.sampler)
        where = f"in the warm-up on {shorter.hamiltonian.n_sites} sites, "
        earlier = (doubt for doubt in shorter._doubts if doubt.cause == "rollback")
        moved = (
            Doubt(doubt if "warm-up" in doubt else where + doubt, doubt.cause) for doubt in earlier
        )
        vmc._doubts = list(dict.fromkeys([*vmc._doubts, *moved]))
    return sum(times)


def _pilot_of(recipe: Recipe) -> Recipe:
    """The same schedules, in fewer iterations."""
    factor = recipe.iterations / recipe.pilot_iterations
    scheduled = ("n_samples", "step_size", "shift", "momentum", "boost")
    faster: dict[str, Any] = {name: sped_up(getattr(recipe, name), factor) for name in scheduled}
    return replace(recipe, iterations=recipe.pilot_iterations, pilot_iterations=0, **faster)


def train_loop(
    vmc: WeightedVMC,
    recipe: Recipe,
    seed: checks.Seed,
    folder: RunFolder | None,
    seconds: float,
    progress: bool,
    label: str = "training",
) -> float:
    """Carry on after ``seconds`` of training, and return the total time spent."""
    if vmc.iteration == 0 and not (folder and folder.checkpoint.exists()):
        seconds = prepare(vmc, recipe, seed, folder, progress)
    label = f"{label} N = {vmc.hamiltonian.n_sites}"
    steps = range(vmc.iteration, recipe.iterations)
    iterations = training_progress(steps, vmc.sampler.cost, progress, label)
    if folder is not None:
        if steps:  # they would describe an earlier network
            folder.result.unlink(missing_ok=True)
            folder.picture.unlink(missing_ok=True)
        return _train_with_checkpoints(vmc, iterations, folder, seconds)
    origin = time.monotonic() - seconds
    for _ in iterations:
        vmc.step()
    return time.monotonic() - origin


def _train_with_checkpoints(
    vmc: WeightedVMC, iterations: Iterator[int], folder: RunFolder, seconds: float
) -> float:
    """Take these steps, and return the total time spent on training."""
    origin = time.monotonic() - seconds
    with deferred_interrupts() as signals:
        folder.save(vmc, seconds)
        saved = time.monotonic()
        for _ in iterations:
            try:
                stop_if_asked()
                vmc.step()
            except Exception:  # the loop is at its last good state, which is worth keeping
                folder.save(vmc, time.monotonic() - origin)
                raise
            seconds = time.monotonic() - origin
            if signals:
                break
            if time.monotonic() - saved >= CHECKPOINT_SECONDS:
                with contextlib.suppress(PermissionError):  # a reader holds it: try the next time
                    folder.save(vmc, seconds)
                saved = time.monotonic()
        folder.save(vmc, seconds)
    return seconds
