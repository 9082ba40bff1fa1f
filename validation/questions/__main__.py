"""Long checks of operators, excited states, the excess and quenches, against exact answers.

Each case is recorded as it ends, and a recorded one is not run again. So in a checkout, a check
prints its stored figures at once. Give --results a new folder to compute them afresh.
"""

import argparse
import warnings
from pathlib import Path

import weightedvmc as wv

from . import budgets, estimators, excess, physics, quenches, stiff, tails, varbench
from .records import Records

CHECKS = {
    check.__name__.replace("_", "-"): check
    for module in (physics, estimators, excess, quenches, varbench, tails, budgets, stiff)
    for check in module.CHECKS
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.questions", description=__doc__)
    parser.add_argument(
        "checks", nargs="+", choices=CHECKS, metavar="CHECK", help=", ".join(CHECKS)
    )
    parser.add_argument("--results", type=Path, default=Path(__file__).with_name("results"))
    parser.add_argument("--work", type=Path, default=Path("validation/output/questions"))
    options = parser.parse_args()
    options.results.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", wv.VMCWarning)  # the rows keep them
    for name in options.checks:
        print(name, flush=True)
        for line in CHECKS[name](Records(options.results / f"{name}.jsonl", options.work)):
            print(f"  {line}", flush=True)


if __name__ == "__main__":
    main()
