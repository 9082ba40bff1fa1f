"""A whole job: train with checkpoints, measure, and write the run's folder."""

import contextlib
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..dynamics import cooling, quench
from ..hamiltonians.base import Hamiltonian
from ..lattices.space import placed
from ..measurement.energy import Energy
from ..measurement.history import FIELDS, History
from ..measurement.report import Report, make_report, report_text
from ..measurement.spurious_modes import find_spurious_mode
from ..measurement.verdict import Provenance, is_still_falling
from ..storage.checkpoint import read_state
from ..storage.descriptions import describe
from ..storage.files import FileFormatError, PathLike, read_arrays, read_json, write_json
from ..storage.folder import CoolingFolder, MotionFolder, RunFolder, folder_at
from ..storage.networks import load_ansatz
from ..support import checks
from ..support.doubts import Doubt, from_pairs, warn_of
from ..support.schedules import value_at
from ..weights.base import WeightFunction
from ..weights.pools import has_pool
from .loop import JudgedLoop, WeightedVMC
from .plan import planned, recipe_of, sectors_of
from .recipe import Recipe, cold_loop
from .search import search, searched
from .stages import Job, continued, prepare, run_stage


@dataclass(frozen=True, repr=False)
class Run:
    """A finished run: the trained ``psi``, its ``history`` and its final ``report``.

    ``seconds`` is the time spent training, with any warm-up or pilots. ``history`` and
    ``n_rollbacks``, the number of steps that diverged, cover only the main run.
    """

    psi: Ansatz
    history: History
    report: Report
    seed: int
    seconds: float
    n_rollbacks: int

    @property
    def sectors(self) -> list[dict[str, Any]]:
        """After a search, a row for each ``sector``, with its ``energy`` and ``energy_error``."""
        return list(self.report.as_dict()["sectors"])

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
    sector: str | None = None,
    minutes: float | None = None,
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
        By default a random seed is chosen, and recorded.
    out
        A folder for checkpoints and results, from which `resume` can continue.
    overwrite
        Replace a run that is already in that folder.
    ansatz
        Start from this wave function instead of a random RBM or a warm-up.
    sector
        "lowest" searches every magnetization or parity that may hold the state, even if H names
        one. That is the default if H names none.
    minutes
        The duration of the run. Timing a few iterations then sets the number of features and
        samples, so they differ between computers. The run's folder records them.
    changes
        Fields of the recipe to replace, such as ``weight="born"``, ``alpha``, ``iterations``, or
        ``orthogonal_to=[ground.psi]`` for an excited state.
    """
    settings = planned(hamiltonian, preset, seed, ansatz, None, sector, minutes, **changes)
    return run_planned(settings, out, overwrite, progress)


def run_planned(
    settings: dict[str, Any], out: PathLike | None, overwrite: bool, progress: bool
) -> Run:
    vmc = _loop(settings)  # which checks the settings, before any file is touched
    with RunFolder.begun(out, settings, overwrite) as folder:
        return _finish(vmc, settings, Job(cold_loop, settings["seed"], folder, progress), None)


def _loop(settings: dict[str, Any]) -> WeightedVMC:
    hamiltonian = searched(settings["hamiltonian"], settings["sector"])
    return cold_loop(
        settings["recipe"], hamiltonian, settings["seed"], settings["ansatz"], JudgedLoop
    )


def model_in(folder: RunFolder) -> Hamiltonian:
    """The Hamiltonian of a stored run, in the sector that any search chose."""
    return searched(folder.stored("hamiltonian"), folder.stored("sector"))


def resume(
    folder: PathLike,
    iterations: int | None = None,
    *,
    hamiltonian: Hamiltonian | None = None,
    weight: WeightFunction | None = None,
    ansatz: Ansatz | None = None,
    recipe: Recipe | None = None,
    progress: bool = False,
    observables: Mapping[str, Any] | None = None,
) -> Any:
    """Continue from the last checkpoint of `train`, `evolve` or `cool`.

    The result is exactly that of an uninterrupted run, unless its length is in ``minutes``.
    ``iterations`` sets a new total, which extends a finished run. The time step then grows and
    shrinks again over the added iterations, and other schedules keep their last values. Files hold
    no code. So pass again any ``hamiltonian``, ``weight`` or starting ``ansatz`` of your own, and
    any ``recipe`` or ``observables`` that contain your own functions.
    """
    run, own = folder_at(folder), {"hamiltonian": hamiltonian, "weight": weight}
    if isinstance(run, MotionFolder):
        if iterations is not None:
            raise ValueError(
                "only training has iterations: resume a quench or a cooling run without them"
            )
        wanted = observables and list(observables.items())
        kind: Any = cooling if isinstance(run, CoolingFolder) else quench
        with run.reopened(**own, start=ansatz, observables=wanted) as settings:
            return kind.follow(kind.integrator_for(settings), settings, run, progress)
    with run.reopened(**own, ansatz=ansatz, recipe=recipe) as settings:
        vmc, job = _loop(settings), Job(cold_loop, settings["seed"], run, progress)
        if settings["ansatz"] is None and run.checkpoint.exists():
            with contextlib.suppress(OSError, FileFormatError):  # the checkpoint alone will do
                vmc.psi = load_ansatz(run.ansatz)  # this release's start may have another symmetry
        seconds = None if settings["search"] else run.load(vmc)
        if iterations is not None:
            _extend(settings, job, vmc.iteration, checks.integer("iterations", iterations))
        return _finish(vmc, settings, job, seconds)


def _extend(settings: dict[str, Any], job: Job, done: int, total: int) -> None:
    if settings["search"]:
        raise ValueError("this run is still searching for its sector: resume it without iterations")
    if total < done:
        raise ValueError(
            f"the run has already done {done} iterations: give a new total of at least that, "
            f"not {total}"
        )
    first = done if settings["recipe"].minutes else settings["recipe"].iterations
    ends = [end for end in settings["ends"] or [first] if 0 < end < total]
    _record(settings, job, ends=[*ends, total], is_length_named=True)


def _record(settings: dict[str, Any], job: Job, **found: Any) -> None:
    settings |= found
    if job.folder is not None:
        write_json(job.folder.settings, job.folder.read_settings() | describe(found))


def _finish(vmc: WeightedVMC, settings: dict[str, Any], job: Job, seconds: float | None) -> Run:
    """Train and measure, from a checkpoint after ``seconds`` of training or from the start."""
    if settings["search"]:
        vmc, seconds = _search(settings, job)
    recipe = settings["recipe"]
    if seconds is None:
        seconds = 0.0 if settings["ansatz"] else prepare(vmc, recipe, job)
    seconds = _train(vmc, settings, job, seconds)
    rows = tuple(settings["sectors"])
    report = make_report(
        vmc.hamiltonian,
        vmc.psi,
        recipe.measurement_samples,
        recipe.error_per_site,
        np.random.default_rng([settings["seed"], vmc.iteration, 1]),  # independent of training
        job.progress,
        Provenance(vmc.history, tuple(vmc.warnings), False, tuple(recipe.orthogonal_to), rows),
        round(vmc.iteration * value_at(recipe.n_samples, 0)),
    )
    run = Run(vmc.psi, vmc.history, report, settings["seed"], seconds, vmc.guard.n_rollbacks)
    if job.folder is not None:
        from ..plots import save_summary  # matplotlib is slow to import

        save_summary(run.history, report, job.folder.picture)
        write_json(job.folder.result, report.as_dict())
    return run


def _search(settings: dict[str, Any], job: Job) -> tuple[WeightedVMC, float]:
    """The winner of the search becomes the run of the folder."""
    changes = {name: getattr(settings["recipe"], name) for name in settings["changes"] or ()}
    best, field = search(
        sectors_of(settings, settings["recipe"]),
        settings["ansatz"],
        settings["neighbour"] and placed(*settings["neighbour"]),
        lambda own, start: recipe_of(settings, changes, own, start),
        job,
    )
    vmc, seconds = best.vmc, sum(each.seconds for each in field)
    vmc.warnings.extend(from_pairs(settings["warnings"]))
    if job.folder is not None:
        job.folder.save_start(vmc.psi)
        job.folder.save(vmc, seconds)
    found = {"recipe": best.recipe, "sector": vmc.hamiltonian.space, "ends": [vmc.iteration]}
    _record(settings, job, search=False, sectors=[each.row() for each in field], **found)
    warn_of(vmc.warnings, stacklevel=5)
    return vmc, seconds


def _train(vmc: WeightedVMC, settings: dict[str, Any], job: Job, seconds: float) -> float:
    """Run the recipe's last stage, and then each continuation to one of the further ``ends``."""
    recipe, ends = settings["recipe"].suited_to(vmc.psi), settings["ends"]
    first = replace(recipe, iterations=ends[0], minutes=None) if ends else recipe
    seconds = run_stage(vmc, first, job, seconds)
    if not ends:
        _record(settings, job, ends=(ends := [vmc.iteration]))
    ahead = recipe.iterations - ends[0] if recipe.minutes else 0
    for index in itertools.count(1):
        if index == len(ends):
            may_go_on = index < recipe.patience and not settings["is_length_named"]
            if not (may_go_on and _should_go_on(vmc, recipe, settings["seed"])):
                break
            _record(settings, job, ends=(ends := [*ends, ends[-1] + ends[0]]))
        stage = continued(recipe, ends[index - 1] + ahead, ends[index] + ahead)
        seconds = run_stage(vmc, stage, job, seconds, ahead)
    return seconds


