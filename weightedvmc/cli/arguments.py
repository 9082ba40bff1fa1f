"""The options of the ``weightedvmc`` command."""

import argparse
from typing import Any, NoReturn

from ..hamiltonians.models import MODELS
from ..lattices.names import FORMS
from ..training.presets import PRESETS
from ..version import __version__
from ..weights.named import WEIGHTS


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"weightedvmc: error: {message} (see {self.prog} --help)\n")


def count(text: str) -> int:
    """A whole number, which may be written as 4e6."""
    value = float(text)
    if not value.is_integer():
        raise ValueError(text)
    return int(value)


def build_parser() -> argparse.ArgumentParser:
    """The parser for all the commands."""
    parser = _Parser(
        prog="weightedvmc", description="Weighted variational Monte Carlo for spins on any lattice."
    )
    parser.add_argument("--version", action="version", version=f"weightedvmc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser("run", help="train a network, measure it and write the run's folder")
    run.add_argument("--sites", type=int, metavar="N", help="length of the ring (default: 40)")
    run.add_argument(
        "--alpha", type=int, metavar="A", help="features of the RBM (default: the preset's)"
    )
    run.add_argument("--weight", choices=WEIGHTS, help="default: the preset's mixture")
    run.add_argument(
        "--beta",
        type=float,
        help="for --weight mixed-tempering (default: 0.5, or 0.8 from N = 200)",
    )
    run.add_argument(
        "--momentum-index",
        type=int,
        nargs="+",
        metavar="K",
        help="seek the lowest state of momentum 2 pi K/N; two numbers on a torus",
    )
    run.add_argument(
        "--minutes", type=float, metavar="M", help="scale the preset to about this time"
    )
    run.add_argument(
        "--sector", choices=["lowest"], help="search every magnetization or parity that H conserves"
    )
    resume = commands.add_parser("resume", help="carry on from a run's last checkpoint")
    resume.add_argument("folder", metavar="DIR")
    resume.add_argument(
        "--iterations", type=count, metavar="K", help="a new total, to extend the run"
    )

    measure = commands.add_parser("measure", help="measure a trained network")
    measure.add_argument(
        "path",
        metavar="PATH",
        help="a run's folder, an .npz, .wf or .mpack file, or a shipped network's name",
    )
    measure.add_argument("--seed", type=int, metavar="S", help="default: drawn afresh")
    measure.add_argument("--json", action="store_true", help="print JSON, as in result.json")
    measure.add_argument(
        "--plot", metavar="PNG", help="draw the tails and the search for spurious modes"
    )

    measure.add_argument(
        "--space-group",
        action="store_true",
        help="a NetKet RBMSymm shares its weights over the point group too",
    )

    measure.add_argument(
        "--operator", metavar="FILE", help="measure this file of terms instead of the energy"
    )
    measure.add_argument(
        "--basis",
        choices=("marshall", "physical"),
        help="the sign basis of a network whose file names none (default: by its energy)",
    )
    measure.add_argument(
        "--up",
        type=int,
        choices=(1, -1),
        help="what stood for up in it (default: likewise)",
    )
    evolve = commands.add_parser("evolve", help="follow a state in real time, and bound its error")
    evolve.add_argument(
        "--sites", type=int, metavar="N", help="length of the ring (default: the start's, or 12)"
    )
    evolve.add_argument(
        "--start",
        metavar="STATE",
        help="x, up, neel, a pattern such as uudd, or a network as for measure (default: x, or "
        "neel in a sector)",
    )
    when = evolve.add_mutually_exclusive_group()
    when.add_argument(
        "--time",
        type=float,
        default=0.5,
        metavar="T",
        help="the end, reached in ten parts (default: 0.5)",
    )
    when.add_argument("--times", type=float, nargs="+", metavar="T", help="the times to report")
    evolve.add_argument("--operator", metavar="FILE", help="measure this file of terms too")
    evolve.add_argument("--alpha", type=int, metavar="A", help="complex features of the RBM")
    evolve.add_argument("--weight", choices=WEIGHTS, help="default: mixed tempering")
    evolve.add_argument("--samples", type=count, metavar="n", help="samples a step")
    evolve.add_argument("--full-sum", action="store_true", help="sum over all states instead")
    for command in (run, evolve):
        command.add_argument("--seed", type=int, metavar="S", help="default: drawn and recorded")
        command.add_argument("--out", metavar="DIR", help="default: a new folder under runs/")
        command.add_argument(
            "--overwrite", action="store_true", help="replace a run that is already in DIR"
        )
    for command in (run, measure, evolve):
        command.add_argument(
            "--hamiltonian", metavar="FILE", help="the model, as a file of terms like 'zz -1.0 0 1'"
        )
        command.add_argument(
            "--spin-half",
            action="store_true",
            help="the letters of the terms are spin-1/2 operators",
        )

    validate = commands.add_parser("validate", help="check this installation against exact results")
    validate.add_argument("--only", nargs="+", metavar="GROUP", help="default: every group")
    validate.add_argument(
        "--out", default="validation-report", metavar="DIR", help="default: validation-report"
    )

    tutorials = commands.add_parser(
        "tutorials", help="write out the course, keeping any file that is there"
    )
    tutorials.add_argument("directory", metavar="DIR")
    tutorials.add_argument("--student", action="store_true", help="leave out the solutions")
    parser.set_defaults(threads=None, quiet=False, hamiltonian=None, operator=None, spin_half=False)

    study = commands.add_parser("study", help="run a grid of settings over several seeds")
    study.add_argument(
        "--out", default="studies/study", metavar="DIR", help="default: studies/study"
    )
    study.add_argument("--sites", type=int, nargs="+", metavar="N", help="default: 40")
    study.add_argument("--alpha", type=int, nargs="+", metavar="A", help="default: the preset's")
    study.add_argument(
        "--weight",
        nargs="+",
        choices=(*WEIGHTS, "mixture"),
        default=WEIGHTS,
        help="default: the paper's four",
    )
    study.add_argument("--beta", type=float, nargs="+", help="for mixed-tempering")
    study.add_argument("--trials", type=int, default=5, help="seeds for each setting (default: 5)")
    study.add_argument(
        "--seed", type=int, default=0, metavar="S", help="the first seed (default: 0)"
    )
    where = study.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, help="local processes (default: one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")

    for command in (run, study):
        command.add_argument("--preset", choices=PRESETS, default="quick", help="default: quick")
        command.add_argument("--iterations", type=count, metavar="K", help="default: the preset's")
        command.add_argument(
            "--pool-samples",
            type=count,
            metavar="n",
            help="draws from the pool (default: its share of the samples)",
        )
        command.add_argument("--no-jastrow", action="store_true", help="the paper's plain RBM")
    for command in (run, measure, study):
        command.add_argument(
            "--samples",
            type=count,
            metavar="n",
            help="samples to measure with; with --error, the most",
        )
        command.add_argument(
            "--error",
            type=float,
            metavar="E",
            help="measure until the error bar per site, or that of --operator, is this small",
        )
    for command in (run, measure, study, evolve):
        command.add_argument(
            "--model",
            choices=MODELS,
            help="default: heisenberg, unless a run's folder says otherwise",
        )
        command.add_argument(
            "--lattice",
            metavar="L",
            help=FORMS,
        )
        command.add_argument("--open", action="store_true", help="no periodic boundaries")
        command.add_argument(
            "--first-site", type=int, choices=(0, 1), help="where a file starts counting its sites"
        )
        command.add_argument(
            "--magnetization",
            type=int,
            metavar="M",
            help="up less down spins (default: that of the ground state)",
        )
        command.add_argument(
            "--spin-flip", type=int, choices=(1, -1), help="the parity under flipping all spins"
        )
        command.add_argument("--jz", type=float, help="anisotropy of heisenberg (default: 1)")
        command.add_argument(
            "--j2", type=float, help="second-neighbour coupling of j1j2 (default: 0.2)"
        )
        command.add_argument("--field", type=float, help="transverse field of ising (default: 1)")
    for command in (run, resume, measure, study, evolve):
        command.add_argument(
            "--threads", type=int, help="threads for one run (default: the cores available)"
        )
        command.add_argument("--quiet", action="store_true", help="show no progress bar")
    return parser
