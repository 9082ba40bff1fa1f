"""Which of four differences from the authors' scripts explains their better tails, at N = 40.

Each trial is the `paper` preset with uniform CV, shortened to suit the shorter ring. At N = 100 the
chief difference is tried again, by carrying on from a shipped network.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import weightedvmc as wv
from weightedvmc.lattices.spins import neighbour_correlation
from weightedvmc.measurement.statistics import with_error
from weightedvmc.weights.pools import StoredPool

from .records import Records

SEED, CENTRES = 11, (-0.8, 0.0, 0.5)
SHORT: dict[str, Any] = {"n_sites": 40, "iterations": 1000}
LONG: dict[str, Any] = {"n_sites": 100, "iterations": 250, "start": "n100-uniform-cv"}
LONG |= {"step_size": wv.Schedule([(0, 1e-3), (25, 1e-2)], geometric=True)}
MANY: dict[str, Any] = {"n_samples": 1900, "pool_samples": 2000}
TRIALS: dict[str, dict[str, Any]] = {
    "alpha 50": SHORT | {"alpha": 50},
    "alpha 30": SHORT,
    "alpha 30, 2000 from the pool": SHORT | MANY,
    "alpha 30, pool up to |s| = 0.8": SHORT | {"edge": 0.8},
    "N = 100": LONG,
    "N = 100, 2000 from the pool": LONG | MANY,
}


def _flat(ring: wv.Hamiltonian, n_samples: int, seed: int) -> tuple[Any, Any]:
    spins = wv.FlatPool().draw(ring.sector, n_samples, np.random.default_rng(seed))
    return spins, neighbour_correlation(spins, ring.lattice)


def _trial(changes: dict[str, Any]) -> dict[str, Any]:
    changes, pool = {"alpha": 30, "single_precision": True} | changes, None
    ring, start = wv.Heisenberg(changes.pop("n_sites")), changes.pop("start", None)
    if edge := changes.pop("edge", None):
        spins, s = _flat(ring, 400_000, 0)
        pool = StoredPool(spins[np.abs(s) <= edge + 1e-9])
    weight, n_sites = wv.UniformCV(0.05, pool), ring.n_sites
    recipe = wv.preset("paper", ring, weight=weight, thinning=n_sites, **changes)
    vmc = recipe.build(ring, SEED, start and wv.load_ansatz(start))
    vmc.run(recipe.iterations)
    spins, s = _flat(ring, 20_000, 1)
    misses = (ring.local_energy(vmc.psi, spins) - wv.bethe_energy(n_sites)) / n_sites
    shells = [misses[np.abs(s - centre) < 2.5 / n_sites] for centre in CENTRES]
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
