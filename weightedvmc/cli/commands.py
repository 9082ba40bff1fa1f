"""What each command does. Results go to standard output, and all else to standard error."""

import functools
import itertools
import json
import signal
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..dynamics.cooling import cool
from ..dynamics.quench import evolve
from ..hamiltonians.base import Hamiltonian, Operator
from ..kernels.threads import asking_for_threads, most_threads, thread_count
from ..measurement.means import measure
from ..measurement.report import make_report
from ..measurement.spectrum import measure_spectrum
from ..storage.folder import folder_at
from ..studies.executors import dask_executor
from ..studies.runner import make_grid, run_study
from ..support import checks
from ..support.blas import blas_threads
from ..support.doubts import warn_of
from ..support.interrupts import handling, stop
from ..support.progress import explaining_waits, say, tolerate_any_encoding
from ..training.guard import DivergenceError
from ..training.jobs import Run, resume, run_text, train
from ..weights.named import named_weight
from .arguments import build_parser
from .bundled import validation_suite, write_tutorials
from .inputs import couplings_of, lattice_of, model_of, network_to_measure, operator_of, quench_of


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    tolerate_any_encoding()
    options = build_parser().parse_args(argv)
    commands = _run, _resume, _measure, _spectrum, _evolve, _cool, _study, _validate, _tutorials
    command = {command.__name__[1:]: command for command in commands}[options.command]
    try:
        threads = None if options.command == "study" else options.threads
        if threads is not None:
            checks.integer("--threads", threads, 1, most_threads())
        with (
            handling(stop, signal.SIGTERM),
            warnings.catch_warnings(action="always", category=checks.VMCWarning),
            asking_for_threads(threads),
            explaining_waits(not options.quiet),
            blas_threads(thread_count()),
        ):
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            return command(options)
    except (ValueError, OSError, MemoryError, ImportError, DivergenceError) as error:
        say(f"error: {error}")
        return 1
    except (KeyboardInterrupt, SystemExit) as stopped:
        if options.folder and folder_at(options.folder).settings.exists():
            say(f"stopped. Continue with: weightedvmc resume {options.folder}")
        else:
            say("stopped" + ". Run the same command to continue" * (command is _study))
        return 130 if isinstance(stopped, KeyboardInterrupt) else 143


def _recipe_changes(options: Namespace) -> dict[str, Any]:
    changes = {
        "iterations": options.iterations,
        "measurement_samples": options.samples,
        "error_per_site": options.error,
        "pool_samples": options.pool_samples,
        "jastrow": False if options.no_jastrow else None,
    }
    return {name: value for name, value in changes.items() if value is not None}


def _run(options: Namespace) -> int:
    hamiltonian = model_of(options, lattice_of(options) or options.sites)
    if options.weight is None and options.beta is not None:
        raise ValueError("--beta needs --weight mixed-tempering")
    weight = options.weight and named_weight(options.weight, hamiltonian.n_sites, options.beta)
    changes = {"weight": weight, "alpha": options.alpha, **_recipe_changes(options)}
    changes |= {"momentum_index": options.momentum_index, "minutes": options.minutes}
    job = functools.partial(train, hamiltonian, options.preset, sector=options.sector, **changes)
    run = _in_a_folder(options, "", hamiltonian.n_sites, job)
    print(run_text(run, folder=options.folder))
    return 0


def _in_a_folder(options: Namespace, kind: str, n_sites: int, job: Callable[..., Any]) -> Any:
    """Do the job in --out, or else in the first free folder that is named for its model."""
    job = functools.partial(job, seed=options.seed, progress=not options.quiet)
    if options.out:
        options.folder = options.out
        return job(out=options.out, overwrite=options.overwrite)
    model = Path(options.hamiltonian).stem if options.hamiltonian else options.model or "heisenberg"
    for number in itertools.count(1):
        options.folder = Path(f"runs/{kind}{model}-n{n_sites}-{number}")
        if not options.folder.exists():
            try:
                return job(out=options.folder)
            except (BlockingIOError, FileExistsError):  # another job took the folder just now
                if not options.folder.is_dir():
                    raise


def _evolve(options: Namespace) -> int:
    hamiltonian, start = quench_of(options)
    n_sites = hamiltonian.n_sites
    observables = {
        axis: Operator(n_sites, [[axis, [[1 / n_sites, i] for i in range(n_sites)]]])
        for axis in "xz"
    }
    bonds = hamiltonian.lattice.bonds
    observables["zz"] = Operator(n_sites, [["zz", [[1 / len(bonds), *bond] for bond in bonds]]])
    if hamiltonian.sector.magnetization is not None and options.start != "x":  # both are constant
        observables = {"zz": observables["zz"], "z_0": Operator(n_sites, [["z", [[1, 0]]]])}
    if options.operator:
        observables["operator"] = operator_of(options, n_sites)
    given = {name: getattr(options, name) for name in ("alpha", "weight", "full_sum")}
    given |= {} if options.samples is None else {"n_samples": options.samples}
    end = checks.number("--time", options.time, above=0)
    times = options.times or np.linspace(0, end, 11).round(12)
    job = functools.partial(evolve, hamiltonian, start, times, observables=observables, **given)
    motion = _in_a_folder(options, "quench-", n_sites, job)
    print(f"{hamiltonian}\n{motion}\nfolder: {options.folder}")
    return 0


