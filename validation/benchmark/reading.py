"""How the time to read a file of terms grows."""

import tempfile
import time
from pathlib import Path

import numpy as np

import weightedvmc as wv


def reading(_: int) -> None:
    rng = np.random.default_rng(0)
    for n_terms in (1000, 10_000, 100_000):
        sites = np.arange(n_terms) % 1000
        others, couplings = (sites + rng.integers(1, 1000, n_terms)) % 1000, rng.random(n_terms)
        rows = zip(rng.choice(["xx", "yy", "zz"], n_terms), couplings, sites, others, strict=True)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "terms.txt")
            path.write_text("\n".join(" ".join(map(str, row)) for row in rows), encoding="utf-8")
            for kind in (wv.Operator, wv.CouplingHamiltonian):
                started = time.perf_counter()
                kind.from_file(path)
                print(f"{n_terms:>7} terms, {kind.__name__}: {time.perf_counter() - started:.2f} s")
