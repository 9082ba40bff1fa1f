"""The options of the ``weightedvmc`` command."""

import argparse
from collections.abc import Callable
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
    parser = _Parser(prog="weightedvmc", description="Weighted VMC for spins on any lattice.")
    parser.add_argument("--version", action="version", version=f"weightedvmc {__version__}")
    parser.set_defaults(threads=None, hamiltonian=None, operator=None, folder=None)
    parser.set_defaults(quiet=False, spin_half=False)
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser("run", help="train a network, measure it and write the run's folder")
    add = _options_of(run)
    add("--sites", int, "length of the ring (default: 40)")
    add("--alpha", int, "features of the RBM (default: the preset's)")
    add("--weight", WEIGHTS, "default: the preset's mixture")
    add("--beta", float, "for --weight mixed-tempering (default: 0.5, or 0.8 from N = 200)")
    add("--momentum-index", int, "find the lowest state of momentum 2 pi K/N", nargs="+")
    add("--minutes", float, "scale the preset to about this time")
    add("--sector", ["lowest"], "search every magnetization or parity that H conserves")

    resume = commands.add_parser("resume", help="continue from a run's last checkpoint")
    add = _options_of(resume)
    add("folder", str, "a folder written by run, evolve or cool")
    add("--iterations", count, "a new total, to extend the run")

    measure = commands.add_parser("measure", help="measure a trained network")
    add = _options_of(measure)
    add("--json", bool, "print JSON, as in result.json")
    add("--plot", str, "draw the tails and the search for spurious modes into this PNG")
    add("--operator", str, "measure this file of terms instead of the energy")

    spectrum = commands.add_parser("spectrum", help="S(q, omega) of a trained ground state")
    add = _options_of(spectrum)
    add("--wave-vector", float, "q, or qx qy (default: all)", nargs="+", action="append")
    add("--samples", count, "default: 40000")
    add("--out", str, "a folder for the table and the plot (default: the run's, or this one)")
    add = _options_of(spectrum.add_mutually_exclusive_group())
    add("--axis", ("x", "y", "z"), "the component of the spins (default: z)")
    add("--operator", str, "a file of terms in one unit cell, instead")

    add = _options_of(measure, spectrum)
    add("path", str, "a run's folder, an .npz, .wf or .mpack file, or a shipped network's name")
    add("--seed", int, "default: a random seed")
    add("--space-group", bool, "a NetKet RBMSymm shares its weights over the point group too")
    add("--basis", ("marshall", "physical"), "if the file has none (default: by its energy)")
    add("--up", (1, -1), "which of 1 and -1 means up in the file (default: by its energy)")

    evolve = commands.add_parser("evolve", help="follow a state in real time, and bound its error")
    add = _options_of(evolve)
    add("--sites", int, "length of the ring (default: the start's, or 12)")
    add("--start", str, "x, up, neel, a pattern such as uudd, or a network (default: x or neel)")
    add("--operator", str, "measure this file of terms too")
    add("--alpha", int, "complex features of the RBM")
    add("--weight", WEIGHTS, "default: mixed tempering")
    add("--samples", count, "samples per step")
    add("--full-sum", bool, "sum over all states instead")
    add = _options_of(evolve.add_mutually_exclusive_group())
    add("--time", float, "the final time, in ten intervals (default: 0.5)", default=0.5)
    add("--times", float, "the times to report", nargs="+")

    cool = commands.add_parser("cool", help="the energy and the specific heat at any temperature")
    add = _options_of(cool)
    add("--sites", int, "length of the ring (default: 12)")
    add("--temperatures", float, "default: 8 to 1", nargs="+", default=[8, 6, 4, 3, 2, 1.5, 1])
    add("--operator", str, "measure this file of terms too")
    add("--alpha", int, "features of the RBM")
    add("--samples", count, "samples per step")
    add("--full-sum", bool, "sum over all states of both copies instead")

    add = _options_of(commands.add_parser("validate", help="check against exact results"))
    add("--only", str, "these groups (default: every group)", nargs="+")
    add("--out", str, "a folder (default: validation-report)", default="validation-report")

    add = _options_of(commands.add_parser("tutorials", help="write out the course"))
    add("directory", str, "where to write it. Existing files are kept")
    add("--student", bool, "leave out the solutions")

    study = commands.add_parser("study", help="run a grid of settings over several seeds")
    add = _options_of(study)
    add("--out", str, "a folder (default: studies/study)", default="studies/study")
    add("--sites", int, "default: 40", nargs="+")
    add("--alpha", int, "default: the preset's", nargs="+")
    add("--weight", (*WEIGHTS, "mixture"), "default: the paper's four", nargs="+", default=WEIGHTS)
    add("--beta", float, "for mixed-tempering", nargs="+")
    add("--trials", int, "seeds for each setting (default: 5)", default=5)
    add("--seed", int, "the first seed (default: 0)", default=0)
    add = _options_of(study.add_mutually_exclusive_group())
    add("--workers", int, "local processes (default: one for each core)")
    add("--scheduler", str, "run on the Dask scheduler at this address instead")

    add = _options_of(run, evolve, cool)
    add("--seed", int, "default: a random seed, which is recorded")
    add("--out", str, "a folder (default: a new one under runs/)")
    add("--overwrite", bool, "replace a run that is already in that folder")

    add = _options_of(run, study)
    add("--preset", PRESETS, "default: quick", default="quick")
    add("--iterations", count, "default: the preset's")
    add("--pool-samples", count, "samples from the pool (default: its share of all samples)")
    add("--no-jastrow", bool, "the paper's plain RBM")

    add = _options_of(run, measure, study)
    add("--samples", count, "samples for the measurement; with --error, an upper limit")
    add("--error", float, "measure until the error per site, or that of --operator, is this small")

    add = _options_of(run, measure, spectrum, evolve, cool)
    add("--hamiltonian", str, "the model, as a file of terms like 'zz -1.0 0 1'")
    add("--spin-half", bool, "the letters of the terms are spin-1/2 operators")

    add = _options_of(run, measure, spectrum, study, evolve, cool)
    add("--model", MODELS, "default: heisenberg, unless a run's folder says otherwise")
    add("--lattice", str, FORMS)
    add("--open", bool, "no periodic boundaries")
    add("--first-site", (0, 1), "where a file starts counting its sites")
    add("--magnetization", int, "up spins minus down spins (default: the ground state's)")
    add("--spin-flip", (1, -1), "the parity under flipping all spins")
    add("--jz", float, "anisotropy of heisenberg (default: 1)")
    add("--j2", float, "second-neighbour coupling of j1j2 (default: 0.2)")
    add("--field", float, "transverse field of ising (default: 1)")

    add = _options_of(run, resume, measure, spectrum, study, evolve, cool)
    add("--threads", int, "threads for one run (default: the cores available)")
    add("--quiet", bool, "show no progress bar")
    return parser


def _options_of(*commands: Any) -> Callable[..., None]:
    """A function that gives them all an option: a switch, a value of a type, or one of a list."""

    def add(flag: str, kind: Any, meaning: str, **more: Any) -> None:
        if kind is bool:
            more["action"] = "store_true"
        elif callable(kind):
            more["type"] = kind
        else:
            more |= {"choices": kind, "type": type(next(iter(kind)))}
        for command in commands:
            command.add_argument(flag, help=meaning, **more)

    return add
