"""Long checks of the presets, measurements and quenches, against exact answers.

Each case is recorded as it ends, and a recorded one is not run again. So in a checkout, a check
prints its stored figures at once. Give --results a new folder to compute them afresh.
"""

import argparse
import warnings
from pathlib import Path

import weightedvmc as wv

from . import (
    budgets,
    determinants,
    estimators,
    excess,
    physics,
    presets,
    quenches,
    spectra,
    stability,
    stiff,
    thermal,
    varbench,
)
from .records import RESULTS, Records

MODULES = (
    physics,
    determinants,
    estimators,
    excess,
    quenches,
    varbench,
    presets,
    budgets,
    stiff,
    spectra,
    stability,
    thermal,
)
CHECKS = {check.__name__.replace("_", "-"): check for each in MODULES for check in each.CHECKS}


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m validation check", description=__doc__)
    parser.add_argument(
        "checks", nargs="+", choices=CHECKS, metavar="CHECK", help=", ".join(CHECKS)
    )
    parser.add_argument("--results", type=Path, default=RESULTS)
    parser.add_argument("--cases", nargs="+", default=(), help="of a check that has many")
    parser.add_argument("--seeds", nargs="+", type=int, default=(), help="for the same")
    parser.add_argument("--work", type=Path, default=Path("validation/output/checks"))
    options = parser.parse_args(argv)
    options.results.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", wv.VMCWarning)  # the rows keep them
    for name in options.checks:
        print(name, flush=True)
        path = options.results / f"{name}.jsonl"
        for line in CHECKS[name](Records(path, options.work, (*options.cases,), (*options.seeds,))):
            print(f"  {line}", flush=True)
