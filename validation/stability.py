"""Whether the default recipe stays steady under each of the paper's weights, in long runs.

    python -m validation.stability --seeds 20 21 22

Each run is on the ring of 40, for three times the default length, and adds a row to the table.
"""

import argparse
import contextlib
import csv
import subprocess
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import weightedvmc as wv
from weightedvmc.weights.named import WEIGHTS


def run(weight: str, seed: int) -> dict[str, Any]:
    ring = wv.Heisenberg(40)
    length = 3 * wv.preset("quick", ring).iterations
    recipe = wv.preset("quick", ring, weight=weight, iterations=length)
    vmc, started = recipe.build(ring, seed), time.monotonic()
    with contextlib.suppress(wv.DivergenceError):
        vmc.run(length)
    return {
        "weight": weight,
        "seed": seed,
        "diverged": vmc.iteration < length,
        "rollbacks": vmc.guard.n_rollbacks,
        "variance_per_site": f"{np.median(vmc.history.variance[-200:]) / ring.n_sites:.2e}",
        "spurious_mode": wv.find_spurious_mode(ring, vmc.psi, seed).found,
        "seconds": round(time.monotonic() - started),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weights", nargs="+", choices=WEIGHTS, default=WEIGHTS)
    parser.add_argument("--seeds", nargs="+", type=int, default=range(20, 40))
    parser.add_argument("--out", type=Path, default=Path(__file__).with_suffix(".csv"))
    options = parser.parse_args()
    warnings.simplefilter("ignore", wv.VMCWarning)
    git = ["git", "rev-parse", "--short", "HEAD"]
    commit = subprocess.run(git, cwd=Path(__file__).parent, capture_output=True, text=True).stdout
    for weight in options.weights:
        for seed in options.seeds:
            lines = options.out.read_text().splitlines() if options.out.exists() else []
            if not any(line.startswith(f"{weight},{seed},") for line in lines):
                row = run(weight, seed) | {"commit": commit.strip()}
                with options.out.open("a", newline="") as file:
                    writer = csv.writer(file, lineterminator="\n")
                    writer.writerows([row.values()] if lines else [row, row.values()])


if __name__ == "__main__":
    main()
