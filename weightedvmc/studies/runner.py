"""Runs a grid of trials, skipping those that are finished."""

import itertools
import uuid
from collections.abc import Callable, Generator, Sequence, Sized
from concurrent.futures import Executor, as_completed
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any

from ..hamiltonians.models import named_model
from ..lattices.lattice import Lattice, converted
from ..storage.files import PathLike
from ..storage.folder import locked
from ..support import checks
from ..support.progress import progress_bar
from ..training import presets
from ..weights.named import WEIGHTS, paper_beta
from .executors import local_executor, share_cores
from .ledger import Ledger
from .summary import Study
from .trials import Row, Trial, run_trial


def make_grid(
    *,
    sites: Sequence[int | Lattice] = (40,),
    weights: Sequence[str] = WEIGHTS,
    betas: Sequence[float] | None = None,
    alphas: Sequence[int] | None = None,
    seeds: Sequence[int] = range(5),
    preset: str = "quick",
    model: str = "heisenberg",
    couplings: dict[str, float] | None = None,
    **changes: Any,
) -> list[Trial]:
    """Every combination. ``betas`` apply to mixed tempering, and ``changes`` to every recipe.

    ``sites`` are lengths of rings, or lattices of different sizes. ``couplings`` are the model's
    arguments, such as ``jz`` or ``magnetization``. Besides the paper's four, ``weights`` may
    name "mixture": the preset's own weight.
    """
    axes = {"sites": sites, "weights": weights, "betas": betas, "alphas": alphas, "seeds": seeds}
    for name, values in axes.items():
        is_listed = isinstance(values, Sized) and not isinstance(values, str) and len(values)
        if values is not None and not is_listed:
            raise ValueError(f"{name} must be a list of at least one value, not {values!r}")
    if betas is not None and "mixed-tempering" not in weights:
        raise ValueError("betas belong to the weight mixed-tempering: add it to the weights")
    trials: dict[str, Trial] = {}
    for seed, where, weight in itertools.product(seeds, map(converted, sites), weights):
        checks.choice("weight", weight, (*WEIGHTS, "mixture"))
        hamiltonian = named_model(model, where, **(couplings or {}))
        n_sites, lattice = hamiltonian.n_sites, where if isinstance(where, Lattice) else None
        shared = preset, model, couplings or {}, changes, lattice, alphas is not None
        own_alphas = [presets.preset(preset, hamiltonian).alpha] if alphas is None else alphas
        tempered = [paper_beta(n_sites)] if betas is None else map(float, betas)
        own_betas = tempered if weight == "mixed-tempering" else [None]
        for beta, alpha in itertools.product(own_betas, own_alphas):
            alpha, seed = checks.integer("alpha", alpha), checks.integer("seed", seed, 0)
            trial = Trial(n_sites, weight, beta, alpha, seed, *shared)
            trial.recipe()  # bad settings are refused now, and not hours later
            if trials.setdefault(trial.name, trial).lattice != lattice:
                raise ValueError(
                    f"two lattices have {n_sites} sites, by which a study tells them apart: "
                    "give each a study of its own"
                )
    return list(trials.values())


def run_study(
    out: PathLike,
    trials: Sequence[Trial],
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    threads: int | None = None,
    progress: bool = False,
    on_result: Callable[[Trial, Row], None] | None = None,
) -> Study:
    """Run ``trials`` from `make_grid`, and write trials.csv, summary.csv and energies.png.

    Run again, it skips finished trials, resumes interrupted ones and retries failed ones. If a
    local worker dies, all unfinished trials fail. The files cover every trial that the folder has
    seen; the result covers those that were asked for.

    Parameters
    ----------
    executor
        Any `concurrent.futures` executor, such as `dask_executor`. The default is local
        processes, so in a script call this under ``if __name__ == "__main__":``.
    workers, threads
        The number of local processes, and of threads for each trial. By default they divide the
        cores among them. With your own executor, a trial gets one thread.
    on_result
        Called with each trial and its row as it ends, and first for those already finished.
    """
    from .box_plot import save_study  # matplotlib is slow to import

    checks.integer("the number of trials", len(trials))
    folder, report = Path(out).resolve(), on_result or (lambda trial, row: None)
    share_cores(1, workers, threads)  # which checks them, before any file is touched
    with locked(folder):
        ledger, pending = Ledger(folder, trials), []
        for trial in ledger.trials:
            if (row := ledger.rows[trial.name])["status"] == "done":
                report(trial, row)
            else:
                pending.append(trial)
        workers, shared = share_cores(len(pending), workers, threads)
        threads = shared if executor is None else threads or 1
        with (
            local_executor(workers) if executor is None else nullcontext(executor) as pool,
            progress_bar("trials", len(trials), progress, len(trials) - len(pending)) as bar,
            closing(_as_they_end(pool, pending, folder, threads)) as results,
        ):
            for trial, row in results:
                ledger.record({trial.name: row})
                report(trial, row)
                bar.update()
        save_study(Study(list(ledger.rows.values())), folder / "energies.png")
    return Study([ledger.rows[trial.name] for trial in ledger.trials])


def _as_they_end(
    pool: Executor, trials: list[Trial], folder: Path, threads: int
) -> Generator[tuple[Trial, Row], None, None]:
    """Running tasks cannot be cancelled, so each trial watches a file that we then delete."""
    for stale in folder.glob(".running-*"):
        stale.unlink()
    (beacon := folder / f".running-{uuid.uuid4().hex}").touch()
    try:
        futures = {pool.submit(run_trial, trial, beacon, threads): trial for trial in trials}
        for future in as_completed(futures):
            try:
                row = future.result()
            except Exception as error:
                row = futures[future].row("failed", message=f"{type(error).__name__}: {error}")
            yield futures[future], row
    finally:
        beacon.unlink(missing_ok=True)
