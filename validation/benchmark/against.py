"""This checkout's speed beside another's, such as a release: both take turns in one run."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def tasks() -> dict[str, Callable[[], Any]]:
    """They use released names alone."""
    import weightedvmc as wv

    def iterations(count: int, name: str, model: Any, **changes: Any) -> Callable[[], Any]:
        vmc = wv.preset(name, model, warm_up=None, **changes).build(model, 0)
        return lambda: vmc.run(count)

    ring, torus, small = wv.Heisenberg(100), wv.Lattice.square(6), wv.Heisenberg(16)
    shipped, psi = wv.load_ansatz("n100-born"), wv.RBMAnsatz.random(16, 8, seed=0)
    found = {
        f"paper, N = 100, {weight}": iterations(1, "paper", ring, weight=weight)
        for weight in ("born", "metadynamics")
    }
    return found | {
        "quick, N = 12": iterations(100, "quick", wv.Heisenberg(12)),
        "quick, N = 40": iterations(50, "quick", wv.Heisenberg(40)),
        "accurate, N = 100": iterations(10, "accurate", ring),
        "quick, Ising ring of 40": iterations(50, "quick", wv.TransverseIsing(40)),
        "quick, 6 x 6": iterations(30, "quick", wv.Heisenberg(torus)),
        "a sum, 6 x 6 J1-J2": iterations(10, "quick", wv.J1J2(torus, 0.5), momentum_index=(0, 0)),
        "measure_energy, N = 100": lambda: wv.measure_energy(ring, shipped, 10_000, 0),
        "measure_observables, N = 16": lambda: wv.measure_observables(small, psi, seed=0),
        "full_sum_energy, N = 16": lambda: wv.full_sum_energy(small, psi),
        "exact_diagonalization, N = 16": lambda: wv.exact_diagonalization(small),
    }


def serve() -> None:
    """Time each task that standard input names."""
    known = tasks()
    print(json.dumps(list(known)), flush=True)
    for name in sys.stdin:
        time.sleep(0.1)  # lets the other process's threads stop spinning
        started = time.perf_counter()
        known[name.strip()]()
        print(time.perf_counter() - started, flush=True)


def compare(other: Path, repeats: int) -> None:
    code = f"import runpy; runpy.run_path({__file__!r})['serve']()"
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command, env = [sys.executable, "-W", "ignore", "-c", code], os.environ | {"PYTHONPATH": "."}
    roots = Path(__file__).parents[2], other
    servers: Any = [subprocess.Popen(command, cwd=root, env=env, **pipes) for root in roots]

    def seconds(server: Any, name: str) -> float:
        print(name, file=server.stdin, flush=True)
        return float(server.stdout.readline())

    names, _ = (json.loads(server.stdout.readline()) for server in servers)
    for name in names:
        rounds = [[seconds(each, name) for each in servers] for _ in range(1 + repeats)]
        ours, theirs = map(min, zip(*rounds[1:], strict=True))  # the first round compiles
        print(f"{name:<32}{ours:7.3f} s against {theirs:7.3f} s: {ours / theirs:.2f}", flush=True)
    for server in servers:
        server.communicate()
