"""Ten problems of VarBench (Wu et al., arXiv:2302.04919), each with `accurate` as it stands."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import weightedvmc as wv
from weightedvmc.exact import is_quick_to_diagonalize
from weightedvmc.measurement.statistics import with_error

from ..energies import PUBLISHED
from .records import Records, causes, pair

SEED = 11
COLUMNS = "Problem", "Network", "Lanczos state", "Projected", "Exact", "Best published", "V-score"


def problems() -> dict[str, wv.Hamiltonian]:
    chain, square, triangular = wv.Lattice.chain, wv.Lattice.square, wv.Lattice.triangular
    return {
        "Heisenberg, open chain of 20": wv.Heisenberg(chain(20, False)),
        "Ising at field 1, ring of 32": wv.TransverseIsing(32, 1.0),
        "Ising at field 3, 6 x 6": wv.TransverseIsing(square(6), 3.0),
        "Heisenberg, 6 x 6": wv.Heisenberg(square(6)),
        "Heisenberg, 10 x 10": wv.Heisenberg(square(10)),
        "Heisenberg, triangular 4 x 4": wv.Heisenberg(triangular(4)),
        "Heisenberg, kagome 2 x 3": wv.Heisenberg(wv.Lattice.kagome(2, 3)),
        "J1-J2 at 0.5, 4 x 6": wv.J1J2(square(4, 6), 0.5),
        "J1-J2 at 0.5, 6 x 6": wv.J1J2(square(6), 0.5),
        "Heisenberg, triangular 6 x 6": wv.Heisenberg(triangular(6)),
    }


def solve(records: Records, name: str, model: wv.Hamiltonian) -> dict[str, Any]:
    folder = "varbench-" + "".join(filter(str.isalnum, name))
    run = records.trained(folder, model, "accurate", seed=SEED)
    row = {"network": pair(run.energy), "v_score": run.energy.v_score, "training": run.seconds}
    if is_quick_to_diagonalize(model):
        row["network"] = [wv.full_sum_energy(model, run.psi), 0.0]
    row["gain"] = pair(wv.lanczos_step(model, run.psi, 10_000, SEED).gain)
    if not model.traits.signs_remain:
        excess = wv.measure_excess(model, run.psi, 1_000_000, SEED)
        row |= {"excess": pair(excess), "projected": pair(excess.ground_energy)}
        row["no_plateau"] = excess.is_lower_bound
    return row | {"doubts": causes(run.energy)}


def _shown(mean: float, error: float) -> str:
    return with_error(mean, error).replace("+/-", "±") if error > 1e-7 else f"{mean:.6f}"


def varbench(records: Records) -> Iterator[str]:
    """A table in Markdown."""
    yield f"| {' | '.join(COLUMNS)} | Minutes: training; all | Warnings |"
    yield "|---" * (len(COLUMNS) + 2) + "|"
    for name, model in problems().items():
        exact, best = PUBLISHED[name]
        row = records.row(name, solve, records, name, model)
        (energy, error), (gain, gain_error) = row["network"], row["gain"]
        cells = [
            name,
            _shown(energy, error),
            _shown(energy - gain, np.hypot(error, gain_error)),
            _shown(*row["projected"]) if "projected" in row else "",
            round(exact, 6),
            best or "",
            f"{row['v_score']:.1e}",
            f"{row['training'] / 60:.1f}; {row['seconds'] / 60:.1f}",
            ", ".join(row["doubts"] + ["no plateau"] * row.get("no_plateau", False)),
        ]
        yield f"| {' | '.join(map(str, cells))} |"


CHECKS = (varbench,)
