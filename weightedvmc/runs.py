"""A whole job: train with checkpoints, measure, and write the run's folder."""

import platform
import secrets
import time
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

import numpy as np

from . import checks, presets
from .ansatz import Ansatz
from .hamiltonian import Hamiltonian
from .history import History
from .interrupts import deferred_interrupts
from .measurement import Energy
from .presets import Recipe
from .progress import training_progress
from .report import Report, make_report
from .storage.descriptions import describe
from .storage.files import PathLike, write_json
from .storage.folder import RunFolder
from .version import __version__
from .vmc import WeightedVMC
from .weights import WeightFunction

CHECKPOINT_SECONDS = 15.0


@dataclass(frozen=True, repr=False)
class Run:
    """A finished run: the trained ``psi``, its ``history`` and its final ``report``.

    ``seconds`` is the time spent training, and ``n_rollbacks`` counts the steps that blew up.
    """

    psi: Ansatz
    history: History
    report: Report
    seed: int
    seconds: float
    n_rollbacks: int

    @property
    def energy(self) -> Energy:
        """The final measurement of the energy."""
        return self.report.energy

    def __repr__(self) -> str:
        training = f"{len(self.history)} iterations in {self.seconds:.0f} s, seed {self.seed}"
        return f"{self.report}\n{'training':<18}{training}"


def train(
    hamiltonian: Hamiltonian,
    preset: str | Recipe = "quick",
    *,
    seed: int | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    ansatz: Ansatz | None = None,
    progress: bool = False,
    **changes: Any,
) -> Run:
    """Train a wave function and measure it. This is ``weightedvmc run``.

    Parameters
    ----------
    preset
        "quick", "accurate", "paper" or a `Recipe`.
    seed
        By default one is drawn, and recorded.
    out
        A folder for checkpoints and results, from which `resume` can carry on.
    overwrite
        Replace a run that is already in that folder.
    ansatz
        Start from this wave function instead of a random RBM.
    changes
        Fields of the recipe to replace, such as ``weight="born"``, ``alpha`` or ``iterations``.
    """
    recipe = (
        replace(preset, **changes)
        if isinstance(preset, Recipe)
        else presets.preset(preset, hamiltonian, **changes)
    )
    seed = secrets.randbits(32) if seed is None else checks.integer("seed", seed, minimum=0)
    vmc = recipe.build(hamiltonian, seed, ansatz)
    if out is None:
        return _finish(vmc, recipe, seed, None, 0.0, progress)

    folder = RunFolder(out)
    with folder.locked():
        folder.claim(overwrite)
        write_json(
            folder.settings,
            {
                "hamiltonian": describe(hamiltonian),
                "preset": preset if isinstance(preset, str) else None,
                "recipe": describe(recipe),
                "ansatz": describe(ansatz),
                "seed": seed,
                "versions": _versions(),
            },
        )
        return _finish(vmc, recipe, seed, folder, 0.0, progress)


def resume(
    folder: PathLike,
    iterations: int | None = None,
    *,
    hamiltonian: Hamiltonian | None = None,
    weight: WeightFunction | None = None,
    ansatz: Ansatz | None = None,
    recipe: Recipe | None = None,
    progress: bool = False,
) -> Run:
    """Carry on from a run's last checkpoint, to the same bits as if it had never stopped.

    ``iterations`` sets a new total, which extends a finished run: past their ends, the schedules
    hold their last values. No file can hold code, so a ``hamiltonian``, ``weight`` or starting
    ``ansatz`` of your own, or a ``recipe`` with your own functions, has to be passed again.
    """
    run = RunFolder(folder)
    run.read_settings()  # before the lock, which would create a missing folder
    with run.locked():
        settings = run.read_settings()
        total = settings.get("extended_to") if iterations is None else iterations
        stored: Recipe = run.stored("recipe", recipe, weight=weight)
        stored = stored if total is None else replace(stored, iterations=total)
        vmc = stored.build(
            run.stored("hamiltonian", hamiltonian), settings["seed"], run.stored("ansatz", ansatz)
        )
        seconds = run.load(vmc)
        if stored.iterations < vmc.iteration:
            raise ValueError(
                f"the run has already done {vmc.iteration} iterations: give a new total "
                f"of at least that, not {total}"
            )
        if iterations is not None:
            write_json(run.settings, {**settings, "extended_to": int(iterations)})
        return _finish(vmc, stored, settings["seed"], run, seconds, progress)


def _finish(
    vmc: WeightedVMC,
    recipe: Recipe,
    seed: int,
    folder: RunFolder | None,
    seconds: float,
    progress: bool,
) -> Run:
    if folder is None:
        started = time.monotonic()
        vmc.run(recipe.iterations, progress)
        seconds = time.monotonic() - started
    else:
        seconds = _train_with_checkpoints(vmc, recipe.iterations, folder, seconds, progress)

    stream = np.random.default_rng([seed, vmc.iteration, 1])  # independent of training
    report = make_report(
        vmc.hamiltonian,
        vmc.psi,
        recipe.measurement_samples,
        recipe.error_per_site,
        stream,
        progress,
    )
    run = Run(vmc.psi, vmc.history, report, seed, seconds, vmc.guard.n_rollbacks)
    if folder is not None:
        from .plots import save_summary  # matplotlib is slow to import

        save_summary(run.history, report, folder.picture)
        write_json(folder.result, report.as_dict())
    return run


def _train_with_checkpoints(
    vmc: WeightedVMC, iterations: int, folder: RunFolder, seconds: float, progress: bool
) -> float:
    """Train up to ``iterations`` in all, and return the total time spent on it."""
    if vmc.iteration < iterations:  # they would describe an earlier network
        folder.result.unlink(missing_ok=True)
        folder.picture.unlink(missing_ok=True)
    origin = time.monotonic() - seconds
    with deferred_interrupts() as signals:
        folder.save(vmc, seconds)
        saved = time.monotonic()
        for _ in training_progress(range(vmc.iteration, iterations), vmc.sampler.cost, progress):
            try:
                vmc.step()
            except Exception:  # the loop is at its last good state, which is worth keeping
                folder.save(vmc, time.monotonic() - origin)
                raise
            seconds = time.monotonic() - origin
            if signals:
                break
            if time.monotonic() - saved >= CHECKPOINT_SECONDS:
                folder.save(vmc, seconds)
                saved = time.monotonic()
        folder.save(vmc, seconds)
    return seconds


def _versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"weightedvmc": __version__, "python": platform.python_version(), **packages}
