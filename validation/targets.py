"""Train the presets on models with known energies, and record their errors and times.

    python -m validation.targets xxx-100 --seeds 11 12 13
    python -m validation.targets

The second prints the table of what is recorded. Runs that are recorded are skipped, and
interrupted ones are resumed. A record names the commit in the environment variable COMMIT.
"""

import argparse
import csv
import itertools
import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

import weightedvmc as wv
from weightedvmc.exact import is_quick_to_diagonalize
from weightedvmc.kernels.threads import thread_count

from .energies import HEISENBERG_TORI, ISING_6X6, J1J2_6X6, XXZ_100

RECORDS = Path(__file__).with_name("targets.csv")
COLUMNS = [
    *("case", "seed", "sites", "exact", "excess", "error", "variance", "tail", "tail_error"),
    *("worst_bin", "samples", "seconds", "threads", "rollbacks", "doubts", "commit"),
]


@dataclass(frozen=True)
class Case:
    """``model`` takes a generator, for disorder. Without ``exact``, the run's report knows it."""

    model: Callable[[np.random.Generator], wv.Hamiltonian]
    preset: str = "accurate"
    exact: float | None = None
    changes: dict[str, Any] = field(default_factory=dict)


def _measured(n_samples: int, case: Case, **changes: Any) -> Case:
    return replace(case, changes={"measurement_samples": n_samples, **changes})


def _disordered(lattice: wv.Lattice, rng: np.random.Generator) -> wv.Hamiltonian:
    return wv.Heisenberg(lattice, couplings=rng.uniform(0.5, 1.5, len(lattice.bonds)))


def _in_random_fields(rng: np.random.Generator) -> wv.Hamiltonian:
    fields = [[rng.uniform(-10, 10), site] for site in range(10)]
    return wv.Heisenberg(10, magnetization=0) + wv.Operator(10, [["z", fields]])


def _bipartite_graph(rng: np.random.Generator) -> wv.Lattice:
    """An open chain of 16, with a fifth of the further bonds that keep it bipartite."""
    pairs = [(i, j) for i, j in itertools.combinations(range(16), 2) if (j - i) % 2]
    return wv.Lattice(16, [(i, j) for i, j in pairs if j == i + 1 or rng.random() < 0.2])


def _fixed(kind: Any, *arguments: Any, **named: Any) -> Callable[[Any], wv.Hamiltonian]:
    return lambda _: kind(*arguments, **named)


def cases() -> dict[str, Case]:
    square, triangular = wv.Lattice.square, wv.Lattice.triangular
    kagome = _fixed(wv.Heisenberg, wv.Lattice.kagome(2, 3))
    frustrated = {
        "j1j2-4x4": _fixed(wv.J1J2, square(4), 0.5),
        "triangular-4x4": _fixed(wv.Heisenberg, triangular(4)),
    }
    found = {
        "bare-run": _measured(2**21, Case(_fixed(wv.Heisenberg, 40), "quick")),
        "bare-plain": _measured(2**21, Case(_fixed(wv.Heisenberg, 40), "quick"), jastrow=False),
        "xxx-100": _measured(2_000_000, Case(_fixed(wv.Heisenberg, 100))),
        "xxx-200": _measured(1_000_000, Case(_fixed(wv.Heisenberg, 200))),
        "xxz-100": _measured(200_000, Case(_fixed(wv.Heisenberg, 100, 1.5), exact=XXZ_100)),
        "ising-200-critical": _measured(100_000, Case(_fixed(wv.TransverseIsing, 200, 1.0))),
        "ising-200-ordered": _measured(
            100_000, Case(_fixed(wv.TransverseIsing, 200, 0.5)), iterations=1000
        ),
        "square-10x10": _measured(
            100_000, Case(_fixed(wv.Heisenberg, square(10)), exact=HEISENBERG_TORI[10])
        ),
        "j1j2-6x6": Case(_fixed(wv.J1J2, square(6), 0.5), exact=J1J2_6X6),
        **{name: Case(model) for name, model in frustrated.items()},
        "kagome-quick": Case(kagome, "quick"),
        "kagome-2x3": Case(kagome),
        "random-fields": Case(_in_random_fields, "quick"),
        "open-chain-20": Case(_fixed(wv.Heisenberg, wv.Lattice.chain(20, False)), "quick"),
        "open-honeycomb": Case(_fixed(wv.Heisenberg, wv.Lattice.honeycomb(2, 4, False)), "quick"),
        "open-disordered": Case(lambda rng: _disordered(square(4, periodic=False), rng), "quick"),
        "random-graph": Case(lambda rng: _disordered(_bipartite_graph(rng), rng), "quick"),
        "square-6x6": Case(_fixed(wv.Heisenberg, square(6)), "quick", HEISENBERG_TORI[6]),
        "ising-6x6": Case(_fixed(wv.TransverseIsing, square(6), 3.0), "quick", ISING_6X6),
    }
    for n_sites, j2 in itertools.product(range(8, 21, 2), (0.0, 0.3, 0.5, 0.6, 0.8, 1.0)):
        found[f"j1j2-ring-{n_sites}-{j2}"] = Case(_fixed(wv.J1J2, n_sites, j2))
    for index in range(11):
        triplets = _fixed(wv.Heisenberg, 20, magnetization=2)
        found[f"triplet-{index}"] = Case(triplets, changes={"momentum_index": index})
    for (name, model), weight in itertools.product(frustrated.items(), ("born", "tempered")):
        changes = {"weight": "born"} if weight == "born" else {}
        found[f"weights-{name}-{weight}"] = Case(model, "quick", changes=changes)
    for name, model in _ordinary_models():
        found[f"stable-quick-{name}"] = Case(model, "quick")
        found[f"stable-accurate-{name}"] = Case(model, changes={"iterations": 800})
    return found


