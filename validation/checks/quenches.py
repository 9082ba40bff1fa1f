"""Quenches: the accuracy of the defaults, the honesty of the bound, and what a weight buys."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import weightedvmc as wv
from weightedvmc.measurement.statistics import with_error
from weightedvmc.support.arguments import arguments_of
from weightedvmc.support.arrays import Array

from ..suite.dynamics import SMALL_QUENCHES, driven, physical_vector, small_quench, true_angles
from .excess import random_sign_free
from .records import Records, pair

SEED = 11
RING_TIMES = np.linspace(0.1, 1, 10)
WAYS: dict[str, dict[str, Any]] = {
    "tempered, reweighted": {},
    "tempered": {"reweight": False},
    "Born": {"weight": "born"},
}


def weights(records: Records) -> Iterator[str]:
    """The infidelity at t = 0.5 on rings of 12. The first way is the default."""

    def trial(name: str, way: str, seed: int) -> dict[str, Any]:
        hamiltonian, start = small_quench(name)
        motion = wv.evolve(hamiltonian, start, [0.5], seed=seed, **WAYS[way])
        (angle,), (bound,) = true_angles(hamiltonian, start, motion), motion.error_bound
        return {"angle": angle, "bound": bound, "steps": len(motion.steps) - 1}

    for way, name in itertools.product(WAYS, SMALL_QUENCHES):
        seeds = range(SEED, SEED + 5)
        rows = [records.row(f"{name}, {way}, seed {n}", trial, name, way, n) for n in seeds]
        errors = np.sin([row["angle"] for row in rows]) ** 2
        yield (
            f"{name}, {way}: {with_error(errors.mean(), errors.std(ddof=1) / 5**0.5)}, at worst "
            f"{errors.max():.1e}, in at most {max(row['seconds'] for row in rows):.0f} s; "
            f"{sum(row['angle'] <= row['bound'] for row in rows)} within the bound"
        )


def _mean_x(n_sites: int) -> dict[str, Any]:
    return {"x": wv.Operator(n_sites, [["x", [[1 / n_sites, site] for site in range(n_sites)]]])}


def free_fermion_x(n_sites: int, before: float, after: float, times: Array) -> Array:
    """⟨σˣ⟩ on an Ising ring. Each pair of momenta is a spin that turns about its new axis."""
    k = np.pi * (2 * np.arange(n_sites) + 1) / n_sites
    old, new = (np.angle(field - np.exp(-1j * k)) for field in (before, after))
    turned = np.cos(4 * np.abs(after - np.exp(1j * k)) * times[:, None])
    return np.mean(
        np.cos(new) * np.cos(old - new) - np.sin(new) * np.sin(old - new) * turned, axis=1
    )


def _series(motion: Any) -> dict[str, Any]:
    found = {"x": pair(motion.measurements["x"]), "bound": motion.error_bound}
    return found | {"evolving": motion.seconds, "steps": len(motion.steps) - 1}


def long_ring(records: Records) -> Iterator[str]:
    """The Ising ring of 80, from the ground state at the field 4 to the field 2."""

    def quench() -> dict[str, Any]:
        start = records.network("ising-80", wv.TransverseIsing(80, 4.0), seed=SEED)
        model = wv.TransverseIsing(80, 2.0)
        return _series(wv.evolve(model, start, RING_TIMES, seed=SEED, observables=_mean_x(80)))

    row = records.row(f"seed {SEED}", quench)
    misses = np.abs(row["x"][0] - free_fermion_x(80, 4.0, 2.0, RING_TIMES))
    yield f"<x> is off by at most {with_error(misses.max(), row['x'][1][misses.argmax()])}"
    yield f"the bound ends at {row['bound'][-1]}; {row['steps']} steps, {row['seconds']:.0f} s"


def large_torus(records: Records) -> Iterator[str]:
    """The 10 × 10 Ising torus at the field 6, from +x, with the default α and twice that."""
    model, times = wv.TransverseIsing(wv.Lattice.square(10), 6.0), np.linspace(0.05, 0.3, 6)

    def quench(alpha: int | None) -> dict[str, Any]:
        return _series(
            wv.evolve(model, "x", times, seed=SEED, alpha=alpha, observables=_mean_x(100))
        )

    rows = [records.row(f"alpha {alpha or 'by default'}", quench, alpha) for alpha in (None, 8)]
    (one, bar), (other, other_bar) = (np.array(row["x"]) for row in rows)
    worst = np.abs(one - other).argmax()
    yield f"<x> moves by {with_error(abs(one - other)[worst], np.hypot(bar, other_bar)[worst])}"
    for row in rows:
        yield f"{row['case']}: the bound ends at {row['bound'][-1]}, {row['seconds']:.0f} s"


def random_quench(seed: int) -> dict[str, Any]:
    """A small network, with few samples and a loose tolerance, so that it fails soon."""
    rng, models = np.random.default_rng(seed), map(random_sign_free, itertools.count(100 * seed))
    model = next(each for each in models if each.n_sites <= 12)
    start: Any = model.sector.random(1, rng)[0]
    if (kind := rng.integers(3)) == 0:
        scale = 0.2 / model.n_sites
        start = wv.RBMAnsatz.random(
            model.lattice, 2, "complex", scale, rng, symmetry=model.symmetry
        )
    elif kind == 1 and model.sector.magnetization is None:
        start = "x"
    options: Any = {"alpha": int(rng.integers(2, 5)), "n_samples": 200, "tolerance": 0.03}
    options["weight"] = "born" if rng.random() < 0.25 else None
    # Piece by piece until the bound says nothing. The bounds of the pieces add up.
    times, states, bounds = [0.0], [start], [0.0]
    while bounds[-1] <= np.pi / 6 and times[-1] < 20:
        ends = np.array([0.1, 0.4, 1.0]) * max(0.3, times[-1] / 2)
        motion = wv.evolve(model, states[-1], ends, seed=seed, **options)
        times, states = [*times, *(times[-1] + ends)], [*states, *motion.states]
        bounds += list(bounds[-1] + motion.error_bound)
    whole = replace(motion, times=np.array(times[1:]), states=states[1:])
    return {"end": times[-1], "angle": true_angles(model, start, whole), "bound": bounds[1:]}


def random_quenches(records: Records) -> Iterator[str]:
    rows = [records.row(f"seed {seed}", random_quench, seed) for seed in range(100, 200)]
    angles, bounds = (np.concatenate([row[key] for row in rows]) for key in ("angle", "bound"))
    ratios = (angles / bounds)[bounds <= np.pi / 6]
    yield f"{sum(row['bound'][-1] > np.pi / 6 for row in rows)} of {len(rows)} ran until failure"
    yield f"before that, {np.sum(ratios > 1)} of {len(ratios)} times are outside the bound"
    yield f"true angle over bound: {np.median(ratios):.2f} typically, {ratios.max():.2f} at most"


def _random_shape(kind: str, rng: np.random.Generator) -> tuple[Any, list[float], list[float]]:
    """A function of the time with an area below 0.5, the times of its edges, and any to name."""
    at, area = rng.uniform(0.05, 0.45), rng.uniform(0.1, 0.5) * rng.choice([-1, 1])
    width = 10 ** (rng.uniform(-6, -3.5) if kind == "kick" else rng.uniform(-3, -1))
    if kind == "ramp":
        return lambda t: 4 * area * np.clip((t - at) / (3 * width), 0, 1), [at, at + 3 * width], []
    if kind == "Gaussian":
        edges = list(at + width * np.arange(-3, 4))
        return lambda t: area / width * np.exp(-np.pi * ((t - at) / width) ** 2), edges, []
    return (
        lambda t: area / width * (at <= t < at + width),
        [at, at + width],
        [at] * (kind == "kick"),
    )


def random_protocol(seed: int) -> dict[str, Any]:
    """Up to three pulses, ramps and kicks on a few spins, against Schrödinger's equation."""
    rng, times = np.random.default_rng(seed), np.array([0.15, 0.3, 0.45, 0.6])
    n_sites = int(rng.integers(3, 7))

    def random_part(words: list[str]) -> wv.Operator:
        word = str(rng.choice(words))
        sites = range(n_sites) if rng.random() < 0.6 else [int(rng.integers(n_sites))]
        rows = [[1, *((site + np.arange(len(word))) % n_sites)] for site in sites]
        return wv.Operator(n_sites, [[word, rows]])

    fixed = random_part(["zz"]) + rng.choice([0, 0.7]) * random_part(["x", "xx"])
    kinds = rng.choice(["square", "Gaussian", "ramp", "kick"], rng.integers(1, 4)).tolist()
    shapes, edges, kicks = zip(*(_random_shape(kind, rng) for kind in kinds), strict=True)
    parts = [random_part(["x", "x", "y", "z", "zz", "xx"]) for _ in kinds]
    start = "x" if rng.random() < 0.3 else rng.choice([1, -1], n_sites)

    def model(time: float, fixed: Any = fixed, parts: Any = parts) -> Any:
        return sum((f(time) * part for f, part in zip(shapes, parts, strict=True)), start=fixed)

    options: Any = {"seed": seed, "n_samples": 400, "alpha": 8, "tolerance": 0.01}
    motion = wv.evolve(model, start, times, kicks=np.hstack(kicks), **options)
    whole = wv.TransverseIsing(motion.states[0].space.sector.lattice)
    first, *others = (
        wv.hamiltonian_matrix(wv.CouplingHamiltonian(n_sites, static, zero_magnetization=False))
        for static in (arguments_of(part)["static"] for part in (fixed, *parts))
    )
    matrices = first.toarray(), [other.toarray() for other in others]
    exact = driven(lambda t: model(t, *matrices), physical_vector(whole, start), times, edges)
    found = [physical_vector(whole, psi) for psi in motion.states]
    angles = np.arccos(np.minimum(np.abs(np.vecdot(exact, found)), 1))
    steps = len(motion.steps) - 1
    return {"kinds": kinds, "angle": angles, "bound": motion.error_bound, "steps": steps}


def random_protocols(records: Records) -> Iterator[str]:
    rows = [records.row(f"seed {seed}", random_protocol, seed) for seed in range(200, 250)]
    angles, bounds = (np.array([row[key] for row in rows]) for key in ("angle", "bound"))
    ratios = angles / bounds
    yield f"{np.sum(ratios > 1)} of {ratios.size} times are outside the bound"
    yield f"true angle over bound: {np.median(ratios):.2f} typically, {ratios.max():.2f} at most"
    yield f"{np.sum(bounds[:, -1] <= np.pi / 6)} of {len(rows)} runs are trusted to the end"
    yield f"the last angle is {np.median(angles[:, -1]):.3f} typically"


CHECKS = weights, long_ring, large_torus, random_quenches, random_protocols
