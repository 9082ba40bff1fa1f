"""Which of four differences from the authors' scripts explains their better tails, at N = 40.

Each trial is the `paper` preset with uniform CV, shortened to suit the shorter ring.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import weightedvmc as wv
from weightedvmc.lattices.spins import neighbour_correlation
from weightedvmc.measurement.statistics import with_error
from weightedvmc.weights.pools import StoredPool

from .records import Records

N_SITES, SEED, CENTRES = 40, 11, (-0.8, 0.0, 0.5)
RING = wv.Heisenberg(N_SITES)
SHORTER: dict[str, Any] = {"iterations": 1000, "thinning": N_SITES, "single_precision": True}
TRIALS: dict[str, dict[str, Any]] = {
    "alpha 50": {"alpha": 50},
    "alpha 30": {},
    "alpha 30, 2000 from the pool": {"n_samples": 1900, "pool_samples": 2000},
    "alpha 30, pool up to |s| = 0.8": {"edge": 0.8},
}


def _flat(n_samples: int, seed: int) -> tuple[Any, Any]:
    spins = wv.FlatPool().draw(RING.sector, n_samples, np.random.default_rng(seed))
    return spins, neighbour_correlation(spins, RING.lattice)


def _trial(changes: dict[str, Any]) -> dict[str, Any]:
    changes, pool = {"alpha": 30} | changes, None
    if edge := changes.pop("edge", None):
        spins, s = _flat(400_000, 0)
        pool = StoredPool(spins[np.abs(s) <= edge + 1e-9])
    recipe = wv.preset("paper", RING, weight=wv.UniformCV(0.05, pool), **SHORTER, **changes)
    vmc = recipe.build(RING, SEED)
    vmc.run(recipe.iterations)
    spins, s = _flat(20_000, 1)
    misses = (RING.local_energy(vmc.psi, spins) - wv.bethe_energy(N_SITES)) / N_SITES
    shells = [misses[np.isclose(s, centre)] for centre in CENTRES]
    parts = {"modulus": map(np.abs, shells), "real part": (np.abs(x.real) for x in shells)}
    return {
        name: [[each.mean(), each.std() / len(each) ** 0.5] for each in sizes]
        for name, sizes in parts.items()
    }


def tails(records: Records) -> Iterator[str]:
    yield f"the mean of |E_loc - E0|/N at s = {CENTRES}"
    for name, changes in TRIALS.items():
        row = records.row(name, _trial, changes)
        for part in ("modulus", "real part"):
            yield f"{name}, {part}: " + ", ".join(with_error(*each) for each in row[part])


CHECKS = (tails,)