def _ordinary_models() -> Iterator[tuple[str, Callable[[Any], wv.Hamiltonian]]]:
    """The built-in models at ordinary couplings, on which no preset should diverge."""
    lattice = wv.Lattice
    lattices = {
        "ring12": lattice.chain(12),
        "ring50": lattice.chain(50),
        "open10": lattice.chain(10, periodic=False),
        "square4x4": lattice.square(4),
        "triangular3x4": lattice.triangular(3, 4),
    }
    couplings = {wv.Heisenberg: (-0.5, 0.5, 2.0), wv.TransverseIsing: (0.3, 3.0), wv.J1J2: (0.3,)}
    for (name, where), (kind, values) in itertools.product(lattices.items(), couplings.items()):
        for value in values:
            yield f"{name}-{kind.__name__}-{value}", _fixed(kind, where, value)


def run_case(name: str, case: Case, seed: int, work: Path) -> dict[str, Any]:
    """A small lattice is judged by the full sum, which has no error bar."""
    model, folder = case.model(np.random.default_rng(seed)), work / f"{name}-seed{seed}"
    is_small = is_quick_to_diagonalize(model)
    is_brief = is_small or name.startswith("stable")
    changes: dict[str, Any] = {"measurement_samples": 10_000} if is_brief else {}
    changes |= case.changes
    row = {"case": name, "seed": seed, "sites": model.n_sites, "threads": thread_count()}
    row["commit"] = os.environ.get("COMMIT", "")
    try:
        if (folder / "settings.json").exists():
            run = wv.resume(folder)
        else:
            run = wv.train(model, case.preset, seed=seed, out=folder, **changes)
    except wv.DivergenceError:
        return row | {"doubts": "diverged"}
    exact, result = case.exact or run.report.exact_energy or np.nan, run.report.as_dict()
    energy = wv.full_sum_energy(model, run.psi) if is_small else run.energy.mean
    values = {
        "excess": energy - exact,
        "error": 0.0 if is_small else run.energy.error,
        "variance": run.energy.variance,
        "tail": result["tail_error"],
        "tail_error": result["tail_error_error"],
        "worst_bin": run.report.tails.binned().mean.max(),
    }
    return row | {
        "exact": round(exact, 8),
        **{key: f"{value:.3g}" for key, value in values.items()},
        "samples": run.energy.n_samples,
        "seconds": round(run.seconds),
        "rollbacks": run.n_rollbacks,
        "doubts": " ".join(doubt["cause"] for doubt in result["verdict"]["doubts"]),
    }


def recorded(path: Path) -> list[dict[str, str]]:
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return list(csv.DictReader(lines))


def print_table(rows: list[dict[str, str]]) -> None:
    by_case = defaultdict(list)
    for row in rows:
        by_case[row["case"]].append(row)
    for name, own in sorted(by_case.items()):
        excess, error, exact, seconds = (
            np.array([float(row[key] or "nan") for row in own])
            for key in ("excess", "error", "exact", "seconds")
        )
        relative, bar = excess / -exact, np.linalg.norm(error / exact) / len(own)
        if len(own) > 1:  # the larger of the measurements' error and the seeds' scatter
            bar = max(bar, relative.std(ddof=1) / len(own) ** 0.5)
        print(
            f"{name:<33} {len(own)} seeds: relative error {relative.mean():.2e} +/- {bar:.1e}, "
            f"in at most {seconds.max():.0f} s"
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m validation.targets",
        description=__doc__,
        formatter_class=argparse.RawTextHelpFormatter,
    )
    parser.add_argument("cases", nargs="*", help="how their names start")
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12, 13])
    parser.add_argument("--records", type=Path, default=RECORDS)
    parser.add_argument("--work", type=Path, default=Path("validation/output/targets"))
    options, known = parser.parse_args(), cases()
    warnings.simplefilter("ignore", wv.VMCWarning)  # the records keep the doubts
    for start in options.cases:
        if not (names := [name for name in known if name.startswith(start)]):
            parser.error(f"no case starts with {start}: choose from {', '.join(known)}")
        for seed, name in itertools.product(options.seeds, names):
            rows = recorded(options.records)
            if not any((row["case"], row["seed"]) == (name, str(seed)) for row in rows):
                row = run_case(name, known[name], seed, options.work)
                with options.records.open("a", encoding="utf-8", newline="") as file:
                    writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
                    if file.tell() == 0:
                        writer.writeheader()
                    writer.writerow(row)
    print_table(recorded(options.records))


if __name__ == "__main__":
    main()