def _should_go_on(vmc: WeightedVMC, recipe: Recipe, seed: int) -> bool:
    """Whether to continue, judged without an exact energy. Only a pool can fix a spurious mode."""
    hamiltonian, stream = vmc.hamiltonian, np.random.default_rng([seed, vmc.iteration, 2])
    return is_still_falling(hamiltonian, vmc.history) or (
        has_pool(recipe.weight) and find_spurious_mode(hamiltonian, vmc.psi, stream).found
    )


def provenance_of(folder: RunFolder) -> Provenance:
    """The history and the warnings of a stored run, from those of its files that are left."""
    history, doubts, settings = None, [], folder.read_settings()
    if folder.history.exists():
        history = History(read_arrays(folder.history, FIELDS, "history"))
    if folder.result.exists():
        doubts = from_pairs(read_json(folder.result).get("training_warnings", ()))
    with contextlib.suppress(OSError, FileFormatError):  # the network can be measured without it
        doubts = from_pairs(read_state(folder.checkpoint)["warnings"])
    recipe = settings["recipe"]
    planned_end = math.inf if recipe.get("minutes") else recipe["iterations"]
    end = settings["ends"][-1] if settings["ends"] else planned_end
    if history is not None and len(history) < end:
        of_all = f" of {end}" * (end < math.inf)
        message = f"training stopped after {len(history)}{of_all} iterations: resume it"
        doubts.append(Doubt(message, "convergence"))
    lower = folder.stored("recipe").orthogonal_to if recipe.get("orthogonal_to") else ()
    return Provenance(history, tuple(doubts), False, lower, tuple(settings["sectors"]))
