"""What each command does. Results go to standard output, and all else to standard error."""

import contextlib
import itertools
import json
import signal
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ..ansatz.rbm import RBMAnsatz
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.models import MODELS, named_model
from ..kernels.threads import asking_for_threads, most_threads, thread_count
from ..lattices.lattice import Lattice, is_plain_ring
from ..lattices.names import named_lattice
from ..measurement.report import make_report
from ..measurement.verdict import Provenance
from ..storage.folder import RunFolder
from ..storage.lock import FolderInUse
from ..storage.networks import load_ansatz
from ..studies.executors import dask_executor
from ..studies.runner import make_grid, run_study
from ..support import checks
from ..support.blas import blas_threads
from ..support.doubts import Doubt, warn_of
from ..support.interrupts import Terminated
from ..support.progress import explaining_waits, say, tolerate_any_encoding
from ..training.guard import DivergenceError
from ..training.jobs import provenance_of, resume, run_text, train
from ..weights.named import named_weight
from .arguments import build_parser
from .bundled import validation_suite, write_tutorials


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    tolerate_any_encoding()
    options = build_parser().parse_args(argv)
    commands = _run, _resume, _measure, _study, _validate, _tutorials
    command = {command.__name__[1:]: command for command in commands}[options.command]
    previous = signal.signal(signal.SIGTERM, _terminate)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", checks.VMCWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            threads = None if options.command == "study" else options.threads
            if threads is not None:
                checks.integer("--threads", threads, 1, most_threads())
            with (
                asking_for_threads(threads),
                explaining_waits(not options.quiet),
                blas_threads(thread_count()),
            ):
                return command(options)
    except (ValueError, OSError, MemoryError, ImportError, DivergenceError) as error:
        say(f"error: {error}")
        return 1
    except (KeyboardInterrupt, Terminated) as stop:
        folder = getattr(options, "folder", None)
        if folder is not None and RunFolder(folder).settings.exists():
            say(f"stopped. Carry on with: weightedvmc resume {folder}")
        else:
            say(
                "stopped. Run the same command to carry on"
                if options.command == "study"
                else "stopped"
            )
        return 130 if isinstance(stop, KeyboardInterrupt) else 143
    finally:
        signal.signal(signal.SIGTERM, previous)


def _terminate(*_: Any) -> None:
    raise Terminated(143)


def _couplings(options: Namespace) -> dict[str, float]:
    names = [*(coupling for _, coupling in MODELS.values()), "magnetization"]
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def _lattice(options: Namespace) -> Lattice | None:
    if options.lattice is None:
        if options.open or options.first_site is not None:
            raise ValueError("--open and --first-site need a --lattice, such as chain:40")
        return None
    if getattr(options, "sites", None) is not None:
        raise ValueError("give either --sites, which means a ring, or --lattice")
    return named_lattice(options.lattice, options.open, options.first_site)


def _recipe_changes(options: Namespace) -> dict[str, Any]:
    changes = {
        "iterations": options.iterations,
        "measurement_samples": options.samples,
        "error_per_site": options.error,
        "jastrow": False if options.no_jastrow else None,
    }
    return {name: value for name, value in changes.items() if value is not None}


def _run(options: Namespace) -> int:
    model = options.model or "heisenberg"
    sites = _lattice(options) or (40 if options.sites is None else options.sites)
    hamiltonian = named_model(model, sites, **_couplings(options))
    if options.weight is None and options.beta is not None:
        raise ValueError("--beta needs --weight mixed-tempering")
    weight = options.weight and named_weight(options.weight, hamiltonian.n_sites, options.beta)
    changes = {"weight": weight, "alpha": options.alpha, **_recipe_changes(options)}
    changes["momentum_index"] = options.momentum_index
    for number in itertools.count(1):
        options.folder = options.out or Path(f"runs/{model}-n{hamiltonian.n_sites}-{number}")
        if not options.out and options.folder.exists():
            continue
        try:
            run = train(
                hamiltonian,
                options.preset,
                seed=options.seed,
                out=options.folder,
                overwrite=options.overwrite and bool(options.out),
                progress=not options.quiet,
                **changes,
            )
            break
        except (FolderInUse, FileExistsError):  # a job that started with this one has taken it
            if options.out or not options.folder.is_dir():
                raise
    print(run_text(run, folder=options.folder))
    return 0


def _resume(options: Namespace) -> int:
    run = resume(options.folder, options.iterations, progress=not options.quiet)
    print(run_text(run, folder=options.folder))
    return 0


def _model_to_measure(
    options: Namespace, psi: RBMAnsatz, lattice: Lattice | None
) -> tuple[Hamiltonian, Provenance]:
    path = Path(options.path)
    folder = RunFolder(path.parent if path.name == "ansatz.npz" else path)
    is_run = folder.settings.exists()
    if is_run and options.model is None:
        if _couplings(options):
            raise ValueError(
                "this run records its own model: to measure under another, give --model too"
            )
        return folder.stored("hamiltonian"), provenance_of(folder)

    # Only our own files name their lattice. Different lattices can share their translations.
    named = path.suffix.lower() != ".wf" and not is_plain_ring(psi.lattice)
    sites = lattice or (psi.lattice if named else psi.n_sites)
    hamiltonian = named_model(options.model or "heisenberg", sites, **_couplings(options))
    if not is_run:
        return hamiltonian, Provenance(model_assumed=options.model is None and path.exists())
    provenance, own = provenance_of(folder), folder.read_settings()["hamiltonian"]
    with contextlib.suppress(ValueError):  # a class of the user's own cannot be rebuilt
        own = folder.stored("hamiltonian")
    if repr(own) != repr(hamiltonian):
        message = f"the network was trained for {own}, and is measured under {hamiltonian}"
        doubt = Doubt(f"{message}. Leave out --model to use its own", "model")
        provenance = Provenance(None, (doubt, *provenance.warnings))
    return hamiltonian, provenance


def _measure(options: Namespace) -> int:
    lattice = _lattice(options)
    if options.space_group and lattice is None:
        raise ValueError("--space-group needs a --lattice")
    psi = load_ansatz(
        options.path, lattice, lattice.symmetry if lattice and options.space_group else None
    )
    hamiltonian, provenance = _model_to_measure(options, psi, lattice)
    if options.plot and not Path(options.plot).parent.is_dir():
        raise FileNotFoundError(f"there is no folder {Path(options.plot).parent} for the plot")

    warn_of(provenance.warnings)
    report = make_report(
        hamiltonian,
        psi,
        options.samples,
        options.error,
        options.seed,
        not options.quiet,
        provenance,
    )
    print(json.dumps(report.as_dict(), indent=2) if options.json else report)
    if options.plot:
        from ..plots import save_summary  # matplotlib is slow to import

        save_summary(None, report, options.plot)
    return 0


def _study(options: Namespace) -> int:
    trials = make_grid(
        sites=[lattice] if (lattice := _lattice(options)) else options.sites or [40],
        weights=options.weight,
        betas=options.beta,
        alphas=options.alpha,
        seeds=range(options.seed, options.seed + checks.integer("--trials", options.trials)),
        preset=options.preset,
        model=options.model or "heisenberg",
        couplings=_couplings(options),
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
    with warnings.catch_warnings():
        warnings.simplefilter("default", checks.VMCWarning)
        return int(suite.main(["--only", *groups, "--out", options.out]))


def _tutorials(options: Namespace) -> int:
    count = write_tutorials(Path(options.directory))
    print(f"Wrote {count} files. Open them with: jupyter lab {options.directory}")
    return 0
