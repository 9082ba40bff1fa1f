"""A whole job: train with checkpoints, measure, and write the run's folder."""

import contextlib
import platform
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.jastrow_rbm import JastrowRBM, rbm_and_jastrow
from ..dynamics.quench import resume_motion
from ..fast_path import WALKERS_IN_NUMPY, walks_in_numpy
from ..hamiltonians.base import Hamiltonian, check_hamiltonian, traits_of
from ..hamiltonians.couplings import as_hamiltonian
from ..hamiltonians.sectors import conserved_sectors
from ..lattices.sector import is_whole, same_sector
from ..lattices.space import placed, space_of
from ..measurement.energy import Energy
from ..measurement.history import FIELDS, History
from ..measurement.report import Report, make_report, report_text
from ..measurement.verdict import Provenance
from ..storage.checkpoint import read_state, stored_warnings
from ..storage.descriptions import describe, rebuild
from ..storage.files import FileFormatError, PathLike, read_arrays, read_json, write_json
from ..storage.folder import MotionFolder, RunFolder
from ..storage.networks import load_ansatz
from ..support import checks
from ..support.doubts import Doubt, doubts_of, from_pairs, warn_of
from ..support.schedules import value_at
from ..version import __version__
from ..weights.base import WeightFunction
from . import presets
from .budget import changes_for, paced
from .loop import JudgedLoop, WeightedVMC
from .presets import continued
from .recipe import Recipe, cold_loop, train_loop
from .search import SHORT, search_sectors, searched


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
        By default one is drawn, and recorded.
    out
        A folder for checkpoints and results, from which `resume` can carry on.
    overwrite
        Replace a run that is already in that folder.
    ansatz
        Start from this wave function instead of a random RBM or a warm-up.
    sector
        "lowest" searches every magnetization or parity that H conserves. That is the default for
        an H that conserves one but was given no sector.
    minutes
        About how long to take. The size, the samples and the iterations then follow from timing a
        few iterations, so they differ between computers. The run's folder records them.
    changes
        Fields of the recipe to replace, such as ``weight="born"``, ``alpha``, ``iterations``, or
        ``orthogonal_to=[ground.psi]`` for an excited state.
    """
    hamiltonian = as_hamiltonian(hamiltonian)
    check_hamiltonian(hamiltonian)
    seed = secrets.randbits(32) if seed is None else checks.integer("seed", seed, minimum=0)
    is_tuned = isinstance(preset, str) and preset != "paper"
    if ansatz is not None:
        _warn_of_unused(ansatz, changes)
        if is_tuned:
            changes.setdefault("jastrow", isinstance(ansatz, JastrowRBM))
        if is_tuned and walks_in_numpy(ansatz):
            changes.setdefault("n_walkers", WALKERS_IN_NUMPY)
    own, searches = _where_to_train(
        hamiltonian, sector, ansatz, is_tuned and "moves" not in changes
    )
    has_cycles = is_tuned and "step_size" not in changes
    if minutes is not None:  # a search also has a short run in each sector
        n_runs = 2 + SHORT * len(conserved_sectors(own)) if searches else 1
        each = checks.number("minutes", minutes) / n_runs
        changes = changes_for(each, preset, own, changes, ansatz, in_stages=not searches)
    recipe = _recipe(preset, own, changes)
    vmc = cold_loop(recipe, own, seed, ansatz, JudgedLoop)
    settings = {
        "hamiltonian": hamiltonian,
        "preset": preset if isinstance(preset, str) else None,
        "recipe": recipe,
        "ansatz": ansatz,
        "space": ansatz and space_of(ansatz),
        "sector": None if own is hamiltonian else space_of(own),
        "search": changes if searches else None,
        "seed": seed,
        "cycles": [recipe.iterations] if has_cycles else [],
        "versions": _versions(),
    }
    folder = None if out is None else RunFolder(out)
    with folder.locked() if folder else contextlib.nullcontext():
        if folder is not None:
            folder.claim(overwrite)
            write_json(folder.settings, describe(settings))
        if searches:
            return _search(hamiltonian, preset, changes, seed, folder, progress)
        recipe, seconds = _for_start(recipe, ansatz), 0.0
        if minutes and has_cycles and recipe.warm_up and recipe.warm_up.hamiltonian is None:
            recipe, seconds = paced(vmc, recipe, minutes, seed, folder, progress)
            if folder is not None:
                fitted = {"recipe": recipe, "cycles": [recipe.iterations]}
                write_json(folder.settings, describe(settings | fitted))
        return _finish(vmc, recipe, seed, folder, seconds, progress)


def _recipe(
    preset: Any, hamiltonian: Hamiltonian, changes: dict[str, Any], share: float = 1
) -> Recipe:
    """With this share of its iterations, unless the user wrote the whole recipe."""
    if isinstance(preset, Recipe):
        return replace(preset, **changes)
    recipe = presets.preset(preset, hamiltonian, **changes)
    shorter = changes | {"iterations": -int(-share * recipe.iterations // 1)}
    return recipe if share == 1 else presets.preset(preset, hamiltonian, **shorter)


def _where_to_train(
    hamiltonian: Hamiltonian, sector: str | None, ansatz: Ansatz | None, may_choose: bool
) -> tuple[Hamiltonian, bool]:
    """H in the sector of the run, and whether that is still to be searched for."""
    if sector is not None:
        checks.choice("sector", sector, ["lowest"])
        if ansatz is not None:
            raise ValueError('an ansatz suits one sector: leave out it or sector="lowest"')
    elif not (may_choose and is_whole(hamiltonian.sector) and traits_of(hamiltonian).flips):
        return hamiltonian, False
    sectors = conserved_sectors(hamiltonian)
    if len(sectors) == 1 or ansatz is None:
        return hamiltonian, len(sectors) > 1
    space = space_of(ansatz) if isinstance(ansatz, Ansatz) else None
    kept = next((each for each in sectors if space and same_sector(each, space.sector)), None)
    return searched(hamiltonian, kept) if kept else hamiltonian, False


def _search(
    hamiltonian: Hamiltonian,
    preset: str | Recipe,
    changes: dict[str, Any],
    seed: int,
    folder: RunFolder | None,
    progress: bool,
) -> Run:
    """The winner of the search becomes the run of the folder."""
    best, rows, seconds = search_sectors(
        hamiltonian, lambda own, share: _recipe(preset, own, changes, share), seed, folder, progress
    )
    if folder is not None:
        folder.save(best.vmc, seconds)
        settings, space = folder.read_settings(), space_of(best.vmc.hamiltonian)
        found = {"recipe": best.recipe, "sector": space, "search": None, "sectors": rows}
        found["cycles"] = [best.recipe.iterations] * len(settings["cycles"])
        write_json(folder.settings, settings | describe(found))
    warn_of(doubts_of(best.vmc), stacklevel=3)
    return _finish(best.vmc, best.recipe, seed, folder, seconds, progress, rows)


def model_in(folder: RunFolder, given: Hamiltonian | None = None) -> Hamiltonian:
    """The Hamiltonian of a stored run, in the sector that any search chose."""
    hamiltonian = folder.stored("hamiltonian", given)
    space = rebuild(folder.read_settings().get("sector"))
    if space is None:
        return hamiltonian
    return searched(hamiltonian, replace(space.sector, lattice=hamiltonian.sector.lattice))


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
    """Carry on from the last checkpoint of `train` or `evolve`, to the same bits as without a stop.

    ``iterations`` sets a new total, which extends a finished run. The step size of "quick" or
    "accurate" then rises and dies away once more, and other schedules hold their last values.
    No file can hold code, so a ``hamiltonian``, ``weight`` or starting
    ``ansatz`` of your own, or a ``recipe`` with your own functions, has to be passed again. So
    have the ``observables`` of a quench, if some are functions.
    """
    run, quench = RunFolder(folder), MotionFolder(folder)
    if quench.settings.exists() and not run.settings.exists():
        if iterations is not None:
            raise ValueError("a quench has no iterations: to go on, evolve from its last state")
        own = {"hamiltonian": hamiltonian, "weight": weight, "start": ansatz}
        return resume_motion(
            quench, progress, **own, observables=observables and list(observables.items())
        )
    run.read_settings()  # before the lock, which would create a missing folder
    with run.locked():
        settings = run.read_settings()
        total = settings.get("extended_to") if iterations is None else iterations
        stored: Recipe = run.stored("recipe", recipe, weight=weight)
        if settings.get("search") is not None:
            if iterations is not None:
                raise ValueError("this run is still searching for its sector: resume it as it is")
            changes = {name: getattr(stored, name) for name in settings["search"]}
            model, seed = model_in(run, hamiltonian), settings["seed"]
            return _search(model, settings["preset"] or stored, changes, seed, run, progress)
        cycles = settings.get("cycles") or []
        if total is not None:
            stored = replace(stored, iterations=total)
            cycles = cycles[:1] + [end for end in cycles[1:] if end < total]
            if cycles and total > cycles[0]:
                cycles.append(int(total))
                stored = replace(stored, step_size=continued(stored.step_size, cycles))
        start = run.stored("ansatz", ansatz)
        start = start and placed(start, rebuild(settings.get("space")))
        vmc = cold_loop(stored, model_in(run, hamiltonian), settings["seed"], start, JudgedLoop)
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
        stored, rows = _for_start(stored, start), settings.get("sectors", ())
        return _finish(vmc, stored, settings["seed"], run, seconds, progress, rows)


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
    lower = folder.stored("recipe").orthogonal_to if settings["recipe"].get("orthogonal_to") else ()
    return Provenance(history, tuple(doubts), False, lower, tuple(settings.get("sectors", ())))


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
    sectors: Sequence[dict[str, Any]] = (),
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
        Provenance(
            vmc.history, tuple(doubts_of(vmc)), False, tuple(recipe.orthogonal_to), tuple(sectors)
        ),
        round(vmc.iteration * value_at(recipe.n_samples, 0)),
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
