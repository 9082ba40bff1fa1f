"""The presets on models with known energies: their errors and their times."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import weightedvmc as wv
from weightedvmc.exact import is_quick_to_diagonalize
from weightedvmc.measurement.statistics import with_error

from ..energies import EXACT
from .records import Records, causes, read_rows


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
        "xxz-100": _measured(
            200_000, Case(_fixed(wv.Heisenberg, 100, 1.5), exact=EXACT["XXZ at 1.5, ring of 100"])
        ),
        "ising-200-critical": _measured(100_000, Case(_fixed(wv.TransverseIsing, 200, 1.0))),
        "ising-200-ordered": _measured(
            100_000, Case(_fixed(wv.TransverseIsing, 200, 0.5)), iterations=1000
        ),
        "square-10x10": _measured(
            100_000, Case(_fixed(wv.Heisenberg, square(10)), exact=EXACT["Heisenberg, 10 x 10"])
        ),
        "j1j2-6x6": Case(_fixed(wv.J1J2, square(6), 0.5), exact=EXACT["J1-J2 at 0.5, 6 x 6"]),
        **{name: Case(model) for name, model in frustrated.items()},
        "kagome-quick": Case(kagome, "quick"),
        "kagome-2x3": Case(kagome),
        "random-fields": Case(_in_random_fields, "quick"),
        "open-chain-20": Case(_fixed(wv.Heisenberg, wv.Lattice.chain(20, False)), "quick"),
        "open-honeycomb": Case(_fixed(wv.Heisenberg, wv.Lattice.honeycomb(2, 4, False)), "quick"),
        "open-disordered": Case(lambda rng: _disordered(square(4, periodic=False), rng), "quick"),
        "random-graph": Case(lambda rng: _disordered(_bipartite_graph(rng), rng), "quick"),
        "square-6x6": Case(_fixed(wv.Heisenberg, square(6)), "quick", EXACT["Heisenberg, 6 x 6"]),
        "ising-6x6": Case(
            _fixed(wv.TransverseIsing, square(6), 3.0), "quick", EXACT["Ising at field 3, 6 x 6"]
        ),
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


def run_case(records: Records, name: str, case: Case, seed: int) -> dict[str, Any]:
    """A small lattice is judged by the full sum, which has no error bar."""
    model = case.model(np.random.default_rng(seed))
    is_small = is_quick_to_diagonalize(model)
    brief = {"measurement_samples": 10_000} if is_small or name.startswith("stable") else {}
    try:
        run = records.trained(
            f"{name}-{seed}", model, case.preset, seed=seed, **brief | case.changes
        )
    except wv.DivergenceError:
        return {"doubts": ["diverged"]}
    exact, result = case.exact or run.report.exact_energy, run.report.as_dict()
    energy = wv.full_sum_energy(run.report.hamiltonian, run.psi) if is_small else run.energy.mean
    return {
        "exact": exact,
        "excess": exact and [energy - exact, 0.0 if is_small else run.energy.error],
        "variance": run.energy.variance,
        "tail": [result["tail_error"], result["tail_error_error"]],
        "samples": run.energy.n_samples,
        "training": run.seconds,
        "rollbacks": run.n_rollbacks,
        "doubts": causes(run.energy),
    }


def presets(records: Records) -> Iterator[str]:
    """Runs the cases that are named, and shows all that are recorded."""
    for start, seed in itertools.product(records.cases, records.seeds or (31,)):
        if not (chosen := {name: x for name, x in cases().items() if name.startswith(start)}):
            raise SystemExit(f"no case starts with {start}: choose from {', '.join(cases())}")
        for name, case in chosen.items():
            records.row(f"{name}, seed {seed}", run_case, records, name, case, seed)
    for row in sorted(read_rows(records.path), key=lambda row: row["case"]):
        found = ""
        if row.get("excess"):
            error, bar = np.divide(row["excess"], -row["exact"])
            found = f"relative error {with_error(error, bar) if bar else f'{error:.1e}'}, "
        yield f"{row['case']}: {found}{row.get('training', 0):.0f} s {row['doubts']}"


CHECKS = (presets,)
