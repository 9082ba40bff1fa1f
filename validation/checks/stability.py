"""Whether `quick` stays steady on the ring of 40 for three times its length, under each weight."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

import weightedvmc as wv
from weightedvmc.weights.named import WEIGHTS

from .records import Records

_COUNTED = "diverged", "rollbacks", "spurious_mode"


def run(weight: str, seed: int) -> dict[str, Any]:
    ring = wv.Heisenberg(40)
    length = 3 * wv.preset("quick", ring).iterations
    recipe = wv.preset("quick", ring, weight=weight, iterations=length)
    vmc = recipe.build(ring, seed)
    with contextlib.suppress(wv.DivergenceError):
        vmc.run(length)
    return {
        "diverged": vmc.iteration < length,
        "rollbacks": vmc.guard.n_rollbacks,
        "variance_per_site": np.median(vmc.history.variance[-200:]) / ring.n_sites,
        "spurious_mode": wv.find_spurious_mode(ring, vmc.psi, seed).found,
    }


def stability(records: Records) -> Iterator[str]:
    for weight in records.cases or WEIGHTS:
        seeds = records.seeds or range(20, 40)
        rows = [records.row(f"{weight}, seed {seed}", run, weight, seed) for seed in seeds]
        counts = (f"{key} {sum(row[key] for row in rows)}" for key in _COUNTED)
        yield f"{weight}, in {len(rows)} runs: {', '.join(counts)}"


CHECKS = (stability,)
