"""A whole job: train with checkpoints, measure, and write the run's folder."""

import contextlib
import platform
import secrets
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.jastrow_rbm import JastrowRBM, rbm_and_jastrow
from ..fast_path import WALKERS_IN_NUMPY, walks_in_numpy
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.couplings import as_hamiltonian
from ..lattices.space import placed, space_of
from ..measurement.energy import Energy
from ..measurement.history import FIELDS, History
from ..measurement.report import Report, make_report, report_text
from ..measurement.verdict import Provenance
from ..storage.checkpoint import read_state, stored_warnings
from ..storage.descriptions import describe, rebuild
from ..storage.files import FileFormatError, PathLike, read_arrays, read_json, write_json
from ..storage.folder import RunFolder
from ..storage.networks import load_ansatz
from ..support import checks
from ..support.doubts import Doubt, doubts_of, from_pairs, warn_of
from ..version import __version__
from ..weights.base import WeightFunction
from . import presets
from .loop import JudgedLoop, WeightedVMC
from .presets import continued
from .recipe import Recipe, cold_loop, train_loop


@dataclass(frozen=True, repr=False)
class Run:
    """A finished run: the trained ``psi``, its ``history`` and its final ``report``.

    ``seconds`` is the time spent training, with any warm-up or pilots. ``history`` and
    ``n_rollbacks``, the number of steps that blew up, cover the final run alone.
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
        return run_text(self)


def run_text(run: Run, **more: object) -> str:
    training = f"{len(run.history)} iterations in {run.seconds:.0f} s, seed {run.seed}"
    return report_text(run.report, training=training, **more)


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
    hamiltonian
        A `Hamiltonian`, or a Hermitian `Operator`, which gets a sector if it conserves one.
    preset
        "quick", "accurate", "paper" or a `Recipe`.
    seed
        By default one is drawn, and recorded.
    out
        A folder for checkpoints and results, from which `resume` can carry on.
    overwrite
        Replace a run that is already in that folder.
    ansatz
        Start from this wave function instead of a random RBM or a warm-up.
    changes
        Fields of the recipe to replace, such as ``weight="born"``, ``alpha`` or ``iterations``.
    """
    hamiltonian = as_hamiltonian(hamiltonian)
    is_tuned = isinstance(preset, str) and preset != "paper"
    if ansatz is not None:
        _warn_of_unused(ansatz, changes)
    if is_tuned and ansatz is not None:
        changes.setdefault("jastrow", isinstance(ansatz, JastrowRBM))
        if walks_in_numpy(ansatz):
            changes.setdefault("n_walkers", WALKERS_IN_NUMPY)
    recipe = (
        replace(preset, **changes)
        if isinstance(preset, Recipe)
        else presets.preset(preset, hamiltonian, **changes)
    )
    seed = secrets.randbits(32) if seed is None else checks.integer("seed", seed, minimum=0)
    vmc = cold_loop(recipe, hamiltonian, seed, ansatz, JudgedLoop)
    if out is None:
        return _finish(vmc, _for_start(recipe, ansatz), seed, None, 0.0, progress)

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
                "space": describe(ansatz and space_of(ansatz)),
                "seed": seed,
                "cycles": [recipe.iterations] if is_tuned and "step_size" not in changes else [],
                "versions": _versions(),
            },
        )
        return _finish(vmc, _for_start(recipe, ansatz), seed, folder, 0.0, progress)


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

    ``iterations`` sets a new total, which extends a finished run. The step size of "quick" or
    "accurate" then rises and dies away once more, and other schedules hold their last values.
    No file can hold code, so a ``hamiltonian``, ``weight`` or starting
    ``ansatz`` of your own, or a ``recipe`` with your own functions, has to be passed again.
    """
    run = RunFolder(folder)
    run.read_settings()  # before the lock, which would create a missing folder
    with run.locked():
        settings = run.read_settings()
        total = settings.get("extended_to") if iterations is None else iterations
        stored: Recipe = run.stored("recipe", recipe, weight=weight)
        cycles = settings.get("cycles") or []
        if total is not None:
            stored = replace(stored, iterations=total)
            cycles = cycles[:1] + [end for end in cycles[1:] if end < total]
            if cycles and total > cycles[0]:
                cycles.append(int(total))
                stored = replace(stored, step_size=continued(stored.step_size, cycles))
        start = run.stored("ansatz", ansatz)
        start = start and placed(start, rebuild(settings.get("space")))
        vmc = cold_loop(
            stored, run.stored("hamiltonian", hamiltonian), settings["seed"], start, JudgedLoop
        )
        if start is None and run.checkpoint.exists():
            with contextlib.suppress(OSError, FileFormatError):  # the checkpoint alone will do
                vmc.psi = load_ansatz(run.ansatz)  # today's start may have another symmetry
        seconds = run.load(vmc)
        if stored.iterations < vmc.iteration:
            raise ValueError(
                f"the run has already done {vmc.iteration} iterations: give a new total "
                f"of at least that, not {total}"
            )
        if iterations is not None:
            write_json(run.settings, {**settings, "extended_to": int(iterations), "cycles": cycles})
        return _finish(vmc, _for_start(stored, start), settings["seed"], run, seconds, progress)


def provenance_of(folder: RunFolder) -> Provenance:
    """The history and the warnings of a stored run, from those of its files that are left."""
    history, doubts, settings = None, [], folder.read_settings()
    if folder.history.exists():
        history = History(read_arrays(folder.history, FIELDS, "history"))
    if folder.result.exists():
        result = read_json(folder.result)
        doubts = from_pairs(result.get("training_warnings", ()))
    if folder.checkpoint.exists():
        # The network can be measured without it.
        with contextlib.suppress(FileFormatError, KeyError):
            doubts = stored_warnings(read_state(folder.checkpoint))
    planned = settings.get("extended_to", settings["recipe"].get("iterations", 0))
    if history is not None and len(history) < planned:
        message = f"training stopped after {len(history)} of {planned} iterations: resume it"
        doubts.append(Doubt(message, "convergence"))
    return Provenance(history, tuple(doubts))


def _warn_of_unused(ansatz: Ansatz, changes: dict[str, Any]) -> None:
    """These settings choose a start, and so cannot change one that is given."""
    rbm, jastrow = rbm_and_jastrow(ansatz)
    own = {name: getattr(rbm, name, None) for name in ("alpha", "kind", "scale", "warm_up")}
    own |= {"jastrow": jastrow is not None, "pilot_iterations": 0}
    if unused := [name for name in own if changes.get(name) not in (None, own[name])]:
        message = f"{' and '.join(unused)} cannot change the ansatz that you gave, {ansatz}"
        warn_of([f"{message}: leave out one or the other"], stacklevel=3)


def _for_start(recipe: Recipe, ansatz: Ansatz | None) -> Recipe:
    """A start of the user's own takes the place of the warm-up and the pilots."""
    return recipe if ansatz is None else replace(recipe, warm_up=None, pilot_iterations=0)


def _finish(
    vmc: WeightedVMC,
    recipe: Recipe,
    seed: int,
    folder: RunFolder | None,
    seconds: float,
    progress: bool,
) -> Run:
    seconds = train_loop(vmc, recipe, seed, folder, seconds, progress)
    stream = np.random.default_rng([seed, vmc.iteration, 1])  # independent of training
    report = make_report(
        vmc.hamiltonian,
        vmc.psi,
        recipe.measurement_samples,
        recipe.error_per_site,
        stream,
        progress,
        Provenance(vmc.history, tuple(doubts_of(vmc))),
    )
    run = Run(vmc.psi, vmc.history, report, seed, seconds, vmc.guard.n_rollbacks)
    if folder is not None:
        from ..plots import save_summary  # matplotlib is slow to import

        save_summary(run.history, report, folder.picture)
        write_json(folder.result, report.as_dict())
    return run


def _versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"weightedvmc": __version__, "python": platform.python_version(), **packages}