def _cool(options: Namespace) -> int:
    sites = lattice_of(options) or options.sites or (None if options.hamiltonian else 12)
    n_sites = (hamiltonian := model_of(options, sites)).n_sites
    total = Operator(n_sites, [["z", [[1, site] for site in range(n_sites)]]])
    observables = {"z_squared": total**2}  # over T, it is the susceptibility in zero field
    if options.operator:
        observables["operator"] = operator_of(options, n_sites)
    given = {"alpha": options.alpha, "full_sum": options.full_sum, "observables": observables}
    given |= {} if options.samples is None else {"n_samples": options.samples}
    job = functools.partial(cool, hamiltonian, options.temperatures, **given)
    warm = _in_a_folder(options, "cooling-", n_sites, job)
    print(f"{hamiltonian}\n{warm}\nfolder: {options.folder}")
    return 0


def _resume(options: Namespace) -> int:
    run = resume(options.folder, options.iterations, progress=not options.quiet)
    print(run_text(run, folder=options.folder) if isinstance(run, Run) else run)
    return 0


def _measure(options: Namespace) -> int:
    hamiltonian, psi, provenance = network_to_measure(options)
    if options.operator is not None:
        return _measure_operator(options, hamiltonian, psi)
    assert hamiltonian is not None
    if options.plot and not Path(options.plot).parent.is_dir():
        raise FileNotFoundError(f"there is no folder {Path(options.plot).parent} for the plot")

    warn_of(provenance.warnings)
    effort = options.samples, options.error, options.seed
    report = make_report(hamiltonian, psi, *effort, not options.quiet, provenance)
    print(json.dumps(report.as_dict(), indent=2) if options.json else report)
    if options.plot:
        from ..plots import save_summary  # matplotlib is slow to import

        save_summary(None, report, options.plot)
    return 0


def _measure_operator(options: Namespace, hamiltonian: Hamiltonian | None, psi: Ansatz) -> int:
    if options.plot:
        raise ValueError("--plot draws the checks of the energy: leave out --plot or --operator")
    found = measure(
        psi,
        operator_of(options, psi.n_sites),
        options.samples,
        options.seed,
        target_error=options.error,
        hamiltonian=hamiltonian,
        progress=not options.quiet,
    )
    values = {"operator": options.operator, "mean": found.mean.real, "mean_imag": found.mean.imag}
    values |= {"error": found.error, "n_samples": found.n_samples, "warnings": found.warnings}
    text = f"{options.operator}: {found}  ({found.n_samples:,} samples)"
    print(json.dumps(values, indent=2) if options.json else text)
    return 0


def _spectrum(options: Namespace) -> int:
    hamiltonian, psi, provenance = network_to_measure(options)
    assert hamiltonian is not None
    folder = Path(options.out or (options.path if Path(options.path).is_dir() else "."))
    folder.mkdir(parents=True, exist_ok=True)
    operator = operator_of(options, psi.n_sites) if options.operator else options.axis or "z"
    given = {"operator": operator, "wave_vectors": options.wave_vector, "seed": options.seed}
    given |= {} if options.samples is None else {"n_samples": options.samples}
    warn_of(provenance.warnings)
    print(found := measure_spectrum(hamiltonian, psi, progress=not options.quiet, **given))
    from ..plots.spectrum import save_spectrum  # matplotlib is slow to import

    label = Path(options.operator).stem if options.operator else options.axis
    table = folder / (f"spectrum-{label}.csv" if label else "spectrum.csv")
    found.write_table(table)
    save_spectrum(found, picture := table.with_suffix(".png"))
    print(f"wrote {table} and {picture}")
    return 0


def _study(options: Namespace) -> int:
    trials = make_grid(
        sites=[lattice] if (lattice := lattice_of(options)) else options.sites or [40],
        weights=options.weight,
        betas=options.beta,
        alphas=options.alpha,
        seeds=range(options.seed, options.seed + checks.integer("--trials", options.trials)),
        preset=options.preset,
        model=options.model or "heisenberg",
        couplings=couplings_of(options),
        **_recipe_changes(options),
    )
    with dask_executor(options.scheduler) if options.scheduler else nullcontext() as executor:
        study = run_study(
            options.out,
            trials,
            executor=executor,
            workers=options.workers,
            threads=options.threads,
            progress=not options.quiet,
        )
    print(f"{study}\nfolder: {options.out}")
    return 1 if study.failures else 0


def _validate(options: Namespace) -> int:
    suite = validation_suite()
    groups = [checks.choice("group", name, suite.GROUPS) for name in options.only or suite.GROUPS]
    with warnings.catch_warnings(action="default", category=checks.VMCWarning):
        return int(suite.main(["--only", *groups, "--out", options.out]))


def _tutorials(options: Namespace) -> int:
    count = write_tutorials(Path(options.directory), student=options.student)
    print(f"Wrote {count} files. Open them with: jupyter lab {options.directory}")
    return 0
