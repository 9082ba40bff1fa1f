"""Measure speed and memory. Run nothing else meanwhile."""

import argparse
import importlib.util
import os
import subprocess
import sys
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

from weightedvmc.kernels.threads import thread_count
from weightedvmc.support.progress import tolerate_any_encoding
from weightedvmc.weights.named import WEIGHTS

from .against import compare
from .reading import reading
from .timing import in_fresh_process, side_by_side

ours = partial(in_fresh_process, "ours")
theirs = partial(in_fresh_process, "netket")


def show(label: str, result: dict[str, Any]) -> None:
    text = result.get("failed") or f"{result['seconds']:9.3f} s {result['gigabytes']:6.2f} GB"
    print(f"  {label:<76}{text}")


def iteration(repeats: int) -> None:
    for stage in ("start", "trained"):
        times = ours("iteration", stage, repeats)
        print(f"  {stage}: Gram matrix and Cholesky alone {times['floor']:.2f} s")
        for name in WEIGHTS:
            print(
                f"    {name:<17}{times[name]:6.2f} s = {times[name] / times['floor']:.2f} x "
                f"that = {times[name] / times['born']:.2f} x Born"
            )
    show("the preset alone in a process", ours("step", "paper", 100, {}))
    for name, seconds in ours("parts", repeats).items():
        if name != "gigabytes":
            print(f"  {name:<24}{seconds:6.2f} s")


def threads(repeats: int) -> None:
    for name in WEIGHTS if thread_count() > 1 else ():
        times = ours("threads", name, repeats)
        print(
            f"  {name:<17} one thread {times['one']:.2f} s, two {times['two']:.2f} s: "
            f"{times['one'] / times['two']:.2f} x"
        )


def growth(_: int) -> None:
    cases = [(n, 32, 300) for n in (20, 50, 100, 200, 500, 1000)] + [
        (100, 320, 300),
        (100, 32, 3000),
    ]
    for n_sites, alpha, n_samples in cases:
        result = ours("step", "accurate", n_sites, {"alpha": alpha, "n_samples": n_samples})
        # Kernels visit αN units about N times a sample; the Gram matrix takes n·αN a sample.
        work = n_samples * alpha * n_sites * (8 * n_sites + min(n_samples, alpha * n_sites))
        picoseconds = 1e12 * result.get("seconds", 0) / work
        show(
            f"N = {n_sites}, alpha = {alpha}, n = {n_samples}: {picoseconds:.0f} "
            "ps per n alpha N (8N + n)",
            result,
        )


def start(repeats: int) -> None:
    first_step = (
        "import weightedvmc as wv; H = wv.Heisenberg(10); wv.preset('quick', H).build(H, 0).step()"
    )
    commands = {
        "import": ["-c", "import weightedvmc"],
        "--help": ["-m", "weightedvmc", "--help"],
        "first iteration": ["-c", first_step],
    }
    tasks = {
        name: partial(subprocess.run, [sys.executable, *words], check=True, capture_output=True)
        for name, words in commands.items()
    }
    for name, seconds in side_by_side(tasks, repeats).items():
        print(f"  {name:<17}{seconds:5.2f} s")


def lattices(repeats: int) -> None:
    times = ours("proposals", repeats)
    for name in ("ring", "torus", "torus, space group"):
        ratio = times[name] / times["ring"]
        print(f"  a proposal, {name:<20}{times[name]:6.0f} ns = {ratio:.2f} x the ring's")
    for preset in ("quick", "accurate"):
        show(f"32 x 32, an iteration of {preset}", ours("large_torus", preset))
    show("10 x 10, an iteration", ours("torus_iteration", repeats))
    if importlib.util.find_spec("netket") is not None:
        options = {
            "use_ntk": True,
            "on_the_fly": False,
            "chunk_size_bwd": 4,
        }  # the best on the ring
        show("the same in NetKet", theirs("torus_iteration", 4000, options))


def networks(repeats: int) -> None:
    for name, microseconds in ours("networks", repeats).items():
        if name != "gigabytes":
            print(f"  {name:<45}{microseconds:6.1f} us a sample")


def determinants(repeats: int) -> None:
    for length in (6, 10, 14, 20):
        times = ours("determinant", length, repeats)
        ratio = times.get("seconds", 0) / times.get("floor", 1)
        show(f"N = {length**2}, an iteration: {ratio:.1f} x NumPy's inverses and products", times)


def netket(repeats: int) -> None:
    if importlib.util.find_spec("netket") is None:
        print("  skipped: install netket beside this package, in an environment for the benchmark")
        return
    print(f"  NetKet {version('netket')}, JAX {version('jax')}")

    def best(function: str, candidates: list[Any]) -> Any:
        seconds = []
        for candidate in candidates:
            show(f"{function} {candidate}", result := theirs(function, candidate))
            seconds.append(result.get("seconds", float("inf")))
        return candidates[seconds.index(min(seconds))]

    chunk_size = best("local_energies", [100, 1000, 4000])
    dense = {"use_ntk": True, "on_the_fly": False}
    options = best(
        "solve",
        [
            {**dense, "chunk_size_bwd": 4},
            {**dense, "chunk_size_bwd": 100},
            {**dense, "chunk_size_bwd": 4, "linear_solver": "solve"},
            {"use_ntk": False, "on_the_fly": False, "chunk_size_bwd": 4},
        ],
    )
    show(
        "a whole iteration with the best of each", whole := theirs("iteration", chunk_size, options)
    )
    if "seconds" in whole:
        own = ours("iteration", "trained", repeats)["born"]
        print(f"  this package: {own:.2f} s, which is {whole['seconds'] / own:.0f} x as fast")


def netket_quench(_: int) -> None:
    if importlib.util.find_spec("netket") is not None:
        importlib.import_module(".netket_quench", __package__).main()


OURS = iteration, threads, growth, start, lattices, networks, determinants, reading
PARTS = {part.__name__: part for part in (*OURS, netket, netket_quench)}


def main(argv: list[str]) -> None:
    tolerate_any_encoding()
    parser = argparse.ArgumentParser(prog="python -m validation benchmark", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--against", type=Path, help="time twelve tasks beside this checkout")
    options = parser.parse_args(argv)
    if options.against:
        return compare(options.against, options.repeats)
    kernels = {pool.get("architecture") for pool in threadpool_info() if pool["user_api"] == "blas"}
    print(
        f"{thread_count()} threads; BLAS kernels {kernels}; OPENBLAS_CORETYPE "
        f"{os.environ.get('OPENBLAS_CORETYPE', 'unset')}"
    )
    for name in options.only:
        print(name, flush=True)
        PARTS[name](options.repeats)
