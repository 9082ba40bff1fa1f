"""Runs a grid of trials, skipping those that are finished."""

import itertools
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from ..hamiltonians.models import named_model
from ..lattices.lattice import Lattice, converted
from ..storage.files import PathLike
from ..storage.folder import RunFolder
from ..support import checks
from ..support.progress import progress_bar
from ..training import presets
from ..weights.named import WEIGHTS, paper_beta
from .executors import check_executor, local_executor, share_cores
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
    for name, values in {
        "sites": sites,
        "weights": weights,
        "betas": betas,
        "alphas": alphas,
        "seeds": seeds,
    }.items():
        if values is not None and (
            isinstance(values, str) or not hasattr(values, "__len__") or len(values) == 0
        ):
            raise ValueError(f"{name} must be a list of at least one value, not {values!r}")
    if betas is not None and "mixed-tempering" not in weights:
        raise ValueError("betas belong to the weight mixed-tempering: add it to the weights")
    trials: dict[str, Trial] = {}
    for seed, where, weight in itertools.product(seeds, map(converted, sites), weights):
        checks.choice("weight", weight, (*WEIGHTS, "mixture"))
        hamiltonian = named_model(model, where, **(couplings or {}))
        own_alphas = [presets.preset(preset, hamiltonian).alpha] if alphas is None else alphas
        own_betas = (
            [paper_beta(hamiltonian.n_sites)] if betas is None else [float(beta) for beta in betas]
        )
        for beta, alpha in itertools.product(
            own_betas if weight == "mixed-tempering" else [None], own_alphas
        ):
            trial = Trial(
                hamiltonian.n_sites,
                weight,
                beta,
                checks.integer("alpha", alpha),
                checks.integer("seed", seed, 0),
                preset,
                model,
                couplings or {},
                changes,
                where if isinstance(where, Lattice) else None,
                alphas is not None,
            )
            trial.recipe()  # bad settings are refused now, and not hours in
            if trials.setdefault(trial.name, trial).lattice != trial.lattice:
                raise ValueError(
                    f"two lattices have {trial.n_sites} sites, by which a study tells them apart: "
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

    Run again, it skips finished trials, resumes broken ones and retries failed ones. The files
    cover every trial that the folder has seen; the result covers those that were asked for.

    Parameters
    ----------
    executor
        Any `concurrent.futures` executor, such as `dask_executor`. The default is local
        processes, so in a script call this under ``if __name__ == "__main__":``.
    workers, threads
        The number of local processes, and of threads for each trial. By default they share
        out the cores. With your own executor, a trial gets one thread.
    on_result
        Called with each trial and its row as it ends, and first for those already finished.
    """
    for name, value in {
        "workers": workers,
        "threads": threads,
        "the number of trials": len(trials),
    }.items():
        if value is not None:
            checks.integer(name, value)
    check_executor(executor)
    folder = Path(out).resolve()
    with RunFolder(folder).locked():
        ledger = Ledger(folder, trials)
        trials = ledger.trials
        report = on_result or (lambda trial, row: None)
        pending = []
        for trial in trials:
            if (row := ledger.row(trial))["status"] == "done":
                report(trial, row)
            else:
                pending.append(trial)
        workers, threads = (
            share_cores(len(pending), workers, threads) if executor is None else (1, threads or 1)
        )
        with (
            local_executor(workers) if executor is None else nullcontext(executor) as pool,
            progress_bar("trials", len(trials), progress, len(trials) - len(pending)) as bar,
            _submitted(pool, pending, folder, threads) as futures,
        ):
            for future in _as_they_end(futures):
                trial = futures[future]
                try:
                    row = future.result()
                except Exception as error:
                    row = trial.row("failed", message=f"{type(error).__name__}: {error}")
                ledger.record(trial, row)
                report(trial, row)
                bar.update()
        ledger.draw()
    return Study([ledger.row(trial) for trial in trials])


@contextmanager
def _submitted(
    pool: Executor, trials: list[Trial], folder: Path, threads: int
) -> Iterator[dict[Future[Row], Trial]]:
    """Running tasks cannot be cancelled, so each trial watches a file that goes when this ends."""
    for stale in folder.glob(".running-*"):
        stale.unlink()
    beacon, futures = folder / f".running-{uuid.uuid4().hex}", {}
    beacon.touch()
    try:
        for trial in trials:
            futures[pool.submit(run_trial, trial, folder / trial.name, threads, beacon)] = trial
        yield futures
    finally:
        beacon.unlink(missing_ok=True)
        for future in futures:
            future.cancel()


def _as_they_end(futures: Iterable[Future[Row]]) -> Iterator[Future[Row]]:
    waiting = list(futures)
    while waiting:
        ended, _ = wait(
            waiting, 0.5, FIRST_COMPLETED
        )  # Windows lets no Ctrl-C into an endless wait
        yield from (future for future in waiting if future in ended)
        waiting = [future for future in waiting if future not in ended]
