"""Run the validation suite: print a table, write a report, and fail if any check does."""

import argparse
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from matplotlib.figure import Figure

from weightedvmc.exact.quspin import QuSpinMissing
from weightedvmc.support.progress import tolerate_any_encoding

from . import (
    dynamics,
    hamiltonians,
    jastrow,
    lattices,
    probabilities,
    projection,
    sampling,
    sweep,
    training,
)
from .common import Check

GROUPS: dict[str, Callable[[Figure], Iterator[Check]]] = {
    "quspin": hamiltonians.against_quspin,
    "closed-forms": hamiltonians.closed_forms,
    "jastrow": jastrow.exact_rings,
    "distributions": sampling.distributions,
    "windows": sampling.gaussian_windows,
    "moments": sampling.moments,
    "nearest-state": projection.nearest_state,
    "special-cases": projection.special_cases,
    "full-sum-training": training.full_sum,
    "monte-carlo-training": training.monte_carlo,
    "lattices": lattices.against_exact,
    "lattice-training": lattices.training,
    "probabilities": probabilities.xx_ring,
    "quenches": dynamics.quenches,
    "sweep": sweep.quick_part,
}
_OTHERS = "A checkout also has the commands check, paper, benchmark, netket and picture."
HEADER = ["check", "expected", "found", "tolerance", "verdict"]


def _print_row(cells: list[str]) -> None:
    print("{:<72} {:>14} {:>14} {:>11}  {}".format(*cells), flush=True)


def _rows(group: str, figure: Figure, skipped: list[str]) -> Iterator[Check]:
    try:
        yield from GROUPS[group](figure)
    except QuSpinMissing:
        skipped.append(group)
    except Exception as error:  # a group that cannot finish has failed, and the others go on
        yield Check(f"{group} stopped: {type(error).__name__}: {error}", 0, float("nan"), 0)


def main(argv: list[str] | None = None) -> int:
    tolerate_any_encoding()
    parser = argparse.ArgumentParser(
        prog="python -m validation", description=__doc__, epilog=_OTHERS
    )
    parser.add_argument(
        "--only",
        nargs="+",
        choices=GROUPS,
        default=list(GROUPS),
        metavar="GROUP",
        help=", ".join(GROUPS),
    )
    parser.add_argument("--out", type=Path, default=Path("validation/output"))
    options = parser.parse_args(argv)
    options.out.mkdir(parents=True, exist_ok=True)

    started, checks, report = time.monotonic(), [], []
    skipped: list[str] = []
    _print_row(HEADER)
    for group in options.only:
        figure = Figure(figsize=(10, 4.5), layout="constrained")
        report += [f"\n## {group}\n", "| " + " | ".join(HEADER) + " |", "|---" * len(HEADER) + "|"]
        for check in _rows(group, figure, skipped):
            checks.append(check)
            _print_row(check.cells())
            report.append("| " + " | ".join(check.cells()) + " |")
        if figure.axes and group not in skipped:
            figure.savefig(options.out / f"{group}.png", dpi=90)
            report.append(f"\n![{group}]({group}.png)")

    n_failed = sum(not check.passed for check in checks)
    verdict = f"{len(checks) - n_failed} passed, {n_failed} failed"
    if skipped:
        verdict += f". NOT RUN, or not whole, until you `pip install quspin`: {', '.join(skipped)}"
    path = options.out / "report.md"
    path.write_text("\n".join([f"# Validation\n\n{verdict}", *report, ""]), encoding="utf-8")
    print(f"Wrote {path} after {time.monotonic() - started:.0f} s\n{verdict}")
    return 1 if n_failed or not checks else 0
